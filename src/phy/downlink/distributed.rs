//! Virtual resource blocks of distributed type (6.2.3.2).

use crate::error::{Result, require};
use crate::procedures::allocation::{gap_prbs, group_size, virtual_block_count};

/// For each virtual block, its PRB in the first and in the second slot.
pub(crate) fn virtual_blocks(n: usize, gap: usize) -> Result<Vec<[usize; 2]>> {
    require!(gap == 1 || n >= 50, "distributed", "is 2, but the second gap needs 50 PRBs and the cell has {n}"; "1");
    let (g, count) = (gap_prbs(n, gap), virtual_block_count(n, gap));
    let unit = if gap == 1 { count } else { 2 * g };
    let places = interleave(unit, n);
    let prb = |x: usize| if x < unit / 2 { x } else { x + g - unit / 2 };
    let slots = |block: usize| {
        let (base, p) = (block - block % unit, places[block % unit]);
        [prb(base + p), prb(base + (p + unit / 2) % unit)]
    };
    Ok((0..count).map(slots).collect())
}

/// The place of each number below `unit`, written by rows into four columns and read by columns.
fn interleave(unit: usize, n: usize) -> Vec<usize> {
    let group = group_size(n);
    let rows = group * unit.div_ceil(4 * group);
    let short = rows - (4 * rows - unit) / 2;
    let heights = [rows, short, rows, short];
    let cells =
        (0..rows).flat_map(|row| (0..4).filter(move |&column| row < heights[column]).map(move |column| (row, column)));
    cells.map(|(row, column)| heights[..column].iter().sum::<usize>() + row).collect()
}

#[cfg(test)]
mod tests {
    use super::virtual_blocks;

    #[test]
    fn first_blocks_of_25_prbs() {
        assert_eq!(virtual_blocks(25, 1).unwrap()[..4], [[0, 12], [6, 18], [12, 0], [18, 6]]);
    }

    #[test]
    fn each_slot_has_distinct_prbs_inside_the_band() {
        for (n, gap) in (6..=110).map(|n| (n, 1)).chain((50..=110).map(|n| (n, 2))) {
            let blocks = virtual_blocks(n, gap).unwrap();
            for slot in 0..2 {
                let prbs: std::collections::BTreeSet<_> = blocks.iter().map(|block| block[slot]).collect();
                assert!(prbs.len() == blocks.len() && prbs.last() < Some(&n), "{n} PRBs, gap {gap}: {blocks:?}");
            }
        }
    }
}
