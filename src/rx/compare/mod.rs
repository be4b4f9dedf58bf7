//! Comparing a recording with the transmitters that it should contain.
//!
//! One subframe is found by correlation, and short templates of every signal then tell which subframe
//! it is. From there the recording is measured 10 ms at a time: each cell is aligned in time and
//! frequency, its channel is fitted, and it is cancelled so that it interferes less with the others.

mod acquire;
mod align;
mod channel;
mod correlate;
mod grid;
mod input;
mod reference;
mod report;
mod resolve;
mod statistics;
mod tracker;

pub(crate) use self::input::Samples;
use self::input::{ResampledInput, Window};
use self::reference::Reference;
pub(crate) use self::reference::Transmitter;
pub use self::report::{Analysis, SignalAnalysis};
use self::tracker::Tracker;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::tuner::energy;
use crate::error::Result;
use crate::phy::time::CYCLE;

/// Subframes that are measured at once, unless they would pass `MAX_HELD` samples.
const SEGMENT: usize = 10;
const MAX_HELD: usize = 1 << 23;
/// The elements after which only signals that have not come up yet are measured.
const ENOUGH_ELEMENTS: usize = 1_500_000;
/// The most rounds of interference cancellation between cells.
const MAX_SWEEPS: usize = 40;

/// `length` is that of the flowgraph, in subframes.
pub(crate) fn analyze(
    transmitters: &[Transmitter],
    length: Option<u64>,
    samples: &mut dyn Samples,
    rate: f64,
) -> Result<Analysis> {
    let mut input = ResampledInput::new(samples, rate)?;
    let mut references =
        transmitters.iter().map(|one| Reference::new(one, length, &input)).collect::<Result<Vec<_>>>()?;
    let Some((anchor, lock)) = acquire::acquire(&mut references, &mut input)? else {
        return Ok(Analysis::of(&references.into_iter().map(Tracker::undetected).collect::<Vec<_>>(), &input));
    };
    let (delay, offset) = (references[anchor].delay, references[anchor].offset);
    let track = |(index, reference): (usize, Reference)| {
        let (start, offset) = (lock.start + reference.delay - delay, lock.offset + reference.offset - offset);
        Tracker::new(reference, start, offset, index == anchor)
    };
    let mut trackers: Vec<Tracker> = references.into_iter().enumerate().map(track).collect();

    let subframe = input.subframe() as f64;
    let first = (-lock.start / subframe).max(0.0) as u64;
    let end = ((input.len() as f64 - lock.start) / subframe).ceil() as u64;
    let end = end.min(length.unwrap_or(u64::MAX)).min(first + CYCLE as u64);
    let count = (MAX_HELD / (input.channels() * input.subframe())).clamp(1, SEGMENT);
    let mut measured = 0;
    for from in (first..end).step_by(count) {
        if measured > ENOUGH_ELEMENTS && trackers.iter().all(Tracker::has_tried_all) {
            break;
        }
        trackers.iter_mut().try_for_each(|tracker| tracker.prepare(from..end.min(from + count as u64), &input))?;
        if trackers
            .iter()
            .any(|tracker| tracker.has_new_signal() || (measured <= ENOUGH_ELEMENTS && tracker.elements() > 0))
        {
            // A cell that is delayed by more than a segment is left out.
            let around = trackers[anchor].position();
            let near =
                trackers.iter().map(Tracker::position).filter(|at| (at - around).abs() < SEGMENT as f64 * subframe);
            let (earliest, latest) =
                near.fold((around, around), |(earliest, latest), at| (at.min(earliest), at.max(latest)));
            let len = (latest - earliest + (count + 1) as f64 * subframe) as usize;
            measure(&mut trackers, input.read(0..input.channels(), (earliest - subframe / 2.0) as i64, len)?);
            measured += trackers.iter().map(Tracker::elements).sum::<usize>();
        }
    }
    Ok(Analysis::of(&trackers, &input))
}

/// Fits each cell in turn to the residual of the others and of the DC offset, until the residual stops falling.
fn measure(trackers: &mut [Tracker], mut window: Window) {
    let (mut left, all) = (f64::INFINITY, window.channels.iter().map(|samples| energy(samples)).sum::<f64>());
    // A residual below this is only rounding error.
    let negligible = 1e-13 * all / trackers[0].reference.size as f64;
    for _ in 0..MAX_SWEEPS {
        trackers.iter_mut().for_each(|tracker| tracker.fit(&mut window));
        let had_dc = remove_dc(&mut window);
        let before = std::mem::replace(&mut left, trackers.iter().map(Tracker::error).sum());
        if (trackers.len() == 1 && !had_dc) || left >= 0.95 * before || left < negligible {
            break;
        }
    }
    trackers.iter_mut().for_each(Tracker::commit);
}

/// Removes each channel's DC offset if it is significant, and returns whether any was.
fn remove_dc(window: &mut Window) -> bool {
    let mut had_dc = false;
    for channel in &mut window.channels {
        let samples = &mut channel[window.recorded.clone()];
        let sum: num_complex::Complex64 = samples.iter().map(|&sample| widened(sample)).sum();
        if sum.norm_sqr() > (30.0f64).max(1e-3 * samples.len() as f64) * energy(samples) {
            let mean = narrowed(sum / samples.len() as f64);
            samples.iter_mut().for_each(|sample| *sample -= mean);
            had_dc = true;
        }
    }
    had_dc
}
