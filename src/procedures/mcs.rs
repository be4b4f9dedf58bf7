//! Modulation and coding schemes of the PDSCH (7.1.7.1).

crate::choice! {
    /// A table of modulation and coding schemes, TS 36.213 7.1.7.1. The uplink has its own of the first two (8.6.1).
    pub enum McsTable {
        /// Table 7.1.7.1-1: MCS 0 to 28.
        Qam64 = "64qam",
        /// Table 7.1.7.1-1A: MCS 0 to 27.
        Qam256 = "256qam",
        /// Table 7.1.7.1-1B: MCS 0 to 26.
        Qam1024 = "1024qam",
    }
}

/// One row of an [`McsTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mcs {
    /// Bits in a symbol, Q_m.
    pub(crate) order: usize,
    /// The row of the table of transport block sizes, I_TBS. 34 stands for 34A.
    pub(crate) tbs_index: usize,
}

impl McsTable {
    /// Its rows in order, without those for retransmissions.
    pub(crate) fn rows(self) -> impl Iterator<Item = Mcs> {
        let by_order: &[(usize, &[usize])] = match self {
            Self::Qam64 => &[
                (2, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]),
                (4, &[9, 10, 11, 12, 13, 14, 15]),
                (6, &[15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26]),
            ],
            Self::Qam256 => &[
                (2, &[0, 2, 4, 6, 8]),
                (4, &[10, 11, 12, 13, 14, 15]),
                (6, &[16, 17, 18, 19, 20, 21, 22, 23, 24]),
                (8, &[25, 27, 28, 29, 30, 31, 32, 33]),
            ],
            Self::Qam1024 => &[
                (2, &[0, 2, 4, 6, 8]),
                (4, &[11, 13, 15]),
                (6, &[16, 18, 20, 21, 22, 23, 24]),
                (8, &[25, 27, 28, 29, 30, 31, 32, 33]),
                (10, &[34, 35, 36, 37]),
            ],
        };
        Mcs::rows(by_order)
    }
}

impl Mcs {
    /// The rows of a table that lists I_TBS for each Q_m.
    pub(super) fn rows(by_order: &[(usize, &[usize])]) -> impl Iterator<Item = Self> {
        by_order.iter().flat_map(|&(order, indices)| indices.iter().map(move |&tbs_index| Self { order, tbs_index }))
    }
}
