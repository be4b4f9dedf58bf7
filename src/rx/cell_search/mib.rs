//! Decoding the MIB (TS 36.211 6.6; TS 36.212 5.3.1).

use std::collections::HashSet;

use num_complex::Complex32;

use super::track::Row;
use crate::coding::bits::pack;
use crate::coding::convolutional;
use crate::coding::crc::Crc;
use crate::dsp::peak::best;
use crate::dsp::tuner::energy;
use crate::order::Order;
use crate::phy::cell::{Cell, PhichDuration, PhichNg};
use crate::phy::downlink::diversity::precode;
use crate::phy::downlink::pbch::{self, BANDWIDTHS, BLOCK_BITS, CODED_BITS, crc_mask, encode};
use crate::phy::gold::Gold;

/// The share of the soft bits' weight that must agree with a decoded block. Noise reaches about 0.73.
const MIN_AGREEMENT: f32 = 0.78;
/// The correlation with a frame's PBCH, in standard deviations of noise, at which its frame number is clear.
const CLEAR: f32 = 5.0;
const FRAME_NUMBER: u32 = 0xff << 10;

/// A decoded MIB.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mib {
    /// The MIB's 24 bits, with a frame number of 0.
    bits: u32,
    pub(super) ports: usize,
    /// The number of the track's first frame.
    first_sfn: usize,
}

impl Mib {
    pub(super) fn n_prb(self) -> Option<usize> {
        BANDWIDTHS.get(self.bits as usize >> 21).copied()
    }

    pub(super) fn phich_duration(self) -> PhichDuration {
        [PhichDuration::Normal, PhichDuration::Extended][self.bits as usize >> 20 & 1]
    }

    pub(super) fn phich_ng(self) -> PhichNg {
        [PhichNg::OneSixth, PhichNg::Half, PhichNg::One, PhichNg::Two][self.bits as usize >> 18 & 3]
    }

    /// The number of one of the track's frames, if they count on.
    fn sfn(self, frame: usize) -> usize {
        (self.first_sfn + frame) % 1024
    }

    /// The number that one of the track's frames bears. A looped recording does not count on.
    pub(super) fn sent_sfn(self, cell: &Cell, frames: &[Frame], index: usize) -> usize {
        let mut nearest: Vec<&Frame> = frames.iter().collect();
        nearest.order_by_key(|frame| (frame.index < index, frame.index.abs_diff(index)));
        let from = |frame: &Frame| Some((self.read_sfn(cell, frame)? + 1024 + index - frame.index) % 1024);
        nearest.into_iter().find_map(from).unwrap_or(self.sfn(index))
    }

    /// Whether every frame's PBCH is all zeros, as in the test models. So is the MIB of 6 PRBs and N_g = 1/6 at SFN 0.
    pub(super) fn is_blank(self, cell: &Cell, frames: &[Frame]) -> bool {
        let is_early = |frame: &Frame| self.read_sfn(cell, frame).map(|sfn| sfn < 4);
        let has_early = || (0..=frames.len()).any(|index| self.sfn(index) < 4);
        self.bits == 0 && self.ports == 1 && frames.iter().filter_map(is_early).min().unwrap_or_else(has_early)
    }

    /// The likeliest frame number of one PBCH, given the rest of the MIB, if that is clear.
    fn read_sfn(self, cell: &Cell, frame: &Frame) -> Option<usize> {
        let (quarters, soft) = (frame.quarters(cell, self.ports), frame.soft_bits(self.ports));
        let sigma = soft.iter().map(|value| value * value).sum::<f32>().sqrt();
        let codewords: Vec<_> = (0..256).map(|count| encode(self.bits | counter(4 * count), self.ports)).collect();
        let score = |sfn: usize| {
            let sum: f32 = signed(&quarters[sfn % 4], &codewords[sfn / 4]).sum();
            // The count needs less proof than any other number.
            f64::from(sum / sigma + if sfn == self.sfn(frame.index) { CLEAR / 2.0 } else { 0.0 })
        };
        best(0..1024, |&sfn| score(sfn)).filter(|(_, score)| *score > CLEAR.into()).map(|(sfn, _)| sfn)
    }

    /// The expected received value of each PBCH element in that frame.
    pub(super) fn received(self, cell: &Cell, frame: &Frame) -> Vec<Complex32> {
        let sfn = self.sfn(frame.index);
        let symbols: Vec<_> = pbch::symbols(cell, self.bits | counter(sfn), self.ports, sfn).collect();
        if self.ports == 1 {
            return symbols.iter().zip(&frame.channels[0]).map(|(symbol, channel)| symbol * channel).collect();
        }
        let pair = |(i, pair): (usize, &[Complex32; 2])| {
            let sent = precode(self.ports, i, *pair);
            [0, 1].map(|n| {
                sent.iter().map(|(port, values)| values[n] * frame.channels[*port][2 * i + n]).sum::<Complex32>()
            })
        };
        symbols.as_chunks::<2>().0.iter().enumerate().flat_map(pair).collect()
    }
}

/// Soft bits, negated where the bit is 1.
fn signed(soft: &[f32], bits: &[bool]) -> impl Iterator<Item = f32> {
    soft.iter().zip(bits).map(|(value, &bit)| if bit { -value } else { *value })
}

fn counter(sfn: usize) -> u32 {
    ((sfn / 4) << 10) as u32 & FRAME_NUMBER
}

/// The elements of one frame's PBCH, in order.
pub(super) struct Frame {
    pub(super) index: usize,
    pub(super) values: Vec<Complex32>,
    /// The channel on each element, for each port.
    pub(super) channels: Vec<Vec<Complex32>>,
}

/// The elements of the PBCH in its four symbols.
pub(super) fn elements(cell: &Cell, rows: &[Row]) -> Vec<Complex32> {
    pbch::places(cell).map(|(l, k)| rows[l - cell.slot_symbols()][k]).collect()
}

impl Frame {
    /// The soft bits, descrambled under each of the four hypotheses for its place in the 40 ms period.
    fn quarters(&self, cell: &Cell, ports: usize) -> [[f32; CODED_BITS]; 4] {
        let scrambling = Gold::from_index(cell.id()).prefix::<30>();
        let (soft, mut quarters) = (self.soft_bits(ports), [[0.0; CODED_BITS]; 4]);
        for (n, value) in soft.iter().cycle().take(4 * soft.len()).enumerate() {
            quarters[n / soft.len()][n % CODED_BITS] += if scrambling.bit(n) { -value } else { *value };
        }
        quarters
    }

    /// A soft value for each bit, positive for 0.
    fn soft_bits(&self, ports: usize) -> Vec<f32> {
        let weight = (energy(&self.values) + 1e-20).recip() as f32;
        let combine = |(i, y): (usize, &[Complex32; 2])| {
            if ports == 1 {
                return [0, 1].map(|n| y[n] * self.channels[0][2 * i + n].conj());
            }
            let [a, b] = precode(ports, i, *y).map(|(port, _)| &self.channels[port][2 * i..]);
            [y[0] * a[0].conj() + y[1].conj() * b[1], y[1] * a[1].conj() - y[0].conj() * b[0]]
        };
        let symbols = self.values.as_chunks::<2>().0.iter().enumerate().flat_map(combine);
        symbols.flat_map(|symbol| [symbol.re * weight, symbol.im * weight]).collect()
    }
}

/// Tries single frames, then four together, then all.
pub(super) fn decode(cell: &Cell, frames: &[Frame]) -> Option<Mib> {
    let descrambled = |frame: &Frame, ports: usize| (frame.index, frame.quarters(cell, ports));
    let by_ports =
        [1, 2, 4].map(|ports| (ports, frames.iter().map(|frame| descrambled(frame, ports)).collect::<Vec<_>>()));
    let with_groups_of = |size: usize| {
        let groups =
            by_ports.iter().flat_map(|(ports, frames)| frames.chunks(size.max(1)).map(|group| (*ports, group)));
        groups.filter_map(|(ports, group)| decode_together(group, ports)).max_by(|one, other| one.1.total_cmp(&other.1))
    };
    [1, 4, frames.len()].into_iter().find_map(with_groups_of).map(|(mib, _)| mib)
}

/// Soft-combines frames and decodes them. The code is linear, so the bits by which their frame numbers differ
/// can be flipped first.
fn decode_together(frames: &[(usize, [[f32; CODED_BITS]; 4])], ports: usize) -> Option<(Mib, f32)> {
    let first = frames.first()?.0;
    let differences = |sfn: usize| -> (usize, Vec<u32>) {
        (sfn % 4, frames.iter().map(|(index, _)| counter(sfn) ^ counter(sfn + index - first)).collect())
    };
    let mut tried = HashSet::new();
    // Within 16 frames the upper six bits of the number matter only by how far a carry runs through them.
    let numbers = (0..7).flat_map(|ones| (0..16).map(move |low| ((1 << ones) - 1) << 4 | low));
    numbers.map(differences).filter(|hypothesis| tried.insert(hypothesis.clone())).find_map(|hypothesis| {
        let mut soft = [0.0; CODED_BITS];
        for ((index, quarters), &difference) in frames.iter().zip(&hypothesis.1) {
            let own = &quarters[(hypothesis.0 + index - first) % 4];
            let flips = if difference == 0 { vec![false; CODED_BITS] } else { encode(difference, 1) };
            soft.iter_mut().zip(signed(own, &flips)).for_each(|(sum, value)| *sum += value);
        }
        let block = convolutional::decode(&convolutional::rate_recover(&soft, BLOCK_BITS));
        let bits = pack(Crc::Crc16.check(&block, crc_mask(ports))?);
        let sfn = 4 * ((bits & FRAME_NUMBER) >> 10) as usize + hypothesis.0;
        let agreeing: f32 = signed(&soft, &encode(bits, ports)).sum();
        let agreement = agreeing / soft.iter().map(|value| value.abs()).sum::<f32>();
        let mib = Mib { bits: bits & !FRAME_NUMBER, ports, first_sfn: (sfn + 1024 - first % 1024) % 1024 };
        let is_right = agreement > MIN_AGREEMENT && differences(sfn) == hypothesis;
        (is_right && mib.n_prb().is_some()).then_some((mib, agreement))
    })
}
