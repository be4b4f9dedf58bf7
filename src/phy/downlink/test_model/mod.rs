//! E-UTRA test models (TS 36.141 6.1.1, 6.1.2).
//!
//! Nothing is coded. Each channel is zero bits, scrambled, and so the Gold sequence itself.

mod tables;

use num_complex::Complex32;

pub(crate) use self::tables::Definition;
pub use self::tables::Etm;
use self::tables::User;
use super::control_region::{
    CCE_REGS, ControlRegion, ControlShape, Reg, indicator_scrambling, pcfich_regs, pdcch_scrambling,
};
use super::pbch::{self, BANDWIDTHS};
use super::{crs, pcfich, sync};
use crate::dsp::math::amplitude;
use crate::error::{Error, Result};
use crate::phy::cell::{Cell, CellSettings, CyclicPrefix, Duplex, Link, PhichNg};
use crate::phy::content::Content;
use crate::phy::element::{Elements, Item};
use crate::phy::gold::Gold;
use crate::phy::prbs::PrbSet;
use crate::phy::qam::{Qam, QamSettings};
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::Subframe;
use crate::text::either;

/// The frame of every TDD model: DSUUUDDDDD, with a DwPTS of 11 symbols.
const TDD_CONFIG: usize = 3;
const SPECIAL_SUBFRAME: usize = 8;
/// The power of each of a group's two PHICHs.
const PHICH_DB: f64 = -3.010;

crate::choice! {
    /// A signal or channel of a test model.
    pub enum TestModelPart {
        /// The cell-specific reference signal.
        Crs = "crs",
        /// PSS and SSS.
        Sync = "sync",
        /// The broadcast channel.
        Pbch = "pbch",
        /// The control format indicator.
        Pcfich = "pcfich",
        /// The hybrid ARQ indicators.
        Phich = "phich",
        /// The control channels.
        Pdcch = "pdcch",
        /// The shared channel.
        Pdsch = "pdsch",
    }
}

crate::signal_settings! {
    /// A whole E-UTRA test model of TS 36.141 6.1.1, for testing transmitters.
    ///
    /// The cell must have 6, 15, 25, 50, 75 or 100 PRBs, the normal prefix, one CRS port and no MBSFN subframes; in
    /// TDD also `tdd_config = 3` and `special_subframe = 8`. Its `cfi`, `phich_ng`, `phich_duration` and `p_b` are
    /// ignored. A model repeats after 10 subframes, or 20 in TDD. Nothing in it is coded, so no phone camps on it.
    ///
    /// ```
    /// use lteflow::{Cell, CellSettings, Chain, signals::{Etm, TestModel}};
    ///
    /// let cell = Cell::new(CellSettings::default().id(1).n_prb(25))?;
    /// let mut renderer = Chain::new(&cell).signal(TestModel::default().model(Etm::Tm3_1)).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().elements().filter(|element| element.l == 3).count(), 300);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct TestModel {
        /// The model's number, as in E-TM3.1.
        model: Etm = Etm::Tm1_1, aka(&["TMN"]);
        /// The parts to leave out, which makes room for other blocks. The rest stays where it was.
        omit: Vec<TestModelPart> = Vec::new();
    }
}

impl SignalSettings for TestModel {
    const TYPE: &'static str = "test_model_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "Test model";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        cell.check_lte("test model")?;
        check_frame(cell)?;
        let definition = Definition::of(self.model, cell).ok_or_else(|| {
            Error::invalid(format!("the cell's `n_prb` is {}, for which there is no test model", cell.n_prb()))
                .with_help(format!("use {} PRBs", either(BANDWIDTHS)))
        })?;
        // N_g is 1/6. Against table 6.9-1 of TS 36.211, every subframe of TDD has all the groups too.
        let shape = ControlShape {
            symbols: 1 + cell.extra_control_symbols(),
            phich_units: cell.n_prb().div_ceil(48),
            phich_symbols: 1,
        };
        let region = ControlRegion::new(cell, shape);
        Ok(TestModelSignal {
            cell: cell.clone(),
            keys: self.clone(),
            definition,
            region,
            control_symbols: shape.symbols,
        })
    }
}

/// The cell that the standard gives a test model.
pub(crate) fn standard_cell(id: usize, n_prb: usize, duplex: Duplex) -> Result<Cell> {
    let settings = CellSettings::default().id(id).n_prb(n_prb).phich_ng(PhichNg::OneSixth);
    Cell::new(match duplex {
        Duplex::Fdd => settings,
        Duplex::Tdd => settings.duplex(duplex).tdd_config(TDD_CONFIG).special_subframe(SPECIAL_SUBFRAME),
    })
}

fn check_frame(cell: &Cell) -> Result<()> {
    let (keys, is_fdd) = (cell.settings(), cell.duplex() == Duplex::Fdd);
    let rules = [
        (keys.cp == CyclicPrefix::Normal, "cp", "\"normal\"".to_owned()),
        (keys.crs_ports == 1, "crs_ports", "1".into()),
        (keys.mbsfn_subframes.is_empty(), "mbsfn_subframes", "empty".into()),
        (is_fdd || keys.tdd_config == TDD_CONFIG, "tdd_config", TDD_CONFIG.to_string()),
        (is_fdd || keys.special_subframe == SPECIAL_SUBFRAME, "special_subframe", SPECIAL_SUBFRAME.to_string()),
    ];
    match rules.into_iter().find(|(holds, ..)| !holds) {
        Some((_, key, value)) => Err(Error::invalid(format!("for a test model, the cell's `{key}` must be {value}"))),
        None => Ok(()),
    }
}

struct TestModelSignal {
    cell: Cell,
    keys: TestModel,
    definition: Definition,
    region: ControlRegion,
    control_symbols: usize,
}

/// A subframe's symbols, one after another. Sent whole, they take half as many items as their parts would.
struct Symbols {
    values: Vec<Complex32>,
    width: usize,
}

impl Symbols {
    fn emit(&self, out: &mut Elements) {
        for (l, symbol) in self.values.chunks(self.width).enumerate() {
            let mut k = 0;
            for used in symbol.split(|value| *value == Complex32::ZERO) {
                out.put_slice(0, l, k, 1, used);
                k += used.len() + 1;
            }
        }
    }
}

/// Sends `values` at `power_db` on the elements (l, k) of `places`.
fn send(
    places: impl Iterator<Item = (usize, usize)>,
    values: impl IntoIterator<Item = Complex32>,
    power_db: f64,
    out: &mut Symbols,
) {
    let gain = amplitude(power_db) as f32;
    places.zip(values).for_each(|((l, k), value)| out.values[l * out.width + k] = value * gain);
}

impl TestModelSignal {
    fn has(&self, part: TestModelPart) -> bool {
        !self.keys.omit.contains(&part)
    }

    fn send_crs(&self, t: Subframe, out: &mut Symbols) {
        let cell = &self.cell;
        for (l, first) in cell.symbols_of(Link::Downlink, t).filter_map(|l| Some((l, cell.crs_offset(t, 0, l)?))) {
            send((first..cell.subcarriers()).step_by(6).map(|k| (l, k)), crs::sequence(cell, t, l), 0.0, out);
        }
    }

    fn send_sync(&self, t: Subframe, out: &mut Symbols) {
        let (cell, power_db) = (&self.cell, self.definition.sync_db);
        let places = |l| (6 * cell.n_prb() - 31..).map(move |k| (l, k));
        if let Some(l) = cell.sss_symbol(t) {
            send(places(l), sync::sss(cell.id(), t.index() / 5).map(Complex32::from), power_db, out);
        }
        if let Some(l) = cell.pss_symbol(t) {
            send(places(l), sync::pss(cell.id() % 3), power_db, out);
        }
    }

    /// Sequences 0 and 4 of each group, both with the bits 000, add up to j·√2·(1 − 2c(i)).
    fn send_phich(&self, t: Subframe, out: &mut Symbols) {
        let sum = |c: bool| Complex32::I * std::f32::consts::SQRT_2 * if c { -1.0 } else { 1.0 };
        for group in self.region.phich() {
            let places = group.iter().copied().flat_map(Reg::places);
            send(places, indicator_scrambling(&self.cell, t).bits().map(sum), PHICH_DB, out);
        }
    }

    fn send_pdcch(&self, t: Subframe, out: &mut Symbols) {
        let places = self.region.cce_places(0, self.definition.pdcch_regs / CCE_REGS);
        send(places, pdcch_scrambling(&self.cell, t).qpsk(0), self.definition.pdcch_db, out);
    }

    /// (l, k) of the PDSCH's elements in these PRBs, by rising k and then l.
    fn pdsch_places(&self, t: Subframe, prbs: PrbSet) -> impl Iterator<Item = (usize, usize)> {
        let cell = &self.cell;
        (self.control_symbols..cell.symbols_of(Link::Downlink, t).end).flat_map(move |l| {
            let crs = cell.crs_offset(t, 0, l);
            let centre = if cell.is_centre_symbol(t, l) { cell.centre_subcarriers() } else { 0..0 };
            let subcarriers = prbs.ranges().flat_map(|prbs| 12 * prbs.start..12 * prbs.end);
            subcarriers.filter(move |k| crs != Some(k % 6) && !centre.contains(k)).map(move |k| (l, k))
        })
    }

    fn send_pdsch(&self, t: Subframe, user: User, prbs: PrbSet, out: &mut Symbols) {
        let c_init = (user.rnti << 14) + (t.index() << 9) + self.cell.id();
        let mut values = vec![Complex32::ZERO; 12 * prbs.len() * self.cell.symbols()];
        Qam::of(&QamSettings::default().modulation(user.modulation).seed(c_init as u32)).fill(&mut values);
        // At 1.4 MHz, PSS, SSS and PBCH span the band, and leave no power to be balanced.
        let is_level = self.cell.n_prb() == 6 && self.cell.has_centre_symbols(t);
        send(self.pdsch_places(t, prbs), values, if is_level { 0.0 } else { user.power_db }, out);
    }
}

impl Signal for TestModelSignal {
    fn emit(&self, t: Subframe, elements: &mut Elements) {
        let Self { cell, definition, .. } = self;
        let width = cell.subcarriers();
        let out = &mut Symbols { values: vec![Complex32::ZERO; cell.symbols() * width], width };
        if self.has(TestModelPart::Crs) {
            self.send_crs(t, out);
        }
        if self.has(TestModelPart::Sync) {
            self.send_sync(t, out);
        }
        if self.has(TestModelPart::Pbch) && t.index() == 0 {
            // The scrambler starts afresh with the model, and so runs on through the second frame of TDD.
            let frame = t.in_cycle() % definition.period() / 10;
            send(pbch::places(cell), Gold::from_index(cell.id()).qpsk(240 * frame), definition.pbch_db, out);
        }
        if self.has(TestModelPart::Pcfich) {
            elements.push(Item::Cfi(1));
            let places = pcfich_regs(cell).into_iter().flat_map(Reg::places);
            send(places, pcfich::symbols(cell, t, 1), definition.pcfich_db, out);
        }
        if self.has(TestModelPart::Phich) {
            self.send_phich(t, out);
        }
        if self.has(TestModelPart::Pdcch) {
            self.send_pdcch(t, out);
        }
        if self.has(TestModelPart::Pdsch) {
            let listed = definition.listed_prbs(t);
            self.send_pdsch(t, definition.listed, listed, out);
            if let Some(user) = definition.other {
                self.send_pdsch(t, user, (0..cell.n_prb()).collect::<PrbSet>().without(listed), out);
            }
        }
        out.emit(elements);
    }

    fn period(&self) -> usize {
        self.definition.period()
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        let Self { cell, definition, .. } = self;
        let zeros = |label| Content::new(label, "Zeros, scrambled");
        let pdsch = |user: User| {
            let modulation = user.modulation.to_string().to_uppercase();
            Content::new("PDSCH", format!("Scrambled zeros in {modulation} for RNTI {}", user.rnti))
        };
        let crs = std::array::from_fn(|l| cell.crs_offset(t, 0, l).map_or(0, |k| 0x41 << k));
        let mut all = vec![Content::new("CRS", "").on_combs(crs)];
        all.extend(sync::contents(cell, t));
        all.push(zeros("PBCH").in_symbols(cell.pbch_symbols(t)).in_subcarriers(cell.centre_subcarriers()));
        all.extend(pcfich_regs(cell).into_iter().map(|reg| Content::new("PCFICH", "CFI 1").on_group(reg.places())));
        all.extend(self.region.phich().iter().flatten().map(|reg| zeros("PHICH").on_group(reg.places())));
        all.push(zeros("PDCCH").in_symbols(0..self.control_symbols));
        let listed = definition.listed_prbs(t);
        all.extend(listed.ranges().map(|prbs| pdsch(definition.listed).in_subcarriers(12 * prbs.start..12 * prbs.end)));
        all.extend(definition.other.map(pdsch));
        all
    }

    fn role(&self) -> Role {
        // No rule says how another signal shares an element with a model, so a mapper warns wherever one does.
        Role { cfi: self.has(TestModelPart::Pcfich).then_some(1), fills_grid: true, ..Role::default() }
    }

    fn summary(&self) -> String {
        format!("E-TM{}, {}", self.keys.model, self.definition.listed.modulation.to_string().to_uppercase())
    }
}
