//! From each cell's times of arrival to the clock's drift, the time differences and the position.
//!
//! A clock that is 1 ppm fast makes every time of arrival grow by 1 ns in each ms.

use super::report::{Arrivals, CellArrival, Position, TimingSignal};
use crate::dsp::statistics::{Estimate, median};
use crate::order::Order;
use crate::phy::signal::CellSignal;
use crate::rx::prs::PrsReport;
use crate::rx::solver::{Arrival, METRES_PER_NS, locate};

const SUBFRAME_NS: f64 = 1e6;
/// Times this close in ms count as simultaneous when the drift is unknown.
const SIMULTANEOUS_MS: f64 = 0.5;
/// The standard deviation of a drift that could not be measured: that of a fair crystal.
const UNKNOWN_PPM: f64 = 10.0;

/// What was measured of one cell.
pub(crate) struct Timed {
    /// All but `rstd_ns` and `sigma_ns`.
    pub(super) cell: CellArrival,
    /// (ms by the cell's clock, ns by which the receiver's clock shows more) of one or more first paths, in order.
    pub(super) times: Vec<(f64, Estimate)>,
    /// Measurements of the drift in ppm, other than by those times.
    pub(super) drifts: Vec<Estimate>,
}

impl Timed {
    /// None if no report has detected the cell.
    pub(crate) fn from_reports(reports: &[PrsReport], signal: &CellSignal) -> Option<Self> {
        let estimate = |value: Option<f64>, sigma: Option<f64>| Some(Estimate { value: value?, sigma: sigma? });
        let mean_db = |level: fn(&PrsReport) -> Option<f64>| {
            let powers: Vec<f64> = reports.iter().filter_map(level).map(|db| 10f64.powf(db / 10.0)).collect();
            10.0 * (powers.iter().sum::<f64>() / powers.len() as f64).log10()
        };
        let cell = CellArrival {
            id: reports.iter().find(|report| report.detected)?.cell_id,
            signal: TimingSignal::of(signal),
            rstd_ns: 0.0,
            sigma_ns: 0.0,
            rsrp_dbfs: mean_db(|report| report.rsrp_dbfs),
            snr_db: mean_db(|report| report.snr_db),
            site: signal.cell().settings().position,
            profile: Vec::new(),
        };
        let times =
            reports.iter().filter_map(|report| Some((report.middle_ms, estimate(report.toa_ns, report.sigma_ns)?)));
        let drifts = reports.iter().filter_map(|report| estimate(report.ppm, report.ppm_sigma));
        Some(Self { cell, times: times.collect(), drifts: drifts.collect() })
    }

    pub(crate) fn id(&self) -> usize {
        self.cell.id
    }

    /// The drift between each time in the first half and its like in the second.
    fn slopes(&self) -> impl Iterator<Item = Estimate> {
        let pairs = self.times.iter().zip(&self.times[self.times.len().div_ceil(2)..]);
        pairs.map(|((from, early), (to, late))| difference(*late, *early).times((to - from).recip()))
    }

    fn nearest(&self, ms: f64) -> (f64, Estimate) {
        let later = self.times.partition_point(|(own, _)| *own < ms).min(self.times.len() - 1);
        let (before, after) = (self.times[later.saturating_sub(1)], self.times[later]);
        if ms - before.0 < after.0 - ms { before } else { after }
    }

    /// The standard deviation of its mean time, by the times' own.
    fn sigma(&self) -> f64 {
        self.times.iter().map(|(_, time)| time.sigma.powi(-2)).sum::<f64>().powf(-0.5)
    }
}

fn difference(one: Estimate, other: Estimate) -> Estimate {
    Estimate { value: one.value - other.value, sigma: one.sigma.hypot(other.sigma) }
}

/// The weighted mean without outliers. Its deviation is the larger of what the weights and the scatter say.
fn robust_mean(mut all: Vec<Estimate>) -> Option<Estimate> {
    let weight = |one: &Estimate| one.sigma.powi(-2);
    all.order_by(|one, other| one.value.total_cmp(&other.value));
    let mut rest = all.iter().map(weight).sum::<f64>() / 2.0;
    let is_past_half = |one: &&Estimate| {
        rest -= weight(one);
        rest <= 0.0
    };
    let centre = *all.iter().find(is_past_half)?;
    let spread = 1.5 * median(all.iter().map(|one| (one.value - centre.value).abs()))?;
    all.retain(|one| (one.value - centre.value).abs() <= 4.0 * spread.max(one.sigma.hypot(centre.sigma)));
    let total: f64 = all.iter().map(weight).sum();
    let value = all.iter().map(|one| weight(one) * one.value).sum::<f64>() / total;
    let squares: f64 = all.iter().map(|one| weight(one) * (one.value - value).powi(2)).sum();
    Some(Estimate { value, sigma: ((squares / (all.len() as f64 - 1.0).max(1.0)).max(1.0) / total).sqrt() })
}

/// Compares each cell with the one at the index `reference`.
///
/// Each time is paired with the reference's nearest, and the drift between the two is taken out.
pub(crate) fn compare(timed: &[Timed], reference: usize) -> Arrivals {
    let Some(base) = timed.get(reference) else { return Arrivals::default() };
    let drift = robust_mean(timed.iter().flat_map(|own| own.slopes().chain(own.drifts.iter().copied())).collect());
    let mut arrivals =
        Arrivals { ppm: drift.map(|drift| drift.value), reference: Some(base.cell.id), ..Arrivals::default() };
    let Estimate { value: ppm, sigma: ppm_sigma } = drift.unwrap_or(Estimate { value: 0.0, sigma: UNKNOWN_PPM });
    let mut sigmas = Vec::new();
    for (index, own) in timed.iter().enumerate() {
        let mut pairs: Vec<(f64, Estimate)> = own
            .times
            .iter()
            .map(|&(ms, time)| {
                let (their_ms, theirs) = base.nearest(ms);
                (ms - their_ms, difference(time, theirs))
            })
            .collect();
        // Where there are shared occasions, and the drift is too uncertain for the others, only they count.
        let is_close = |&(apart, rstd): &(f64, Estimate)| apart.abs() * ppm_sigma < rstd.sigma;
        if pairs.iter().any(is_close) {
            pairs.retain(is_close);
        }
        let apart = pairs.iter().map(|(apart, _)| apart).sum::<f64>() / pairs.len() as f64;
        let corrected = pairs.iter().map(|&(apart, rstd)| Estimate { value: rstd.value - ppm * apart, ..rstd });
        let Some(Estimate { value, sigma }) = robust_mean(corrected.collect()) else { continue };
        let value = value / (1.0 + ppm / 1e6);
        let rstd_ns = value - SUBFRAME_NS * (value / SUBFRAME_NS).round();
        let sigma_ns = if index == reference { own.sigma() } else { sigma.max(base.sigma()).hypot(apart * ppm_sigma) };
        if drift.is_none() && apart.abs() > SIMULTANEOUS_MS {
            arrivals.warnings.push(format!(
                "cell {} was timed {1:.0} ms from the reference, and no cell twice, so the clock's drift is unknown; \
                 each ppm of it makes that time difference {1:.0} ns wrong",
                own.cell.id,
                apart.abs()
            ));
        }
        sigmas.push(if index == reference {
            sigma_ns
        } else {
            (sigma_ns.powi(2) - base.sigma().powi(2)).sqrt().max(own.sigma())
        });
        arrivals.cells.push(CellArrival { rstd_ns, sigma_ns, ..own.cell.clone() });
    }
    arrivals.position = position(&arrivals.cells, &sigmas, &mut arrivals.warnings);
    arrivals
}

/// `sigmas` are the standard deviations of the cells' own times, without the reference's share.
fn position(cells: &[CellArrival], sigmas: &[f64], warnings: &mut Vec<String>) -> Option<Position> {
    let weights = cells.iter().zip(sigmas).filter_map(|(cell, sigma)| Some((cell.site?, cell.rstd_ns, sigma.powi(-2))));
    let sites: Vec<([f64; 2], f64, f64)> = weights.collect();
    let count = Some(sites.len() as f64).filter(|&count| count >= 3.0)?;
    let arrivals: Vec<Arrival> =
        sites.iter().map(|&(site, ns, weight)| Arrival::new(site, ns).weighted(weight)).collect();
    let fix = locate(&arrivals).inspect_err(|error| warnings.push(format!("there is no position: {error}"))).ok()?;
    let expected = METRES_PER_NS * (sites.iter().map(|site| site.2).sum::<f64>() / count).powf(-0.5);
    let seen = if count > 3.0 { fix.residual_m * (count / (count - 3.0)).sqrt() } else { fix.residual_m };
    let sigma_m = fix.dilution * expected.max(seen);
    if !sigma_m.is_finite() {
        warnings.push("there is no position: seen from the receiver, the sites lie in too few directions".into());
        return None;
    }
    if let Some([x, y]) = fix.alternative {
        warnings.push(format!("the position x = {x:.1} m, y = {y:.1} m fits as well; another site would decide"));
    }
    Some(Position { x: fix.position[0], y: fix.position[1], sigma_m, alternative: fix.alternative })
}
