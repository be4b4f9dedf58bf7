//! Seeded trials of `arrivals` on three loaded cells, as a cheap radio records them.

use fastrand::Rng;
use lteflow::analysis::{ArrivalsOptions, arrivals};
use lteflow::blocks::{Channel, ChannelSettings, FadingProfile};
use lteflow::signals::Crs;
use lteflow::{Cell, CellSettings, Result, Subframe, Waveform};

use super::rstd::loaded;
use super::trials::{add, arriving, noisy, within};

/// Three cells of 5 MHz at 20 dB, at 11 dB and anywhere between, within ±10 µs. The clock is 25 ppm off and the carrier
/// 40 kHz, either way.
#[derive(Clone, Copy)]
pub(crate) struct Sites {
    pub(crate) subframes: usize,
    pub(crate) profile: FadingProfile,
    /// Whether all three CRS lie on the same subcarriers.
    pub(crate) is_colliding: bool,
}

pub(crate) struct Errors {
    /// The size of the error in each time difference that was measured, and its `sigma_ns`.
    pub(crate) differences: Vec<(f64, f64)>,
    pub(crate) ppm: f64,
}

impl Sites {
    pub(crate) fn errors(self, seed: u64) -> Result<Errors> {
        let rng = &mut Rng::with_seed(seed);
        let (first, start) = (rng.usize(..504), Subframe::from_count(rng.u64(..10_240)));
        let step = if self.is_colliding { 6 * rng.usize(1..42) } else { 3 * rng.usize(..80) + 1 };
        let ids = [0, 1, 2].map(|index| (first + index * step) % 504);
        let (delays, mut sum, mut waveform) = (ids.map(|_| within(1e4, rng)), Vec::new(), Waveform::default());
        for ((id, delay_ns), gain_db) in ids.into_iter().zip(delays).zip([20.0, 20.0 - 9.0 * rng.f64(), 11.0]) {
            let cell = Cell::new(CellSettings::default().id(id).n_prb(25))?;
            let air =
                ChannelSettings::default().delay_ns(delay_ns).gain_db(gain_db).profile(self.profile).seed(rng.u64(..));
            let samples;
            (samples, waveform) = arriving(loaded(&cell, Crs::default(), rng), start, self.subframes + 1, &air)?;
            add(&mut sum, &samples);
        }
        let sign = if rng.bool() { 1.0 } else { -1.0 };
        let radio = ChannelSettings::default().clock_ppm(25.0 * sign).cfo_hz(-40e3 * sign);
        let samples = noisy(&Channel::new(&radio, &waveform)?.apply(&sum), &waveform, rng)?;
        let result =
            arrivals(&samples[rng.usize(..7680)..][..7680 * self.subframes], 7.68e6, &ArrivalsOptions::default())?;

        let delay = |id: usize| ids.iter().position(|&own| own == id).map_or(f64::INFINITY, |index| delays[index]);
        let others = result.cells.iter().filter(|cell| Some(cell.id) != result.reference);
        let reference = result.reference.map_or(0.0, delay);
        Ok(Errors {
            differences: others
                .map(|cell| ((cell.rstd_ns - delay(cell.id) + reference).abs(), cell.sigma_ns))
                .collect(),
            ppm: result.ppm.map_or(f64::INFINITY, |ppm| (ppm - radio.clock_ppm).abs()),
        })
    }
}
