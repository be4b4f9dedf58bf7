//! A receiver's sample clock that is off.

use num_complex::Complex32;

use crate::dsp::interpolator::Interpolator;
use crate::dsp::sinc;

/// Samples a stream again, at a slightly different rate. Sample 0 keeps its time, and the stream its length.
#[derive(Clone)]
pub(crate) struct Clock {
    /// The input samples by which each output falls further behind.
    lag: f64,
    filter: Interpolator,
    /// The input from index `first` on. Zeros stand for what lies outside the stream.
    held: Vec<Complex32>,
    first: i64,
    received: i64,
    sent: i64,
    has_ended: bool,
}

impl Clock {
    /// A clock that is `ppm` fast, for a signal that fills the share `occupancy` of the sampled band.
    pub(super) fn new(ppm: f64, occupancy: f64) -> Self {
        let transition = 3.0 / sinc::half_width(occupancy) as f64;
        let filter = Interpolator::new((1.0 - transition) / 2.0, (1.0 + transition) / 2.0);
        let (held, first) = (vec![Complex32::ZERO; filter.reach()], -(filter.reach() as i64));
        Self { lag: ppm / (1e6 + ppm), filter, held, first, received: 0, sent: 0, has_ended: false }
    }

    /// Takes the next input samples.
    pub(crate) fn push(&mut self, samples: &[Complex32]) {
        let used = (self.place(self.sent).0 - self.filter.reach() as i64 - self.first).max(0) as usize;
        if (self.held.len() / 2..=self.held.len()).contains(&used) {
            self.held.drain(..used);
            self.first += used as i64;
        }
        self.held.extend_from_slice(samples);
        self.received += samples.len() as i64;
    }

    /// Says that no input follows.
    pub(crate) fn end(&mut self) {
        if !std::mem::replace(&mut self.has_ended, true) {
            self.held.resize(self.held.len() + 2 * self.filter.reach(), Complex32::ZERO);
        }
    }

    /// Whether the input has ended, and all output is sent.
    pub(crate) fn is_done(&self) -> bool {
        self.has_ended && self.sent == self.received
    }

    /// Writes as much output as the input so far allows, and says how much.
    pub(crate) fn pull(&mut self, out: &mut [Complex32]) -> usize {
        let before = self.sent;
        for out in out.iter_mut().take((self.received - before) as usize) {
            let (whole, fraction) = self.place(self.sent);
            let index = (whole - self.first) as usize;
            *out = match index + self.filter.reach() < self.held.len() {
                true => self.filter.at(&self.held, index, fraction),
                false if self.has_ended => Complex32::ZERO,
                false => break,
            };
            self.sent += 1;
        }
        (self.sent - before) as usize
    }

    /// The input sample at or before an output, and the fraction of a sample from there.
    fn place(&self, output: i64) -> (i64, f64) {
        let ahead = -self.lag * output as f64;
        (output + ahead.floor() as i64, ahead - ahead.floor())
    }
}
