//! Decoding the MIB (TS 36.211 6.6; TS 36.212 5.3.1).

use std::collections::HashSet;

use num_complex::Complex32;

use super::track::Row;
use crate::dsp::tuner::energy;
use crate::phy::cell::Cell;
use crate::phy::downlink::diversity::precode;
use crate::phy::downlink::pbch::{self, BANDWIDTHS, CODE_DELAYS, attach_crc, encode, interleaving};
use crate::phy::gold::Gold;

const CODED: usize = 120;
/// The share of the soft bits' weight that must agree with a decoded block. Noise reaches about 0.73.
const LEAST_AGREEMENT: f32 = 0.78;
const FRAME_NUMBER: u32 = 0xff << 10;

/// A decoded MIB.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mib {
    /// Its 24 bits, with a frame number of 0.
    bits: u32,
    pub(super) ports: usize,
    /// The number of the track's first frame.
    first_sfn: usize,
}

impl Mib {
    pub(super) fn n_prb(self) -> Option<usize> {
        BANDWIDTHS.get(self.bits as usize >> 21).copied()
    }

    /// The number of one of the track's frames.
    pub(super) fn sfn(self, frame: usize) -> usize {
        (self.first_sfn + frame) % 1024
    }

    /// What each element of the PBCH receives in that frame.
    pub(super) fn received(self, cell: &Cell, frame: &Frame) -> Vec<Complex32> {
        let sfn = self.sfn(frame.index);
        let symbols: Vec<_> = pbch::symbols(cell, attach_crc(self.bits | counter(sfn), self.ports), sfn).collect();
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

fn counter(sfn: usize) -> u32 {
    ((sfn / 4) << 10) as u32 & FRAME_NUMBER
}

/// The elements of one frame's PBCH, in order.
pub(super) struct Frame {
    pub(super) index: usize,
    pub(super) values: Vec<Complex32>,
    /// For each of four ports.
    pub(super) channels: Vec<Vec<Complex32>>,
}

/// The elements of the PBCH in its four symbols.
pub(super) fn elements(cell: &Cell, rows: &[Row]) -> Vec<Complex32> {
    pbch::places(cell).map(|(l, k)| rows[l - cell.slot_symbols()][k]).collect()
}

impl Frame {
    /// A soft value for each bit, positive for 0.
    fn soft_bits(&self, ports: usize) -> Vec<f32> {
        let weight = (energy(&self.values) + 1e-20).recip() as f32;
        let combine = |(i, y): (usize, &[Complex32; 2])| {
            let [a, b] = precode(ports.max(2), i, *y).map(|(port, _)| &self.channels[port][2 * i..]);
            match ports {
                1 => [0, 1].map(|n| y[n] * self.channels[0][2 * i + n].conj()),
                _ => [y[0] * a[0].conj() + y[1].conj() * b[1], y[1] * a[1].conj() - y[0].conj() * b[0]],
            }
        };
        let symbols = self.values.as_chunks::<2>().0.iter().enumerate().flat_map(combine);
        symbols.flat_map(|symbol| [symbol.re * weight, symbol.im * weight]).collect()
    }
}

/// Tries single frames, then four together, then all.
pub(super) fn decode(cell: &Cell, frames: &[Frame]) -> Option<Mib> {
    let scrambling = Gold::from_index(cell.id()).prefix::<30>();
    // For each quarter of the code that the frame might be.
    let descrambled = |frame: &Frame, ports: usize| -> (usize, [[f32; CODED]; 4]) {
        let (soft, mut quarters) = (frame.soft_bits(ports), [[0.0; CODED]; 4]);
        for (n, value) in soft.iter().cycle().take(4 * soft.len()).enumerate() {
            quarters[n / soft.len()][n % CODED] += if scrambling.bit(n) { -value } else { *value };
        }
        (frame.index, quarters)
    };
    let by_ports =
        [1, 2, 4].map(|ports| (ports, frames.iter().map(|frame| descrambled(frame, ports)).collect::<Vec<_>>()));
    let with_groups_of = |size: usize| {
        let groups =
            by_ports.iter().flat_map(|(ports, frames)| frames.chunks(size.max(1)).map(|group| (*ports, group)));
        groups.filter_map(|(ports, group)| decode_together(group, ports)).max_by(|one, other| one.1.total_cmp(&other.1))
    };
    [1, 4, frames.len()].into_iter().find_map(with_groups_of).map(|(mib, _)| mib)
}

/// The code is linear, so frames with different numbers add up once the difference is taken out.
fn decode_together(frames: &[(usize, [[f32; CODED]; 4])], ports: usize) -> Option<(Mib, f32)> {
    let first = frames.first()?.0;
    let differences = |sfn: usize| -> (usize, Vec<u32>) {
        (sfn % 4, frames.iter().map(|(index, _)| counter(sfn) ^ counter(sfn + index - first)).collect())
    };
    let mut tried = HashSet::new();
    (0..1024).map(differences).filter(|guess| tried.insert(guess.clone())).find_map(|guess| {
        let mut soft = [0.0; CODED];
        for ((index, quarters), &difference) in frames.iter().zip(&guess.1) {
            let flips = encode(attach_crc(difference, 1));
            let own = quarters[(guess.0 + index - first) % 4].iter().zip(flips);
            soft.iter_mut().zip(own).for_each(|(sum, (value, flip))| *sum += if flip { -value } else { *value });
        }
        let block = viterbi(&soft);
        let bits = (block >> 16) as u32;
        let sfn = 4 * ((bits & FRAME_NUMBER) >> 10) as usize + guess.0;
        let agreeing: f32 = soft.iter().zip(encode(block)).map(|(value, bit)| if bit { -value } else { *value }).sum();
        let agreement = agreeing / soft.iter().map(|value| value.abs()).sum::<f32>();
        let mib = Mib { bits: bits & !FRAME_NUMBER, ports, first_sfn: (sfn + 1024 - first % 1024) % 1024 };
        let is_right = attach_crc(bits, ports) == block && agreement > LEAST_AGREEMENT && differences(sfn) == guess;
        (is_right && mib.n_prb().is_some()).then_some((mib, agreement))
    })
}

/// The likeliest 40 bits. The code bites its tail, so this goes round three times and keeps the middle.
fn viterbi(soft: &[f32; CODED]) -> u64 {
    let mut streams = [[0.0; 3]; 40];
    for (stream, values) in soft.chunks(40).enumerate() {
        interleaving().zip(values).for_each(|(n, value)| streams[n][stream] = *value);
    }
    // Bit d of a register is the input of d steps ago.
    let output = |register: usize, delays: &[usize; 5]| delays.iter().fold(0, |sum, delay| sum ^ register >> delay & 1);
    let outputs: [usize; 128] = std::array::from_fn(|register| {
        CODE_DELAYS.iter().rev().fold(0, |all, delays| all << 1 | output(register, delays))
    });
    let (mut scores, mut choices) = ([0.0f32; 64], [0u64; 120]);
    for (choice, values) in choices.iter_mut().zip(streams.iter().cycle()) {
        let gains: [f32; 8] =
            std::array::from_fn(|bits| (0..3).map(|n| if bits >> n & 1 == 1 { -values[n] } else { values[n] }).sum());
        scores = std::array::from_fn(|state| {
            let [zero, one] = [state, state | 64].map(|register| scores[register >> 1] + gains[outputs[register]]);
            *choice |= u64::from(one > zero) << state;
            zero.max(one)
        });
    }
    let mut state = (0..64).max_by(|&one, &other| scores[one].total_cmp(&scores[other])).unwrap_or(0);
    let mut block = 0;
    for step in (40..120).rev() {
        if step < 80 {
            block |= (state as u64 & 1) << (79 - step);
        }
        state = state >> 1 | ((choices[step] >> state & 1) as usize) << 5;
    }
    block
}
