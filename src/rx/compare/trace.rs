//! Where a source's errors lie, for a picture.

use std::collections::BTreeMap;

use num_complex::Complex32;

use super::grid::ExpectedGrid;

/// The points of a constellation that are kept of each source: from one segment, and in all.
const POINTS_PER_SEGMENT: usize = 1000;
const MAX_POINTS: usize = 4000;

/// The energy of the error and that of the fit.
pub(crate) type Energies = [f64; 2];

/// One source's elements in the channel of the recording that holds most of its transmitter.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Trace {
    /// Received values over their fitted channel.
    pub(crate) points: Vec<Complex32>,
    /// By half subcarrier spacings from the carrier.
    pub(crate) subcarriers: BTreeMap<i64, Energies>,
    /// With each symbol's time in milliseconds from the flowgraph's start.
    pub(crate) symbols: Vec<(f64, Energies)>,
}

impl std::fmt::Debug for Trace {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Trace").finish_non_exhaustive()
    }
}

/// Adds a segment that begins at sample `sent` to the trace of each source.
pub(super) fn add(traces: &mut [Trace], grid: &ExpectedGrid, sent: f64, fitted: &[Complex32], errors: &[Complex32]) {
    let mut counts = vec![0; traces.len()];
    grid.elements.iter().for_each(|element| counts[usize::from(grid.terms(element)[0].owner)] += 1);
    let (mut seen, mut by_subcarrier) = (vec![0; traces.len()], vec![[0.0; 2]; traces.len() * grid.frequencies.len()]);
    for (element, (fit, error)) in grid.elements.iter().zip(fitted.iter().zip(errors)) {
        let (term, time) = (grid.terms(element)[0], (sent + grid.time(element)) / (15 * grid.size) as f64);
        let (owner, trace) = (usize::from(term.owner), &mut traces[usize::from(term.owner)]);
        if *fit == Complex32::ZERO {
            continue;
        }
        if trace.symbols.last().is_none_or(|(last, _)| *last != time) {
            trace.symbols.push((time, [0.0; 2]));
        }
        let in_symbol = trace.symbols.last_mut().map(|(_, sums)| sums);
        for sums in
            in_symbol.into_iter().chain([&mut by_subcarrier[owner * grid.frequencies.len() + usize::from(element.k)]])
        {
            *sums = [sums[0] + f64::from(error.norm_sqr()), sums[1] + f64::from(fit.norm_sqr())];
        }
        seen[owner] += 1;
        if seen[owner] % (counts[owner] / POINTS_PER_SEGMENT + 1) == 0 && trace.points.len() < MAX_POINTS {
            trace.points.push(term.value * (1.0 + error.fdiv(*fit)));
        }
    }
    for (trace, own) in traces.iter_mut().zip(by_subcarrier.chunks(grid.frequencies.len())) {
        for (frequency, [error, fit]) in grid.frequencies.iter().zip(own).filter(|(_, sums)| sums[1] > 0.0) {
            let sums = trace.subcarriers.entry((2.0 * frequency) as i64).or_default();
            *sums = [sums[0] + error, sums[1] + fit];
        }
    }
}
