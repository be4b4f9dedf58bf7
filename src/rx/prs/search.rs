//! Finding the first path of one occasion.
//!
//! Times are in symbols of 1/15 kHz, frequencies in subcarrier spacings, and energies in the mean power that
//! arrived in an element. Noise and other cells then give each delay an energy of 1, whatever their level.

use rustfft::FftPlanner;

use super::chirp_z::ChirpZ;
use super::occasion::{Capture, Occasion, View};
use super::response::{Path, Profile};
use crate::dsp::statistics::threshold;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::rx::stop::StopCheck;

/// The chance of detecting a PRS in an occasion that has none.
const FALSE_ALARM: f64 = 1e-3;
/// The chance of taking noise just before the strongest path for an earlier one. It falls with the distance squared.
const FALSE_PATH: f64 = 1e-3;
/// The carrier offset that is searched, either way.
const OFFSET: f64 = 500.0 / SUBCARRIER_SPACING;
/// The comb moves by a subcarrier each symbol, so an offset of 2.3 kHz resembles a delay of a sixth of a symbol. Such
/// aliases lie whole kilohertz from the true offset, and symbols come at 14 kHz, so this many steps of `OFFSET` cover
/// all.
const FAR_STEPS: i32 = 14;
/// The energy by which a far offset must fit better to be accepted, in units of the noise.
const FAR_PENALTY: f64 = 10.0;
/// The energy by which the best fit must beat one at another delay, in units of the noise.
const MIN_MARGIN: f64 = 2.0;
/// Paths within this delay of a peak, 0.7 µs, count towards its energy.
const CLUSTER: f64 = 0.01;
/// The span of delays that one position of the FFT windows covers. At its ends the loss is 0.6 dB.
const VIEW: f64 = 0.21;
/// How long before the strongest path the first may be: 25 µs.
const SPREAD: f64 = 0.375;
/// How far outside the search any sample is looked at.
pub(super) const REACH: f64 = 2.5;

pub(super) struct Arrival {
    pub(super) delay: f64,
    pub(super) offset: f64,
    /// The SNR in one element, of all paths together.
    pub(super) snr: f64,
}

/// A path at some carrier offset.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Fit {
    delay: f64,
    offset: f64,
    energy: f64,
}

impl Fit {
    /// The residual power in one element.
    fn noise(&self, occasion: &Occasion) -> f64 {
        (1.0 - self.energy / occasion.elements() as f64).max(1e-6)
    }
}

/// A fit, and the view that was demodulated at its delay.
struct FittedView {
    fit: Fit,
    view: View,
}

pub(super) struct Search {
    /// The greatest delay, either way.
    range: f64,
    chirp_z: ChirpZ,
    profile: Profile,
    pub(super) stop: StopCheck,
}

impl Search {
    /// For a PRS of `width` subcarriers, none more than `edge` from the carrier. A symbol has `symbol` samples.
    pub(super) fn new(range: f64, symbol: f64, width: usize, edge: usize) -> Self {
        let mut planner = FftPlanner::new();
        Self {
            range,
            chirp_z: ChirpZ::new(symbol, edge, &mut planner),
            profile: Profile::new(width, &mut planner),
            stop: StopCheck::default(),
        }
    }

    pub(super) fn first_path(&mut self, occasion: &Occasion, capture: &Capture) -> Option<Arrival> {
        let (stretches, resolution) = (occasion.stretches(), 1.0 / occasion.width as f64);
        // A peak may lie anywhere between the points that are independent, which about triples the chances each way.
        let chances = (1.0 + 6.0 * self.range / resolution) * (1.0 + 6.0 * OFFSET * occasion.coherent_time());
        let needed = threshold(stretches, FALSE_ALARM / chances);
        let coarse = self.sweep(occasion, capture).filter(|fit| fit.energy > 0.75 * needed)?;
        let (FittedView { view, fit: best }, candidates) = self.resolve_aliases(occasion, capture, coarse)?;

        // Interference that repeats from symbol to symbol raises the whole profile.
        let response = occasion.response(&view, best.offset);
        let floor = 0.85 * self.profile.of(&response).median() / (stretches as f64 - 0.31);
        if best.energy < needed * floor.max(1.0) {
            return None;
        }
        let (mut paths, noise) = response.paths(&mut self.profile, threshold(stretches, FALSE_PATH));
        paths.iter_mut().for_each(|path| path.delay += view.delay);
        let is_path = |fit: &Fit| paths.iter().any(|path| (path.delay - fit.delay).abs() < 2.0 * resolution);
        let is_alias = |fit: &&Fit| (fit.delay - best.delay).abs() > 1.0 / 12.0 && !is_path(fit);
        if candidates.iter().any(|candidate| is_alias(&candidate)) {
            return None;
        }
        let is_real = |path: &&Path| is_real(path, &paths, noise, occasion);
        let delay = paths.iter().filter(is_real).map(|path| path.delay).reduce(f64::min)?;
        let arrival = Arrival { delay, offset: best.offset, snr: (1.0 / noise - 1.0).max(1e-6) };
        (delay.abs() <= self.range + 0.5 * resolution).then_some(arrival)
    }

    /// The highest peak in the range. None too if a stop cuts the sweep short.
    fn sweep(&mut self, occasion: &Occasion, capture: &Capture) -> Option<Fit> {
        let views = (2.0 * self.range / VIEW).ceil().max(1.0);
        let (half, mut fits) = (self.range / views, Vec::<Fit>::new());
        let per_offset = occasion.elements() + 3 * occasion.width * occasion.stretches();
        let work = occasion.symbols() * capture.symbol as usize + offsets(occasion, OFFSET).count() * per_offset;
        for index in 0..views as usize {
            if !self.stop.allows(work) {
                return None;
            }
            let view = occasion.view(capture, &mut self.chirp_z, (2 * index + 1) as f64 * half - self.range, 0.5);
            fits.extend(self.peaks(occasion, &view, half, offsets(occasion, OFFSET)).first());
        }
        fits.into_iter().max_by(|one, other| one.energy.total_cmp(&other.energy))
    }

    /// The highest peak within `delay` of a view's, for each carrier offset. The best is first.
    fn peaks(&mut self, occasion: &Occasion, view: &View, delay: f64, offsets: impl Iterator<Item = f64>) -> Vec<Fit> {
        let peak = |offset: f64| {
            let (delay, energy) = self.profile.of(&occasion.response(view, offset)).peak(-delay, delay);
            Fit { delay: view.delay + delay, offset, energy }
        };
        let mut fits: Vec<Fit> = offsets.map(peak).collect();
        fits.sort_by(|one, other| other.energy.total_cmp(&one.energy));
        fits
    }

    /// A peak may be an alias of the true one, which may be outside the range. This gives the strongest path of all
    /// with its view, and the fits that are about as good.
    fn resolve_aliases(
        &mut self,
        occasion: &Occasion,
        capture: &Capture,
        coarse: Fit,
    ) -> Option<(FittedView, Vec<Fit>)> {
        let found = self.best_window(occasion, capture, coarse);
        let mut fits = self.candidates(occasion, &found);
        fits.push(found.fit);
        fits.sort_by(|one, other| other.energy.total_cmp(&one.energy));
        let best = fits[0];
        let least = best.energy - MIN_MARGIN * best.noise(occasion);
        fits.retain(|fit| fit.energy > least);

        let here = if best == found.fit { found } else { self.best_window(occasion, capture, best) };

        // A view cannot tell delays apart that differ by a whole symbol, and catches part of a PRS that far off.
        let is_stronger_at = |shift: f64| {
            let view = occasion.view(capture, &mut self.chirp_z, best.delay + shift, 0.5);
            self.peaks(occasion, &view, 0.5, offsets(occasion, OFFSET))[0].energy > here.fit.energy
        };
        let is_symbol_alias = here.fit.noise(occasion) > 0.5 && [-1.0, 1.0].into_iter().any(is_stronger_at);
        (!is_symbol_alias).then_some((here, fits))
    }

    /// The peaks elsewhere in a view that could be the true one.
    fn candidates(&mut self, occasion: &Occasion, FittedView { view, fit: found }: &FittedView) -> Vec<Fit> {
        let far = (-FAR_STEPS..=FAR_STEPS).map(|step| found.offset + f64::from(step) * OFFSET);
        let mut fits = self.peaks(occasion, view, 0.5, offsets(occasion, 2.0 * OFFSET).chain(far));
        fits.retain(|fit| {
            let is_elsewhere = (fit.delay - found.delay).abs() * occasion.width as f64 > 1.0
                || (fit.offset - found.offset).abs() * occasion.coherent_time() > 0.7;
            is_elsewhere && fit.energy > 0.7 * found.energy
        });
        fits.truncate(8);
        fits.iter_mut().for_each(|fit| *fit = refined(occasion, view, *fit));

        // An alias can bring close paths into phase, and so peak higher than they do. But its total energy is lower.
        let penalty =
            FAR_PENALTY * fits.iter().fold(found.noise(occasion), |least, fit| least.min(fit.noise(occasion)));
        let mut cluster = |fit: &Fit| {
            let profile = self.profile.of(&occasion.response(view, fit.offset));
            occasion.width as f64 * profile.integral(fit.delay - view.delay, CLUSTER.max(2.0 / occasion.width as f64))
        };
        let to_beat = cluster(found) + penalty;
        fits.retain(|fit| {
            fit.offset.abs() < 2.0 * OFFSET || (fit.energy > found.energy + penalty && cluster(fit) > to_beat)
        });
        fits
    }

    /// The best of three FFT window positions. A strong earlier or later cell leaks in unless the window suits its prefix
    /// too.
    fn best_window(&mut self, occasion: &Occasion, capture: &Capture, fit: Fit) -> FittedView {
        let [middle, early, late] = [0.5, 0.95, 0.05].map(|share| {
            let view = occasion.view(capture, &mut self.chirp_z, fit.delay, share);
            FittedView { fit: refined(occasion, &view, fit), view }
        });
        let snr = |FittedView { fit, .. }: &FittedView| fit.energy / fit.noise(occasion);
        let aside = if snr(&early) > snr(&late) { early } else { late };
        if snr(&aside) > 1.25 * snr(&middle) { aside } else { middle }
    }
}

/// Carrier offsets within ±`most`, so close that a peak between two loses 0.4 dB.
fn offsets(occasion: &Occasion, most: f64) -> impl Iterator<Item = f64> + use<> {
    let steps = (3.0 * most * occasion.coherent_time()).ceil();
    (-steps as i32..=steps as i32).map(move |step| most * f64::from(step) / steps)
}

/// A fit refined to the maximum of its peak, in both delay and offset.
fn refined(occasion: &Occasion, view: &View, fit: Fit) -> Fit {
    let offset = occasion.best_offset(view, fit.delay - view.delay, fit.offset);
    let path = occasion.response(view, offset).path_near(fit.delay - view.delay);
    Fit { delay: view.delay + path.delay, offset, energy: path.energy }
}

/// Whether a path stands above the noise, and above the residual of an imperfectly cancelled stronger path.
fn is_real(path: &Path, paths: &[Path], noise: f64, occasion: &Occasion) -> bool {
    let Some(strongest) = paths.iter().max_by(|one, other| one.energy.total_cmp(&other.energy)) else { return false };
    let (ahead, width) = (strongest.delay - path.delay, occasion.width as f64);
    let is_above_noise =
        path.energy > noise * threshold(occasion.stretches(), FALSE_PATH / (1.0 + ahead.abs() * width).powi(2));
    let is_residual_of = |other: &Path| {
        // The comb repeats a path every sixth of a symbol.
        let sixths = 6.0 * (other.delay - path.delay);
        let is_near = (sixths - sixths.round()).abs() / 6.0 * width < 1.5;
        path.energy < other.energy * if is_near { 0.1 } else { 0.005 }
    };
    ahead == 0.0 || (ahead < SPREAD && is_above_noise && !paths.iter().any(is_residual_of))
}
