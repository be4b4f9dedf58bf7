//! The constellations of TS 36.211 7.1.

use num_complex::Complex32;

crate::choice! {
    /// A constellation of TS 36.211 7.1. Each has a mean power of 1.
    pub enum Modulation {
        /// One bit a symbol.
        Bpsk = "bpsk",
        /// Two bits.
        Qpsk = "qpsk",
        /// Four bits.
        Qam16 = "16qam",
        /// Six bits.
        Qam64 = "64qam",
        /// Eight bits.
        Qam256 = "256qam",
        /// Ten bits.
        Qam1024 = "1024qam",
    }
}

impl Modulation {
    pub(crate) fn bits(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
            Self::Qam16 => 4,
            Self::Qam64 => 6,
            Self::Qam256 => 8,
            Self::Qam1024 => 10,
        }
    }

    /// The constellation of a modulation order, Q_m.
    pub(crate) fn with_bits(order: usize) -> Self {
        let all = [Self::Qpsk, Self::Qam16, Self::Qam64, Self::Qam256, Self::Qam1024];
        all.into_iter().find(|modulation| modulation.bits() == order).unwrap_or(Self::Bpsk)
    }

    /// The point for these bits, the first bit lowest.
    pub(crate) fn point(self, bits: usize) -> Complex32 {
        let depth = self.bits().div_ceil(2);
        let s = |i: usize| if bits >> i & 1 == 0 { 1.0 } else { -1.0 };
        // s(0)·(4 − s(2)·(2 − s(4))) for 64QAM, built from the inside.
        let axis = |first: usize| {
            s(first) * (1..depth).rev().fold(1.0, |inner, i| f64::from(1 << (depth - i)) - s(first + 2 * i) * inner)
        };
        let norm = (2.0 * f64::from((1 << (2 * depth)) - 1) / 3.0).sqrt();
        Complex32::new((axis(0) / norm) as f32, (axis(usize::from(self != Self::Bpsk)) / norm) as f32)
    }
}
