//! A HARQ entity that gets no feedback: each transport block is sent with every redundancy version of a list.

use super::time::Subframe;
use crate::error::{Result, require};

/// The schedule of one shared channel. It starts anew in every cycle of the frame number.
pub(crate) struct Harq {
    processes: usize,
    rv_sequence: Vec<usize>,
    /// For each subframe of the period and for its end: the due subframes before it, and their bytes.
    before: Vec<(usize, u64)>,
}

/// What one due subframe sends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn {
    pub(crate) process: u8,
    pub(crate) rv: u8,
    pub(crate) ndi: bool,
    pub(crate) is_new: bool,
    /// Where its transport blocks begin in the endless payload.
    pub(crate) first_byte: u64,
}

/// The payload that a transmission asks for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    pub(crate) bytes: usize,
    pub(crate) process: u8,
    /// Whether it is other than the last of that process.
    pub(crate) is_new: bool,
}

impl Harq {
    /// `bytes` has those of each subframe of a period, and 0 where nothing is due.
    ///
    /// If blocks are sent more than once, all must have one size.
    pub(crate) fn new(processes: usize, rv_sequence: &[usize], bytes: impl Iterator<Item = usize>) -> Result<Self> {
        require!((1..=8).contains(&rv_sequence.len()), "rv_sequence", "has {} values", rv_sequence.len(); "1 to 8 values, each 0 to 3");
        let sums = bytes.scan((0, 0), |(due, sum), bytes| {
            (*due, *sum) = (*due + usize::from(bytes > 0), *sum + bytes as u64);
            Some((*due, *sum))
        });
        Ok(Self { processes, rv_sequence: rv_sequence.into(), before: [(0, 0)].into_iter().chain(sums).collect() })
    }

    /// None if nothing is due.
    pub(crate) fn turn(&self, t: Subframe) -> Option<Turn> {
        let (period, rounds) = (self.before.len() - 1, self.rv_sequence.len());
        let (periods, place) = (t.in_cycle() / period, t.in_cycle() % period);
        let ((due, sum), (due_in_period, sum_of_period)) = (self.before[place], self.before[period]);
        let bytes = Some(self.before[place + 1].1 - sum).filter(|&bytes| bytes > 0)?;
        let j = periods * due_in_period + due;
        let (round, process) = (j / self.processes, j % self.processes);
        Some(Turn {
            process: process as u8,
            rv: self.rv_sequence[round % rounds] as u8,
            ndi: round / rounds % 2 == 1,
            is_new: round % rounds == 0,
            first_byte: match rounds {
                1 => periods as u64 * sum_of_period + sum,
                _ => (round / rounds * self.processes + process) as u64 * bytes,
            },
        })
    }

    /// The mean rate of new bits, in bit/s.
    pub(crate) fn bit_rate(&self) -> f64 {
        let period = self.before.len() - 1;
        8e3 * self.before[period].1 as f64 / (period * self.rv_sequence.len()) as f64
    }
}
