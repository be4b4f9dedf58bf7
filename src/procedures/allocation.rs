//! The resource block assignment of a DCI (7.1.6). `n` is the bandwidth in PRBs, and bit i of `blocks` is block i.

use std::ops::Range;

/// The size of a resource block group, P in table 7.1.6.1-1.
pub(crate) fn group_size(n: usize) -> usize {
    1 + [10, 26, 63].into_iter().filter(|&limit| n > limit).count()
}

/// The bits that tell `values` values apart.
fn bits_for(values: usize) -> usize {
    values.next_power_of_two().ilog2() as usize
}

/// The width of types 0 and 1, with the bit that tells them apart where the cell has both.
pub(crate) fn bitmap_bits(n: usize) -> usize {
    n.div_ceil(group_size(n)) + usize::from(n > 10)
}

/// Type 0, if the blocks are whole groups (7.1.6.1).
pub(crate) fn type_0(n: usize, blocks: u128) -> Option<u32> {
    let size = group_size(n);
    (0..n).step_by(size).try_fold(0, |bitmap, first| {
        let whole = ((1 << size.min(n - first)) - 1) << first;
        (blocks & whole == 0 || blocks & whole == whole).then_some(bitmap << 1 | u32::from(blocks & whole != 0))
    })
}

/// Type 1, if the bitmap of one subset reaches all the blocks (7.1.6.2). It is shifted only if it must be.
pub(crate) fn type_1(n: usize, blocks: u128) -> Option<u32> {
    let size = Some(group_size(n)).filter(|&size| size > 1)?;
    let (subset, width) = (blocks.trailing_zeros() as usize / size % size, n.div_ceil(size) - bits_for(size) - 1);
    let members: Vec<usize> = (0..n).filter(|block| block / size % size == subset).collect();
    [0, members.len() - width].into_iter().zip(0..).find_map(|(skipped, shift)| {
        let bitmap =
            members[skipped..][..width].iter().fold(0, |bitmap, block| bitmap << 1 | (blocks >> block & 1) as u32);
        let header = (1 << bits_for(size) | subset as u32) << 1 | shift;
        (bitmap.count_ones() == blocks.count_ones()).then_some(header << width | bitmap)
    })
}

/// The width of a resource indication value among `n` blocks.
pub(crate) fn riv_bits(n: usize) -> usize {
    bits_for(n * (n + 1) / 2)
}

/// Type 2: the resource indication value of some neighbouring blocks among `n` (7.1.6.3).
pub(crate) fn riv(n: usize, blocks: Range<usize>) -> u32 {
    let (start, count) = (blocks.start, blocks.len());
    (if count - 1 <= n / 2 { n * (count - 1) + start } else { n * (n - count + 1) + n - 1 - start }) as u32
}

/// The blocks of a resource indication value, if it is one.
pub(crate) fn from_riv(n: usize, value: u32) -> Option<Range<usize>> {
    let (count, start) = ((value as usize).checked_div(n)? + 1, value as usize % n);
    let (start, count) = if start + count <= n { (start, count) } else { (n - 1 - start, (n + 2).checked_sub(count)?) };
    (count > 0 && start + count <= n && riv(n, start..start + count) == value).then_some(start..start + count)
}

/// N_gap of distributed blocks, for gap 1 or 2 (TS 36.211 table 6.2.3.2-1).
pub(crate) fn gap_prbs(n: usize, gap: usize) -> usize {
    match (gap, n) {
        (1, ..=10) => n.div_ceil(2),
        (1, 11) => 4,
        (1, 12..=19) => 8,
        (1, 20..=26) => 12,
        (1, 27..=44) => 18,
        (1, 45..=63) => 27,
        (1, 64..=79) => 32,
        (1, _) => 48,
        (_, ..=63) => 9,
        _ => 16,
    }
}

/// The number of distributed blocks, N_VRB.
pub(crate) fn virtual_block_count(n: usize, gap: usize) -> usize {
    let g = gap_prbs(n, gap);
    if gap == 1 { 2 * g.min(n - g) } else { n / (2 * g) * 2 * g }
}

/// The blocks that format 1C counts as one, N_RB^step in table 7.1.6.3-1.
pub(crate) fn step_1c(n: usize) -> usize {
    if n < 50 { 2 } else { 4 }
}

/// The steps that format 1C's resource indication value is formed with.
pub(crate) fn steps_1c(n: usize, gap: usize) -> usize {
    virtual_block_count(n, gap) / step_1c(n)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_indication_value_names_one_stretch_of_blocks() {
        for n in 1..=110 {
            let stretches: Vec<_> = (0..1 << riv_bits(n)).filter_map(|value| from_riv(n, value)).collect();
            assert_eq!(stretches.len(), n * (n + 1) / 2, "{n} blocks");
        }
    }

    #[test]
    fn type_1_reaches_every_single_block() {
        for (n, block) in (11..=110).flat_map(|n| (0..n).map(move |block| (n, block))) {
            let field = type_1(n, 1 << block).unwrap_or_else(|| panic!("block {block} of {n}"));
            assert_eq!(field.ilog2() as usize + 1, bitmap_bits(n), "block {block} of {n}");
        }
    }
}
