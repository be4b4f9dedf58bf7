//! Each cell's delay profile, and a map of the sites with the hyperbolas of their time differences.

use std::f64::consts::TAU;

use super::panel::{Axis, Panel};
use super::svg::{Align, INK, Point, Svg};
use crate::rx::arrivals::report::{Arrivals, CellArrival, Position};
use crate::rx::solver::METRES_PER_NS;

const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255"];
const LEFT: f64 = 72.0;
const TOP: f64 = 70.0;
const PROFILE: Point = [560.0, 110.0];
/// From the top of one profile to that of the next.
const PITCH: f64 = 178.0;
const MAP: f64 = 466.0;
const MOST_PROFILES: usize = 12;

pub(crate) fn draw(arrivals: &Arrivals, name: &str) -> Svg {
    let cells = || arrivals.cells.iter().zip(COLOURS.into_iter().cycle());
    let sites: Vec<(Point, &CellArrival, &str)> =
        cells().filter_map(|(cell, colour)| Some((cell.site?, cell, colour))).collect();
    let profiles = PITCH * arrivals.cells.len().min(MOST_PROFILES) as f64 - 20.0;
    let beside = if sites.is_empty() { [0.0; 2] } else { [MAP + 90.0, MAP + 48.0] };
    let mut svg = Svg::new([LEFT + PROFILE[0] + beside[0] + 30.0, TOP + profiles.max(beside[1])]);
    let clock = arrivals.ppm.map_or(String::new(), |ppm| format!(", clock {ppm:+.2} ppm"));
    svg.text([LEFT, 22.0], Align::Left, 15.0, &format!("{name}{clock}"));
    for (index, (cell, colour)) in cells().take(MOST_PROFILES).enumerate() {
        profile(&mut svg, cell, colour, TOP + PITCH * index as f64, arrivals.reference.unwrap_or(cell.id));
    }
    if !sites.is_empty() {
        map(&mut svg, &sites, arrivals.position);
    }
    svg
}

fn profile(svg: &mut Svg, cell: &CellArrival, colour: &str, top: f64, reference: usize) {
    let first = cell.rstd_ns / 1e3;
    let x = Axis { range: first - 2.0..first + 6.0, label: format!("µs after the first path of cell {reference}") };
    let y = Axis { range: -40.0..2.0, label: "dB".into() };
    let CellArrival { id, rstd_ns, sigma_ns, snr_db, .. } = cell;
    let title = format!("Cell {id} by its {}: {rstd_ns:.1} ± {sigma_ns:.1} ns, SNR {snr_db:.1} dB", cell.label());
    let panel = Panel { title: &title, left: LEFT, top, width: PROFILE[0], height: PROFILE[1], x: &x, y: &y };
    panel.frame(svg);
    svg.lines([[0.0, 1.0].map(|up| panel.at([x.share(first), up]))], INK, 1.0);
    let points = cell.profile.iter().map(|(ns, db)| (first + ns / 1e3, db)).filter(|(us, _)| x.range.contains(us));
    svg.lines([points.map(|(us, db)| panel.at([x.share(us), y.share(*db)]))], colour, 1.5);
}

fn map(svg: &mut Svg, sites: &[(Point, &CellArrival, &str)], position: Option<Position>) {
    let points = || sites.iter().map(|site| site.0).chain(position.map(|position| [position.x, position.y]));
    let bounds = [0, 1]
        .map(|axis| [f64::min, f64::max].map(|pick| points().map(|point| point[axis]).reduce(pick).unwrap_or(0.0)));
    let half = 0.65 * bounds.iter().map(|[low, high]| high - low).fold(10.0, f64::max);
    let axis = |[low, high]: [f64; 2], label: &str| Axis {
        range: low.midpoint(high) - half..low.midpoint(high) + half,
        label: label.into(),
    };
    let (x, y) = (axis(bounds[0], "x, m"), axis(bounds[1], "y, m"));
    let title = position.map_or("No position".into(), |Position { x, y, sigma_m, .. }| {
        format!("At {x:.1}, {y:.1} m, ± {sigma_m:.1} m")
    });
    let panel =
        Panel { title: &title, left: LEFT + PROFILE[0] + 90.0, top: TOP, width: MAP, height: MAP, x: &x, y: &y };
    panel.frame(svg);
    let place = |point: &Point| panel.at([x.share(point[0]), y.share(point[1])]);
    let is_inside = |point: &Point| x.range.contains(&point[0]) && y.range.contains(&point[1]);
    let (first, its_cell, _) = sites[0];
    for &(site, cell, colour) in &sites[1..] {
        let curve = hyperbola(first, site, (cell.rstd_ns - its_cell.rstd_ns) * METRES_PER_NS, 3.0 * half);
        svg.lines(curve.split(|point| !is_inside(point)).map(|part| part.iter().map(place)), colour, 1.5);
    }
    for (index, (site, cell, colour)) in sites.iter().enumerate() {
        let ([across, down], above) = (place(site), sites[..index].iter().filter(|other| other.0 == *site).count());
        svg.rect([across - 5.0, down - 5.0], [10.0; 2], colour);
        svg.text([across, down + 16.0 + 13.0 * above as f64], Align::Centre, 12.0, &format!("cell {}", cell.id));
    }
    if let Some(Position { x, y, sigma_m, .. }) = position {
        let ([across, down], radius) = (place(&[x, y]), (sigma_m / (2.0 * half) * MAP).clamp(6.0, MAP / 8.0));
        let angles = (0..=48).map(|step| TAU * f64::from(step) / 48.0);
        svg.lines([angles.map(|angle| [across + radius * angle.cos(), down + radius * angle.sin()])], INK, 2.0);
    }
}

/// Points up to `length` out on the curve where `other` is `difference` farther than `one`. None if there is no such.
fn hyperbola(one: Point, other: Point, difference: f64, length: f64) -> Vec<Point> {
    let focus = (other[0] - one[0]).hypot(other[1] - one[1]) / 2.0;
    if difference.abs() >= 2.0 * focus {
        return Vec::new();
    }
    let ([cos, sin], minor) = (
        [0, 1].map(|axis| (other[axis] - one[axis]) / (2.0 * focus)),
        (focus.powi(2) - difference.powi(2) / 4.0).sqrt(),
    );
    let point = |step: i32| {
        let t = (length / focus).asinh() * f64::from(step) / 400.0;
        let (along, across) = (focus - difference / 2.0 * t.cosh(), minor * t.sinh());
        [one[0] + along * cos - across * sin, one[1] + along * sin + across * cos]
    };
    (-400..=400).map(point).collect()
}
