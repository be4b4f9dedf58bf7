//! Rayleigh and Rician fading with the classical Doppler spectrum (TS 36.101 annex B.2).

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};

use crate::dsp::random::Random;

crate::choice! {
    /// The paths of a channel, from TS 36.101 annex B.2.1.
    pub enum FadingProfile {
        /// One path that does not fade.
        None = "none",
        /// Extended Pedestrian A: 7 paths over 410 ns.
        Epa = "epa",
        /// Extended Vehicular A: 9 paths over 2510 ns.
        Eva = "eva",
        /// Extended Typical Urban: 9 paths over 5000 ns.
        Etu = "etu",
    }
}

impl FadingProfile {
    /// The delay in ns and the power in dB of each path.
    pub(super) fn taps(self) -> Vec<[f64; 2]> {
        let (delays, levels_db): (&[u16], &[f64]) = match self {
            Self::None => (&[0], &[0.0]),
            Self::Epa => (&[0, 30, 70, 90, 110, 190, 410], &[0.0, -1.0, -2.0, -3.0, -8.0, -17.2, -20.8]),
            Self::Eva => (
                &[0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
                &[0.0, -1.5, -1.4, -3.6, -0.6, -9.1, -7.0, -12.0, -16.9],
            ),
            Self::Etu => {
                (&[0, 50, 120, 200, 230, 500, 1600, 2300, 5000], &[-1.0, -1.0, -1.0, 0.0, 0.0, 0.0, -3.0, -5.0, -7.0])
            }
        };
        delays.iter().zip(levels_db).map(|(&delay, &level)| [delay.into(), level]).collect()
    }

    /// The lowest Doppler frequency that the standard pairs it with, in Hz.
    pub(super) fn usual_doppler(self) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Epa | Self::Eva => 5.0,
            Self::Etu => 70.0,
        }
    }
}

const SINUSOIDS: usize = 64;
/// The largest phase step of a sinusoid between knots, in radians. Linear interpolation then errs by under −78 dB.
const KNOT_ANGLE: f64 = 0.03;

/// The gain of one path, of mean power 1: a sum of sinusoids with evenly spaced angles of arrival and random phases.
///
/// Each sinusoid has its own frequency, so one long run has the right statistics, as do many short ones.
#[derive(Clone, Debug)]
pub(super) struct Fader {
    /// Each sinusoid's value at the next knot, and its rotation from knot to knot.
    sinusoids: Vec<(Complex64, Complex64)>,
    /// The gain is computed at knots this many samples apart, and interpolated between them.
    spacing: usize,
    /// The gain at the last knot and at the next.
    knots: [Complex32; 2],
    since_knot: usize,
}

impl Fader {
    /// `doppler` is in cycles a sample. `place`, from 0 to 1, keeps the frequencies of different paths apart.
    pub(super) fn new(doppler: f64, place: f64, random: &mut Random) -> Self {
        let spacing = (KNOT_ANGLE / (TAU * doppler)).clamp(1.0, 65536.0) as usize;
        let sinusoid = |n: usize| {
            let frequency = doppler * (PI * (n as f64 + place) / SINUSOIDS as f64).cos();
            let start = Complex64::from_polar((SINUSOIDS as f64).powf(-0.5), TAU * random.uniform());
            (start, Complex64::cis(TAU * frequency * spacing as f64))
        };
        let sinusoids: Vec<_> = (0..SINUSOIDS).map(sinusoid).collect();
        Self { knots: [sum(&sinusoids); 2], sinusoids, spacing, since_knot: spacing }
    }

    /// Makes the fading Rician: adds a steady part that has `k_factor` times the power of the rest.
    pub(super) fn with_line_of_sight(mut self, k_factor: f64) -> Self {
        self.sinusoids.iter_mut().for_each(|(sinusoid, _)| *sinusoid /= (1.0 + k_factor).sqrt());
        self.sinusoids.push(((k_factor / (1.0 + k_factor)).sqrt().into(), Complex64::ONE));
        Self { knots: [sum(&self.sinusoids); 2], ..self }
    }

    /// Advances the fading by `count` samples, before the first is faded.
    pub(super) fn skip(&mut self, count: usize) {
        let knots = (count / self.spacing) as u32;
        self.sinusoids.iter_mut().for_each(|(sinusoid, turn)| *sinusoid *= turn.powu(knots));
        self.knots[1] = sum(&self.sinusoids);
        self.next_knot();
        self.since_knot = count % self.spacing;
    }

    fn next_knot(&mut self) {
        self.sinusoids.iter_mut().for_each(|(sinusoid, turn)| *sinusoid *= *turn);
        (self.knots, self.since_knot) = ([self.knots[1], sum(&self.sinusoids)], 0);
    }

    /// Adds `samples` to `out`, each times the path's gain at that time.
    pub(super) fn add_faded(&mut self, mut samples: &[Complex32], mut out: &mut [Complex32]) {
        while !samples.is_empty() {
            if self.since_knot == self.spacing {
                self.next_knot();
            }
            let count = samples.len().min(self.spacing - self.since_knot);
            let (start, slope) = (self.knots[0], (self.knots[1] - self.knots[0]) / self.spacing as f32);
            for ((out, sample), step) in out.iter_mut().zip(&samples[..count]).zip(self.since_knot as i32..) {
                *out += sample * (start + slope * step as f32);
            }
            (samples, out) = (&samples[count..], &mut out[count..]);
            self.since_knot += count;
        }
    }
}

fn sum(sinusoids: &[(Complex64, Complex64)]) -> Complex32 {
    crate::dsp::math::narrowed(sinusoids.iter().map(|(sinusoid, _)| sinusoid).sum())
}
