//! The sums from which a source's presence, power and EVM follow.

use num_complex::{Complex32, Complex64};

use super::channel::Fit;
use super::grid::ExpectedGrid;
use crate::dsp::math::{narrowed, widened};

// Evidence is the fitted energy over the noise of one element. Noise alone gives 1.
/// Detection threshold, raised because the time and frequency search lifts noise peaks.
pub(super) const DETECTION_THRESHOLD: f64 = 25.0;
/// The mean evidence per segment that a source needs, when it is above the noise and when it is below.
const MIN_EVIDENCE: f64 = 12.0;
const MIN_EVIDENCE_UNDER_NOISE: f64 = 30.0;
/// The EVM above which a source is not told from the cross-correlation of other sequences: 14 dB under the noise.
const MAX_EVM: f64 = 5.0;

/// One source's sums.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Statistics {
    /// The energy that was sent on detected antennas, and the energy that was fitted.
    sent: f64,
    fitted: f64,
    error: f64,
    /// The source's elements over all channels that detect it, and the degrees of freedom that the fit has used.
    elements: f64,
    used: f64,
    pub(super) evidence: f64,
    segments: f64,
    /// Elements in symbols that match well, and in those that hold something else.
    matching: f64,
    foreign: f64,
}

/// One source in one symbol.
#[derive(Clone, Copy, Default)]
struct Comparison {
    product: Complex64,
    fitted: f64,
    received: f64,
    elements: f64,
}

impl Comparison {
    fn correlation(&self) -> f64 {
        self.product.norm_sqr() / (self.fitted * self.received + f64::MIN_POSITIVE)
    }
}

/// The fitted value of each element in one channel of a segment, and that of its I/Q image at a gain of 1.
pub(super) struct Fitted {
    pub(super) values: Vec<Complex32>,
    pub(super) images: Vec<Complex32>,
}

/// Each source's statistics in one channel of a segment, and the fit.
pub(super) fn measure(
    grid: &ExpectedGrid,
    received: &[Complex32],
    channel: usize,
    sources: usize,
) -> Option<(Vec<Statistics>, Fitted)> {
    let with =
        |wanted: &[bool]| Fit::new(grid, received, channel, wanted).map(|fit| count(grid, &fit, received, sources));
    let (mut statistics, fitted) = with(&vec![true; sources])?;
    let found: Vec<bool> = statistics.iter().map(|stats| stats.is_found(&statistics)).collect();
    if statistics.iter().zip(&found).all(|(stats, &found)| found || stats.elements == 0.0) {
        return Some((statistics, fitted));
    }
    // Fit again without the missing sources, whose elements would bias the others' channel. They are still cancelled,
    // since they may only be masked by another cell, unless nothing of this cell was found.
    let Some((better, _)) = with(&found) else {
        return Some((statistics, Fitted { values: vec![Complex32::ZERO; received.len()], images: Vec::new() }));
    };
    (0..sources).filter(|&owner| found[owner]).for_each(|owner| statistics[owner] = better[owner]);
    Some((statistics, fitted))
}

fn count(grid: &ExpectedGrid, fit: &Fit, received: &[Complex32], sources: usize) -> (Vec<Statistics>, Fitted) {
    let (mut statistics, mut fitted) = (vec![Statistics::default(); sources], Vec::with_capacity(received.len()));
    let mut comparisons = vec![Comparison::default(); sources * grid.symbols.len()];
    // With each element's leave-one-out prediction: Σ Re(received·prediction*) and Σ |prediction|².
    let mut trials = vec![(0.0, 0.0); sources];
    let mut parts: Vec<(usize, Complex64)> = Vec::new();
    for ((element, &value), leverage) in grid.elements.iter().zip(received).zip(fit.leverages()) {
        parts.clear();
        for (term, part) in fit.parts(element) {
            let owner = usize::from(term.owner);
            statistics[owner].sent += f64::from(term.value.norm_sqr());
            match parts.iter_mut().find(|(other, _)| *other == owner) {
                Some((_, sum)) => *sum += part,
                None => parts.push((owner, part)),
            }
        }
        let whole: Complex64 = parts.iter().map(|(_, part)| part).sum();
        let (error, all) = (widened(value) - whole, parts.iter().map(|(_, part)| part.norm_sqr()).sum::<f64>());
        fitted.push(narrowed(whole));
        for &(owner, part) in &parts {
            let (stats, own) = (&mut statistics[owner], part + error);
            (stats.fitted, stats.error) = (stats.fitted + part.norm_sqr(), stats.error + error.norm_sqr());
            (stats.elements, stats.used) = (stats.elements + 1.0, stats.used + leverage);
            let prediction = part - error * leverage / (1.0 - leverage) * part.norm_sqr() / (all + f64::MIN_POSITIVE);
            trials[owner] = (trials[owner].0 + (own * prediction.conj()).re, trials[owner].1 + prediction.norm_sqr());
            let sums = &mut comparisons[owner * grid.symbols.len() + usize::from(element.symbol)];
            (sums.product, sums.fitted) = (sums.product + own * part.conj(), sums.fitted + part.norm_sqr());
            (sums.received, sums.elements) = (sums.received + own.norm_sqr(), sums.elements + 1.0);
        }
    }
    for ((stats, (agreed, predicted)), symbols) in
        statistics.iter_mut().zip(trials).zip(comparisons.chunks(grid.symbols.len()))
    {
        if predicted > 0.0 && stats.elements - stats.used > 2.0 {
            stats.evidence = (agreed.max(0.0).powi(2) / predicted / stats.noise().max(1e-60)).min(1e4);
        }
        stats.compare(symbols);
    }
    (statistics, Fitted { values: fitted, images: fit.images() })
}

impl Statistics {
    /// Classifies the symbols with enough elements as matching or foreign. A symbol that has merely faded is neither.
    fn compare(&mut self, symbols: &[Comparison]) {
        let testable = || symbols.iter().filter(|symbol| symbol.elements >= 10.0);
        let matching = || testable().filter(|symbol| symbol.correlation() > 0.75);
        self.matching = matching().map(|symbol| symbol.elements).sum();
        let level = matching().map(|symbol| symbol.received).sum::<f64>() / self.matching.max(1.0);
        let foreign =
            testable().filter(|symbol| symbol.correlation() < 0.3 && symbol.received > 0.3 * level * symbol.elements);
        self.foreign = foreign.map(|symbol| symbol.elements).sum();
    }

    /// Adds another channel of the same segment.
    pub(super) fn add_channel(&mut self, other: &Self) {
        let evidence = self.evidence.max(other.evidence);
        self.add(other);
        self.evidence = evidence;
    }

    pub(super) fn add_segment(&mut self, other: &Self) {
        self.add(other);
        self.segments += f64::from(other.elements > 0.0);
    }

    fn add(&mut self, other: &Self) {
        self.sent += other.sent;
        self.fitted += other.fitted;
        self.error += other.error;
        self.elements += other.elements;
        self.used += other.used;
        self.evidence += other.evidence;
        self.matching += other.matching;
        self.foreign += other.foreign;
    }

    pub(super) fn error(&self) -> f64 {
        self.error
    }

    /// The noise power on one element, corrected for the share that the fit absorbed.
    fn noise(&self) -> f64 {
        self.error / (self.elements - self.used)
    }

    /// The received energy, less the noise that the fit absorbed.
    fn arrived(&self) -> f64 {
        (self.fitted - self.used * self.noise()).max(1e-3 * self.fitted)
    }

    /// The power gain from the grid to the recording.
    pub(super) fn gain(&self) -> f64 {
        self.arrived() / self.sent
    }

    pub(super) fn evm(&self) -> f64 {
        (self.noise() * self.elements / self.arrived()).sqrt()
    }

    /// Whether the source stands out from the noise, in all its symbols: another cell may have the same PSS.
    fn stands_out(&self) -> bool {
        let is_in_part = self.matching > 0.03 * self.elements && self.foreign > 0.4 * self.elements;
        self.evidence > self.segments.max(1.0) * if self.evm() < 1.0 { MIN_EVIDENCE } else { MIN_EVIDENCE_UNDER_NOISE }
            && !is_in_part
            && self.evm() < MAX_EVM
    }

    /// Whether the source is there, judged beside all the sources of its transmitter.
    pub(super) fn is_found(&self, all: &[Self]) -> bool {
        // A wrong MIB or CFI shares many bits with the right one, so it shows as weak and far noisier than the rest.
        let dominates = |other: &Self| {
            let is_other_content =
                self.evm() > 0.4 && self.noise() > 8.0 * other.noise() && self.gain() < 0.85 * other.gain();
            other.stands_out() && (is_other_content || self.gain() < 1e-6 * other.gain())
        };
        self.stands_out() && !all.iter().any(dominates)
    }
}
