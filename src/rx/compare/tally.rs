//! The sums from which a sender's presence, power and EVM follow.

use num_complex::{Complex32, Complex64};

use super::channel::Fit;
use super::sheet::Sheet;
use crate::dsp::math::{narrowed, widened};

// Evidence is the fitted energy over the noise of one element. Noise alone gives 1.
/// What shows that a transmitter is there at all. Searching for its time and frequency gives noise some.
pub(super) const AUDIBLE: f64 = 25.0;
/// What a sender needs in the mean of its segments, above and below the noise.
const CLEAR: f64 = 12.0;
const CLEAR_UNDER_NOISE: f64 = 30.0;

/// One sender's sums.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally {
    /// The energy that was sent, on antennas that are heard, and the energy that was fitted.
    sent: f64,
    fitted: f64,
    error: f64,
    /// Its elements in every channel that hears it, and how many of them the fit has used up.
    elements: f64,
    used: f64,
    pub(super) evidence: f64,
    segments: f64,
    /// Elements in symbols that match well, and in those that hold something else.
    matching: f64,
    foreign: f64,
}

/// One sender in one symbol.
#[derive(Clone, Copy, Default)]
struct Comparison {
    product: Complex64,
    fitted: f64,
    received: f64,
    elements: f64,
}

impl Comparison {
    fn likeness(&self) -> f64 {
        self.product.norm_sqr() / (self.fitted * self.received + f64::MIN_POSITIVE)
    }
}

/// What one channel of a segment says of each sender, and the value that the fit gives each element.
pub(super) fn measure(
    sheet: &Sheet,
    received: &[Complex32],
    channel: usize,
    senders: usize,
) -> Option<(Vec<Tally>, Vec<Complex32>)> {
    let with =
        |wanted: &[bool]| Fit::new(sheet, received, channel, wanted).map(|fit| count(sheet, &fit, received, senders));
    let (mut tallies, fitted) = with(&vec![true; senders])?;
    let found: Vec<bool> = tallies.iter().map(|tally| tally.is_found(&tallies)).collect();
    if tallies.iter().zip(&found).all(|(tally, &found)| found || tally.elements == 0.0) {
        return Some((tallies, fitted));
    }
    // What lies in the place of a missing sender must not bend the channel of the others. It is still taken
    // out, since it may only seem missing until another cell is, unless nothing of this cell is there.
    let Some((better, _)) = with(&found) else { return Some((tallies, vec![Complex32::ZERO; received.len()])) };
    (0..senders).filter(|&owner| found[owner]).for_each(|owner| tallies[owner] = better[owner]);
    Some((tallies, fitted))
}

fn count(sheet: &Sheet, fit: &Fit, received: &[Complex32], senders: usize) -> (Vec<Tally>, Vec<Complex32>) {
    let (mut tallies, mut fitted) = (vec![Tally::default(); senders], Vec::with_capacity(received.len()));
    let mut comparisons = vec![Comparison::default(); senders * sheet.symbols.len()];
    // With the prediction that the other elements make for each: Σ Re(received·prediction*) and Σ |prediction|².
    let mut trials = vec![(0.0, 0.0); senders];
    let mut parts: Vec<(usize, Complex64)> = Vec::new();
    for ((element, &value), leverage) in sheet.elements.iter().zip(received).zip(fit.leverages()) {
        parts.clear();
        for (term, part) in fit.parts(element) {
            let owner = usize::from(term.owner);
            tallies[owner].sent += f64::from(term.value.norm_sqr());
            match parts.iter_mut().find(|(other, _)| *other == owner) {
                Some((_, sum)) => *sum += part,
                None => parts.push((owner, part)),
            }
        }
        let whole: Complex64 = parts.iter().map(|(_, part)| part).sum();
        let (error, all) = (widened(value) - whole, parts.iter().map(|(_, part)| part.norm_sqr()).sum::<f64>());
        fitted.push(narrowed(whole));
        for &(owner, part) in &parts {
            let (tally, own) = (&mut tallies[owner], part + error);
            (tally.fitted, tally.error) = (tally.fitted + part.norm_sqr(), tally.error + error.norm_sqr());
            (tally.elements, tally.used) = (tally.elements + 1.0, tally.used + leverage);
            let prediction = part - error * leverage / (1.0 - leverage) * part.norm_sqr() / (all + f64::MIN_POSITIVE);
            trials[owner] = (trials[owner].0 + (own * prediction.conj()).re, trials[owner].1 + prediction.norm_sqr());
            let sums = &mut comparisons[owner * sheet.symbols.len() + usize::from(element.symbol)];
            (sums.product, sums.fitted) = (sums.product + own * part.conj(), sums.fitted + part.norm_sqr());
            (sums.received, sums.elements) = (sums.received + own.norm_sqr(), sums.elements + 1.0);
        }
    }
    for ((tally, (agreed, predicted)), symbols) in
        tallies.iter_mut().zip(trials).zip(comparisons.chunks(sheet.symbols.len()))
    {
        if predicted > 0.0 && tally.elements - tally.used > 2.0 {
            tally.evidence = (agreed.max(0.0).powi(2) / predicted / tally.noise().max(1e-60)).min(1e4);
        }
        tally.compare(symbols);
    }
    (tallies, fitted)
}

impl Tally {
    /// Sorts out the symbols that have enough elements to tell. One that has merely faded is neither kind.
    fn compare(&mut self, symbols: &[Comparison]) {
        let telling = || symbols.iter().filter(|symbol| symbol.elements >= 10.0);
        let matching = || telling().filter(|symbol| symbol.likeness() > 0.75);
        self.matching = matching().map(|symbol| symbol.elements).sum();
        let level = matching().map(|symbol| symbol.received).sum::<f64>() / self.matching.max(1.0);
        let foreign =
            telling().filter(|symbol| symbol.likeness() < 0.3 && symbol.received > 0.3 * level * symbol.elements);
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

    /// The power of the error on one element, with the share that the fit took up.
    fn noise(&self) -> f64 {
        self.error / (self.elements - self.used)
    }

    /// The energy that arrived, without the noise that the fit took up.
    fn arrived(&self) -> f64 {
        (self.fitted - self.used * self.noise()).max(1e-3 * self.fitted)
    }

    /// Of the power, from the grid to the recording.
    pub(super) fn gain(&self) -> f64 {
        self.arrived() / self.sent
    }

    pub(super) fn evm(&self) -> f64 {
        (self.noise() * self.elements / self.arrived()).sqrt()
    }

    /// Whether it stands out from the noise, and in all its symbols: another cell may have the same PSS.
    fn stands_out(&self) -> bool {
        let is_in_part = self.matching > 0.03 * self.elements && self.foreign > 0.4 * self.elements;
        self.evidence > self.segments.max(1.0) * if self.evm() < 1.0 { CLEAR } else { CLEAR_UNDER_NOISE } && !is_in_part
    }

    /// Whether the sender is there, judged beside all the senders of its transmitter.
    pub(super) fn is_found(&self, all: &[Self]) -> bool {
        // A wrong MIB or CFI shares many bits with the right one, so it shows as weak and far noisier than the rest.
        let outshines = |other: &Self| {
            let is_other_content =
                self.evm() > 0.4 && self.noise() > 8.0 * other.noise() && self.gain() < 0.85 * other.gain();
            other.stands_out() && (is_other_content || self.gain() < 1e-6 * other.gain())
        };
        self.stands_out() && !all.iter().any(outshines)
    }
}
