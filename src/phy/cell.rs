//! The cell and its frames (TS 36.211 4, 6.1, 6.2).

use std::ops::Range;
use std::sync::Arc;

use super::time::{CYCLE, Subframe, SubframeSet};
use crate::error::{Result, require};
use crate::settings::{Flag, Settings};

/// The widest cell, in PRBs. Most sequences are anchored to it.
pub(crate) const MAX_PRBS: usize = 110;

crate::choice! {
    /// The length of the cyclic prefix.
    pub enum CyclicPrefix {
        /// Seven symbols a slot.
        Normal = "normal",
        /// Six symbols a slot.
        Extended = "extended",
    }
}

impl CyclicPrefix {
    /// Symbols in a slot.
    pub fn slot_symbols(self) -> usize {
        match self {
            Self::Normal => 7,
            Self::Extended => 6,
        }
    }
}

crate::choice! {
    /// How downlink and uplink share the air.
    pub enum Duplex {
        /// Frame structure type 1.
        Fdd = "fdd",
        /// Frame structure type 2.
        Tdd = "tdd",
    }
}

crate::choice! {
    /// The direction of a signal.
    pub enum Link {
        /// From the base station, in OFDM.
        Downlink = "downlink",
        /// From the UE, in SC-FDMA.
        Uplink = "uplink",
    }
}

crate::choice! {
    /// The symbols that the PHICH is spread over, TS 36.211 table 6.9.3-1.
    pub enum PhichDuration {
        /// One symbol.
        Normal = "normal",
        /// Up to three symbols.
        Extended = "extended",
    }
}

crate::choice! {
    /// The share of the control region that PHICH groups take, N_g in TS 36.211 6.9.
    pub enum PhichNg {
        /// 1/6.
        OneSixth = "1/6",
        /// 1/2.
        Half = "1/2",
        /// 1.
        One = "1",
        /// 2.
        Two = "2",
    }
}

crate::choice! {
    /// Where an NB-IoT carrier lies, operationModeInfo in TS 36.331.
    pub enum NbIotMode {
        /// By itself, with no LTE carrier.
        Standalone = "standalone",
        /// Beside the PRBs of an LTE carrier.
        Guardband = "guardband",
        /// In one of those PRBs.
        Inband = "inband",
    }
}

crate::settings! {
    /// The settings of a cell, which all its signals share.
    pub struct CellSettings {
        /// Physical cell identity, N_ID^cell in TS 36.211 6.11.
        id: usize = 0, range(0, 503), aka(&["physCellId", "NCellID", "pci", "cell_id"]);
        /// Bandwidth in PRBs. Real cells use 6, 15, 25, 50, 75 or 100, for 1.4 to 20 MHz.
        n_prb: usize = 6, range(6, 110), aka(&["dl-Bandwidth", "ul-Bandwidth", "NDLRB", "NULRB", "nof_prb"]);
        /// Cyclic prefix, TS 36.211 6.12.
        cp: CyclicPrefix = CyclicPrefix::Normal, aka(&["ul-CyclicPrefixLength", "CyclicPrefix", "CyclicPrefixUL"]);
        /// Antenna ports of the CRS, and so of PBCH and PCFICH.
        crs_ports: usize = 1, one_of(&[1, 2, 4]), aka(&["antennaPortsCount", "CellRefP", "nof_ports"]);
        /// Frame structure, TS 36.211 4.
        duplex: Duplex = Duplex::Fdd, aka(&["DuplexMode"]);
        /// Uplink-downlink configuration in TDD, table 4.2-2.
        tdd_config: usize = 0, range(0, 6), aka(&["subframeAssignment", "TDDConfig"]);
        /// Special subframe configuration in TDD, table 4.2-1. At most 7 with the extended prefix.
        special_subframe: usize = 0, range(0, 10), aka(&["specialSubframePatterns", "SSC"]);
        /// Control format indicator: the control region's symbols, less one in cells of up to 10 PRBs.
        cfi: usize = 1, range(1, 3);
        /// PHICH groups for every 8 PRBs, N_g in TS 36.211 6.9. The PDCCH leaves room for them, sent or not.
        phich_ng: PhichNg = PhichNg::One, aka(&["phich-Resource", "Ng"]);
        /// Whether the PHICH lies in one symbol or in up to three, table 6.9.3-1.
        phich_duration: PhichDuration = PhichDuration::Normal, aka(&["phich-Duration", "PHICHDuration"]);
        /// Sets the PDSCH's power in symbols with CRS, P_B in TS 36.213 5.2.
        p_b: Option<usize> = None, range(0, 3), unset("0 with one CRS port, else 1: the same power in all symbols"), aka(&["p-b"]);
        /// The MBSFN subframes of each period, counted from its start. Above 9 only with a period of 4 or more.
        mbsfn_subframes: Vec<usize> = Vec::new(), range(0, 39), aka(&["subframeAllocation"]);
        /// Period of the MBSFN subframes, in frames.
        mbsfn_period: usize = 1, one_of(&[1, 2, 4, 8, 16, 32]), aka(&["radioframeAllocationPeriod"]);
        /// The frame in which that period starts; below the period.
        mbsfn_offset: usize = 0, range(0, 7), aka(&["radioframeAllocationOffset"]);
        /// Symbols of an MBSFN subframe that keep the cell's prefix and CRS. Only 2 with four CRS ports.
        non_mbsfn_symbols: usize = 2, range(1, 2), aka(&["non-MBSFNregionLength"]);
        /// Scheduling of LTE-M's SIB1-BR, as in the MIB; 0 if the cell serves no LTE-M. RSS gives way to it.
        sib1_br: usize = 0, range(0, 18), aka(&["schedulingInfoSIB1-BR"]);
        /// The flag that MIB and RSS carry. As a bit string of up to 64 bits, each bit lasts 160 ms.
        si_unchanged: Flag = false.into(), aka(&["systemInfoUnchanged-BR"]);
        /// The mode of its NB-IoT carrier, TS 36.211 10.2. That needs FDD and the normal prefix.
        nbiot: Option<NbIotMode> = None, unset("it has none"), aka(&["operationModeInfo", "OperationMode"]);
        /// The NB-IoT carrier's identity, N_ID^Ncell. In band it must equal `id` modulo 6.
        nbiot_id: Option<usize> = None, range(0, 503), unset("`id`"), aka(&["NNCellID"]);
        /// Antenna ports of the NRS, and so of the NPBCH. In band as many as `crs_ports`, unless that is 4.
        nrs_ports: Option<usize> = None, range(1, 2), unset("1; in band `crs_ports`, up to 2"), aka(&["NBRefP"]);
        /// The PRB of an in-band carrier, which is then closed to LTE data. Any but those of PSS, SSS and PBCH.
        nbiot_prb: Option<usize> = None, range(0, 109), unset("half of `n_prb`, plus 5");
        /// The centre of a guard-band carrier, in Hz from that of the cell. A multiple of 2500.
        nbiot_offset_hz: Option<i64> = None, range(-100_000_000, 100_000_000), unset("2392500, 4597500, 6892500 or 9097500 for 25, 50, 75 or 100 PRBs");
        /// False for a carrier without NPSS, NSSS, NPBCH and SIB1-NB.
        nbiot_anchor: Option<bool> = None, unset("true");
        /// Scheduling of SIB1-NB, as in the MIB-NB. It is not sent, but NPRS and NWUS leave it its subframes.
        sib1_nb: Option<usize> = None, range(0, 11), unset("0"), aka(&["schedulingInfoSIB1"]);
        /// Subframes added to the flowgraph's clock, for cells whose frames are not aligned.
        subframe_offset: i64 = 0, range(-10239, 10239);
        /// The site as [x, y], in metres. With three or more, `arrivals` and `run` give a position. No signal depends on it.
        position: Option<[f64; 2]> = None, range(-100_000_000, 100_000_000), unset("unknown");
    }
}

/// Table 4.2-2.
const TDD_FRAMES: [&[u8; 10]; 7] =
    [b"DSUUUDSUUU", b"DSUUDDSUUD", b"DSUDDDSUDD", b"DSUUUDDDDD", b"DSUUDDDDDD", b"DSUDDDDDDD", b"DSUUUDSUUD"];

/// Table 4.2-1, as the symbols of (DwPTS, UpPTS).
const NORMAL_SPECIAL: [(usize, usize); 11] =
    [(3, 1), (9, 1), (10, 1), (11, 1), (12, 1), (3, 2), (9, 2), (10, 2), (11, 2), (6, 2), (6, 6)];
const EXTENDED_SPECIAL: [(usize, usize); 8] = [(3, 1), (8, 1), (9, 1), (10, 1), (3, 2), (8, 2), (9, 2), (5, 2)];

/// A cell whose settings have been checked. It is cheap to clone.
///
/// Methods that take a [`Subframe`] take the cell's own time, as a [`Signal`](crate::Signal) gets it.
///
/// ```
/// use lteflow::{Cell, CellSettings};
///
/// let cell = Cell::new(CellSettings::default().id(301).n_prb(50))?;
/// assert_eq!((cell.subcarriers(), cell.symbols(), cell.usual_fft_size()), (600, 14, 1024));
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cell(Arc<CellSettings>);

/// Cells that send the same are equal, wherever they stand.
impl PartialEq for Cell {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || CellSettings { position: other.0.position, ..(*self.0).clone() } == *other.0
    }
}

impl Cell {
    /// Checks the settings.
    pub fn new(settings: CellSettings) -> Result<Self> {
        settings.validate()?;
        let CellSettings { n_prb, special_subframe, sib1_br, .. } = settings;
        require!(
            settings.cp == CyclicPrefix::Normal || special_subframe < EXTENDED_SPECIAL.len(),
            "special_subframe", "is {special_subframe}, which the extended prefix does not have"; "0 to 7"
        );
        require!(
            n_prb > 15 || sib1_br == 0 || sib1_br % 3 == 1,
            "sib1_br", "is {sib1_br}, which needs more than 15 PRBs"; "0, 1, 4, 7, 10, 13 or 16"
        );
        let cell = Self(Arc::new(settings));
        cell.check_mbsfn()?;
        cell.check_nbiot()?;
        Ok(cell)
    }

    fn check_mbsfn(&self) -> Result<()> {
        let CellSettings { mbsfn_period: period, mbsfn_offset: offset, .. } = *self.0;
        require!(offset < period, "mbsfn_offset", "is {offset}, but `mbsfn_period` is {period}"; "0 to {}", period - 1);
        require!(
            self.crs_ports() < 4 || self.0.non_mbsfn_symbols == 2,
            "non_mbsfn_symbols", "is 1, but four CRS ports need two symbols"; "2"
        );
        let can_be_mbsfn = |index: usize| match self.duplex() {
            Duplex::Fdd => !matches!(index, 0 | 5),
            Duplex::Tdd => matches!(index, 3 | 4 | 7..=9) && self.is_downlink(Subframe::at(index)),
        };
        for &entry in &self.0.mbsfn_subframes {
            require!(entry < 10 || period >= 4, "mbsfn_subframes", "holds {entry}, which needs an `mbsfn_period` of 4 or more"; "0 to 9");
            require!(
                can_be_mbsfn(entry % 10),
                "mbsfn_subframes", "holds {entry}, but subframe {} of this cell cannot be an MBSFN subframe", entry % 10;
                "subframes {:?} of a frame", (0..10).filter(|&index| can_be_mbsfn(index)).collect::<Vec<_>>()
            );
        }
        Ok(())
    }

    /// The settings that it was made from.
    pub fn settings(&self) -> &CellSettings {
        &self.0
    }

    /// The physical cell identity.
    pub fn id(&self) -> usize {
        self.0.id
    }

    /// The bandwidth in PRBs.
    pub fn n_prb(&self) -> usize {
        self.0.n_prb
    }

    /// The cyclic prefix.
    pub fn cp(&self) -> CyclicPrefix {
        self.0.cp
    }

    /// The frame structure.
    pub fn duplex(&self) -> Duplex {
        self.0.duplex
    }

    /// The number of CRS ports.
    pub fn crs_ports(&self) -> usize {
        self.0.crs_ports
    }

    /// P_B of TS 36.213 5.2.
    pub(crate) fn p_b(&self) -> usize {
        self.0.p_b.unwrap_or(usize::from(self.crs_ports() > 1))
    }

    /// Subcarriers in the grid; DC is not one of them.
    pub fn subcarriers(&self) -> usize {
        12 * self.n_prb()
    }

    /// Symbols in an ordinary subframe.
    pub fn symbols(&self) -> usize {
        2 * self.slot_symbols()
    }

    /// The FFT size that goes with the bandwidth. The sample rate is 15 kHz times this.
    pub fn usual_fft_size(&self) -> usize {
        usual_fft_size(self.n_prb())
    }

    /// The cell's own time when the flowgraph's clock shows `clock`.
    pub fn time(&self, clock: Subframe) -> Subframe {
        clock.plus(self.0.subframe_offset.rem_euclid(CYCLE as i64) as u64)
    }

    /// Whether the whole subframe is downlink. In FDD all are.
    pub fn is_downlink(&self, t: Subframe) -> bool {
        self.tdd_letter(t).is_none_or(|letter| letter == b'D')
    }

    /// Whether the whole subframe is uplink. In FDD all are.
    pub fn is_uplink(&self, t: Subframe) -> bool {
        self.tdd_letter(t).is_none_or(|letter| letter == b'U')
    }

    /// Whether it is a special subframe of TDD.
    pub fn is_special(&self, t: Subframe) -> bool {
        self.tdd_letter(t) == Some(b'S')
    }

    /// Whether it is an MBSFN subframe.
    pub fn is_mbsfn(&self, t: Subframe) -> bool {
        let CellSettings { mbsfn_subframes, mbsfn_period, mbsfn_offset, .. } = &*self.0;
        !mbsfn_subframes.is_empty()
            && mbsfn_subframes.contains(&((t.in_cycle() + CYCLE - 10 * mbsfn_offset) % (10 * mbsfn_period)))
    }

    /// The symbols of a subframe that belong to `link`: all, none, DwPTS or UpPTS.
    pub fn symbols_of(&self, link: Link, t: Subframe) -> Range<usize> {
        let (dwpts, uppts) = match self.cp() {
            CyclicPrefix::Normal => NORMAL_SPECIAL[self.0.special_subframe],
            CyclicPrefix::Extended => EXTENDED_SPECIAL[self.0.special_subframe],
        };
        match (self.tdd_letter(t), link) {
            (None, _) | (Some(b'D'), Link::Downlink) | (Some(b'U'), Link::Uplink) => 0..self.symbols(),
            (Some(b'S'), Link::Downlink) => 0..dwpts,
            (Some(b'S'), Link::Uplink) => self.symbols() - uppts..self.symbols(),
            _ => 0..0,
        }
    }

    /// "50 PRBs, FDD, normal prefix".
    pub(crate) fn outline(&self) -> String {
        let duplex = if self.duplex() == Duplex::Fdd { "FDD".into() } else { format!("TDD {}", self.0.tdd_config) };
        let lte = format!("{} PRBs, {duplex}, {} prefix", self.n_prb(), self.cp());
        match self.nbiot() {
            Some(carrier) if carrier.mode == NbIotMode::Standalone => carrier.outline(),
            Some(carrier) => format!("{lte}, {}", carrier.outline()),
            None => lte,
        }
    }

    fn tdd_letter(&self, t: Subframe) -> Option<u8> {
        (self.duplex() == Duplex::Tdd).then(|| TDD_FRAMES[self.0.tdd_config][t.index()])
    }

    pub(crate) fn slot_symbols(&self) -> usize {
        self.cp().slot_symbols()
    }

    pub(crate) fn downlink_subframes(&self) -> SubframeSet {
        SubframeSet::matching(|t| self.is_downlink(t))
    }

    /// Subframes after which the kinds of subframe repeat.
    pub(crate) fn period(&self) -> usize {
        if self.0.mbsfn_subframes.is_empty() { 10 } else { 10 * self.0.mbsfn_period }
    }
}

/// [`Cell::usual_fft_size`] for so many PRBs.
pub(crate) fn usual_fft_size(n_prb: usize) -> usize {
    match n_prb {
        ..=6 => 128,
        7..=15 => 256,
        16..=25 => 512,
        26..=50 => 1024,
        51..=75 => 1536,
        _ => 2048,
    }
}
