//! Filtering and resampling by fast convolution (overlap-save), with the delay taken out.
//!
//! Blocks lie at fixed places, so chunking has no effect on the result.

mod convolver;
pub(crate) mod design;

use std::ops::Range;

use num_complex::Complex32;

use self::convolver::{Convolver, response};
pub(crate) use self::design::{Cascade, Design};
use super::aligned::Aligned;

/// A running filter. Clones share its tables.
#[derive(Clone)]
pub(crate) struct FastFilter {
    design: Design,
    /// None for the identity.
    convolver: Option<Convolver>,
    /// Those of a cascade's two filters, for the ends of the stream.
    stages: Option<Box<[Convolver; 2]>>,
    /// The next input block. It starts `reach` samples before its first output.
    input: Aligned,
    filled: usize,
    /// The index in the stream of the block's first sample.
    start: i64,
    output: Aligned,
    ready: Range<usize>,
    /// The counts of input and output samples so far.
    taken: u64,
    made: u64,
    /// Zeros that are still to go before the input.
    lead_in: usize,
}

impl FastFilter {
    pub(crate) fn new(design: Design) -> Self {
        Self::with_gains(design, (design.reach > 0).then(|| response(&design, design.block)).as_deref())
    }

    /// Gives the samples of a filter and a resampler behind it, with one pair of transforms for both.
    pub(crate) fn cascade(Cascade { stages, joint }: Cascade) -> Self {
        let [first, second] = stages.map(|stage| response(&stage, joint.block));
        let both: Vec<f64> = first.iter().zip(&second).map(|(first, second)| first * second).collect();
        let in_place = Design { up: 1, down: 1, reach: 0, ..joint };
        let stages = [Convolver::new(&first, &in_place), Convolver::new(&second, &joint)];
        Self { stages: Some(Box::new(stages)), ..Self::with_gains(joint, Some(&both)) }
    }

    fn with_gains(design: Design, gains: Option<&[f64]>) -> Self {
        Self {
            design,
            convolver: gains.map(|gains| Convolver::new(gains, &design)),
            stages: None,
            input: Aligned::default(),
            filled: 0,
            start: -(design.reach as i64),
            output: Aligned::default(),
            ready: 0..0,
            taken: 0,
            made: 0,
            lead_in: design.reach,
        }
    }

    pub(crate) fn design(&self) -> &Design {
        &self.design
    }

    /// Also outputs the ringing before and after the input, for a loop to wrap round. Returns the length of each.
    pub(crate) fn keep_overhang(&mut self) -> usize {
        let margin = self.design.reach.next_multiple_of(self.design.down);
        (self.lead_in, self.taken) = (self.lead_in + margin, self.taken + 2 * margin as u64);
        self.design.outputs(margin)
    }

    /// The pending output. No input is accepted until it is consumed.
    pub(crate) fn ready(&self) -> &[Complex32] {
        &self.output[self.ready.clone()]
    }

    pub(crate) fn consume(&mut self, count: usize) {
        self.ready.start += count;
    }

    /// Accepts some of `samples`. Returns how many, and how many outputs went straight into `room` instead of waiting.
    pub(crate) fn push(&mut self, samples: &[Complex32], room: &mut [Complex32]) -> (usize, usize) {
        if !self.ready.is_empty() {
            return (0, 0);
        }
        let Design { block, hop, .. } = self.design;
        let zeros = self.lead_in.min(block - self.filled);
        self.lead_in -= zeros;
        self.extend(zeros).fill(Complex32::ZERO);
        let samples = &samples[..samples.len().min(block - self.filled)];
        self.taken += samples.len() as u64;
        if self.filled == block - hop && samples.len() == hop {
            return (hop, self.convolve(Some(samples), room, u64::MAX));
        }
        self.extend(samples.len()).copy_from_slice(samples);
        (samples.len(), if self.filled == block { self.convolve(None, room, u64::MAX) } else { 0 })
    }

    /// After the last input: computes the next output block, as if silence followed. False once all is out.
    pub(crate) fn flush(&mut self) -> bool {
        let (up, down) = (self.design.up as u128, self.design.down as u128);
        let left = ((2 * u128::from(self.taken) * up + down) / (2 * down)) as u64 - self.made;
        if self.ready.is_empty() && left > 0 {
            self.extend(self.design.block - self.filled).fill(Complex32::ZERO);
            self.convolve(None, &mut [], left);
        }
        !self.ready.is_empty()
    }

    /// The places of the block's next samples.
    fn extend(&mut self, count: usize) -> &mut [Complex32] {
        self.input.resize(self.design.block);
        self.filled += count;
        &mut self.input[self.filled - count..self.filled]
    }

    /// Does the block, whose samples after the overlap are `fresh` unless it holds them. Gives the outputs in `room`.
    fn convolve(&mut self, fresh: Option<&[Complex32]>, room: &mut [Complex32], most: u64) -> usize {
        let (Design { block, hop, .. }, outputs) = (self.design, self.design.outputs(self.design.block));
        let (overlap, held) = self.input.split_at_mut(block - hop);
        let (fresh, is_direct) = (fresh.unwrap_or(held), room.len() >= outputs);
        self.output.resize(outputs);
        let out = if is_direct { &mut room[..outputs] } else { &mut self.output };
        let within = [0, self.taken as i64].map(|end| (end - self.start).clamp(0, block as i64) as usize);
        match (&mut self.convolver, self.stages.as_deref_mut()) {
            (None, _) => out.copy_from_slice(fresh),
            // As a block of its own, the first filter would not pass on its ringing before and after the stream.
            (_, Some([first, second])) if within != [0, block] => {
                let mut between = vec![Complex32::ZERO; block];
                first.process([overlap, fresh], &mut between);
                between[..within[0]].fill(Complex32::ZERO);
                between[within[1]..].fill(Complex32::ZERO);
                second.process(between.split_at(block - hop).into(), out);
            }
            (Some(convolver), _) => convolver.process([overlap, fresh], out),
        }
        overlap.copy_from_slice(&fresh[hop - overlap.len()..]);
        (self.filled, self.start) = (block - hop, self.start + hop as i64);
        let count = most.min(self.design.outputs(hop) as u64) as usize;
        self.made += count as u64;
        self.ready = 0..if is_direct { 0 } else { count };
        count - self.ready.len()
    }
}
