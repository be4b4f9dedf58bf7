//! The CCDF of a stream's power, beside that of Gaussian noise.

use super::panel::{Axis, Panel};
use super::svg::{Align, Point, Svg};
use crate::dsp::ccdf::Ccdf;

const MEASURED: &str = "#0072b2";
const GAUSSIAN: &str = "#999999";
const DECADES: f64 = 6.0;

/// Draws a panel of this size. Its title and axes take 24 above it, 62 to its left and 40 below.
pub(crate) fn draw(svg: &mut Svg, ccdf: &Ccdf, [left, top]: Point, [width, height]: Point) {
    let highest = ccdf.papr_db().unwrap_or(0.0).ceil().max(12.0);
    let x = &Axis { range: 0.0..highest, label: "Power over the mean, dB".into() };
    let y = &Axis { range: -DECADES..0.0, label: "Share of samples above, log10".into() };
    let panel = Panel { title: "CCDF", left, top, width, height, x, y };
    panel.frame(svg);

    let levels = (0..=120).map(|tenths| f64::from(tenths) / 10.0);
    let noise = levels.map(|level| (level, (-10f64.powf(level / 10.0)).exp())).collect();
    for (curve, colour, name, inset) in [(noise, GAUSSIAN, "noise", 150.0), (ccdf.curve(), MEASURED, "signal", 68.0)] {
        let shown = curve.into_iter().filter(|(_, share)| share.log10() >= -DECADES);
        svg.lines([shown.map(|(level, share)| panel.at([x.share(level), y.share(share.log10())]))], colour, 1.5);
        let [x, y] = [left + width - inset, top - 12.0];
        svg.lines([[[x, y], [x + 22.0, y]]], colour, 2.0);
        svg.text([x + 28.0, y], Align::Left, 12.0, name);
    }
}
