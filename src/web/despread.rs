//! Undoing the uplink's transform precoding (5.3.3), so that its constellation can be seen.

use std::collections::HashMap;

use num_complex::Complex32;

use crate::dsp::fft;
use crate::phy::mapper::{Grid, GridElement};

fn is_spread(grid: &Grid, element: &GridElement) -> bool {
    matches!(grid.owners()[element.owner].label, "Data" | "PUSCH")
}

/// A value for each element of an uplink grid: for data, the modulation symbol with the element's place in the allocation.
pub(super) fn despread(grid: &Grid) -> Vec<Complex32> {
    let (elements, slot): (Vec<GridElement>, _) = (grid.elements().collect(), grid.format().cell().slot_symbols());
    // A transform can leave a zero at the edge of one symbol, but hardly in a whole slot.
    let mut edges = HashMap::new();
    let allocation = |element: &GridElement| (element.owner, element.port, element.l / slot);
    for element in elements.iter().filter(|element| is_spread(grid, element)) {
        let (low, high) = edges.entry(allocation(element)).or_insert((element.k, element.k));
        (*low, *high) = (element.k.min(*low), element.k.max(*high));
    }
    let (mut planner, mut values) = (fft::planner(), Vec::new());
    for run in elements.chunk_by(|one, next| (one.owner, one.port, one.l) == (next.owner, next.port, next.l)) {
        let Some(&(low, high)) = edges.get(&allocation(&run[0])).filter(|_| is_spread(grid, &run[0])) else {
            values.extend(run.iter().map(|element| element.value));
            continue;
        };
        let mut line: Vec<Complex32> = (low..=high).map(|k| grid.value(run[0].port, run[0].l, k)).collect();
        planner.plan_fft_inverse(line.len()).process(&mut line);
        values.extend(run.iter().map(|element| line[element.k - low] / (line.len() as f32).sqrt()));
    }
    values
}
