//! A transmitter's test on one page: its figures, constellation, errors, spectrum and CCDF.

use super::panel::{Axis, Panel};
use super::svg::{Align, INK, Svg};
use super::{ccdf, evm};
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::rx::aclr::rate_needed;
use crate::rx::transmitter::report::TransmitterReport;
use crate::text::rate;

const LEFT: f64 = 72.0;
const WIDTH: f64 = 880.0;
const SIGNAL: &str = "#0072b2";
/// Of a verdict: strong, and pale enough to lie beneath text.
const PASS: [&str; 2] = ["#009e73", "#d5ebcb"];
const FAIL: [&str; 2] = ["#d55e00", "#f7d9d9"];
/// The points of the spectrum's curve, at most.
const POINTS: usize = 1024;

fn colours(pass: bool) -> [&'static str; 2] {
    if pass { PASS } else { FAIL }
}

/// `name` is that of the recording.
pub(crate) fn draw(report: &TransmitterReport, name: &str) -> Svg {
    let (mut svg, curves) = (Svg::new([LEFT + WIDTH + 30.0, 1390.0]), &report.curves);
    svg.text([LEFT, 24.0], Align::Left, 17.0, &format!("{} against TS 36.104", report.title()));
    svg.text([LEFT, 48.0], Align::Left, 12.0, &format!("{name} at {}", rate(curves.sample_rate)));
    svg.text([LEFT, 66.0], Align::Left, 12.0, &report.outline());
    svg.text([LEFT + WIDTH - 8.0, 24.0], Align::Right, 17.0, &report.verdict());
    svg.rect([LEFT + WIDTH, 12.0], [8.0, 24.0], colours(report.pass)[0]);

    let traces = [(&curves.trace, SIGNAL)];
    evm::constellation(&mut svg, 110.0, &traces);
    figures(&mut svg, report, LEFT + 400.0, 110.0);
    evm::by_subcarrier_and_symbol(&mut svg, 560.0, "Time in the model's period, ms", &traces);
    spectrum(&mut svg, report, 1100.0, [540.0, 240.0]);
    ccdf::draw(&mut svg, &curves.ccdf, [LEFT + WIDTH - 260.0, 1100.0], [260.0, 240.0]);
    svg
}

fn figures(svg: &mut Svg, report: &TransmitterReport, left: f64, top: f64) {
    let (right, y) = (LEFT + WIDTH, |row: usize| top + 12.0 + 24.0 * row as f64);
    let line = |svg: &mut Svg, y: f64, cells: [&str; 4]| {
        svg.text([left + 4.0, y], Align::Left, 12.0, cells[0]);
        svg.text([left + 310.0, y], Align::Right, 12.0, cells[1]);
        svg.text([left + 322.0, y], Align::Left, 12.0, cells[2]);
        svg.text([right - 4.0, y], Align::Right, 12.0, cells[3]);
    };
    line(svg, top - 12.0, ["Figure", "Value", "Limit", "Verdict"]);
    svg.lines([[[left, top], [right, top]]], INK, 1.0);
    for (index, row) in report.rows().iter().enumerate() {
        if let Some(pass) = row.pass {
            svg.rect([left, y(index) - 11.0], [right - left, 22.0], colours(pass)[1]);
        }
        line(svg, y(index), [&row.name, &row.value, &row.limit, row.verdict()]);
    }
}

/// The spectrum, with each E-UTRA neighbour shaded up to the level at which it would just fail.
fn spectrum(svg: &mut Svg, report: &TransmitterReport, top: f64, [width, height]: [f64; 2]) {
    let (powers, sample_rate) = (&report.curves.spectrum, report.curves.sample_rate);
    let (bin, half) = (sample_rate / powers.len() as f64, (1.05 * rate_needed(&report.aclr_db)).min(sample_rate) / 2.0);
    let merged = ((2.0 * half / bin) as usize).div_ceil(POINTS).max(1);
    let point = |(index, bins): (usize, &[f64])| {
        let hertz = ((index * merged) as f64 + (bins.len() - 1) as f64 / 2.0) * bin - sample_rate / 2.0;
        [hertz, 10.0 * (bins.iter().sum::<f64>() / bins.len() as f64 * SUBCARRIER_SPACING / bin).log10()]
    };
    let curve: Vec<_> = powers.chunks(merged).enumerate().map(point).filter(|[hertz, _]| hertz.abs() <= half).collect();
    let highest = (curve.iter().map(|[_, level]| *level).fold(-400.0, f64::max) / 10.0 + 0.2).ceil() * 10.0;
    let x = &Axis { range: -half / 1e6..half / 1e6, label: "Frequency, MHz".into() };
    let y = &Axis { range: highest - 110.0..highest, label: "dBFS in 15 kHz".into() };
    let panel =
        Panel { title: "Spectrum, and the E-UTRA neighbours up to their limit", left: LEFT, top, width, height, x, y };
    let at = |[hertz, level]: [f64; 2]| panel.at([x.share(hertz / 1e6), y.share(level)]);

    for neighbour in report.aclr_db.iter().filter(|neighbour| neighbour.kind == "e-utra") {
        let Some((value, pass)) = neighbour.value.zip(neighbour.pass) else { continue };
        let [low, high] = [-0.5, 0.5].map(|side| neighbour.band.centre + side * neighbour.band.width);
        let leak: f64 = powers
            .iter()
            .take(((high + sample_rate / 2.0) / bin) as usize)
            .skip(((low + sample_rate / 2.0) / bin).ceil() as usize)
            .sum();
        let limit = 10.0 * (leak * SUBCARRIER_SPACING / neighbour.band.width).log10() + value - neighbour.limit;
        let ([left, upper], [right, _]) = (at([low, limit]), at([high, limit]));
        svg.rect([left, upper], [right - left, top + height - upper], colours(pass)[1]);
        svg.lines([[[left, upper], [right, upper]]], colours(pass)[0], 2.0);
        svg.text([(left + right) / 2.0, top + 12.0], Align::Centre, 11.0, &format!("{value:.1} dB"));
    }
    panel.frame(svg);
    svg.lines([curve.into_iter().map(at)], SIGNAL, 1.0);
}
