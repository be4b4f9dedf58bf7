//! Where a UE looks for its DCI (9.1.1).

crate::choice! {
    /// A set of PDCCH candidates, TS 36.213 9.1.1.
    pub enum SearchSpace {
        /// Those of one RNTI, which move with the subframe.
        Ue = "ue",
        /// Those in the first 16 CCEs, which every UE reads.
        Common = "common",
    }
}

impl SearchSpace {
    /// The first CCE of candidates m = 0, 1, ... of `level` CCEs, among the `cces` of subframe 0 to 9.
    pub(crate) fn candidates(
        self,
        rnti: u16,
        subframe: usize,
        level: usize,
        cces: usize,
    ) -> impl Iterator<Item = usize> {
        // Table 9.1.1-1.
        let count = match (self, level) {
            (Self::Ue, 1 | 2) => 6,
            (Self::Common, 4) => 4,
            (Self::Ue, 4) | (_, 8) => 2,
            _ => 0,
        };
        let y = match self {
            Self::Ue => (0..=subframe).fold(u64::from(rnti), |y, _| 39827 * y % 65537) as usize,
            Self::Common => 0,
        };
        let places = cces / level;
        (0..count.min(places)).map(move |m| level * ((y + m) % places))
    }
}
