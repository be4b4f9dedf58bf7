//! A recording's spectrum, spectrogram, power over time and CCDF.

use super::panel::{Axis, Panel};
use super::svg::{Align, Svg};
use crate::dsp::ccdf::Ccdf;
use crate::dsp::spectrum::SpectrumAnalyzer;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::text::{count, rate};

const LEFT: f64 = 72.0;
const WIDTH: f64 = 880.0;
const MEAN: &str = "#0072b2";
const PEAK: &str = "#e69f00";
/// The spectrogram's colours from weak to strong. They only get lighter, so they read the same in grey.
const SHADES: [[f64; 3]; 5] =
    [[12., 10., 50.], [60., 70., 140.], [35., 145., 140.], [120., 205., 85.], [255., 240., 110.]];
const LEVELS: usize = 48;
const SPECTROGRAM_DB: f64 = 70.0;
const MAX_ROWS: usize = 256;

impl Axis {
    /// `depth` dB up to a round level above `strongest`.
    fn of_levels(strongest: f64, depth: f64, label: &str) -> Self {
        let top = if strongest > 0.0 { (decibels(strongest) / 10.0 + 0.1).ceil() * 10.0 } else { 0.0 };
        Self { range: top - depth..top, label: label.into() }
    }
}

fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}

fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().copied().fold(0.0, f64::max)
}

impl Panel<'_> {
    /// Draws the peak and the mean of some powers, where `place` gives the share of x for each.
    fn curves(&self, svg: &mut Svg, peaks: &[f64], means: &[f64], place: impl Fn(usize) -> f64) {
        self.frame(svg);
        for (powers, colour, name, inset) in [(peaks, PEAK, "peak", 150.0), (means, MEAN, "mean", 66.0)] {
            let point = |(index, power): (usize, &f64)| self.at([place(index), self.y.share(decibels(*power))]);
            svg.lines([powers.iter().enumerate().map(point)], colour, 1.0);
            let [x, y] = [LEFT + WIDTH - inset, self.top - 12.0];
            svg.lines([[[x, y], [x + 22.0, y]]], colour, 2.0);
            svg.text([x + 28.0, y], Align::Left, 12.0, name);
        }
    }
}

/// An analyzer whose spectrogram resolves OFDM symbols at this sample rate.
pub(crate) fn analyzer(sample_rate: Option<f64>) -> SpectrumAnalyzer {
    SpectrumAnalyzer::new(sample_rate.map(|rate| rate / SUBCARRIER_SPACING))
}

/// Without a sample rate, time is in samples and frequency in cycles a sample. `figures` are names and values.
pub(crate) fn draw(
    analyzer: &SpectrumAnalyzer,
    ccdf: &Ccdf,
    figures: &[[String; 2]],
    name: &str,
    sample_rate: Option<f64>,
) -> Svg {
    let samples = analyzer.samples as f64;
    let (half, hertz) = sample_rate.map_or((0.5, "cycles a sample"), |rate| (rate / 2e6, "MHz"));
    let (length, unit) = match sample_rate.map(|rate| samples / rate) {
        Some(seconds @ 5.0..) => (seconds, "s"),
        Some(seconds) => (1e3 * seconds, "ms"),
        None => (samples, "samples"),
    };
    let frequency = Axis { range: -half..half, label: format!("Frequency, {hertz}") };
    let time = Axis { range: 0.0..length, label: format!("Time, {unit}") };
    // The factor from the power in one of so many bins to that in the width which the axes name.
    let density = |bins: usize| bins as f64 * sample_rate.map_or(1e-3, |rate| SUBCARRIER_SPACING / rate);
    let level = if sample_rate.is_some() { "dBFS in 15 kHz" } else { "dBFS in 0.001 cycles a sample" };

    let mut svg = Svg::new([LEFT + WIDTH + 84.0, 1260.0]);
    let peaks: Vec<f64> = analyzer.columns.iter().map(|column| column.peak_power).collect();
    let rms = decibels(analyzer.columns.iter().map(|column| column.energy).sum::<f64>() / samples);
    let levels = match decibels(largest(&peaks)) {
        f64::NEG_INFINITY => "all zero".into(),
        peak => format!("peak {peak:.1} dBFS, RMS {rms:.1} dBFS"),
    };
    let at = sample_rate.map_or(String::new(), |samples_per_second| format!(" at {}", rate(samples_per_second)));
    svg.text([LEFT, 22.0], Align::Left, 15.0, &format!("{name}: {}{at}, {levels}", count(analyzer.samples, "sample")));

    let bins = analyzer.peaks.len();
    let [highest, mean] = [&analyzer.peaks, &analyzer.spectrum.means()]
        .map(|powers| powers.iter().map(|power| power * density(bins)).collect::<Vec<_>>());
    let y = &Axis::of_levels(largest(&highest), 120.0, level);
    let panel = Panel { title: "Spectrum", left: LEFT, top: 66.0, width: WIDTH, height: 240.0, x: &frequency, y };
    panel.curves(&mut svg, &highest, &mean, |bin| bin as f64 / bins as f64);

    let panel =
        Panel { title: "Spectrogram", left: LEFT, top: 376.0, width: WIDTH, height: 256.0, x: &time, y: &frequency };
    spectrogram(&mut svg, &panel, analyzer, density, level);

    let means: Vec<f64> = analyzer.columns.iter().map(|column| column.energy / column.samples as f64).collect();
    let y = &Axis::of_levels(largest(&peaks), 60.0, "dBFS");
    let middle =
        |index: usize| ((index as u64 * analyzer.span) as f64 + analyzer.columns[index].samples as f64 / 2.0) / samples;
    Panel { title: "Power", left: LEFT, top: 702.0, width: WIDTH, height: 200.0, x: &time, y }
        .curves(&mut svg, &peaks, &means, middle);

    super::ccdf::draw(&mut svg, ccdf, [LEFT, 972.0], [420.0, 240.0]);
    for (row, [name, value]) in figures.iter().enumerate() {
        let y = 980.0 + 19.0 * row as f64;
        svg.text([LEFT + 460.0, y], Align::Left, 12.0, name);
        svg.text([LEFT + 680.0, y], Align::Left, 12.0, value);
    }
    svg
}

fn spectrogram(svg: &mut Svg, panel: &Panel, analyzer: &SpectrumAnalyzer, density: impl Fn(usize) -> f64, label: &str) {
    let rows = |powers: Vec<f64>| -> Vec<f64> {
        let rows = powers.chunks(powers.len().div_ceil(MAX_ROWS).max(1));
        rows.map(|bins| density(powers.len()) * bins.iter().sum::<f64>() / bins.len() as f64).collect()
    };
    let columns: Vec<Vec<f64>> = analyzer.columns.iter().map(|column| rows(column.spectrum.means())).collect();
    let scale = Axis::of_levels(largest(columns.iter().flatten()), SPECTROGRAM_DB, label);
    let width = analyzer.span as f64 / analyzer.samples as f64;
    let mut cells = vec![Vec::new(); LEVELS];
    // The first and the last half frame have no spectrum, and stay blank.
    for (index, column) in columns.iter().enumerate() {
        let levels: Vec<usize> =
            column.iter().map(|power| (scale.share(decibels(*power)) * (LEVELS - 1) as f64).round() as usize).collect();
        let (mut done, height) = (0, 1.0 / levels.len() as f64);
        for run in levels.chunk_by(|one, next| one == next) {
            done += run.len();
            let left = index as f64 * width;
            let size = [WIDTH * width.min(1.0 - left), panel.height * height * run.len() as f64];
            cells[run[0]].push((panel.at([left, done as f64 * height]), size));
        }
    }
    panel.frame(svg);
    let (bar, step) = (LEFT + WIDTH + 12.0, panel.height / LEVELS as f64);
    for (level, mut cells) in cells.into_iter().enumerate() {
        cells.push(([bar, panel.top + panel.height - step * (level + 1) as f64], [14.0, step]));
        svg.rects(cells, &shade(level));
    }
    for (share, text) in scale.ticks(8.0) {
        svg.text([bar + 18.0, panel.at([0.0, share])[1]], Align::Left, 11.0, &text);
    }
    svg.text([bar + 58.0, panel.top + panel.height / 2.0], Align::Upright, 12.0, &scale.label);
}

fn shade(level: usize) -> String {
    let place = (level * (SHADES.len() - 1)) as f64 / (LEVELS - 1) as f64;
    let (below, above) = (SHADES[place.floor() as usize], SHADES[place.ceil() as usize]);
    let [red, green, blue] = [0, 1, 2].map(|part| (below[part] + (above[part] - below[part]) * place.fract()) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}
