//! What a test model sends.

use num_complex::{Complex32, Complex64};

use crate::dsp::math::widened;
use crate::error::{Error, Result};
use crate::phy::cell::Cell;
use crate::phy::downlink::test_model::{Definition, Etm, TestModel, TestModelPart};
use crate::phy::element::runs;
use crate::phy::modulation::Modulation;
use crate::phy::prbs::PrbSet;
use crate::phy::signal::SignalSettings;
use crate::phy::time::Subframe;

/// One subframe. Its grids are one symbol after another.
pub(super) struct IdealSubframe {
    /// The PDSCH, and zero in all other elements.
    pub(super) pdsch: Vec<Complex32>,
    /// The PRBs whose EVM counts.
    pub(super) prbs: PrbSet,
    /// The PBCH, with which the two frames of TDD differ in every model.
    pbch: Vec<(usize, Complex32)>,
}

pub(super) struct Ideal {
    /// Those of one period.
    pub(super) subframes: Vec<IdealSubframe>,
    pub(super) modulation: Modulation,
}

impl Ideal {
    pub(super) fn new(model: Etm, cell: &Cell) -> Result<Self> {
        use TestModelPart::*;
        let definition = Definition::of(model, cell).ok_or_else(|| Error::invalid("this cell has no test model"))?;
        let without = |part| TestModel::default().model(model).omit([Crs, Sync, Pcfich, Phich, Pdcch, part]).on(cell);
        let (signals, width) = ([without(Pbch)?, without(Pdsch)?], cell.subcarriers());
        let subframe = |t: Subframe| {
            let [shared, broadcast] = [signals[0].elements(t)?, signals[1].elements(t)?];
            let placed = |items| {
                runs(items).flat_map(|run| run.iter().map(|(k, value)| (usize::from(run.comb.l) * width + k, value)))
            };
            let mut pdsch = vec![Complex32::ZERO; cell.symbols() * width];
            placed(&shared).for_each(|(place, value)| pdsch[place] = value);
            let prbs = if model == Etm::Tm1_2 { (0..cell.n_prb()).collect() } else { definition.listed_prbs(t) };
            Ok(IdealSubframe { pdsch, prbs, pbch: placed(&broadcast).collect() })
        };
        let subframes = (0..definition.period()).map(Subframe::at).map(subframe).collect::<Result<_>>()?;
        Ok(Self { subframes, modulation: definition.listed.modulation })
    }
}

impl IdealSubframe {
    /// How well a grid matches it. The products of neighbours need no equaliser.
    pub(super) fn likeness(&self, grid: &[Complex32]) -> f64 {
        let pdsch = self.pdsch.iter().copied().enumerate().filter(|(_, value)| *value != Complex32::ZERO);
        let ratio = |(place, ideal): (usize, Complex32)| widened(grid[place] * ideal.conj());
        let ratios: Vec<Complex64> = pdsch.chain(self.pbch.iter().copied()).map(ratio).collect();
        ratios.windows(2).map(|pair| (pair[1] * pair[0].conj()).re).sum()
    }
}
