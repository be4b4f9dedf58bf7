//! A position in the plane from time differences of arrival.

use crate::error::{Error, Result};
use crate::order::Order;

/// The speed of light, in metres a nanosecond.
pub const METRES_PER_NS: f64 = 0.299_792_458;

/// The standard's unit of time, Ts = 1/30.72 MHz, in ns.
pub const TS_NS: f64 = 1e3 / 30.72;

/// When one transmitter's signal arrived.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arrival {
    site: [f64; 2],
    /// The time as a distance, in metres.
    range: f64,
    weight: f64,
}

impl Arrival {
    /// From a transmitter at `site`, in metres. Only differences count, so the time may be by any clock that
    /// all arrivals share: a `toa_ns`, or a time difference with 0 for the reference cell.
    pub fn new(site: [f64; 2], time_ns: f64) -> Self {
        Self { site, range: time_ns * METRES_PER_NS, weight: 1.0 }
    }

    /// Makes it count more or less than the usual 1. Best is the inverse of the time's variance, which in white
    /// noise goes with the signal-to-noise ratio.
    #[must_use]
    pub fn weighted(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// The range residual at a position, and the unit vector from the site to there.
    fn residual_and_direction(&self, [x, y]: [f64; 2]) -> [f64; 3] {
        let (east, north) = (x - self.site[0], y - self.site[1]);
        let distance = east.hypot(north).max(1e-9);
        [self.range - distance, east / distance, north / distance]
    }
}

/// Where a receiver is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fix {
    /// Its coordinates in metres.
    pub position: [f64; 2],
    /// The weighted RMS of what the position leaves unexplained, in metres. With three sites it is 0 as a rule.
    pub residual_m: f64,
    /// The position's RMS error for each metre of error in an arrival of mean weight: the dilution of precision.
    pub dilution: f64,
    /// A position farther from the sites that fits as well. Hyperbolas of three sites can cross twice.
    pub alternative: Option<[f64; 2]>,
}

/// The position that fits the arrivals from three or more sites best, by weighted least squares.
///
/// The transmitters must be synchronised. It fails if the arrivals cannot fix a position.
///
/// ```
/// use lteflow::positioning::{Arrival, METRES_PER_NS, locate};
///
/// let sites = [[0.0, 0.0], [1000.0, 0.0], [0.0, 1000.0]];
/// let arrivals = sites.map(|[x, y]| Arrival::new([x, y], f64::hypot(x - 300.0, y - 400.0) / METRES_PER_NS + 77.0));
/// let [x, y] = locate(&arrivals)?.position;
/// assert!(f64::hypot(x - 300.0, y - 400.0) < 0.001);
/// # Ok::<(), lteflow::Error>(())
/// ```
pub fn locate(arrivals: &[Arrival]) -> Result<Fix> {
    check(arrivals)?;
    let centre = [0, 1].map(|axis| arrivals.iter().map(|one| one.site[axis]).sum::<f64>() / arrivals.len() as f64);
    let from_centre = |[x, y]: [f64; 2]| (x - centre[0]).hypot(y - centre[1]);
    let radius = arrivals.iter().map(|one| from_centre(one.site)).fold(0.0, f64::max);

    // The cost can have several local minima, so the iteration starts from many points.
    let around = |index: u8| {
        let (distance, angle) = (radius * [0.3, 1.2, 4.0][usize::from(index % 3)], 0.1 + 2.4 * f64::from(index));
        [centre[0] + distance * angle.cos(), centre[1] + distance * angle.sin()]
    };
    let mut fixes: Vec<Fix> = (0..36).map(|index| levenberg_marquardt(arrivals, around(index), radius)).collect();
    let least = fixes.iter().map(|fix| fix.residual_m).fold(f64::INFINITY, f64::min);
    // Hyperbolas that do not cross make the iteration diverge.
    let diverges = |&Fix { position: [x, y], residual_m, .. }: &Fix| {
        let farther = covariances(arrivals, [2.0 * x - centre[0], 2.0 * y - centre[1]])[0][0].sqrt();
        from_centre([x, y]) > 10.0 * radius && (farther < residual_m || from_centre([x, y]) > 1e3 * radius)
    };
    fixes.retain(|fix| fix.residual_m <= least + 1e-7 * radius && !diverges(fix));
    fixes.order_by(|one, other| from_centre(one.position).total_cmp(&from_centre(other.position)));
    let best =
        fixes.first().ok_or_else(|| Error::failed("no position fits these times: their hyperbolas do not cross"))?;
    let is_elsewhere = |[x, y]: &[f64; 2]| (x - best.position[0]).hypot(y - best.position[1]) > 1e-3 * radius;
    Ok(Fix { alternative: fixes.iter().map(|fix| fix.position).find(is_elsewhere), ..*best })
}

fn check(arrivals: &[Arrival]) -> Result<()> {
    let mut sites = Vec::new();
    for (index, Arrival { site, range, weight }) in arrivals.iter().enumerate() {
        if ![site[0], site[1], *range].iter().all(|value| value.abs() < 1e15) || !weight.is_normal() || *weight < 0.0 {
            return Err(Error::invalid(format!("arrival {index} needs a finite site and time, and a weight above 0")));
        }
        if sites.len() < 3 && !sites.contains(site) {
            sites.push(*site);
        }
    }
    match sites.len() {
        3 => Ok(()),
        count => {
            Err(Error::invalid(format!("a position needs arrivals from 3 different sites, but there are {count}")))
        }
    }
}

/// The weighted covariances of the residual and the two directions. Removing their means removes the clock offset.
fn covariances(arrivals: &[Arrival], position: [f64; 2]) -> [[f64; 3]; 3] {
    let total: f64 = arrivals.iter().map(|one| one.weight).sum();
    let rows: Vec<(f64, [f64; 3])> =
        arrivals.iter().map(|one| (one.weight / total, one.residual_and_direction(position))).collect();
    let mean = |value: &dyn Fn(&[f64; 3]) -> f64| rows.iter().map(|(share, row)| share * value(row)).sum::<f64>();
    let means = [0, 1, 2].map(|i| mean(&|row| row[i]));
    [0, 1, 2].map(|i| [0, 1, 2].map(|j| mean(&|row| (row[i] - means[i]) * (row[j] - means[j]))))
}

/// Levenberg-Marquardt iteration from one starting point.
fn levenberg_marquardt(arrivals: &[Arrival], mut position: [f64; 2], radius: f64) -> Fix {
    let (mut here, mut damping) = (covariances(arrivals, position), 1e-3);
    for _ in 0..200 {
        let [[_, rx, ry], [_, xx, xy], [.., yy]] = here;
        let (xx, yy) = (xx + damping, yy + damping);
        let step = [yy * rx - xy * ry, xx * ry - xy * rx].map(|part| part / (xx * yy - xy * xy));
        let next = [position[0] + step[0], position[1] + step[1]];
        let there = covariances(arrivals, next);
        if there[0][0] < here[0][0] {
            (position, here, damping) = (next, there, damping / 5.0);
        } else if step[0].hypot(step[1]) < 1e-10 * radius {
            break;
        } else {
            damping *= 5.0;
        }
    }
    let [[square, ..], [_, xx, xy], [.., yy]] = here;
    let dilution = ((xx + yy) / (xx * yy - xy * xy).max(0.0) / arrivals.len() as f64).sqrt();
    Fix { position, residual_m: square.sqrt(), dilution, alternative: None }
}
