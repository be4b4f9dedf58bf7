//! Testing an observation for a path at one place.
//!
//! Energies are in the mean power that arrived in an element. Noise and other cells then give each delay an energy of
//! 1 in each look, whatever their level.

use super::chirp_z::ChirpZ;
use super::observation::{Observation, Placement, View};
use super::response::Profile;
use crate::dsp::fft;
use crate::order::Order;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::rx::stop::StopCheck;

/// The carrier offset that one tuning of the FFT covers, either way.
pub(super) const OFFSET: f64 = 500.0 / SUBCARRIER_SPACING;
/// The comb moves by a subcarrier each symbol, so an offset of 2.3 kHz resembles a delay of a sixth of a symbol. Such
/// aliases lie whole kilohertz from the true offset, and symbols come at 14 kHz, so this many steps of `OFFSET` cover
/// all.
const FAR_STEPS: i32 = 14;

/// A path at some carrier offset.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Fit {
    pub(super) delay: f64,
    pub(super) offset: f64,
    pub(super) energy: f64,
}

impl Fit {
    /// The residual power in one element.
    pub(super) fn noise(&self, observation: &Observation) -> f64 {
        (1.0 - self.energy / observation.elements() as f64).max(1e-6)
    }
}

/// A fit, and the view that was demodulated at its delay.
pub(super) struct FittedView {
    pub(super) fit: Fit,
    pub(super) view: View,
}

/// A PRS with a related identity.
#[derive(Clone, Copy)]
pub(super) struct Relative {
    index: usize,
    offset: f64,
}

pub(super) struct Probe {
    chirp_z: ChirpZ,
    pub(super) profile: Profile,
    pub(super) stop: StopCheck,
    /// The PRS that is cancelled from every view.
    pub(super) cancelled: Option<Relative>,
}

impl Probe {
    /// For a PRS of `width` subcarriers, none more than `edge` from the carrier. A symbol has `symbol` samples.
    pub(super) fn new(symbol: f64, width: usize, edge: usize) -> Self {
        let mut planner = fft::planner();
        let (chirp_z, profile) = (ChirpZ::new(symbol, edge, &mut planner), Profile::new(width, &mut planner));
        Self { chirp_z, profile, stop: StopCheck::default(), cancelled: None }
    }

    /// None if a stop has cut the search short.
    pub(super) fn view(&mut self, observation: &Observation, at: Placement) -> Option<View> {
        self.stop.allows(observation.symbols() * observation.symbol as usize).then_some(())?;
        let view = observation.view(&mut self.chirp_z, at);
        let Some(Relative { index, offset }) = self.cancelled else { return Some(view) };
        let theirs = observation.response(&observation.as_relative(&view, index), offset);
        Some(observation.without_relative(view, index, &theirs.paths(&mut self.profile, 0.5, &mut self.stop), offset))
    }

    /// A fit, refined in a view of its own.
    pub(super) fn fitted(
        &mut self,
        observation: &Observation,
        fit: Fit,
        tuning: f64,
        share: f64,
    ) -> Option<FittedView> {
        let view = self.view(observation, Placement { delay: fit.delay, tuning, share })?;
        Some(FittedView { fit: refined(observation, &view, fit), view })
    }

    /// The highest peak within `reach` of a view's delay, for each carrier offset. The best is first.
    pub(super) fn peaks(
        &mut self,
        observation: &Observation,
        view: &View,
        reach: f64,
        offsets: impl IntoIterator<Item = f64>,
    ) -> Option<Vec<Fit>> {
        let work = observation.elements() + 3 * observation.width * observation.looks.len();
        let peak = |offset: f64| {
            self.stop.allows(work).then_some(())?;
            let (delay, energy) = self.profile.of(&observation.response(view, offset)).peak(-reach, reach);
            Some(Fit { delay: view.at.delay + delay, offset, energy })
        };
        let mut fits: Vec<Fit> = offsets.into_iter().map(peak).collect::<Option<_>>()?;
        fits.order_by(|one, other| other.energy.total_cmp(&one.energy));
        Some(fits).filter(|fits| !fits.is_empty())
    }

    /// The best of a few FFT windows. A strong earlier or later cell leaks in unless the window suits its prefix too,
    /// and any strong cell unless the tuning suits its carrier.
    pub(super) fn best_window(&mut self, observation: &Observation, fit: Fit, tuning: f64) -> Option<FittedView> {
        let [middle, early, late] = [0.5, 0.95, 0.05].map(|share| self.fitted(observation, fit, tuning, share));
        let (middle, early, late) = (middle?, early?, late?);
        let snr = |FittedView { fit, .. }: &FittedView| fit.energy / fit.noise(observation);
        let aside = if snr(&early) > snr(&late) { early } else { late };
        let best = if snr(&aside) > 1.25 * snr(&middle) { aside } else { middle };
        let retuned = self.fitted(observation, best.fit, best.fit.offset, best.view.at.share)?;
        Some(if snr(&retuned) > 1.1 * snr(&best) { retuned } else { best })
    }

    /// A related identity with a path of more than `least` energy in this view. The fit may then be its crosstalk.
    pub(super) fn relative(&mut self, observation: &Observation, found: &FittedView, least: f64) -> Option<Relative> {
        let mut best: Option<(usize, View, f64)> = None;
        for index in 0..observation.relatives() {
            let theirs = observation.as_relative(&found.view, index);
            let energy = self.peaks(observation, &theirs, 0.5, [found.fit.offset])?[0].energy;
            if energy > best.as_ref().map_or(least, |best| best.2) {
                best = Some((index, theirs, energy));
            }
        }
        let (index, theirs, _) = best?;
        let fit = self.peaks(observation, &theirs, 0.5, far_offsets(found.fit.offset))?[0];
        Some(Relative { index, offset: refined(observation, &theirs, fit).offset })
    }
}

/// Carrier offsets within `most` of `centre`, so close that a peak between two loses 0.4 dB.
pub(super) fn offsets(observation: &Observation, centre: f64, most: f64) -> impl Iterator<Item = f64> + use<> {
    let steps = (3.0 * most * observation.coherent_time()).ceil();
    (-steps as i32..=steps as i32).map(move |step| centre + most * f64::from(step) / steps.max(1.0))
}

/// The offsets at which a peak at this one has aliases.
pub(super) fn far_offsets(offset: f64) -> impl Iterator<Item = f64> {
    (-FAR_STEPS..=FAR_STEPS).map(move |step| offset + f64::from(step) * OFFSET)
}

/// A fit refined to the maximum of its peak, in both delay and offset.
pub(super) fn refined(observation: &Observation, view: &View, fit: Fit) -> Fit {
    let offset = observation.best_offset(view, fit.delay - view.at.delay, fit.offset);
    let path = observation.response(view, offset).path_near(fit.delay - view.at.delay);
    Fit { delay: view.at.delay + path.delay, offset, energy: path.energy }
}
