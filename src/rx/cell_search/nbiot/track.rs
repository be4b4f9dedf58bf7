//! A carrier's samples, and the timing and frequency of a cell in them.

use num_complex::Complex32;

use crate::dsp::math::phasor;
use crate::dsp::peak::maximise;
use crate::dsp::tuner::{Tuner, energy, phasors};
use crate::phy::nbiot::carrier::{FIRST_SYMBOL, body_time};
use crate::phy::nbiot::sync::npss;

/// Samples in a symbol.
const SIZE: usize = 24;
/// The NPSS's symbols that are used. Some equipment sends the last one negated.
pub(super) const NPSS_SYMBOLS: usize = 10;
/// The largest error of the clock that is followed.
const MAX_DRIFT: f64 = 150e-6;
/// How far one round of refinement looks, and in which steps: in symbols, and in Hz.
const DELAYS: (f64, f64) = (0.08, 0.01);
const OFFSETS: (f64, f64) = (700.0, 100.0);

/// The elements of one symbol.
pub(super) type Row = [Complex32; 12];

/// One carrier, not mirrored and at a power of 1.
pub(super) struct Narrowband {
    pub(super) samples: Vec<Complex32>,
    pub(super) rate: f64,
    /// The power that it had.
    pub(super) power: f64,
}

impl Narrowband {
    /// None if it is silent.
    pub(super) fn new(samples: &[Complex32], rate: f64, is_mirrored: bool) -> Option<Self> {
        let power = Some(energy(samples) / samples.len() as f64).filter(|&power| power > 1e-60)?;
        let gain = power.powf(-0.5) as f32;
        let scaled = |sample: &Complex32| gain * if is_mirrored { sample.conj() } else { *sample };
        Some(Self { samples: samples.iter().map(scaled).collect(), rate, power })
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Track {
    /// The sample at which frame 0 starts, which is before the first.
    pub(super) start: f64,
    /// Samples in a frame.
    pub(super) frame: f64,
    pub(super) hz: f64,
}

impl Track {
    /// The frames that begin before the samples end.
    pub(super) fn frames(self, carrier: &Narrowband) -> usize {
        ((carrier.samples.len() as f64 - self.start) / self.frame).ceil() as usize
    }

    /// Gives the elements of symbol `l` of a subframe, counted from frame 0. They are zero outside the samples.
    pub(super) fn demodulator(self, carrier: &Narrowband) -> impl FnMut(usize, usize) -> Row {
        let mut tuner = Tuner::new(SIZE, (0..12).map(|k| f64::from(k) - 5.5));
        tuner.tune(self.hz * SIZE as f64 / carrier.rate);
        move |subframe, l| {
            let (time, mut row) = (subframe as f64 + body_time(l) as f64 / 30720.0, Row::default());
            tuner.read(&carrier.samples, self.start + time * self.frame / 10.0, 1, &mut row);
            row
        }
    }

    /// The track that fits the NPSS of all frames best, each with a phase of its own.
    pub(super) fn refined(self, carrier: &Narrowband) -> Self {
        self.stepped(carrier).stepped(carrier)
    }

    fn stepped(self, carrier: &Narrowband) -> Self {
        let (mut row, sent) = (self.demodulator(carrier), npss());
        let despread = |frame: usize| {
            let symbols: [[Complex32; 11]; NPSS_SYMBOLS] = std::array::from_fn(|index| {
                let received = row(10 * frame + 5, FIRST_SYMBOL + index);
                std::array::from_fn(|k| received[k] * sent[index][k].conj())
            });
            (frame as f64 + 0.55, symbols)
        };
        let looks: Vec<_> =
            (0..self.frames(carrier)).map(despread).filter(|(_, all)| energy(all.as_flattened()) > 0.0).collect();
        let Some(((first, _), (last, _))) = looks.first().zip(looks.last()) else { return self };
        let (middle, half_span) = ((first + last) / 2.0, (last - first) / 2.0);
        let power = |values: &[Complex32], step: f64| {
            f64::from(
                values.iter().zip(phasors(0.0, step)).map(|(value, turn)| value * turn).sum::<Complex32>().norm_sqr(),
            )
        };

        let by_symbol: Vec<[Complex32; NPSS_SYMBOLS]> =
            looks.iter().map(|(_, all)| all.map(|row| row.iter().sum())).collect();
        let (hz, _) = maximise(OFFSETS.0, OFFSETS.1, |hz| by_symbol.iter().map(|sums| power(sums, -hz / 14e3)).sum());

        let turns: [Complex32; NPSS_SYMBOLS] = std::array::from_fn(|l| phasor(-hz * l as f64 / 14e3));
        let column = |all: &[[Complex32; 11]], k: usize| all.iter().zip(&turns).map(|(row, turn)| row[k] * turn).sum();
        let by_subcarrier: Vec<(f64, [Complex32; 11])> =
            looks.iter().map(|(time, all)| (time - middle, std::array::from_fn(|k| column(all, k)))).collect();
        let along =
            |delay: f64, slope: f64| by_subcarrier.iter().map(|(time, sums)| power(sums, delay + slope * time)).sum();
        let (delay, _) = maximise(DELAYS.0, DELAYS.1, |delay| along(delay, 0.0));
        let slope = match half_span {
            0.0 => 0.0,
            _ => maximise(DELAYS.0, DELAYS.1, |at_end| along(delay, at_end / half_span)).0 / half_span,
        };
        let nominal = carrier.rate / 100.0;
        let frame = (self.frame + slope * SIZE as f64).clamp(nominal * (1.0 - MAX_DRIFT), nominal * (1.0 + MAX_DRIFT));
        Self { start: self.start + delay * SIZE as f64 + middle * (self.frame - frame), frame, hz: self.hz + hz }
    }
}
