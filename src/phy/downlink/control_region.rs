//! The resource-element groups of the control region, and who has which (6.2.4, 6.7.4, 6.8.5, 6.9.3).

use crate::coding::convolutional;
use crate::error::{Error, Result};
use crate::phy::cell::{Cell, CyclicPrefix, Duplex, Link, PhichDuration, PhichNg};
use crate::phy::gold::Gold;
use crate::phy::time::Subframe;

/// Resource-element groups in a control channel element, and its bits.
pub(crate) const CCE_REGS: usize = 9;
pub(crate) const CCE_BITS: usize = 8 * CCE_REGS;

/// m_i of table 6.9-1, with 0 for uplink subframes.
const PHICH_FACTORS: [[u8; 10]; 7] = [
    [2, 1, 0, 0, 0, 2, 1, 0, 0, 0],
    [0, 1, 0, 0, 1, 0, 1, 0, 0, 1],
    [0, 0, 0, 1, 0, 0, 0, 0, 1, 0],
    [1, 0, 0, 0, 0, 0, 0, 0, 1, 1],
    [0, 0, 0, 0, 0, 0, 0, 0, 1, 1],
    [0, 0, 0, 0, 0, 0, 0, 0, 1, 0],
    [1, 1, 0, 0, 0, 1, 1, 0, 0, 1],
];

/// A resource-element group: four subcarriers of one symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Reg {
    /// Its lowest subcarrier, CRS included. Groups are ordered by this, and then by symbol.
    first: u16,
    l: u8,
    k: [u16; 4],
}

impl Reg {
    /// (l, k) of its elements.
    pub(crate) fn places(self) -> [(usize, usize); 4] {
        self.k.map(|k| (self.l.into(), k.into()))
    }
}

/// What a control region's layout depends on besides the cell's bandwidth, prefix, ports and identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ControlShape {
    pub(crate) symbols: usize,
    /// PHICH mapping units: a group each, or two with the extended prefix.
    pub(crate) phich_units: usize,
    /// The PHICH's duration: 1, 2 or 3 (table 6.9.3-1).
    pub(crate) phich_symbols: usize,
}

impl Cell {
    /// The control region of a subframe, by the cell's own keys.
    pub(crate) fn control_shape(&self, t: Subframe) -> ControlShape {
        let is_tdd = self.duplex() == Duplex::Tdd;
        let factor = if is_tdd { PHICH_FACTORS[self.settings().tdd_config][t.index()].into() } else { 1 };
        ControlShape {
            symbols: self.control_symbols(t, self.settings().cfi),
            phich_units: factor * self.phich_units(),
            phich_symbols: match self.settings().phich_duration {
                PhichDuration::Normal => 1,
                PhichDuration::Extended if self.is_mbsfn(t) || (is_tdd && matches!(t.index(), 1 | 6)) => 2,
                PhichDuration::Extended => 3,
            },
        }
    }

    /// ⌈N_g·N/8⌉: the PHICH mapping units of a subframe with m_i = 1.
    pub(crate) fn phich_units(&self) -> usize {
        let sixths = match self.settings().phich_ng {
            PhichNg::OneSixth => 1,
            PhichNg::Half => 3,
            PhichNg::One => 6,
            PhichNg::Two => 12,
        };
        (sixths * self.n_prb()).div_ceil(48)
    }

    /// The subframes of one period that have a control region.
    pub(crate) fn control_subframes(&self) -> impl Iterator<Item = Subframe> + Clone {
        (0..self.period()).map(Subframe::at).filter(|&t| !self.symbols_of(Link::Downlink, t).is_empty())
    }

    /// Refuses a cell whose control region a receiver could not read.
    pub(crate) fn check_control_region(&self) -> Result<()> {
        let (cfi, extra) = (self.settings().cfi, self.extra_control_symbols());
        let mut checked = Vec::new();
        for t in self.control_subframes() {
            let (shape, signalled) = (self.control_shape(t), self.cfi_in(t, cfi) + extra);
            let ControlShape { symbols, phich_symbols, .. } = shape;
            let (fault, help) = if signalled != symbols {
                let remedy = if signalled < symbols { "`cfi = 2`" } else { "`non_mbsfn_symbols = 2`" };
                let fault = format!(
                    "`cfi` is {cfi} and `non_mbsfn_symbols` is {symbols}, so in MBSFN subframes the PCFICH would signal a control region of {signalled}, not {symbols}"
                );
                (fault, format!("set {remedy} in the cell"))
            } else if symbols < phich_symbols {
                let remedy =
                    if self.is_mbsfn(t) { "non_mbsfn_symbols = 2".into() } else { format!("cfi = {}", 3 - extra) };
                let fault = format!(
                    "`phich_duration` is \"extended\", which takes {phich_symbols} symbols, but the control region of subframe {} has {symbols}",
                    t.index()
                );
                (fault, format!("set `{remedy}` in the cell"))
            } else if !checked.contains(&shape) && ControlRegion::new(self, shape).has_shared_regs() {
                let fault = format!(
                    "`phich_ng` is \"{}\", which puts two PHICH groups of subframe {} on one resource-element group",
                    self.settings().phich_ng,
                    t.index()
                );
                (fault, "set `phich_ng = \"1\"` or less in the cell".into())
            } else {
                checked.push(shape);
                continue;
            };
            return Err(Error::invalid(format!("the cell's {fault}")).with_help(help));
        }
        Ok(())
    }
}

/// The layout of one control region.
#[derive(Clone, Debug)]
pub(crate) struct ControlRegion {
    /// By mapping unit.
    phich: Vec<[Reg; 3]>,
    /// The group of each quadruplet of the PDCCHs, also of those beyond the last CCE.
    pdcch: Vec<Reg>,
}

impl ControlRegion {
    pub(crate) fn new(cell: &Cell, shape: ControlShape) -> Self {
        let (id, pcfich) = (cell.id(), pcfich_regs(cell));
        let by_symbol: Vec<Vec<Reg>> = (0..shape.symbols.max(shape.phich_symbols))
            .map(|l| regs(cell, l).filter(|reg| !pcfich.contains(reg)).collect())
            .collect();
        let phich_reg = |unit: usize, i: usize| {
            let (l, divisor) = match shape.phich_symbols {
                1 => (0, by_symbol[0].len()),
                2 => ((unit / 2 + i + 1) % 2, by_symbol[1].len()),
                _ => (i, by_symbol[0].len()),
            };
            let n = by_symbol[l].len();
            by_symbol[l][(id * n / divisor + unit + i * n / 3) % n]
        };
        let phich: Vec<[Reg; 3]> = (0..shape.phich_units).map(|unit| [0, 1, 2].map(|i| phich_reg(unit, i))).collect();

        let mut taken = phich.concat();
        taken.sort_unstable();
        let mut left = by_symbol[..shape.symbols].concat();
        left.retain(|reg| taken.binary_search(reg).is_err());
        left.sort_unstable();
        let mut pdcch = left.clone();
        left.rotate_right(id.checked_rem(pdcch.len()).unwrap_or(0));
        convolutional::interleaver(left.len()).zip(left).for_each(|(quadruplet, reg)| pdcch[quadruplet] = reg);
        Self { phich, pdcch }
    }

    /// The number of control channel elements, N_CCE.
    pub(crate) fn cces(&self) -> usize {
        self.pdcch.len() / CCE_REGS
    }

    /// (l, k) of the symbols of `count` CCEs from `first`, in order. They must exist.
    pub(crate) fn cce_places(&self, first: usize, count: usize) -> impl Iterator<Item = (usize, usize)> {
        self.pdcch[CCE_REGS * first..][..CCE_REGS * count].iter().flat_map(|reg| reg.places())
    }

    /// The three groups of each PHICH mapping unit.
    pub(crate) fn phich(&self) -> &[[Reg; 3]] {
        &self.phich
    }

    fn has_shared_regs(&self) -> bool {
        let mut regs = self.phich.concat();
        regs.sort_unstable();
        regs.windows(2).any(|pair| pair[0] == pair[1])
    }
}

/// The layouts of one cell's subframes, each made when it is first asked for. There are at most a few.
#[derive(Clone, Debug, Default)]
pub(crate) struct ControlRegions(Vec<(ControlShape, ControlRegion)>);

impl ControlRegions {
    pub(crate) fn at(&mut self, cell: &Cell, t: Subframe) -> &ControlRegion {
        let shape = cell.control_shape(t);
        let index = self.0.iter().position(|(own, _)| *own == shape).unwrap_or_else(|| {
            self.0.push((shape, ControlRegion::new(cell, shape)));
            self.0.len() - 1
        });
        &self.0[index].1
    }
}

/// The groups of symbol `l`. They skip the CRS of two ports even in a cell with one.
fn regs(cell: &Cell, l: usize) -> impl Iterator<Item = Reg> {
    let has_crs = l == 0 || (l == 1 && cell.crs_ports() == 4) || (l == 3 && cell.cp() == CyclicPrefix::Extended);
    let offsets = if has_crs { [[1, 2, 4, 5], [0, 2, 3, 5], [0, 1, 3, 4]][cell.id() % 3] } else { [0, 1, 2, 3] };
    let firsts = (0..cell.subcarriers() as u16).step_by(if has_crs { 6 } else { 4 });
    firsts.map(move |first| Reg { first, l: l as u8, k: offsets.map(|offset| first + offset) })
}

/// The PCFICH's groups, in order.
pub(crate) fn pcfich_regs(cell: &Cell) -> Vec<Reg> {
    let n = cell.n_prb();
    (0..4).filter_map(|i| regs(cell, 0).nth((cell.id() + i * n / 2) % (2 * n))).collect()
}

/// The sequence that scrambles PCFICH and PHICH (6.7.1, 6.9.1).
pub(crate) fn indicator_scrambling(cell: &Cell, t: Subframe) -> Gold {
    Gold::from_index((((t.index() + 1) * (2 * cell.id() + 1)) << 9) + cell.id())
}

/// The sequence that scrambles all CCEs of a subframe, from CCE 0 (6.8.2).
pub(crate) fn pdcch_scrambling(cell: &Cell, t: Subframe) -> Gold {
    Gold::from_index((t.index() << 9) + cell.id())
}
