//! What a test model sends.

use num_complex::{Complex32, Complex64};

use crate::dsp::math::widened;
use crate::error::{Error, Result};
use crate::phy::cell::{Cell, Duplex};
use crate::phy::downlink::test_model::{Definition, Etm, TestModel, TestModelPart};
use crate::phy::element::{Elements, runs};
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
    /// The PBCH, with which the two frames of TDD differ in every model. FDD has no need of it.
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
        let mut sent = [Elements::default(), Elements::default()];
        let subframe = |t: Subframe| {
            let has_pbch = cell.duplex() == Duplex::Tdd && t.index() == 0;
            signals
                .iter()
                .zip(&mut sent)
                .take(1 + usize::from(has_pbch))
                .try_for_each(|(signal, out)| signal.emit(t, out))?;
            let [shared, broadcast] = [sent[0].items(), if has_pbch { sent[1].items() } else { &[] }];
            let placed = |items| {
                runs(items).flat_map(|run| run.iter().map(|(k, value)| (usize::from(run.comb.l) * width + k, value)))
            };
            let mut pdsch = vec![Complex32::ZERO; cell.symbols() * width];
            placed(shared).for_each(|(place, value)| pdsch[place] = value);
            let prbs = if model == Etm::Tm1_2 { (0..cell.n_prb()).collect() } else { definition.listed_prbs(t) };
            Ok(IdealSubframe { pdsch, prbs, pbch: placed(broadcast).collect() })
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
