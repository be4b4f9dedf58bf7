//! From received elements to soft bits: MMSE detection of the layers (TS 36.211 6.3.4), and demapping (7.1).

use std::f32::consts::FRAC_1_SQRT_2;

use num_complex::{Complex32, Complex64};

use super::channel::Received;
use crate::dsp::math::{narrowed, widened};
use crate::phy::downlink::diversity;
use crate::phy::downlink::precoding::Matrix;
use crate::phy::gold::Gold;

/// (l, k).
pub(super) type Place = (usize, usize);

/// An unbiased estimate of a modulation symbol.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Symbol {
    pub(super) value: Complex32,
    /// Its ratio of signal to interference and noise.
    pub(super) sinr: f32,
}

/// The normal equations of y = A·x + noise, for `L` symbols of power 1 in noise of power 1.
struct Detector<const L: usize> {
    /// Aᴴ·A + I and Aᴴ·y.
    gram: [[Complex64; L]; L],
    matched: [Complex64; L],
}

impl<const L: usize> Detector<L> {
    fn new() -> Self {
        let mut gram = [[Complex64::ZERO; L]; L];
        (0..L).for_each(|index| gram[index][index] = Complex64::ONE);
        Self { gram, matched: [Complex64::ZERO; L] }
    }

    /// Adds a row of A and its y.
    fn add(&mut self, row: [Complex32; L], value: Complex32) {
        for i in 0..L {
            let own = widened(row[i]).conj();
            self.matched[i] += own * widened(value);
            for (sum, other) in self.gram[i].iter_mut().zip(row) {
                *sum += own * widened(other);
            }
        }
    }

    /// Inverts the matrix in place by Gauss-Jordan. It is positive definite, so it needs no pivoting.
    fn solve(self) -> [Symbol; L] {
        let mut inverse = self.gram;
        for pivot in 0..L {
            let reciprocal = std::mem::replace(&mut inverse[pivot][pivot], Complex64::ONE).re.recip();
            inverse[pivot].iter_mut().for_each(|entry| *entry *= reciprocal);
            let pivot_row = inverse[pivot];
            for row in (0..L).filter(|&row| row != pivot) {
                let factor = std::mem::take(&mut inverse[row][pivot]);
                inverse[row].iter_mut().zip(&pivot_row).for_each(|(entry, above)| *entry -= factor * above);
            }
        }
        std::array::from_fn(|layer| {
            let estimate: Complex64 = inverse[layer].iter().zip(&self.matched).map(|(entry, sum)| entry * sum).sum();
            let error = inverse[layer][layer].re;
            let gain = (1.0 - error).max(1e-12);
            Symbol { value: narrowed(estimate / gain), sinr: (gain / error) as f32 }
        })
    }
}

/// The symbols of a channel on port 0, or with transmit diversity. `gain` is its amplitude in each OFDM symbol.
pub(super) fn with_diversity(antennas: &[Received], ports: usize, places: &[Place], gain: &[f32; 14]) -> Vec<Symbol> {
    if ports == 1 {
        return with_precoding::<1>(antennas, 1, &[[[Complex32::ONE; 4]; 4]], places, gain);
    }
    let mut symbols = Vec::with_capacity(places.len());
    for (i, &[first, second]) in places.as_chunks().0.iter().enumerate() {
        let [a, b] = diversity::precode(ports, i, [Complex32::ZERO; 2]).map(|(port, _)| port);
        let mut detector = Detector::new();
        for antenna in antennas {
            let h = |port, place: Place| antenna.channel(port, place) * (FRAC_1_SQRT_2 * gain[place.0]);
            // The unknowns are d_0 and the conjugate of d_1.
            detector.add([h(a, first), -h(b, first)], antenna.value(first));
            detector.add([h(b, second).conj(), h(a, second).conj()], antenna.value(second).conj());
        }
        let [d0, d1] = detector.solve();
        symbols.extend([d0, Symbol { value: d1.value.conj(), ..d1 }]);
    }
    symbols
}

/// The symbols of `L` layers, element by element. The elements take `precoders` in turn.
pub(super) fn with_precoding<const L: usize>(
    antennas: &[Received],
    ports: usize,
    precoders: &[Matrix],
    places: &[Place],
    gain: &[f32; 14],
) -> Vec<Symbol> {
    let mut symbols = Vec::with_capacity(L * places.len());
    for (&place, precoder) in places.iter().zip(precoders.iter().cycle()) {
        let mut detector = Detector::new();
        for antenna in antennas {
            let mut row = [Complex32::ZERO; L];
            for (port, weights) in precoder[..ports].iter().enumerate() {
                let channel = antenna.channel(port, place) * gain[place.0];
                row.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += channel * weight);
            }
            detector.add(row, antenna.value(place));
        }
        symbols.extend(detector.solve());
    }
    symbols
}

/// The max-log likelihood ratios of symbols of `order` bits.
pub(super) fn demap(symbols: impl Iterator<Item = Symbol>, order: usize) -> Vec<f32> {
    if order == 1 {
        return symbols.map(|Symbol { value, sinr }| 4.0 * FRAC_1_SQRT_2 * (value.re + value.im) * sinr).collect();
    }
    // On this scale the levels of an axis are the odd numbers.
    let power = 2.0 * ((1 << order) - 1) as f32 / 3.0;
    let (scale, mut soft) = (power.sqrt(), Vec::new());
    for Symbol { value, sinr } in symbols {
        let mut axes = [value.re * scale, value.im * scale];
        for depth in (0..order / 2).rev() {
            for axis in &mut axes {
                // The bit is the sign: the nearest level on this side against the first on the other. The next bit is
                // the sign after folding about the middle of this side.
                let nearest = (2 * ((axis.abs() / 2.0) as u32).min((1 << depth) - 1) + 1) as f32;
                soft.push(((nearest + 1.0) * (2.0 * axis.abs() + 1.0 - nearest) * sinr / power).copysign(*axis));
                *axis = (1 << depth) as f32 - axis.abs();
            }
        }
    }
    soft
}

/// The same, descrambled.
pub(super) fn soft_bits(symbols: impl Iterator<Item = Symbol>, order: usize, mut scrambling: Gold) -> Vec<f32> {
    let mut soft = demap(symbols, order);
    for bits in soft.chunks_mut(64) {
        let word = scrambling.next_word();
        for (index, bit) in bits.iter_mut().enumerate() {
            *bit = f32::from_bits(bit.to_bits() ^ ((word >> index) as u32) << 31);
        }
    }
    soft
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::phy::modulation::Modulation;

    #[test]
    fn soft_bits_compare_the_nearest_points_of_the_whole_constellation() {
        use Modulation::*;
        let mut rng = fastrand::Rng::with_seed(1);
        for modulation in [Bpsk, Qpsk, Qam16, Qam64, Qam256, Qam1024].repeat(20) {
            let (order, value) = (modulation.bits(), Complex32::new(3.0 * rng.f32() - 1.5, 3.0 * rng.f32() - 1.5));
            let soft = soft_bits([Symbol { value, sinr: 3.0 }].into_iter(), order, Gold::new(77));
            for (bit, is_flipped) in Gold::new(77).bits().take(order).enumerate() {
                let nearest = |wanted: bool| {
                    let points = (0..1 << order).filter(|bits| (bits >> bit & 1 == 1) == wanted);
                    points.map(|bits| (modulation.point(bits) - value).norm_sqr()).fold(f32::INFINITY, f32::min)
                };
                let expected = 3.0 * (nearest(!is_flipped) - nearest(is_flipped));
                assert!(
                    (soft[bit] - expected).abs() < 1e-4,
                    "{modulation} at {value}, bit {bit}: {soft:?}, {expected}"
                );
            }
        }
    }
}
