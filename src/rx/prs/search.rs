//! Finding the first path in an observation.

use super::drift;
use super::observation::{Observation, Placement, Received, View};
use super::probe::{Fit, FittedView, OFFSET, Probe, far_offsets, offsets, refined};
use super::response::Paths;
use super::schedule::Schedule;
use super::sweep::Window;
use crate::dsp::statistics::Estimate;
use crate::order::Order;
use crate::rx::stop::StopCheck;

/// The energy by which an alias outside the window must fit better to be accepted, in units of the noise.
const OUTSIDE_PENALTY: f64 = 6.0;
/// The energy by which the best fit must beat one at another delay, in units of the noise.
const MIN_MARGIN: f64 = 2.0;
/// Cancelling a relative takes a little of this PRS with it, which leaves false paths up to this share of the strongest.
const BESIDE_RELATIVE: f64 = 0.05;
/// How far outside the window any sample is looked at.
pub(super) const REACH: f64 = 2.5;

/// A PRS that was found.
pub(crate) struct Arrival<'a> {
    /// The delay of its first path, at the observation's middle.
    pub(crate) delay: Estimate,
    /// The growth of that delay in a unit of time, if the observation is long enough to tell.
    pub(crate) drift: Option<Estimate>,
    pub(crate) offset: f64,
    /// The power and the SNR in one element, of all paths together.
    pub(crate) power: f64,
    pub(crate) snr: f64,
    observation: Observation<'a>,
    view: View,
    paths: Paths,
}

impl Arrival<'_> {
    /// Its symbols without noise, and the carrier offset that they are to be shifted by.
    pub(crate) fn received(&self) -> (Vec<Received>, f64) {
        (self.observation.received(&self.view, &self.paths, self.offset), self.view.at.tuning)
    }
}

pub(crate) struct Search {
    window: Window,
    probe: Probe,
}

impl Search {
    /// A symbol has `symbol` samples.
    pub(crate) fn new(window: Window, symbol: f64, schedule: &Schedule) -> Self {
        Self { window, probe: Probe::new(symbol, schedule.width, schedule.edge) }
    }

    pub(super) fn stop(&mut self) -> &mut StopCheck {
        &mut self.probe.stop
    }

    /// None if the PRS is not there, or if a stop cuts the search short.
    pub(crate) fn first_path<'a>(&mut self, mut observation: Observation<'a>) -> Option<Arrival<'a>> {
        self.probe.cancelled = None;
        let (mut found, mut needed) = self.acquire(&mut observation)?;
        self.probe.cancelled = self.probe.relative(&observation, &found, found.fit.energy);
        if self.probe.cancelled.is_some() {
            (found, needed) = self.acquire(&mut observation)?;
        }
        let (mut found, candidates) = self.resolve_aliases(&observation, found)?;
        let drift = self.follow_drift(&mut observation, &mut found);
        // What is left of a cancelled relative still has crosstalk.
        let share = if self.probe.cancelled.is_some() { 0.5 } else { 1.0 };
        if self.probe.relative(&observation, &found, share * found.fit.energy).is_some() {
            return None;
        }

        // Interference that repeats from symbol to symbol raises the whole profile.
        let FittedView { view, fit: best } = found;
        let (looks, resolution) = (observation.looks.len() as f64, 1.0 / observation.width as f64);
        let response = observation.response(&view, best.offset);
        let floor = (1.0 - 0.15 / looks.sqrt()) * self.probe.profile.of(&response).median() / (looks - 0.31);
        if best.energy < needed * floor.max(1.0) {
            return None;
        }
        let mut paths = response.paths(&mut self.probe.profile, 0.5, &mut self.probe.stop);
        paths.list.retain(|path| self.probe.cancelled.is_none() || path.energy > BESIDE_RELATIVE * best.energy);
        let is_path =
            |fit: &Fit| paths.list.iter().any(|path| (view.at.delay + path.delay - fit.delay).abs() < 2.0 * resolution);
        if candidates.iter().any(|fit| (fit.delay - best.delay).abs() > 1.0 / 12.0 && !is_path(fit)) {
            return None;
        }
        let first = paths.first()?;
        let delay = Estimate { value: view.at.delay + first.value, ..first };
        let snr = paths.noises.iter().map(|noise| 1.0 / noise - 1.0).sum::<f64>() / looks;
        let power =
            paths.noises.iter().zip(&view.powers).map(|(noise, power)| power * (1.0 - noise)).sum::<f64>() / looks;
        let (snr, power) = (snr.max(1e-6), power.max(1e-6 * view.power() / looks));
        let arrival = Arrival { delay, drift, offset: best.offset, power, snr, observation, view, paths };
        (delay.value.abs() <= self.window.delay + 0.5 * resolution).then_some(arrival)
    }

    /// (delay after the first path, energy) of an arrival's delay profile, within ±`reach`.
    pub(crate) fn profile(&mut self, arrival: &Arrival, reach: f64) -> Vec<(f64, f64)> {
        let first = arrival.delay.value - arrival.view.at.delay;
        let profile = self.probe.profile.of(&arrival.observation.response(&arrival.view, arrival.offset));
        profile.points(first - reach, first + reach).map(|(delay, energy)| (delay - first, energy)).collect()
    }

    /// The strongest path in the window, and the energy that it needs.
    fn acquire(&mut self, observation: &mut Observation) -> Option<(FittedView, f64)> {
        let (coarse, needed) = self.window.acquire(&mut self.probe, observation)?;
        Some((self.probe.best_window(observation, coarse, self.window.tuning(coarse.offset))?, needed))
    }

    /// Measures the drift finely, and removes it if it stands out from the scatter of the stretches.
    fn follow_drift(&mut self, observation: &mut Observation, found: &mut FittedView) -> Option<Estimate> {
        let times: Vec<f64> = observation.looks.iter().map(|look| look.pilots.middle()).collect();
        let mut drift = None;
        for _ in 0..3 {
            let FittedView { fit, view } = &*found;
            let (response, delay) = (observation.response(view, fit.offset), fit.delay - view.at.delay);
            let left = drift::residual(&response, &times, delay, fit.noise(observation), observation.width)?;
            let total = observation.drift + left.value;
            drift = Some(Estimate { value: total, ..left });
            if left.value.abs() < 3.0 * left.sigma || total.abs() > 1.5 * self.window.drift {
                break;
            }
            observation.drift = total;
            // The strongest stretch may lie at one end, so the peak at the middle can have moved.
            let (at, reach) = (view.at, left.value.abs() * (times[times.len() - 1] - times[0]));
            let view = self.probe.view(observation, Placement { delay: fit.delay, ..at })?;
            let fit = self.probe.peaks(observation, &view, reach, [fit.offset])?[0];
            *found = FittedView { fit: refined(observation, &view, fit), view };
        }
        drift
    }

    /// A peak may be an alias of the true one, which may be outside the window. This gives the strongest path of all
    /// with its view, and the fits that are about as good.
    fn resolve_aliases(&mut self, observation: &Observation, found: FittedView) -> Option<(FittedView, Vec<Fit>)> {
        let mut fits = self.candidates(observation, &found)?;
        fits.push(found.fit);
        fits.order_by(|one, other| other.energy.total_cmp(&one.energy));
        let (best, tuning) = (fits[0], self.window.tuning(fits[0].offset));
        let mut tunings = vec![tuning, self.window.tuning(found.fit.offset)];
        tunings.dedup();
        let here = if best == found.fit { found } else { self.probe.best_window(observation, best, tuning)? };
        let least = best.energy - MIN_MARGIN * here.fit.noise(observation);
        fits.retain(|fit| fit.energy > least);

        // A view cannot tell delays apart that differ by a whole symbol, and catches part of a PRS that far off.
        let is_doubtful = here.fit.noise(observation) > 0.5 || tunings.len() > 1;
        for (shift, tuning) in tunings.iter().flat_map(|&own| [(-1.0, own), (1.0, own)]).filter(|_| is_doubtful) {
            let view = self.probe.view(observation, Placement { delay: best.delay + shift, tuning, share: 0.5 })?;
            let peaks = self.probe.peaks(observation, &view, 0.5, offsets(observation, tuning, OFFSET))?;
            let gain = view.power() / here.view.power();
            if peaks[0].energy * gain.clamp(1.0, 2.0) > here.fit.energy {
                return None;
            }
        }
        Some((here, fits))
    }

    /// The peaks elsewhere in a view that could be the true one, with energies that compare with the view's own fit.
    fn candidates(&mut self, observation: &Observation, found: &FittedView) -> Option<Vec<Fit>> {
        let FittedView { view, fit: found } = found;
        let near = offsets(observation, self.window.tuning(found.offset), 2.0 * OFFSET);
        let mut fits = self.probe.peaks(observation, view, 0.5, near.chain(far_offsets(found.offset)))?;
        let are_apart = |one: &Fit, other: &Fit| {
            (one.delay - other.delay).abs() * observation.width as f64 > 1.0
                || (one.offset - other.offset).abs() * observation.coherent_time() > 0.7
        };
        fits.retain(|fit| are_apart(fit, found) && fit.energy > 0.7 * found.energy);
        let mut candidates = Vec::new();
        for (index, fit) in fits.iter().enumerate().take(8) {
            if (fit.offset - found.offset).abs() < 3.0 * OFFSET && (fit.delay - found.delay).abs() < 1.0 / 12.0 {
                candidates.push(refined(observation, view, *fit));
            } else if fits[..index].iter().all(|earlier| are_apart(earlier, fit)) {
                // In one view an alias is almost as strong as the true path. In its own it loses a third, since the
                // FFT windows are then late or early and mistuned.
                let own = self.probe.fitted(observation, *fit, fit.offset, view.at.share)?;
                let gain = own.view.power() / view.power();
                let is_inside = own.fit.delay.abs() <= self.window.delay
                    && (own.fit.offset - self.window.centre).abs() <= self.window.offset + OFFSET;
                let noise = found.noise(observation).min(own.fit.noise(observation));
                let energy = gain * own.fit.energy - if is_inside { 0.0 } else { OUTSIDE_PENALTY * noise };
                candidates.extend((own.fit.energy > 0.7 * found.energy).then_some(Fit { energy, ..own.fit }));
            }
        }
        Some(candidates)
    }
}
