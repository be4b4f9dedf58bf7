//! The turbo decoder: max-log-MAP in 16 bits, on up to eight windows of a block at once.
//!
//! Each vector lane is a window. Its recursions start from what its neighbours reached in the last iteration.

use bytemuck::{cast, cast_slice, cast_slice_mut};
use wide::i16x8;

use super::qpp::BlockSize;

const LANES: usize = 8;
/// Shorter windows lose too much at high code rates.
const SHORTEST_WINDOW: usize = 128;
/// The mean size of a soft bit after scaling. With the next two limits, no sum of metrics leaves 16 bits.
const MEAN_SOFT: f32 = 32.0;
const MAX_SOFT: i16 = 511;
const MAX_EXTRINSIC: i16 = 1023;
/// The metrics of a trellis that is known to be in state 0.
const STATE_ZERO: [i16; 8] = [0, -8000, -8000, -8000, -8000, -8000, -8000, -8000];

/// A metric for each state, whose highest bit is the register's newest.
type Metrics = [i16x8; 8];

/// The hard decisions on a block.
pub(crate) struct Decision {
    pub(crate) bytes: Vec<u8>,
    /// Whether every bit leans one way. Silence does not, though it reads as zeros, which pass any CRC.
    pub(crate) is_definite: bool,
}

/// One code block, between iterations.
pub(crate) struct Decoder {
    windows: usize,
    constituents: [Constituent; 2],
    /// For each step and lane of the second decoder, the place of its bit in the first.
    interleaver: Vec<u16>,
    forward: Vec<Metrics>,
}

/// The decoder of one of the two convolutional codes, with an entry for each step of a window.
struct Constituent {
    systematic: Vec<i16x8>,
    parity: Vec<i16x8>,
    a_priori: Vec<i16x8>,
    extrinsic: Vec<i16x8>,
    /// The metrics at the start and the end of each window.
    starts: Metrics,
    ends: Metrics,
}

impl Decoder {
    /// Takes K + 4 soft triples. The first `fillers` bits are known to be 0.
    pub(crate) fn new(size: BlockSize, soft: &[[f32; 3]], fillers: usize) -> Self {
        let len = size.bits();
        let windows = 1 << (len / SHORTEST_WINDOW).clamp(1, LANES).ilog2();
        let steps = len / windows;
        let mut soft = quantise(soft);
        soft[..fillers].iter_mut().for_each(|triple| triple[..2].fill(MAX_SOFT));
        let tails = soft[len..].as_flattened();
        let mut constituents = [&tails[..6], &tails[6..]].map(|tail| Constituent::new(steps, windows, tail));
        let places: Vec<_> = (0..windows).flat_map(|lane| (0..steps).map(move |step| step * LANES + lane)).collect();
        // Idle lanes map to themselves.
        let mut interleaver: Vec<_> = (0..(steps * LANES) as u16).collect();
        let [first, second] = &mut constituents;
        let [x, z, interleaved_x, interleaved_z]: [&mut [i16]; 4] =
            [&mut first.systematic, &mut first.parity, &mut second.systematic, &mut second.parity]
                .map(|values| cast_slice_mut(values));
        for (k, &place) in places.iter().enumerate() {
            let source = size.permute(k);
            [x[place], z[place], interleaved_z[place]] = soft[k];
            interleaved_x[place] = soft[source][0];
            interleaver[place] = places[source] as u16;
        }
        Self { windows, constituents, interleaver, forward: vec![Metrics::default(); steps] }
    }

    /// Runs both constituent decoders once.
    pub(crate) fn iterate(&mut self) {
        let [first, second] = &mut self.constituents;
        first.run(&mut self.forward, self.windows);
        let (from, to): (&[i16], &mut [i16]) = (cast_slice(&first.extrinsic), cast_slice_mut(&mut second.a_priori));
        to.iter_mut().zip(&self.interleaver).for_each(|(to, &place)| *to = from[usize::from(place)]);
        second.run(&mut self.forward, self.windows);
        let (from, to): (&[i16], &mut [i16]) = (cast_slice(&second.extrinsic), cast_slice_mut(&mut first.a_priori));
        from.iter().zip(&self.interleaver).for_each(|(&from, &place)| to[usize::from(place)] = from);
    }

    /// The signs of the a posteriori soft bits.
    pub(crate) fn decide(&self) -> Decision {
        let Constituent { systematic, a_priori, extrinsic, .. } = &self.constituents[0];
        let steps = systematic.len();
        let (mut bytes, mut undecided) = (vec![0; steps * self.windows / 8 + 1], i16x8::ZERO);
        for first in (0..steps).step_by(8) {
            // The next eight bits of each window, which need not begin on a byte.
            let mut bits = i16x8::ZERO;
            for step in first..steps.min(first + 8) {
                let sum = systematic[step] + a_priori[step] + extrinsic[step];
                bits |= (sum >> 15_i32) & i16x8::splat(0x80 >> (step - first));
                undecided |= sum.simd_eq(i16x8::ZERO);
            }
            for (lane, &bits) in bits.to_array()[..self.windows].iter().enumerate() {
                let k = lane * steps + first;
                let [high, low] = ((bits as u16) << (8 - k % 8)).to_be_bytes();
                bytes[k / 8] |= high;
                bytes[k / 8 + 1] |= low;
            }
        }
        bytes.pop();
        Decision { bytes, is_definite: undecided.to_array()[..self.windows].iter().all(|&lane| lane == 0) }
    }
}

/// Scales soft bits to integers. Max-log-MAP does not depend on their scale, so it needs no estimate of the noise.
fn quantise(soft: &[[f32; 3]]) -> Vec<[i16; 3]> {
    let (mut sum, mut count) = (0.0, 0.0);
    for value in soft.as_flattened().iter().filter(|value| value.is_normal()) {
        (sum, count) = (sum + f64::from(value.abs()), count + 1.0);
    }
    let (scale, limit) = (if count > 0.0 { f64::from(MEAN_SOFT) * count / sum } else { 1.0 }, f64::from(MAX_SOFT));
    let round = |value: f32| (f64::from(value) * scale + 0.5f64.copysign(value.into())).clamp(-limit, limit) as i16;
    soft.iter().map(|&[x, z, interleaved_z]| [round(x), round(z), round(interleaved_z)]).collect()
}

/// The branch metric of each butterfly j, which joins states 2j and 2j + 1 to states j and j + 4.
///
/// It holds from 2j to j and from 2j + 1 to j + 4, whose input is j mod 2. The other two branches have its negative.
#[inline(always)]
fn branches(systematic: i16x8, parity: i16x8) -> [i16x8; 4] {
    let (sum, difference) = (systematic + parity, systematic - parity);
    [sum, -difference, difference, -sum]
}

#[inline(always)]
fn butterfly(one: i16x8, other: i16x8, branch: i16x8) -> (i16x8, i16x8) {
    ((one + branch).max(other - branch), (one - branch).max(other + branch))
}

#[inline(always)]
fn normalised([a, b, c, d, e, f, g, h]: Metrics) -> Metrics {
    [i16x8::ZERO, b - a, c - a, d - a, e - a, f - a, g - a, h - a]
}

#[inline(always)]
fn step_forward(alpha: &Metrics, branches: &[i16x8; 4]) -> Metrics {
    let pair = |j: usize| butterfly(alpha[2 * j], alpha[2 * j + 1], branches[j]);
    let ((a, e), (b, f), (c, g), (d, h)) = (pair(0), pair(1), pair(2), pair(3));
    normalised([a, b, c, d, e, f, g, h])
}

#[inline(always)]
fn step_backward(beta: &Metrics, branches: &[i16x8; 4]) -> Metrics {
    let pair = |j: usize| butterfly(beta[j], beta[j + 4], branches[j]);
    let ((a, b), (c, d), (e, f), (g, h)) = (pair(0), pair(1), pair(2), pair(3));
    normalised([a, b, c, d, e, f, g, h])
}

/// The a posteriori soft bit of one step: the best path with input 0 against the best with 1.
#[inline(always)]
fn a_posteriori(alpha: &Metrics, beta: &Metrics, branches: &[i16x8; 4]) -> i16x8 {
    let straight = |j: usize| (alpha[2 * j] + beta[j]).max(alpha[2 * j + 1] + beta[j + 4]) + branches[j];
    let crossed = |j: usize| (alpha[2 * j] + beta[j + 4]).max(alpha[2 * j + 1] + beta[j]) - branches[j];
    let zero = straight(0).max(crossed(1)).max(straight(2).max(crossed(3)));
    let one = crossed(0).max(straight(1)).max(crossed(2).max(straight(3)));
    zero.saturating_sub(one) >> 1
}

impl Constituent {
    /// `tail` is x and z of the three steps that end the trellis in state 0.
    fn new(steps: usize, windows: usize, tail: &[i16]) -> Self {
        let in_lane = |lane: usize, value: i16| {
            let mut lanes = [0; LANES];
            lanes[lane] = value;
            cast::<_, i16x8>(lanes)
        };
        let end = tail.chunks(2).rev().fold(STATE_ZERO.map(i16x8::splat), |beta, pair| {
            step_backward(&beta, &branches(i16x8::splat(pair[0]), i16x8::splat(pair[1])))
        });
        let zeros = vec![i16x8::ZERO; steps];
        Self {
            systematic: zeros.clone(),
            parity: zeros.clone(),
            a_priori: zeros.clone(),
            extrinsic: zeros,
            starts: STATE_ZERO.map(|metric| in_lane(0, metric)),
            ends: end.map(|metric| in_lane(windows - 1, metric.to_array()[0])),
        }
    }

    /// The BCJR algorithm. `forward` is room for the forward metrics.
    fn run(&mut self, forward: &mut [Metrics], windows: usize) {
        let steps = forward.len();
        let (systematic, parity) = (&self.systematic[..steps], &self.parity[..steps]);
        let (a_priori, extrinsic) = (&self.a_priori[..steps], &mut self.extrinsic[..steps]);
        let mut alpha = self.starts;
        for step in 0..steps {
            forward[step] = alpha;
            alpha = step_forward(&alpha, &branches(systematic[step] + a_priori[step], parity[step]));
        }
        let (mut beta, limit) = (self.ends, i16x8::splat(MAX_EXTRINSIC));
        for step in (0..steps).rev() {
            let known = systematic[step] + a_priori[step];
            let branches = branches(known, parity[step]);
            let gained = a_posteriori(&forward[step], &beta, &branches) - known;
            // Max-log-MAP overrates its output. Three quarters of it win back most of the loss against log-MAP.
            extrinsic[step] = (gained - ((gained + i16x8::splat(2)) >> 2_i32)).min(limit).max(-limit);
            beta = step_backward(&beta, &branches);
        }
        for state in 0..8 {
            let (start, end): (&mut [i16; LANES], &mut [i16; LANES]) =
                (bytemuck::cast_mut(&mut self.starts[state]), bytemuck::cast_mut(&mut self.ends[state]));
            start[1..windows].copy_from_slice(&alpha[state].to_array()[..windows - 1]);
            end[..windows - 1].copy_from_slice(&beta[state].to_array()[1..windows]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coding::bits;
    use crate::coding::turbo::encoder::encode;

    /// Whether a random block, sent as ±`scale` with noise of `sigma` times that, decodes within eight iterations.
    fn decodes(size: BlockSize, sigma: f32, scale: f32, rng: &mut fastrand::Rng) -> bool {
        let bytes: Vec<_> = (0..size.bits() / 8).map(|_| rng.u8(..)).collect();
        let mut receive = |bit: bool| {
            let noise = (-2.0 * (1.0 - rng.f32()).ln()).sqrt() * (std::f32::consts::TAU * rng.f32()).cos();
            scale * (sigma * noise + if bit { -1.0 } else { 1.0 })
        };
        let coded = encode(size, &bits::from_bytes(&bytes));
        let soft: Vec<_> = coded.into_iter().map(|triple| triple.map(&mut receive)).collect();
        let mut decoder = Decoder::new(size, &soft, 0);
        (0..8).any(|_| {
            decoder.iterate();
            decoder.decide().bytes == bytes
        })
    }

    fn block_errors(eb_n0_db: f32, blocks: usize) -> usize {
        let sigma = (1.5 / 10f32.powf(eb_n0_db / 10.0)).sqrt();
        let mut rng = fastrand::Rng::with_seed(1);
        (0..blocks).filter(|_| !decodes(BlockSize::at_least(6144), sigma, 1.0, &mut rng)).count()
    }

    #[test]
    fn the_longest_block_has_under_one_percent_errors_at_0_8_db() {
        let errors = block_errors(0.8, 500);
        assert!(errors < 5, "{errors} of 500");
        // The capacity of BPSK at rate 1/3 lies at −0.5 dB, so this shows that the noise is there.
        assert_eq!(block_errors(-0.5, 10), 10);
    }

    #[test]
    fn every_size_decodes_at_any_scale() {
        let mut rng = fastrand::Rng::with_seed(2);
        for (size, scale) in BlockSize::all().zip([1e-30, 1.0, 1e30].into_iter().cycle()) {
            assert!(decodes(size, 0.7, scale, &mut rng), "K = {}", size.bits());
        }
    }

    #[test]
    fn metrics_do_not_overflow_when_all_soft_bits_saturate() {
        let (size, mut rng) = (BlockSize::at_least(1024), fastrand::Rng::with_seed(3));
        let bytes: Vec<_> = (0..128).map(|_| rng.u8(..)).collect();
        let certain = |bit| if bit { f32::NEG_INFINITY } else { f32::INFINITY };
        let soft: Vec<_> = encode(size, &bits::from_bytes(&bytes)).iter().map(|triple| triple.map(certain)).collect();
        let mut decoder = Decoder::new(size, &soft, 0);
        (0..20).for_each(|_| decoder.iterate());
        assert_eq!(decoder.decide().bytes, bytes);
    }
}
