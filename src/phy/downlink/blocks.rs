//! The resource blocks of a grant, and how a DCI names them (TS 36.213 7.1.6).

use std::ops::Range;

use super::distributed;
use crate::coding::dci::{DciFormat, Field};
use crate::error::{Error, Result, require};
use crate::phy::cell::Cell;
use crate::phy::prbs::PrbSet;
use crate::procedures::allocation::{self, group_size, riv, riv_bits, step_1c, steps_1c};

/// The lowest RNTI of those that address every UE: the P-RNTI, which the SI-RNTI follows.
pub(super) const P_RNTI: u16 = 0xfffe;
pub(crate) const SI_RNTI: u16 = 0xffff;

/// What the keys `prb_start`, `prb_count`, `prbs` and `distributed` name.
pub(crate) struct Blocks {
    /// PRBs, or virtual blocks if there is a gap.
    named: PrbSet,
    gap: Option<usize>,
    /// The key to blame for blocks that a DCI cannot name.
    key: &'static str,
    n_prb: usize,
    /// The PRBs of each slot.
    pub(crate) prbs: [PrbSet; 2],
}

impl Blocks {
    pub(crate) fn from_keys(
        start: Option<usize>,
        count: Option<usize>,
        list: Option<&[usize]>,
        gap: Option<usize>,
        cell: &Cell,
    ) -> Result<Self> {
        let (n_prb, named) = (cell.n_prb(), |total| PrbSet::from_keys(start, count, list, total));
        let key = match (list, start, count) {
            (Some(_), ..) => "prbs",
            (_, Some(_), None) => "prb_start",
            _ => "prb_count",
        };
        let Some(own) = gap else { return named(n_prb).map(|named| Self { named, gap, key, n_prb, prbs: [named; 2] }) };
        let blocks = distributed::virtual_blocks(n_prb, own)?;
        let named = named(blocks.len()).map_err(|error| {
            error.with_help("with `distributed`, the numbers count virtual blocks, which are fewer")
        })?;
        Ok(Self {
            named,
            gap,
            key,
            n_prb,
            prbs: [0, 1].map(|slot| named.iter().map(|block| blocks[block][slot]).collect()),
        })
    }

    /// Refuses the PRB of an in-band NB-IoT carrier.
    pub(super) fn check_nbiot(&self, cell: &Cell) -> Result<()> {
        let Some(prb) = cell.nbiot_prb().filter(|&prb| self.prbs.iter().any(|slot| slot.iter().any(|own| own == prb)))
        else {
            return Ok(());
        };
        Err(Error::setting(self.key, format!("gives it PRB {prb}, which the cell's NB-IoT carrier takes"))
            .with_help("choose other PRBs, or move the cell's `nbiot_prb`"))
    }

    pub(super) fn len(&self) -> usize {
        self.named.len()
    }

    fn stretch(&self) -> Option<Range<usize>> {
        self.named.ranges().next().filter(|first| first.len() == self.len())
    }

    /// The first of `types` that names exactly these blocks.
    pub(super) fn allocation_type(&self, types: &[usize]) -> Result<usize> {
        let (n, key) = (self.n_prb, self.key);
        require!(
            self.gap.is_none() || types.contains(&2),
            "distributed",
            "needs allocation type 2, which this DCI does not have"
        );
        require!(n > 10 || types != [1], "allocation_type", "is 1, which needs a cell of more than 10 PRBs"; "0 or 2");
        let types = || types.iter().copied().filter(|&kind| kind == 2 || (self.gap.is_none() && (kind == 0 || n > 10)));
        let fits = |&kind: &usize| if kind == 2 { self.stretch().is_some() } else { self.bitmap(kind).is_some() };
        types().find(fits).ok_or_else(|| {
            let rule = |kind| match kind {
                0 => format!("type 0 takes whole groups, and the RBG size is {}", group_size(n)),
                1 => format!("type 1 takes blocks from near one end of one of {} subsets of the RBGs", group_size(n)),
                _ => "type 2 takes neighbouring blocks".into(),
            };
            let rules: Vec<String> = types().map(rule).collect();
            Error::setting(key, format!("gives blocks that the DCI cannot name: {}", rules.join("; ")))
        })
    }

    fn bitmap(&self, kind: usize) -> Option<u32> {
        [allocation::type_0, allocation::type_1].get(kind)?(self.n_prb, self.named.bits())
    }

    /// The fields of a DCI that name these blocks, by the first of `types` that can.
    pub(super) fn dci_fields(&self, format: DciFormat, types: &[usize], rnti: u16) -> Result<Vec<(Field, u32)>> {
        let (n, kind) = (self.n_prb, self.allocation_type(types)?);
        let Some(blocks) = self.stretch().filter(|_| kind == 2) else {
            return Ok(Vec::from_iter(self.bitmap(kind).map(|bitmap| (Field::Bitmap, bitmap))));
        };
        let Some(gap) = self.gap else { return Ok(vec![(Field::Riv, riv(n, blocks))]) };
        let (distributed, gap_bit) = ((Field::Distributed, 1), gap as u32 - 1);
        match format {
            DciFormat::F0 => Err(Error::setting("distributed", "is for the downlink, but format 0 grants the uplink")),
            DciFormat::F1C => {
                let step = step_1c(n);
                let key = if self.key == "prbs" || blocks.start % step == 0 { self.key } else { "prb_start" };
                require!(
                    blocks.start % step == 0 && blocks.end % step == 0,
                    key, "gives blocks {} to {}, but format 1C counts in steps of {step}", blocks.start, blocks.end - 1;
                    "a start and a count that are multiples of {step}"
                );
                Ok(vec![
                    (Field::Gap, gap_bit),
                    (Field::Riv, riv(steps_1c(n, gap), blocks.start / step..blocks.end / step)),
                ])
            }
            _ if n < 50 => Ok(vec![distributed, (Field::Riv, riv(n, blocks))]),
            DciFormat::F1A if rnti >= P_RNTI => {
                Ok(vec![distributed, (Field::Riv, riv(n, blocks)), (Field::Ndi, gap_bit)])
            }
            _ => {
                require!(
                    blocks.len() <= 16,
                    self.key, "gives {} distributed blocks, but from 50 PRBs on a DCI names at most 16", blocks.len();
                    "`prb_count` from 1 to 16"
                );
                Ok(vec![distributed, (Field::Riv, gap_bit << (riv_bits(n) - 1) | riv(n, blocks))])
            }
        }
    }
}

/// The types to try: that of the key `allocation_type`, or else all of `open`, which are those of `whose`.
pub(super) fn allocation_types(key: Option<usize>, open: &[usize], whose: &str) -> Result<Vec<usize>> {
    let Some(kind) = key else { return Ok(open.into()) };
    require!(open.contains(&kind), "allocation_type", "is {kind}, which {whose} does not have"; "{}", crate::text::either(open));
    Ok(vec![kind])
}
