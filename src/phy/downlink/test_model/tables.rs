//! The tables of TS 36.141 6.1.1: each model's powers, and its PRBs in each subframe.

use crate::phy::cell::{Cell, Duplex};
use crate::phy::modulation::Modulation;
use crate::phy::prbs::PrbSet;
use crate::phy::time::Subframe;
use crate::settings::Setting;
use crate::text::csv_rows;

crate::choice! {
    /// An E-UTRA test model of TS 36.141 6.1.1.
    pub enum Etm {
        /// QPSK on all PRBs.
        Tm1_1 = "1.1",
        /// QPSK, with about 40 % of the PRBs raised by 3 dB and the others lowered.
        Tm1_2 = "1.2",
        /// 64QAM on one PRB.
        Tm2 = "2",
        /// 256QAM on one PRB.
        Tm2a = "2a",
        /// 1024QAM on one PRB.
        Tm2b = "2b",
        /// 64QAM on all PRBs.
        Tm3_1 = "3.1",
        /// 256QAM on all PRBs.
        Tm3_1a = "3.1a",
        /// 1024QAM on all PRBs.
        Tm3_1b = "3.1b",
        /// 16QAM at −3 dB on about 60 % of the PRBs, and raised QPSK on the others.
        Tm3_2 = "3.2",
        /// QPSK at −6 dB on about half the PRBs, and raised 16QAM on the others.
        Tm3_3 = "3.3",
    }
}

impl Etm {
    pub(crate) const ALL: [Self; 10] = {
        use Etm::*;
        [Tm1_1, Tm1_2, Tm2, Tm2a, Tm2b, Tm3_1, Tm3_1a, Tm3_1b, Tm3_2, Tm3_3]
    };

    /// "e-tm3.1".
    pub(crate) fn name(self) -> String {
        format!("e-tm{self}")
    }

    /// The model with this name, whatever its case.
    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|model| model.name().eq_ignore_ascii_case(name))
    }
}

/// The PDSCH of one RNTI.
#[derive(Clone, Copy)]
pub(crate) struct User {
    pub(crate) modulation: Modulation,
    pub(super) power_db: f64,
    pub(super) rnti: usize,
}

/// One model at one bandwidth. Powers are those of an element, over the CRS.
pub(crate) struct Definition {
    pub(super) sync_db: f64,
    pub(super) pbch_db: f64,
    pub(super) pcfich_db: f64,
    pub(super) pdcch_db: f64,
    /// The resource-element groups that the PDCCHs fill.
    pub(super) pdcch_regs: usize,
    /// The user of the listed PRBs, and that of all others.
    pub(crate) listed: User,
    pub(super) other: Option<User>,
    /// The listed PRBs of each subframe of the model's period.
    prbs: Vec<PrbSet>,
}

impl Definition {
    /// None if the cell has none of the six bandwidths.
    pub(crate) fn of(model: Etm, cell: &Cell) -> Option<Self> {
        let (name, n_prb, duplex) = (model.to_string(), cell.n_prb().to_string(), cell.duplex().to_string());
        let row = csv_rows(include_str!("models.csv")).find(|row| row("model") == name && row("n_prb") == n_prb)?;
        let user = |which: &str| {
            Some(User {
                modulation: Modulation::from_value(&row(&format!("{which}_modulation")).into()).ok()?,
                power_db: row(&format!("{which}_db")).parse().ok()?,
                rnti: row(&format!("{which}_rnti")).parse().ok()?,
            })
        };

        // A model that has no list takes all PRBs. 2a and 2b have the list of 2.
        let mut prbs = vec![(0..cell.n_prb()).collect(); if cell.duplex() == Duplex::Tdd { 20 } else { 10 }];
        let key = [name.trim_end_matches(['a', 'b']), &duplex, row("bandwidth")];
        for list in csv_rows(include_str!("prbs.csv")).filter(|list| ["model", "duplex", "bandwidth"].map(list) == key)
        {
            let t = 10 * list("frame").parse::<usize>().ok()? + list("subframe").parse::<usize>().ok()?;
            prbs[t] = list("prbs").split(' ').flat_map(str::parse).collect();
        }
        Some(Self {
            sync_db: row("sync_db").parse().ok()?,
            pbch_db: row("pbch_db").parse().ok()?,
            pcfich_db: row("pcfich_db").parse().ok()?,
            pdcch_db: row("pdcch_db").parse().ok()?,
            pdcch_regs: row("pdcch_regs").parse().ok()?,
            listed: user("listed")?,
            other: user("other"),
            prbs,
        })
    }

    /// The subframes after which the model repeats.
    pub(crate) fn period(&self) -> usize {
        self.prbs.len()
    }

    pub(crate) fn listed_prbs(&self, t: Subframe) -> PrbSet {
        self.prbs[t.in_cycle() % self.period()]
    }
}
