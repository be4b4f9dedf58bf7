//! The I/Q offset and imbalance, from what is left once the signals are cancelled.
//!
//! A transmitter's faults lie around its carrier, and a recorder's around the recording's centre. Both are measured.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use crate::dsp::math::widened;
use crate::dsp::tuner::{energy, phasors};

/// The lowest offset that is reported, as a share of the power: the rounding of the samples.
const FLOOR: f64 = 1e-15;
/// How much stronger the recorder's image must be than the transmitter's. Without a carrier offset they are one.
const RECORDER_LEAD: f64 = 1.2;
/// The largest standard error of an image's gain that is reported, unless the image stands out: 0.06 dB or 0.4°.
const MAX_ERROR: f64 = 0.005;

/// The least-squares gain of an image in a residual.
#[derive(Clone, Copy, Default)]
struct Image {
    product: Complex64,
    energy: f64,
    /// The sum of the squares of the product's terms.
    scatter: f64,
}

impl Image {
    /// From pairs of a residual and the image at a gain of 1.
    fn add(&mut self, pairs: impl Iterator<Item = (Complex32, Complex32)>) {
        for (residual, image) in pairs {
            self.product += widened(residual * image.conj());
            self.scatter += f64::from(residual.norm_sqr()) * f64::from(image.norm_sqr());
            self.energy += f64::from(image.norm_sqr());
        }
    }

    /// None if noise or unknown data hides it.
    fn gain(&self) -> Option<Complex64> {
        let (gain, error) = (self.product / self.energy, self.scatter.sqrt() / self.energy);
        (error < MAX_ERROR.max(gain.norm() / 6.0)).then_some(gain)
    }
}

/// One channel of a segment.
pub(super) struct Residual<'a> {
    /// The samples before and after the signals were cancelled, and the DC offset that each has lost.
    pub(super) before: (&'a [Complex32], Complex32),
    pub(super) after: (&'a [Complex32], Complex32),
    /// The segment's samples among them.
    pub(super) span: Range<usize>,
    /// The carrier offset in turns per sample.
    pub(super) carrier: f64,
}

/// Sums over the segments of one transmitter.
#[derive(Default)]
pub(super) struct IqMeter {
    /// The energy of a line at the carrier and of one at the centre, and that of the recording without each.
    lines: [(f64, f64); 2],
    transmitter: Image,
    recorder: Image,
}

impl IqMeter {
    /// `mirrored` has, for each element, the residual on the opposite subcarrier and the element's image there.
    pub(super) fn add(&mut self, residual: Residual, mirrored: impl Iterator<Item = (Complex32, Complex32)>) {
        let Residual { before: (before, dc_before), after: (after, dc_after), span, carrier } = residual;
        let (before, after) = (&before[span.clone()], &after[span]);
        if before.is_empty() {
            return;
        }
        let whole = energy(&before.iter().map(|sample| sample + dc_before).collect::<Vec<_>>());
        for ((line, rest), frequency) in self.lines.iter_mut().zip([carrier, 0.0]) {
            let turned = after.iter().zip(phasors(0.0, -frequency)).map(|(own, turn)| widened((own + dc_after) * turn));
            let own = turned.sum::<Complex64>().norm_sqr() / after.len() as f64;
            (*line, *rest) = (*line + own, *rest + (whole - own).max(0.0));
        }
        self.transmitter.add(mirrored);
        let signal = |(before, after): (&Complex32, &Complex32)| before + dc_before - after - dc_after;
        self.recorder.add(before.iter().zip(after).map(|pair| (*pair.1, signal(pair).conj())));
    }

    /// The stronger line over the rest of the power, in dB.
    pub(super) fn offset_dbc(&self) -> f64 {
        let shares = self.lines.map(|(line, rest)| line / (rest + f64::MIN_POSITIVE));
        10.0 * shares[0].max(shares[1]).clamp(FLOOR, FLOOR.recip()).log10()
    }

    /// The gain of I over that of Q in dB, and the angle between them less 90, in degrees.
    pub(super) fn imbalance(&self) -> Option<[f64; 2]> {
        let least = RECORDER_LEAD * self.transmitter.product.norm() / (self.transmitter.energy + f64::MIN_POSITIVE);
        // An imbalance g·exp(−jφ) = exp(2z) makes x into x·cosh z + x*·sinh z.
        let z = match self.recorder.gain().filter(|gain| gain.norm() > least) {
            None => self.transmitter.gain()?.atanh(),
            // This image is that of the received signal, which cosh z has turned already.
            Some(gain) => (0..4).fold(Complex64::ZERO, |z, _| (gain * z.cosh().conj() / z.cosh()).atanh()),
        };
        Some([40.0 * z.re / std::f64::consts::LN_10, -2.0 * z.im.to_degrees()]).filter(|_| z.is_finite())
    }
}
