//! Transport block sizes, in bits (7.1.7.2).

use std::sync::LazyLock;

/// The columns of table 7.1.7.2.1-1.
const MOST_PRBS: usize = 110;

/// Table 7.1.7.2.1-1, by I_TBS and then PRBs − 1.
static ONE_LAYER: LazyLock<Vec<Vec<usize>>> = LazyLock::new(|| rows(include_str!("tables/tbs.csv"), 1));

/// Tables 7.1.7.2.2-1, 7.1.7.2.4-1 and 7.1.7.2.5-1: layers, the size on one layer, and the size on those.
static MORE_LAYERS: LazyLock<Vec<Vec<usize>>> = LazyLock::new(|| rows(include_str!("tables/tbs_layers.csv"), 0));

/// Table 7.1.7.2.3-1, for DCI format 1C.
pub(crate) const FORMAT_1C: [usize; 32] = [
    40, 56, 72, 120, 136, 144, 176, 208, 224, 256, 280, 296, 328, 336, 392, 488, 552, 600, 632, 696, 776, 840, 904,
    1000, 1064, 1128, 1224, 1288, 1384, 1480, 1608, 1736,
];

/// The numbers of a table, without its heading and its first `labels` columns.
fn rows(csv: &str, labels: usize) -> Vec<Vec<usize>> {
    csv.lines().skip(1).map(|line| line.split(',').skip(labels).flat_map(str::parse).collect()).collect()
}

/// The size of a transport block on `layers` layers, if the tables have one.
pub(crate) fn size(tbs_index: usize, prbs: usize, layers: usize) -> Option<usize> {
    let row = ONE_LAYER.get(tbs_index)?;
    if layers * prbs <= MOST_PRBS {
        return row.get((layers * prbs).checked_sub(1)?).copied();
    }
    let key = [layers, *row.get(prbs - 1)?];
    MORE_LAYERS.iter().find(|row| row.starts_with(&key)).map(|row| row[2])
}

/// The PRBs that count for the size in a DwPTS of this many symbols (7.1.7).
pub(crate) fn prbs_in_dwpts(prbs: usize, symbols: usize) -> usize {
    (3 * prbs / if symbols <= 6 { 8 } else { 4 }).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_are_whole() {
        assert!(ONE_LAYER.len() == 38 && ONE_LAYER.iter().all(|row| row.len() == MOST_PRBS));
        assert!(MORE_LAYERS.iter().all(|row| row.len() == 3));
    }

    /// The largest blocks of UE categories 4, 5 and 8 (TS 36.306 table 4.1-1).
    #[test]
    fn peak_sizes_are_those_of_the_ue_categories() {
        assert_eq!([1, 2, 4].map(|layers| size(26, 100, layers)), [75376, 149776, 299856].map(Some));
        assert_eq!([size(26, 0, 1), size(26, 111, 1), size(38, 1, 1)], [None; 3]);
    }
}
