//! Testing a link: decoding the user data that a mapper sends from a recording, and counting its errors.

use std::collections::BTreeMap;
use std::ops::Range;

use num_complex::Complex32;
use serde::Serialize;

use super::channel::{Pilot, Received};
use super::demodulator::{Demodulator, Timing};
use super::shared_channel;
use crate::coding::SoftBuffer;
use crate::error::Result;
use crate::phy::downlink::crs::Crs;
use crate::phy::element::Elements;
use crate::phy::mapper::{Mapper, SentChannel};
use crate::phy::request::Scheme;
use crate::phy::signal::SignalSettings;
use crate::phy::time::CYCLE;

/// How far the clock error may move a subcarrier, in spacings: its interference is then 50 dB down.
const CLOCK_TOLERANCE: f64 = 0.002;
/// The subframes on either side of a measured timing for which it holds. Beyond them the pilots are tracked.
const MEASURED: f64 = 5.0;

/// How the transport blocks of a PDSCH decode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct BlockCounts {
    /// The transport blocks whose first transmission lies within the recording.
    pub blocks: u64,
    /// Those that fail their CRC after all their transmissions in it, or that carry other bits than the flowgraph's.
    pub block_errors: u64,
    /// The decoded payload bits that differ from the flowgraph's.
    pub bit_errors: u64,
}

/// A part of a recording in which no samples were lost.
pub(crate) struct Stretch {
    pub(crate) samples: Range<u64>,
    /// Times in subframes from the flowgraph's start, in order, each with the timing of a subframe that began then.
    pub(crate) timings: Vec<(f64, Timing)>,
}

/// A transport block in a HARQ process.
struct Block {
    sent: Vec<u8>,
    /// None once its CRC has passed.
    buffer: Option<SoftBuffer>,
    bit_errors: u64,
}

/// The receiver of one `pdsch_source`.
#[derive(Default)]
struct Ue {
    /// By HARQ process and codeword.
    blocks: BTreeMap<(u8, usize), Block>,
    /// Those of the blocks that have left their processes.
    counts: BlockCounts,
}

/// The test of one mapper's user data, over at most one cycle of the frame number.
pub(crate) struct LinkTest<'a> {
    at_start: &'a Mapper,
    /// The flowgraph's length, and the recorded subframes that may still be decoded.
    length: u64,
    left: usize,
    rate: f64,
    /// One for each channel of the recording.
    demodulators: Vec<Demodulator>,
    /// By the mapper's input.
    pub(crate) counts: BTreeMap<usize, BlockCounts>,
}

impl<'a> LinkTest<'a> {
    pub(crate) fn new(at_start: &'a Mapper, length: u64, rate: f64) -> Self {
        Self { at_start, length, left: CYCLE, rate, demodulators: Vec::new(), counts: BTreeMap::new() }
    }

    /// Decodes the subframes that lie wholly within a stretch. `read` gives some samples of each channel.
    pub(crate) fn decode(
        &mut self,
        stretch: &Stretch,
        mut read: impl FnMut(Range<i64>) -> Result<Vec<Vec<Complex32>>>,
    ) -> Result<()> {
        let Some(&(time, first)) = stretch.timings.first() else { return Ok(()) };
        let (mut mapper, mut elements, mut timing) =
            (self.at_start.clone(), Elements::default(), first.later(-time - 1.0));
        let mut ues = BTreeMap::<usize, Ue>::new();
        for index in 0..self.length {
            timing = stretch.measured(index).unwrap_or(timing.later(1.0));
            if timing.start > stretch.samples.end as f64 || self.left == 0 {
                break;
            }
            let is_recorded = timing.is_within(stretch.samples.clone());
            // A payload file moves on with every subframe.
            if is_recorded || !mapper.feeds().is_empty() {
                mapper.plan_alone(&mut elements)?;
            }
            if is_recorded {
                self.left -= 1;
                self.decode_subframe(&mapper, &mut timing, &mut read, &mut ues)?;
            }
            mapper.advance();
        }
        ues.into_iter().for_each(|(input, ue)| ue.add_to(self.counts.entry(input).or_default()));
        Ok(())
    }

    fn decode_subframe(
        &mut self,
        mapper: &Mapper,
        timing: &mut Timing,
        read: &mut impl FnMut(Range<i64>) -> Result<Vec<Vec<Complex32>>>,
        ues: &mut BTreeMap<usize, Ue>,
    ) -> Result<()> {
        let channels: Vec<_> =
            mapper.user_data().filter_map(|channel| Some((pilots(mapper, &channel)?, channel))).collect();
        if channels.is_empty() {
            return Ok(());
        }
        let (cell, samples) = (mapper.format().cell(), read(timing.samples())?);
        self.demodulators.resize_with(samples.len(), || Demodulator::new(cell, self.rate, CLOCK_TOLERANCE));
        let grids: Vec<_> =
            self.demodulators.iter_mut().zip(samples).map(|(own, samples)| own.grid(samples, *timing)).collect();
        // Channels that follow each other on the CRS share its estimate.
        for (number, alike) in channels.chunk_by(|one, next| one.0 == next.0).enumerate() {
            let antennas: Vec<_> =
                grids.iter().filter_map(|grid| Received::new(cell, grid.clone(), &alike[0].0)).collect();
            if number == 0 {
                Received::track(&antennas, timing, 0.2);
            }
            for (_, channel) in alike {
                let codewords = shared_channel::user_data(cell, channel, &antennas)?;
                ues.entry(channel.input).or_default().receive(channel, codewords)?;
            }
        }
        Ok(())
    }
}

/// The reference signal of each port that a channel is demodulated by. None if it has none, or is on ports 7 to 14.
fn pilots(mapper: &Mapper, channel: &SentChannel) -> Option<Vec<Vec<Pilot>>> {
    let (input, ports) = match channel.assignment.scheme {
        Scheme::Dedicated { first_port: 5, .. } => (channel.input, 5..6),
        Scheme::Dedicated { .. } => return None,
        _ => {
            let crs = mapper.format().signals().iter().position(|signal| signal.label() == Crs::LABEL)?;
            (crs, 0..mapper.format().cell().crs_ports())
        }
    };
    let of_port = |port| {
        let runs = mapper.runs_of(input).filter(|run| usize::from(run.port) == port);
        let mut pilots: Vec<_> =
            runs.flat_map(|run| run.iter().map(|(k, value)| Pilot { l: run.comb.l.into(), k, value })).collect();
        pilots.retain(|pilot| pilot.value != Complex32::ZERO);
        pilots.sort_by_key(|pilot| (pilot.l, pilot.k));
        pilots
    };
    Some(ports.map(of_port).collect())
}

impl Stretch {
    /// The timing of a subframe, if one was measured near it.
    fn measured(&self, subframe: u64) -> Option<Timing> {
        let middle = subframe as f64 + 0.5;
        let next = self.timings.partition_point(|(time, _)| *time < middle);
        let near = self.timings[next.saturating_sub(1)..].iter().take(2);
        let (time, timing) = near.min_by(|one, other| (one.0 - middle).abs().total_cmp(&(other.0 - middle).abs()))?;
        ((time - middle).abs() <= MEASURED).then(|| timing.later(subframe as f64 - time))
    }
}

impl Ue {
    fn receive(&mut self, channel: &SentChannel, codewords: Vec<shared_channel::Codeword>) -> Result<()> {
        let (assignment, mut payload) = (&channel.assignment, &channel.payload[..]);
        for (q, (codeword, (soft, transmission))) in assignment.codewords().zip(codewords).enumerate() {
            let (key, sent) = ((assignment.harq_process, q), payload.split_off(..codeword.bytes).unwrap_or_default());
            if assignment.is_new {
                let block = Block { sent: sent.into(), buffer: Some(SoftBuffer::new(codeword.code()?)), bit_errors: 0 };
                self.blocks.insert(key, block).iter().for_each(|earlier| self.counts.add(earlier));
            }
            // A retransmission is of no block that is held if the first transmission was dropped or not recorded.
            if let Some(block) = self.blocks.get_mut(&key).filter(|block| block.sent == sent)
                && let Some(buffer) = &mut block.buffer
            {
                buffer.combine(&soft, transmission)?;
                let decoded = buffer.decode();
                let differing =
                    decoded.payload.iter().zip(sent).map(|(got, sent)| u64::from((got ^ sent).count_ones()));
                block.bit_errors = differing.sum();
                block.buffer.take_if(|_| decoded.crc_ok);
            }
        }
        Ok(())
    }

    fn add_to(self, counts: &mut BlockCounts) {
        self.blocks.values().for_each(|block| counts.add(block));
        counts.blocks += self.counts.blocks;
        counts.block_errors += self.counts.block_errors;
        counts.bit_errors += self.counts.bit_errors;
    }
}

impl BlockCounts {
    fn add(&mut self, block: &Block) {
        self.blocks += 1;
        self.block_errors += u64::from(block.buffer.is_some() || block.bit_errors > 0);
        self.bit_errors += block.bit_errors;
    }
}
