//! The tables of the PUSCH (8.6).

use super::mcs::{Mcs, McsTable};
use super::tbs;

/// Tables 8.6.3-1 to -3: β_offset in eighths, by its index. The CQI's first two are reserved.
pub(crate) const BETA_ACK: [usize; 16] = [16, 20, 25, 32, 40, 50, 64, 80, 101, 127, 160, 248, 400, 640, 1008, 8];
pub(crate) const BETA_RI: [usize; 13] = [10, 13, 16, 20, 25, 32, 40, 50, 64, 80, 101, 127, 160];
pub(crate) const BETA_CQI: [usize; 16] = [0, 0, 9, 10, 11, 13, 14, 16, 18, 20, 23, 25, 28, 32, 40, 50];

/// Table 7.1.7.1-2: the redundancy versions that the repetitions of a BL/CE UE go through.
pub(crate) const RV_CYCLE: [u8; 4] = [0, 2, 3, 1];

/// The rows of table 7.1.7.2.1-1 that only the uplink has. They are numbered on from the others.
const ROW_32A: usize = 38;
const ROW_34: usize = 39;

/// Q_m and the transport block size of an MCS, by table 8.6.1-1 or -3.
pub(crate) fn order_and_size(table: McsTable, mcs: usize, prbs: usize) -> Option<(usize, usize)> {
    let by_order: &[(usize, &[usize])] = match table {
        McsTable::Qam64 => &[
            (2, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]),
            (4, &[10, 11, 12, 13, 14, 15, 16, 17, 18, 19]),
            (6, &[19, 20, 21, 22, 23, 24, 25, 26]),
        ],
        McsTable::Qam256 => &[
            (2, &[0, 2, 4, 6, 8, 10]),
            (4, &[11, 12, 13, 14, 16, 17, 18, 19]),
            (6, &[20, 21, 22, 23, 24, 25, 27, 28, 29]),
            (8, &[30, 31, 32, ROW_32A, 33, ROW_34]),
        ],
        McsTable::Qam1024 => &[],
    };
    let Mcs { order, tbs_index } = Mcs::rows(by_order).nth(mcs)?;
    let size = match tbs_index.checked_sub(ROW_32A) {
        Some(row) => include_str!("tables/tbs_uplink.csv").lines().nth(1 + row)?.split(',').nth(prbs)?.parse().ok(),
        None => tbs::size(tbs_index, prbs, 1),
    };
    Some((order, size?))
}

/// The transport block size of a sub-PRB allocation, for MCS 0 to 7 (8.6.2).
pub(crate) fn sub_prb_size(mcs: usize, resource_units: usize) -> Option<usize> {
    let (first_row, prbs) = match resource_units {
        1 => (0, 2),
        2 => (1, 3),
        _ => (3, 6),
    };
    tbs::size(first_row + mcs, prbs, 1).filter(|_| mcs <= 7).map(|bits| bits.min(1000))
}
