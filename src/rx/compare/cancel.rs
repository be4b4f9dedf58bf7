//! Measuring the transmitters of one segment, each with the others cancelled.

use super::input::Window;
use super::joint;
use super::tracker::Tracker;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::tuner::energy;

/// The most rounds of the joint estimate, and of interference cancellation between cells.
const MAX_ROUNDS: usize = 6;
const MAX_SWEEPS: usize = 40;
/// A residual that keeps this share of its energy has stopped falling.
const STEADY: f64 = 0.95;

/// Fits each cell in turn to the residual of the others and of the DC offset, until the residual stops falling.
pub(super) fn measure(trackers: &mut [Tracker], mut window: Window) {
    let (mut left, all) = (f64::INFINITY, window.channels.iter().map(|samples| energy(samples)).sum::<f64>());
    let before = window.clone();
    // A residual below this is only rounding error.
    let negligible = 1e-13 * all / trackers[0].reference.size as f64;
    let mut estimated = (trackers.len() > 1).then(|| estimate_jointly(trackers, &before, &mut window, negligible));
    for _ in 0..MAX_SWEEPS {
        trackers.iter_mut().for_each(|tracker| tracker.fit(&mut window));
        let had_dc = remove_dc(&mut window);
        let errors = || trackers.iter().map(Tracker::error);
        let earlier = std::mem::replace(&mut left, errors().sum());
        // Where flat channels fit as well as any, each cell has been measured with the others gone.
        let is_flat = |flat: Vec<f64>| errors().zip(flat).all(|(error, flat)| error >= STEADY * flat);
        let is_settled = (trackers.len() == 1 || estimated.take().is_some_and(is_flat)) && !had_dc;
        if is_settled || left >= STEADY * earlier || errors().all(|error| error < negligible) {
            break;
        }
    }
    trackers.iter_mut().for_each(|tracker| tracker.commit(&before, &window));
}

/// Cancels all cells through flat channels, and gives the energy that is left on the elements of each.
fn estimate_jointly(trackers: &mut [Tracker], before: &Window, window: &mut Window, negligible: f64) -> Vec<f64> {
    let (mut errors, mut left) = (Vec::new(), f64::INFINITY);
    for round in 0..MAX_ROUNDS {
        // At first each cell sees the whole recording, since one that is cancelled takes with it what the others share.
        for tracker in trackers.iter_mut() {
            tracker.add_estimate(window, 1.0);
            tracker.estimate(if round == 0 { before } else { window });
            tracker.add_estimate(window, -1.0);
        }
        let mut parts: Vec<_> = trackers.iter_mut().filter_map(Tracker::part).collect();
        (0..).zip(&window.channels).for_each(|(channel, residual)| joint::correct(&mut parts, channel, residual));
        // Afresh, so that rounding errors do not build up.
        window.clone_from(before);
        trackers.iter_mut().for_each(|tracker| tracker.add_estimate(window, -1.0));
        remove_dc(window);
        errors = trackers.iter_mut().map(|tracker| tracker.error_of_estimate(window)).collect();
        let earlier = std::mem::replace(&mut left, errors.iter().sum());
        if left >= 0.9 * earlier || errors.iter().all(|&error| error < negligible) {
            break;
        }
    }
    errors
}

/// Removes each channel's DC offset if it is significant, and returns whether any was.
fn remove_dc(window: &mut Window) -> bool {
    let mut had_dc = false;
    for (channel, dc) in window.channels.iter_mut().zip(&mut window.dc) {
        let samples = &mut channel[window.recorded.clone()];
        let sum: num_complex::Complex64 = samples.iter().map(|&sample| widened(sample)).sum();
        if sum.norm_sqr() > (30.0f64).max(1e-3 * samples.len() as f64) * energy(samples) {
            let mean = narrowed(sum / samples.len() as f64);
            samples.iter_mut().for_each(|sample| *sample -= mean);
            (*dc, had_dc) = (*dc + mean, true);
        }
    }
    had_dc
}
