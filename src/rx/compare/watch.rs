//! Watching the timing of one transmitter, subframe by subframe, for the jumps that lost samples cause.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::Fft;

use super::acquire::{Acquisition, Search};
use super::align::MAX_DRIFT;
use super::correlate::NEAR;
use super::grid::{Alignment, ExpectedGrid};
use super::input::ResampledInput;
use super::paths::{Paths, SymbolShare};
use super::probes;
use super::reference::Reference;
use super::resolve::{Lock, TemplateBank};
use crate::dsp::fft;
use crate::dsp::peak::best;
use crate::error::Result;

/// A subframe whose share falls below this part of the last one's has lost its timing.
const COLLAPSE: f64 = 0.35;
/// The evidence that a subframe must be expected to give, unless it is nearly free of noise.
const MIN_EVIDENCE: f64 = 40.0;
/// The share above which a channel has one path, so that a jump within the prefix is no fading.
const FLAT: f64 = 0.7;
/// The active subframes in which the timing of the search must show, if it does not from the start.
const OPENING: usize = 40;
/// Searches that may find no jump, as after a fade or at the signal's end.
const MAX_FALSE_ALARMS: usize = 6;

/// A jump in timing, in samples of the input.
#[derive(Clone, Copy)]
pub(super) struct Jump {
    /// The old timing holds before the first, and the new one from the second.
    pub(super) gap: [i64; 2],
    /// The likeliest place of the jump.
    pub(super) at: i64,
    /// How much later the signal comes, and how much higher in subcarrier spacings.
    pub(super) shift: f64,
    pub(super) retuning: f64,
}

/// The last subframe that showed the timing.
#[derive(Clone, Copy)]
struct Seen {
    subframe: u64,
    share: f64,
}

pub(super) struct Watch {
    reference: Reference,
    bank: TemplateBank,
    channel: usize,
    fft: Arc<dyn Fft<f32>>,
    lock: Lock,
    next: u64,
    last: Option<Seen>,
    /// The symbols since the start of the last such subframe.
    symbols: Vec<SymbolShare>,
    /// The subframes seen, the samples by which each was late on the one before, and the lowest share.
    count: usize,
    drift: f64,
    lowest_share: f64,
    false_alarms: usize,
    /// The first sample with the current timing.
    from: i64,
}

impl Watch {
    pub(super) fn new(reference: Reference, Acquisition { bank, channel, finding, .. }: Acquisition) -> Self {
        let (lock, points) = (finding.hypothesis.lock, (4 * reference.width()).next_power_of_two().max(256));
        Self {
            next: (-lock.start / (15 * reference.size) as f64).max(0.0) as u64,
            fft: fft::planner().plan_fft_inverse(points),
            reference,
            bank,
            channel,
            lock,
            last: None,
            symbols: Vec::new(),
            count: 0,
            drift: 0.0,
            lowest_share: 1.0,
            false_alarms: 0,
            from: 0,
        }
    }

    /// The lock at the input's start. The search may have found the flowgraph beyond a jump.
    pub(super) fn opening_lock(&mut self, input: &mut ResampledInput) -> Result<Lock> {
        let (len, lock, first) = (input.subframe() as f64, self.lock, self.next);
        let mut shares = Vec::new();
        for subframe in self.bank.active().filter(|&subframe| subframe >= first).take(OPENING).collect::<Vec<_>>() {
            let start = lock.start + subframe as f64 * len;
            let Some((grid, received)) = self.read(subframe, Lock { start, ..lock }, input)? else { continue };
            let share = Paths::new(&grid, &received, self.channel, &self.fft).strongest(f64::INFINITY).1;
            shares.push((start, share));
            if share > FLAT {
                break;
            }
        }
        let highest = shares.iter().map(|(_, share)| *share).fold(0.0, f64::max);
        let Some(&(end, _)) = shares.iter().find(|(_, share)| *share > COLLAPSE * highest) else { return Ok(lock) };
        if end == shares[0].0 || end < len / 2.0 {
            return Ok(lock);
        }
        input.bounds = 0..end as i64;
        let (reference, channel, bank) = (&mut self.reference, self.channel, &self.bank);
        let mut search = Search { reference, input, channel, bank, centre: lock.offset, expected: lock.start };
        let probes = [first, first.saturating_sub(10)].map(|next| probes::after_jump(bank, search.antenna(), next));
        if let Some(earlier) = search.run(probes.concat())?.filter(|one| one.is_sure).map(|one| one.hypothesis.lock)
            && self.evidence(earlier, 0, input)? > 2.0 * self.evidence(lock, 0, input)? + MIN_EVIDENCE
        {
            (self.lock, self.next) = (earlier, (-earlier.start / len).max(0.0) as u64);
        }
        Ok(self.lock)
    }

    /// The next jump before subframe `end`.
    pub(super) fn next_jump(&mut self, end: u64, input: &mut ResampledInput) -> Result<Option<Jump>> {
        while self.next < end.min(self.reference.length) && self.false_alarms < MAX_FALSE_ALARMS {
            self.next += 1;
            input.bounds = self.from..i64::MAX;
            if let Some(jump) = self.observe(self.next - 1, input)? {
                return Ok(Some(jump));
            }
        }
        Ok(None)
    }

    /// What is recorded of a subframe that begins at `start`, unless that is next to nothing.
    fn read(
        &mut self,
        subframe: u64,
        Lock { start, offset }: Lock,
        input: &mut ResampledInput,
    ) -> Result<Option<(ExpectedGrid, Vec<Complex32>)>> {
        let (usable, first) = (input.usable(), start as i64 - input.size() as i64);
        let recorded = usable.start as f64 - start..usable.end as f64 - start;
        let grid = ExpectedGrid::new(&mut self.reference, subframe..subframe + 1, recorded)?;
        if grid.elements.len() < 12 {
            return Ok(None);
        }
        let samples = input.read_one(self.channel, first, input.subframe() + 2 * input.size())?;
        let at = Alignment { start: start - first as f64, clock_ratio: 1.0, offset };
        let received = grid.demodulate(&mut self.reference.tuner, &samples, at);
        Ok(Some((grid, received)))
    }

    /// The evidence for a lock in the first ten active subframes from sample `from` on.
    fn evidence(&mut self, lock: Lock, from: i64, input: &mut ResampledInput) -> Result<f64> {
        let (len, mut sum) = (input.subframe() as f64, 0.0);
        let start = |subframe: u64| lock.start + subframe as f64 * len;
        let later = self.bank.active().filter(|&subframe| start(subframe) + len > from as f64);
        for subframe in later.take(10).collect::<Vec<_>>() {
            if let Some((grid, received)) = self.read(subframe, Lock { start: start(subframe), ..lock }, input)? {
                let paths = Paths::new(&grid, &received, self.channel, &self.fft);
                sum += paths.strongest(f64::INFINITY).1 * paths.elements;
            }
        }
        Ok(sum)
    }

    fn observe(&mut self, subframe: u64, input: &mut ResampledInput) -> Result<Option<Jump>> {
        let (len, size) = (input.subframe() as f64, input.size());
        let (elapsed, is_flat) =
            (self.last.map_or(0.0, |last| (subframe - last.subframe) as f64), self.lowest_share > FLAT);
        let drift = if is_flat && self.count > 4 { Some(self.drift) } else { None };
        let start = self.lock.start + subframe as f64 * len + drift.unwrap_or(0.0) * elapsed;
        let Some((grid, received)) = self.read(subframe, Lock { start, ..self.lock }, input)? else { return Ok(None) };
        let paths = Paths::new(&grid, &received, self.channel, &self.fft);

        let tolerance = elapsed * len * if drift.is_some() { MAX_DRIFT / 5.0 } else { MAX_DRIFT };
        let (delay, share) = paths.strongest(if is_flat && self.last.is_some() { tolerance } else { f64::INFINITY });
        let is_telling = |share: f64| share * paths.elements > MIN_EVIDENCE || share > FLAT;
        let earlier = self.symbols.len();
        self.symbols.extend(paths.symbols(start, delay));
        if let Some(last) = self.last.filter(|last| is_telling(last.share) && share < COLLAPSE * last.share) {
            let least = tolerance + (0.35 * size as f64 / paths.width).max(0.5);
            if let Some(jump) = self.search(subframe, start, last, least, input)? {
                return Ok(Some(jump));
            }
            (self.false_alarms, self.last) = (self.false_alarms + 1, Some(Seen { share, ..last }));
        } else if is_telling(share) {
            // A subframe with a jump in its second half still shows the timing, so its share counts one later.
            self.lowest_share = self.lowest_share.min(self.last.map_or(share, |last| last.share.max(share)));
            let late = start + delay - self.lock.start - subframe as f64 * len;
            if elapsed > 0.0 {
                self.count += 1;
                self.drift += (late / elapsed - self.drift) / self.count.min(20) as f64;
            }
            self.lock.start += late;
            let share = share.max(self.last.map_or(0.0, |last| 0.8 * last.share));
            self.last = Some(Seen { subframe, share });
            self.symbols.drain(..earlier.saturating_sub(14));
        }
        Ok(None)
    }

    /// Looks for the signal after the subframe at `start` has failed. A shift of less than `least` is no jump.
    fn search(
        &mut self,
        subframe: u64,
        start: f64,
        last: Seen,
        least: f64,
        input: &mut ResampledInput,
    ) -> Result<Option<Jump>> {
        let (len, size) = (input.subframe() as f64, input.size() as f64);
        // The change point: the symbols before it are more like the last good subframe than like noise.
        let mut sum = 0.0;
        let sums = self.symbols.iter().map(|symbol| {
            let before = sum;
            sum += symbol.elements * (symbol.share - last.share / 2.0);
            before
        });
        let Some(((broken, _), _)) = best(sums.enumerate(), |(_, sum)| *sum) else { return Ok(None) };
        let (good, bad) = (self.symbols[broken.saturating_sub(1)].start, self.symbols[broken].start);
        let (from, expected) = ((bad + 2.2 * size) as i64, start - subframe as f64 * len);
        input.bounds = from..i64::MAX;
        let (reference, channel, bank) = (&mut self.reference, self.channel, &self.bank);
        let mut search = Search { reference, input, channel, bank, centre: self.lock.offset, expected };
        let probes = probes::after_jump(bank, search.antenna(), subframe + 1);
        let Some(finding) = search.run(probes)? else { return Ok(None) };
        let (lock, quality) = (finding.hypothesis.lock, finding.hypothesis.quality);
        let (shift, retuning) = (lock.start - expected, lock.offset - self.lock.offset);
        let may_be_fading = shift.abs() < size / 10.0 && self.lowest_share.min(quality) < FLAT;
        let is_clear = finding.is_sure || finding.hypothesis.gain > 10.0 * MIN_EVIDENCE;
        // The search may have matched some subframes later, which the clock has moved.
        let is_moved = shift.abs() > least + self.drift.abs() * 3.0 && !may_be_fading;
        // A payload that only resembles the flowgraph's matches poorly, and at any offset.
        let is_retuned = retuning.abs() >= NEAR && quality > FLAT;
        if !is_clear || !is_moved && !is_retuned {
            return Ok(None);
        }
        // Where a signal is merely missing, the old timing explains as much as any. At an alias of the CRS's comb it
        // still explains three quarters.
        let (after, lead) = (from + shift.max(0.0) as i64, if quality > FLAT { 1.1 } else { 2.0 });
        if shift.abs() > size / 10.0
            && self.evidence(lock, after, input)?
                < lead * self.evidence(Lock { start: expected, ..self.lock }, after, input)?
        {
            return Ok(None);
        }
        let retuning = if retuning.abs() > NEAR / 8.0 { retuning } else { 0.0 };
        // Samples that were put in hold nothing of the signal.
        self.from = after;
        self.lock = Lock { offset: self.lock.offset + retuning, ..lock };
        (self.next, self.last) = (((self.from as f64 - lock.start) / len).max(0.0) as u64, None);
        self.symbols.clear();
        Ok(Some(Jump { gap: [good as i64, self.from], at: ((good + size + bad) / 2.0) as i64, shift, retuning }))
    }
}
