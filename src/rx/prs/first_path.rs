//! Telling a channel's first path from noise and residuals.

use std::f64::consts::TAU;

use super::response::{FALSE_PATH, Path, Paths};
use crate::dsp::statistics::{Estimate, threshold};

/// How long before the strongest path the first may be: 25 µs.
const SPREAD: f64 = 0.375;
/// The RMS error of a path that has others within two resolution cells, in such cells. Some of them are then merged.
const MERGED: f64 = 0.15;

/// The Cramér-Rao bound on the delay of a path whose energy is `snr` times the noise in one element.
pub(super) fn delay_variance(snr: f64, width: usize) -> f64 {
    6.0 / (snr * (TAU * width as f64).powi(2))
}

impl Paths {
    /// The delay of the earliest path that is real.
    pub(crate) fn first(&self) -> Option<Estimate> {
        let first = self.list.iter().filter(|path| self.is_real(path)).min_by(|a, b| a.delay.total_cmp(&b.delay))?;
        let (snr, width) = (first.energy / self.noise, self.width as f64);
        let is_near = |other: &&Path| !std::ptr::eq(*other, first) && (other.delay - first.delay).abs() * width < 2.0;
        let beside: f64 = self.list.iter().filter(is_near).map(|other| other.energy).sum();
        let merged = (MERGED / width).powi(2) * (4.0 * beside / first.energy).min(1.0);
        // Adding the powers of weak stretches costs a squaring loss.
        let noise = delay_variance(snr, self.width) * (1.0 + self.noises.len() as f64 / snr);
        Some(Estimate { value: first.delay, sigma: (noise + merged).sqrt() })
    }

    /// Whether a path stands above the noise, and above the residual of an imperfectly cancelled stronger path.
    fn is_real(&self, path: &Path) -> bool {
        let strongest =
            self.list.iter().fold(path, |best, other| if other.energy > best.energy { other } else { best });
        let (ahead, width) = (strongest.delay - path.delay, self.width as f64);
        let least = self.noise * threshold(self.noises.len(), FALSE_PATH / (1.0 + ahead.abs() * width).powi(2));
        let is_residual_of = |other: &Path| {
            // The comb repeats a path every sixth of a symbol.
            let sixths = 6.0 * (other.delay - path.delay);
            let is_near = (sixths - sixths.round()).abs() / 6.0 * width < 1.5;
            path.energy < other.energy * if is_near { 0.1 } else { 0.005 }
        };
        ahead == 0.0 || (ahead < SPREAD && path.energy > least && !self.list.iter().any(is_residual_of))
    }
}
