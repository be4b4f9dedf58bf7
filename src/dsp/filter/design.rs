//! What a channel filter or a resampler passes and stops, and the sizes that follow from it.

use std::f64::consts::{PI, TAU};

use crate::error::{Error, Result, require};
use crate::phy::cell::Cell;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::settings::Settings;
use crate::text::{frequency, rate};

crate::settings! {
    /// Changes the sample rate, for a radio that cannot run at a multiple of 1.92 Msps.
    ///
    /// It passes the cell's occupied band, and keeps the signal's duration, timing and level. All that
    /// would fold over at half the lower rate is stopped, by 100 dB.
    pub struct ResamplerSettings {
        /// Samples a second at its output. Over the input's rate, it must be a ratio of whole numbers up to 262144.
        sample_rate: Option<f64> = None, range(1, 1_000_000_000_000), required(), aka(&["SamplingRate", "samp_rate"]);
    }
}

/// The most points of a transform.
const LARGEST_BLOCK: usize = 1 << 19;
const CHANNEL_STOP_DB: f64 = 70.0;
const RESAMPLER_STOP_DB: f64 = 100.0;
/// A steeper edge rings for longer than the prefix can hide. This one ends just short of the next 1.4 MHz channel's band.
const CHANNEL_TRANSITION: f64 = 290e3;
/// Below this the ringing alone gives an EVM of about 0.5 % in the narrowest cell.
const HARMFUL_TRANSITION: f64 = 140e3;

/// A low-pass filter of zero phase: a sinc under a Kaiser window. Designing one is quick and allocates nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Design {
    pub(crate) input_rate: f64,
    /// It gives `up` samples for every `down`.
    pub(crate) up: usize,
    pub(crate) down: usize,
    /// Where the passband ends and the stopband begins, in Hz.
    pub(crate) pass: f64,
    pub(crate) stop: f64,
    stop_db: f64,
    /// Input samples that an output depends on, to either side. 0 if it changes nothing.
    pub(crate) reach: usize,
    /// Input samples in one transform, and from one transform to the next. Both are multiples of `down`.
    pub(crate) block: usize,
    pub(crate) hop: usize,
}

/// The upper edge of a cell's outermost subcarrier, in Hz.
pub(crate) fn occupied_edge(cell: &Cell) -> f64 {
    (cell.subcarriers() + 1) as f64 / 2.0 * SUBCARRIER_SPACING
}

impl Design {
    /// Passes the cell's band, and stops from the edge of its channel, of which the band is 90 %.
    pub(crate) fn channel(cell: &Cell, sample_rate: f64) -> Result<Self> {
        check_room("inputs", "have", cell, sample_rate)?;
        let pass = occupied_edge(cell);
        let stop = (cell.subcarriers() as f64 * SUBCARRIER_SPACING / 1.8).max(pass + CHANNEL_TRANSITION);
        let design = Self { pass, stop, stop_db: CHANNEL_STOP_DB, ..Self::identity(sample_rate) };
        if pass + stop >= sample_rate {
            return Ok(design);
        }
        design.sized().ok_or_else(|| {
            Error::setting("inputs", format!("have {}, at which the filter would be huge", rate(sample_rate)))
                .with_help("put a `resampler` to a lower rate before it")
        })
    }

    pub(crate) fn resampler(settings: &ResamplerSettings, cell: &Cell, input_rate: f64) -> Result<Self> {
        settings.validate()?;
        let output_rate = settings.sample_rate.unwrap_or(input_rate);
        check_room("inputs", "have", cell, input_rate)?;
        check_room("sample_rate", "is", cell, output_rate)?;
        let huge = |help| {
            let fault = format!("is {output_rate}, and from {} the resampler would be huge", rate(input_rate));
            Error::setting("sample_rate", fault).with_help(help)
        };
        let (up, down) = ratio(output_rate / input_rate).ok_or_else(|| {
            huge("take a rounder rate; the ratio of the two must be one of whole numbers up to 262144")
        })?;
        // Where there is room, more than the cell passes: a shifted signal, or a recording's other carriers.
        let stop = input_rate.min(output_rate) / 2.0;
        let pass = occupied_edge(cell).max(stop - (0.1 * stop).max(1e6));
        let design = Self { up, down, pass, stop, stop_db: RESAMPLER_STOP_DB, ..Self::identity(input_rate) };
        if up == down {
            return Ok(design);
        }
        design.sized().ok_or_else(|| huge("leave more room beside the cell's band, and keep the two rates closer"))
    }

    fn identity(input_rate: f64) -> Self {
        Self { input_rate, up: 1, down: 1, pass: 0.0, stop: 0.0, stop_db: 0.0, reach: 0, block: 1024, hop: 1024 }
    }

    /// Kaiser's estimate of the length, and the smallest block that wastes little on overlap.
    fn sized(self) -> Option<Self> {
        let taps = (self.stop_db - 7.95) / (2.285 * TAU * (self.stop - self.pass) / self.input_rate);
        let reach = (taps / 2.0).ceil().min(LARGEST_BLOCK as f64) as usize;
        let overlap = (2 * reach).next_multiple_of(self.down);
        let is_small = |factor: &usize| factor * self.up.max(self.down) <= LARGEST_BLOCK;
        let mut blocks = (1..).map(|shift| 1 << shift).take_while(is_small).map(|factor| factor * self.down);
        // Large blocks also hold samples back for long, so they may waste more.
        let block = blocks.find(|&block| block >= (5 * overlap).max(1024) || block >= (2 * overlap).max(16384));
        let block = block.or(Some(2 * overlap).filter(|block| is_small(&(block / self.down))))?;
        Some(Self { reach, block, hop: block - overlap, ..self })
    }

    /// Whether its edge is so steep that it blurs one symbol into the next.
    pub(crate) fn rings(&self) -> bool {
        self.reach > 0 && self.stop - self.pass < HARMFUL_TRANSITION
    }

    /// The output samples for a whole multiple of `down` input samples.
    pub(crate) fn outputs(&self, inputs: usize) -> usize {
        inputs / self.down * self.up
    }

    /// The impulse response at a time in input samples, up to a factor.
    pub(super) fn impulse(&self, time: f64) -> f64 {
        let inside = 1.0 - (time / self.reach as f64).powi(2);
        if inside < 0.0 {
            return 0.0;
        }
        let angle = PI * (self.pass + self.stop) / self.input_rate * time;
        bessel_i0(0.1102 * (self.stop_db - 8.7) * inside.sqrt()) * if time == 0.0 { 1.0 } else { angle.sin() / angle }
    }
}

fn check_room(key: &str, verb: &str, cell: &Cell, sample_rate: f64) -> Result<()> {
    let band = 2.0 * occupied_edge(cell);
    require!(
        sample_rate > band && sample_rate.is_finite(),
        key, "{verb} {}, too little for a cell that occupies {}", rate(sample_rate), frequency(band); "above {}", rate(band)
    );
    Ok(())
}

/// A number as a ratio of whole numbers that are small enough, by its continued fraction.
fn ratio(number: f64) -> Option<(usize, usize)> {
    let (mut rest, mut before, mut now) = (number, (0.0, 1.0), (1.0, 0.0));
    loop {
        let whole = rest.floor();
        (before, now) = (now, (whole * now.0 + before.0, whole * now.1 + before.1));
        if now.0.max(now.1) > (LARGEST_BLOCK / 2) as f64 {
            return None;
        }
        if (now.0 / now.1 / number - 1.0).abs() < 1e-13 {
            return Some((now.0 as usize, now.1 as usize));
        }
        rest = 1.0 / (rest - whole);
    }
}

fn bessel_i0(x: f64) -> f64 {
    let roots = (1..32).scan(1.0, |root, k| {
        *root *= x / 2.0 / f64::from(k);
        Some(*root)
    });
    1.0 + roots.map(|root| root * root).sum::<f64>()
}
