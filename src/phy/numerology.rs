//! Where a grid's subcarriers lie in frequency.

use num_complex::Complex32;

use super::cell::{Cell, Link, NbIotMode};
use crate::dsp::math::turn;

/// The spacing of subcarriers in Hz.
pub(crate) const SUBCARRIER_SPACING: f64 = 15e3;
/// Every NB-IoT carrier lies on this raster, in Hz from its cell's centre: a sixth of a subcarrier.
pub(crate) const RASTER_HZ: i64 = 2500;
const STEPS_PER_SUBCARRIER: i64 = 6;

/// The subcarriers of a grid: a block around 0 Hz, which may skip DC, and may be shifted as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Numerology {
    pub(crate) subcarriers: usize,
    /// The subcarriers that `level_dbfs` counts. A carrier in the guard band has those of its LTE cell.
    pub(crate) level_subcarriers: usize,
    pub(crate) skips_dc: bool,
    /// In steps of the raster. Its phase starts afresh in every symbol.
    shift: i64,
    /// Whether the grid is an NB-IoT carrier and nothing else.
    pub(crate) is_nbiot: bool,
}

impl Numerology {
    /// The grid of a cell's signals of one direction: of its NB-IoT signals, or of the others.
    pub(crate) fn new(cell: &Cell, link: Link, of_nbiot: bool) -> Self {
        let (width, half) = (cell.subcarriers(), STEPS_PER_SUBCARRIER / 2);
        let lte = Self { subcarriers: width, level_subcarriers: width, skips_dc: true, shift: 0, is_nbiot: false };
        let nbiot = Self { subcarriers: 12, level_subcarriers: 12, skips_dc: false, shift: half, is_nbiot: true };
        match (link, cell.nbiot()) {
            (Link::Uplink, _) => Self { skips_dc: false, shift: half, ..lte },
            (_, Some(carrier)) if carrier.mode == NbIotMode::Standalone => nbiot,
            (_, Some(carrier)) if carrier.mode == NbIotMode::Guardband && of_nbiot => {
                Self { level_subcarriers: width, shift: half + carrier.centre_hz / RASTER_HZ, ..nbiot }
            }
            _ => lte,
        }
    }

    /// The frequency of subcarrier `k` from the cell's centre, in subcarrier spacings.
    pub(crate) fn frequency(self, k: usize) -> f64 {
        let bin = k as i64 - self.subcarriers as i64 / 2;
        (bin + i64::from(self.skips_dc && bin >= 0)) as f64 + self.shift as f64 / STEPS_PER_SUBCARRIER as f64
    }

    /// How far the outermost subcarrier's edge lies from the cell's centre, in Hz.
    pub(crate) fn edge(self) -> f64 {
        (self.frequency(self.subcarriers - 1).max(-self.frequency(0)) + 0.5) * SUBCARRIER_SPACING
    }

    /// The factors that shift the samples of one FFT length. None if there is no shift.
    pub(crate) fn ramp(self, fft_size: usize) -> impl Iterator<Item = Complex32> {
        let (steps, per_turn) = (num_integer::gcd(self.shift, STEPS_PER_SUBCARRIER), STEPS_PER_SUBCARRIER);
        let (shift, per_turn) = (self.shift / steps, per_turn / steps * fft_size as i64);
        (0..if shift == 0 { 0 } else { fft_size as i64 }).map(move |i| signed_turn(shift * i, per_turn))
    }

    /// The factor from a sample to the one an FFT length later: −1 for a shift by half a subcarrier.
    pub(crate) fn wrap(self) -> Complex32 {
        signed_turn(self.shift, STEPS_PER_SUBCARRIER)
    }
}

/// exp(j2π·`steps`/`per_turn`).
pub(crate) fn signed_turn(steps: i64, per_turn: i64) -> Complex32 {
    turn(steps.rem_euclid(per_turn) as usize, per_turn as usize)
}

/// How far a cell's occupied band reaches from its centre, in Hz. A carrier in its guard band is part of that.
pub(crate) fn occupied_edge(cell: &Cell) -> f64 {
    Numerology::new(cell, Link::Downlink, true).edge()
}
