//! Holding a recording against the transmitters that it should contain.
//!
//! One subframe is found by correlation, and short strips of every signal then tell which subframe
//! it is. From there the recording is measured 10 ms at a time: each cell is aligned in time and
//! frequency, its channel is fitted, and it is taken out so that the other cells see less of it.

mod acquire;
mod align;
mod channel;
mod correlate;
mod follow;
mod reference;
mod report;
mod resolve;
mod sheet;
mod tally;
mod tape;

use self::follow::Follower;
use self::reference::Reference;
pub(crate) use self::reference::Transmitter;
pub use self::report::{Analysis, SignalAnalysis};
pub(crate) use self::tape::Samples;
use self::tape::{Tape, Window};
use crate::dsp::math::{narrowed, widened};
use crate::dsp::tuner::energy;
use crate::error::Result;
use crate::phy::time::CYCLE;

/// Subframes that are measured at once, unless they would pass `MOST_HELD` samples.
const SEGMENT: usize = 10;
const MOST_HELD: usize = 1 << 23;
/// The elements after which only signals that have not come up yet are measured.
const ENOUGH: usize = 1_500_000;
/// Rounds of taking each cell out of the others.
const MOST_SWEEPS: usize = 40;

/// `length` is that of the flowgraph, in subframes.
pub(crate) fn analyze(
    transmitters: &[Transmitter],
    length: Option<u64>,
    samples: &mut dyn Samples,
    rate: f64,
) -> Result<Analysis> {
    let mut tape = Tape::new(samples, rate)?;
    let mut references =
        transmitters.iter().map(|one| Reference::new(one, length, &tape)).collect::<Result<Vec<_>>>()?;
    let Some((anchor, lock)) = acquire::acquire(&mut references, &mut tape)? else {
        return Ok(Analysis::of(&references.into_iter().map(Follower::lost).collect::<Vec<_>>(), &tape));
    };
    let (delay, offset) = (references[anchor].delay, references[anchor].offset);
    let follow = |(index, reference): (usize, Reference)| {
        let (start, offset) = (lock.start + reference.delay - delay, lock.offset + reference.offset - offset);
        Follower::new(reference, start, offset, index == anchor)
    };
    let mut followers: Vec<Follower> = references.into_iter().enumerate().map(follow).collect();

    let subframe = tape.subframe() as f64;
    let first = (-lock.start / subframe).max(0.0) as u64;
    let end = ((tape.len() as f64 - lock.start) / subframe).ceil() as u64;
    let end = end.min(length.unwrap_or(u64::MAX)).min(first + CYCLE as u64);
    let count = (MOST_HELD / (tape.channels() * tape.subframe())).clamp(1, SEGMENT);
    let mut measured = 0;
    for from in (first..end).step_by(count) {
        if measured > ENOUGH && followers.iter().all(Follower::has_tried_all) {
            break;
        }
        followers.iter_mut().try_for_each(|follower| follower.prepare(from..end.min(from + count as u64), &tape))?;
        if followers.iter().any(|follower| follower.has_new_signal() || (measured <= ENOUGH && follower.elements() > 0))
        {
            // A cell that is delayed by more than a segment is left out.
            let around = followers[anchor].position();
            let near =
                followers.iter().map(Follower::position).filter(|at| (at - around).abs() < SEGMENT as f64 * subframe);
            let (earliest, latest) =
                near.fold((around, around), |(earliest, latest), at| (at.min(earliest), at.max(latest)));
            let len = (latest - earliest + (count + 1) as f64 * subframe) as usize;
            measure(&mut followers, tape.read(0..tape.channels(), (earliest - subframe / 2.0) as i64, len)?);
            measured += followers.iter().map(Follower::elements).sum::<usize>();
        }
    }
    Ok(Analysis::of(&followers, &tape))
}

/// Fits each cell in turn to what the others and the receiver's DC offset leave, until that stops helping.
fn measure(followers: &mut [Follower], mut window: Window) {
    let (mut left, all) = (f64::INFINITY, window.channels.iter().map(|samples| energy(samples)).sum::<f64>());
    // On elements, below what rounding leaves.
    let negligible = 1e-13 * all / followers[0].reference.size as f64;
    for _ in 0..MOST_SWEEPS {
        followers.iter_mut().for_each(|follower| follower.fit(&mut window));
        let had_offset = remove_offset(&mut window);
        let before = std::mem::replace(&mut left, followers.iter().map(Follower::error).sum());
        if (followers.len() == 1 && !had_offset) || left >= 0.95 * before || left < negligible {
            break;
        }
    }
    followers.iter_mut().for_each(Follower::commit);
}

/// Whether any channel had a mean that stood out.
fn remove_offset(window: &mut Window) -> bool {
    let mut had_offset = false;
    for channel in &mut window.channels {
        let samples = &mut channel[window.recorded.clone()];
        let sum: num_complex::Complex64 = samples.iter().map(|&sample| widened(sample)).sum();
        if sum.norm_sqr() > (30.0f64).max(1e-3 * samples.len() as f64) * energy(samples) {
            let mean = narrowed(sum / samples.len() as f64);
            samples.iter_mut().for_each(|sample| *sample -= mean);
            had_offset = true;
        }
    }
    had_offset
}
