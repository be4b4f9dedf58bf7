//! Sets of PRBs, and the keys that name one.

use crate::error::{Result, require};

/// Some of a cell's PRBs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct PrbSet([u64; 2]);

impl PrbSet {
    /// The set that `prb_start` and `prb_count`, or `prbs`, name among `total` blocks.
    pub(crate) fn from_keys(
        start: Option<usize>,
        count: Option<usize>,
        list: Option<&[usize]>,
        total: usize,
    ) -> Result<Self> {
        let Some(list) = list else {
            let start = start.unwrap_or(0);
            check_prb("prb_start", start, total)?;
            let count = count.unwrap_or(total - start);
            check_prb_count(start, count, total)?;
            return Ok((start..start + count).collect());
        };
        require!(start.is_none() && count.is_none(), "prbs", "cannot go with `prb_start` or `prb_count`");
        require!(!list.is_empty(), "prbs", "is empty"; "one or more of 0 to {}", total - 1);
        for (index, &prb) in list.iter().enumerate() {
            require!(prb < total, "prbs", "holds {prb}, but there are only {total} PRBs"; "0 to {}", total - 1);
            require!(!list[..index].contains(&prb), "prbs", "holds {prb} twice");
        }
        Ok(list.iter().copied().collect())
    }

    /// Bit n is set for PRB n.
    pub(crate) fn bits(self) -> u128 {
        u128::from(self.0[1]) << 64 | u128::from(self.0[0])
    }

    // Two halves, because a u128's alignment would make the stream's items larger.
    fn from_bits(bits: u128) -> Self {
        Self([bits as u64, (bits >> 64) as u64])
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self::from_bits(self.bits() | other.bits())
    }

    pub(crate) fn without(self, other: Self) -> Self {
        Self::from_bits(self.bits() & !other.bits())
    }

    pub(crate) fn shared(self, other: Self) -> Self {
        Self::from_bits(self.bits() & other.bits())
    }

    pub(crate) fn meets(self, other: Self) -> bool {
        self.bits() & other.bits() != 0
    }

    pub(crate) fn len(self) -> usize {
        self.bits().count_ones() as usize
    }

    /// The stretches of neighbouring PRBs, in rising order.
    pub(crate) fn ranges(self) -> impl Iterator<Item = std::ops::Range<usize>> {
        let mut rest = self.bits();
        std::iter::from_fn(move || {
            let start = (rest != 0).then(|| rest.trailing_zeros())?;
            let end = start + (rest >> start).trailing_ones();
            rest = rest >> end << end;
            Some(start as usize..end as usize)
        })
    }

    /// The PRBs in rising order.
    pub(crate) fn iter(self) -> impl Iterator<Item = usize> + Clone {
        let mut rest = self.bits();
        std::iter::from_fn(move || {
            let prb = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(prb)
        })
    }
}

impl FromIterator<usize> for PrbSet {
    fn from_iter<I: IntoIterator<Item = usize>>(prbs: I) -> Self {
        Self::from_bits(prbs.into_iter().fold(0, |bits, prb| bits | 1 << prb))
    }
}

/// Refuses a key that names a PRB beyond the last.
pub(crate) fn check_prb(key: &str, prb: usize, total: usize) -> Result<()> {
    require!(prb < total, key, "is {prb}, but there are only {total} PRBs"; "0 to {}", total - 1);
    Ok(())
}

/// Refuses a `prb_count` that leaves the band.
pub(crate) fn check_prb_count(start: usize, count: usize, total: usize) -> Result<()> {
    let room = total - start;
    require!(count <= room, "prb_count", "is {count}, but from PRB {start} there are only {room} PRBs"; "1 to {room}");
    Ok(())
}
