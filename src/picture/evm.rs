//! An analysis: the constellation, and the EVM by subcarrier and by symbol.

use super::palette::strong_colours;
use super::panel::{Axis, Panel};
use super::svg::{Align, Point, Svg};
use crate::rx::compare::trace::{Energies, Trace};
use crate::rx::compare::{Analysis, SignalAnalysis};
use crate::text::count;

const LEFT: f64 = 72.0;
const WIDTH: f64 = 880.0;
const SQUARE: f64 = 380.0;
/// The signals that the legend has room for.
const MAX_ROWS: usize = 18;

/// `name` is that of the recording.
pub(crate) fn draw(analysis: &Analysis, name: &str) -> Svg {
    let mut svg = Svg::new([LEFT + WIDTH + 30.0, 1040.0]);
    let place = analysis.start.zip(analysis.cfo_hz.map(|hz| (10.0 * hz).round() / 10.0 + 0.0));
    let place = place.map_or("nothing found".into(), |(start, hz)| format!("start at sample {start}, {hz:+.1} Hz"));
    let clock = analysis.ppm.map_or(String::new(), |ppm| format!(", clock {ppm:+.2} ppm"));
    let mirrored = if analysis.mirrored { ", mirrored" } else { "" };
    svg.text([LEFT, 22.0], Align::Left, 15.0, &format!("{name}: {place}{clock}{mirrored}"));

    let found: Vec<&SignalAnalysis> = analysis.signals.iter().chain(&analysis.data).filter(|one| one.found).collect();
    let colours = strong_colours(found.iter().map(|signal| signal.label));
    legend(&mut svg, &found, &colours);
    // Data has the most elements, so it lies beneath the signals.
    let traces: Vec<(&Trace, &str)> = found.iter().map(|signal| &signal.trace).zip(colours).rev().collect();
    constellation(&mut svg, 66.0, &traces);
    by_subcarrier_and_symbol(&mut svg, 520.0, "Time from the flowgraph's start, ms", &traces);
    svg
}

/// Two panels, one above the other. `time` labels the second's axis.
pub(super) fn by_subcarrier_and_symbol(svg: &mut Svg, top: f64, time: &str, traces: &[(&Trace, &str)]) {
    let evm = |[error, fit]: &Energies| 100.0 * (error / fit).sqrt();
    let by_subcarrier =
        |trace: &Trace| trace.subcarriers.iter().map(|(half, sums)| [*half as f64 / 2.0, evm(sums)]).collect();
    let by_symbol = |trace: &Trace| trace.symbols.iter().map(|(ms, sums)| [*ms, evm(sums)]).collect();
    errors(svg, top, ["EVM by subcarrier", "Subcarriers from the carrier"], traces, by_subcarrier);
    errors(svg, top + 270.0, ["EVM by symbol", time], traces, by_symbol);
}

fn legend(svg: &mut Svg, signals: &[&SignalAnalysis], colours: &[&str]) {
    let (left, y) = (LEFT + SQUARE + 50.0, |row: usize| 76.0 + 20.0 * row as f64);
    for (row, (signal, colour)) in signals.iter().zip(colours).take(MAX_ROWS).enumerate() {
        let power = signal.power_db.map(|power| format!("{power:+.2} dB"));
        let delay = signal.preambles.as_ref().and_then(|all| all.delay_ns).map(|ns| format!("{:.2} µs late", ns / 1e3));
        let figure = signal.evm_percent.map(|evm| format!("EVM {evm:.2} %")).or(delay);
        svg.rect([left, y(row) - 5.0], [10.0, 10.0], colour);
        svg.text([left + 18.0, y(row)], Align::Left, 12.0, &signal.name.chars().take(18).collect::<String>());
        svg.text([left + 160.0, y(row)], Align::Left, 12.0, signal.label);
        svg.text([left + 340.0, y(row)], Align::Right, 12.0, &power.unwrap_or_default());
        svg.text([LEFT + WIDTH, y(row)], Align::Right, 12.0, &figure.unwrap_or_default());
    }
    if signals.len() > MAX_ROWS {
        let more = count(signals.len() - MAX_ROWS, "more signal");
        svg.text([left + 18.0, y(MAX_ROWS)], Align::Left, 12.0, &format!("and {more}"));
    }
}

/// Draws the points that lie within a panel.
fn dots(svg: &mut Svg, panel: &Panel, points: impl IntoIterator<Item = Point>, colour: &str) {
    let inside = points.into_iter().filter(|[x, y]| panel.x.range.contains(x) && panel.y.range.contains(y));
    let mut places: Vec<[i32; 2]> = inside
        .map(|[x, y]| panel.at([panel.x.share(x), panel.y.share(y)]).map(|at| (2.0 * at).round() as i32))
        .collect();
    places.sort_unstable();
    places.dedup();
    let side = if places.len() < 300 { 4.0 } else { 2.0 };
    svg.rects(places.iter().map(|place| (place.map(|at| (f64::from(at) - side) / 2.0), [side; 2])), colour);
}

/// A limit that leaves out only the highest hundredth of the values, if those lie far above the rest.
fn limit(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    values.last().map_or(1.0, |highest| 1.1 * highest.min(3.0 * values[values.len() * 99 / 100]).max(1e-3))
}

pub(super) fn constellation(svg: &mut Svg, top: f64, traces: &[(&Trace, &str)]) {
    let points =
        |trace: &Trace| trace.points.iter().map(|point| [point.re, point.im].map(f64::from)).collect::<Vec<_>>();
    let reach = limit(traces.iter().flat_map(|(trace, _)| points(trace)).flatten().map(f64::abs));
    let [x, y] = ["I", "Q"].map(|label| Axis { range: -reach..reach, label: label.into() });
    let panel = Panel { title: "Constellation", left: LEFT, top, width: SQUARE, height: SQUARE, x: &x, y: &y };
    panel.frame(svg);
    traces.iter().for_each(|(trace, colour)| dots(svg, &panel, points(trace), colour));
}

fn errors(
    svg: &mut Svg,
    top: f64,
    [title, label]: [&str; 2],
    traces: &[(&Trace, &str)],
    of: impl Fn(&Trace) -> Vec<Point>,
) {
    let all: Vec<Vec<Point>> = traces.iter().map(|(trace, _)| of(trace)).collect();
    let places = || all.iter().flatten().map(|[x, _]| *x);
    let [first, last] = [f64::min, f64::max].map(|end| places().reduce(end).unwrap_or(0.0));
    let margin = (0.01 * (last - first)).max(0.1);
    let x = Axis { range: first - margin..last + margin, label: label.into() };
    // A lone high value is what these panels are for.
    let highest = all.iter().flatten().map(|[_, evm]| *evm).filter(|evm| evm.is_finite()).fold(1e-3, f64::max);
    let y = Axis { range: 0.0..1.1 * highest, label: "EVM, %".into() };
    let panel = Panel { title, left: LEFT, top, width: WIDTH, height: 200.0, x: &x, y: &y };
    panel.frame(svg);
    all.into_iter().zip(traces).for_each(|(points, (_, colour))| dots(svg, &panel, points, colour));
}
