//! A cell's NB-IoT carrier: where it lies, and which subframe holds what (10.2; TS 36.213 16.4).

use crate::error::{Error, Result, require};
use crate::phy::cell::{Cell, CellSettings, CyclicPrefix, Duplex, NbIotMode};
use crate::phy::numerology::{RASTER_HZ, signed_turn};
use crate::phy::role::{Role, rank};
use crate::phy::time::{Subframe, joint_period};
use crate::settings::Bits;

/// The first of the two ports of the NRS, which NPBCH and the other signals share.
pub(crate) const FIRST_PORT: usize = 2000;
pub(crate) const NPRS_PORT: usize = 2006;
/// NPSS, NSSS and NPBCH leave the symbols before this one to LTE's control region, in every mode.
pub(crate) const FIRST_SYMBOL: usize = 3;

/// The usual place of a carrier in the guard band of a cell of this width, in Hz above its centre.
pub(crate) fn usual_guard_band_offset(n_prb: usize) -> Option<i64> {
    let offsets = [(25, 2_392_500), (50, 4_597_500), (75, 6_892_500), (100, 9_097_500)];
    offsets.into_iter().find(|&(width, _)| width == n_prb).map(|(_, hz)| hz)
}

/// The least distance from the centre of a cell of this width at which a carrier is clear of it, in Hz.
pub(crate) fn least_guard_band_offset(n_prb: usize) -> i64 {
    90_000 * n_prb as i64 + 97_500
}

/// The centre of a PRB in Hz from that of its cell.
pub(crate) fn prb_centre_hz(n_prb: usize, prb: usize) -> i64 {
    let centre = 180_000 * prb as i64 - 90_000 * n_prb as i64 + 82_500;
    centre + if centre > 0 { 15_000 } else { 0 }
}

/// The time in Ts from the start of a subframe to the end of symbol `l`'s prefix.
pub(crate) fn body_time(l: usize) -> usize {
    15360 * (l / 7) + 160 + 2192 * (l % 7)
}

/// A cell's NB-IoT keys, with their defaults filled in.
#[derive(Clone, Debug)]
pub(crate) struct NbCarrier {
    pub(crate) cell: Cell,
    pub(crate) mode: NbIotMode,
    pub(crate) id: usize,
    pub(crate) ports: usize,
    /// Its PRB in its grid: 0 unless it is in band.
    pub(crate) prb: usize,
    /// Its centre from that of the cell.
    pub(crate) centre_hz: i64,
    pub(crate) is_anchor: bool,
    pub(crate) sib1: usize,
}

impl Cell {
    /// Its NB-IoT carrier, if it has one.
    pub(crate) fn nbiot(&self) -> Option<NbCarrier> {
        let (settings, mode, n) = (self.settings(), self.settings().nbiot?, self.n_prb());
        let (prb, centre_hz, usual_ports) = match mode {
            NbIotMode::Standalone => (0, 0, 1),
            NbIotMode::Guardband => (0, settings.nbiot_offset_hz.or(usual_guard_band_offset(n)).unwrap_or(0), 1),
            NbIotMode::Inband => {
                let prb = settings.nbiot_prb.unwrap_or(n / 2 + 5);
                (prb, prb_centre_hz(n, prb), self.crs_ports().min(2))
            }
        };
        Some(NbCarrier {
            cell: self.clone(),
            mode,
            id: settings.nbiot_id.unwrap_or(self.id()),
            ports: settings.nrs_ports.unwrap_or(usual_ports),
            prb,
            centre_hz,
            is_anchor: settings.nbiot_anchor.unwrap_or(true),
            sib1: settings.sib1_nb.unwrap_or(0),
        })
    }

    /// The identity that it is known by: that of its NB-IoT carrier if it has no other.
    pub(crate) fn identity(&self) -> usize {
        self.nbiot().filter(|carrier| carrier.mode == NbIotMode::Standalone).map_or(self.id(), |carrier| carrier.id)
    }

    /// The PRB that an in-band carrier closes to LTE data.
    pub(crate) fn nbiot_prb(&self) -> Option<usize> {
        self.nbiot().filter(NbCarrier::is_inband).map(|carrier| carrier.prb)
    }

    pub(crate) fn check_nbiot(&self) -> Result<()> {
        let CellSettings { nbiot, nbiot_id, nrs_ports, nbiot_prb, nbiot_offset_hz, nbiot_anchor, sib1_nb, .. } =
            *self.settings();
        for (key, is_given, mode) in [
            ("nbiot_id", nbiot_id.is_some(), None),
            ("nrs_ports", nrs_ports.is_some(), None),
            ("nbiot_prb", nbiot_prb.is_some(), Some(NbIotMode::Inband)),
            ("nbiot_offset_hz", nbiot_offset_hz.is_some(), Some(NbIotMode::Guardband)),
            ("nbiot_anchor", nbiot_anchor.is_some(), None),
            ("sib1_nb", sib1_nb.is_some(), None),
        ] {
            if let Some(mode) = mode {
                require!(!is_given || nbiot == Some(mode), key, "needs `nbiot` = \"{mode}\"");
            }
            require!(!is_given || nbiot.is_some(), key, "needs `nbiot`, the mode of the cell's NB-IoT carrier");
        }
        self.nbiot().map_or(Ok(()), |carrier| carrier.check())
    }

    /// Refuses a cell that has no LTE carrier.
    pub(crate) fn check_lte(&self, label: &str) -> Result<()> {
        if self.settings().nbiot != Some(NbIotMode::Standalone) {
            return Ok(());
        }
        Err(Error::invalid(format!("the cell's `nbiot` is \"standalone\", so it has no LTE carrier for the {label}"))
            .with_help("use \"inband\" or \"guardband\", or give this block a cell of its own"))
    }
}

impl NbCarrier {
    /// The carrier that a signal with this label needs.
    pub(super) fn of(cell: &Cell, label: &str) -> Result<Self> {
        cell.nbiot().ok_or_else(|| {
            Error::invalid(format!("the {label} needs an NB-IoT carrier, but the cell has no `nbiot`"))
                .with_help("set the cell's `nbiot` to \"standalone\", \"guardband\" or \"inband\"")
        })
    }

    /// The same for a signal that only an anchor carrier has.
    pub(super) fn anchor_of(cell: &Cell, label: &str) -> Result<Self> {
        Some(Self::of(cell, label)?).filter(|carrier| carrier.is_anchor).ok_or_else(|| {
            Error::invalid(format!("the cell's `nbiot_anchor` is false, but only an anchor carrier has the {label}"))
        })
    }

    fn check(&self) -> Result<()> {
        let (cell, n) = (&self.cell, self.cell.n_prb());
        require!(cell.duplex() == Duplex::Fdd, "duplex", "is \"tdd\", but `nbiot` needs FDD"; "\"fdd\"");
        require!(cell.cp() == CyclicPrefix::Normal, "cp", "is \"extended\", but `nbiot` needs the normal prefix"; "\"normal\"");
        require!(self.is_anchor || self.sib1 == 0, "sib1_nb", "is for an anchor carrier, but `nbiot_anchor` is false");
        match self.mode {
            NbIotMode::Standalone => {
                require!(
                    n == 6,
                    "n_prb",
                    "is {n}, but a standalone `nbiot` carrier has no LTE bandwidth; leave it out"
                );
            }
            NbIotMode::Guardband => {
                let (hz, least) = (self.centre_hz, least_guard_band_offset(n));
                let allowed = format!("multiples of {RASTER_HZ} from {least}, of either sign");
                require!(
                    cell.settings().nbiot_offset_hz.is_some() || hz != 0,
                    "nbiot_offset_hz", "is required, since a cell of {n} PRBs has no usual place in its guard band"; "{allowed}"
                );
                require!(hz % RASTER_HZ == 0, "nbiot_offset_hz", "is {hz}, which is no multiple of {RASTER_HZ}"; "{allowed}");
                require!(hz.abs() >= least, "nbiot_offset_hz", "is {hz}, which reaches into the cell's {n} PRBs"; "{allowed}");
            }
            NbIotMode::Inband => self.check_inband()?,
        }
        Ok(())
    }

    fn check_inband(&self) -> Result<()> {
        let Self { ref cell, id, ports, prb, .. } = *self;
        let (n, centre, crs_ports) = (cell.n_prb(), cell.centre_prbs(), cell.crs_ports());
        require!(
            centre.len() < n,
            "nbiot",
            "is \"inband\", but PSS, SSS and PBCH take all the cell's {n} PRBs; raise `n_prb`"
        );
        require!(
            prb < n && !centre.contains(&prb),
            "nbiot_prb", "is {prb}, but it must be one of the cell's {n} PRBs, and clear of PSS, SSS and PBCH";
            "0 to {}, or {} to {}", centre.start - 1, centre.end, n - 1
        );
        require!(
            id % 6 == cell.id() % 6,
            "nbiot_id", "is {id}, but in band it must equal the cell's `id` modulo 6, which places the CRS";
            "{} plus a multiple of 6", cell.id() % 6
        );
        require!(
            crs_ports == 4 || ports == crs_ports,
            "nrs_ports", "is {ports}, but in band it must be the cell's `crs_ports`, unless that is 4"; "{crs_ports}"
        );
        for entry in &cell.settings().mbsfn_subframes {
            require!(
                entry % 5 != 4,
                "mbsfn_subframes",
                "holds {entry}, but an in-band `nbiot` carrier needs subframes 4 and 9"
            );
        }
        Ok(())
    }

    pub(crate) fn is_inband(&self) -> bool {
        self.mode == NbIotMode::Inband
    }

    /// The k of its lowest subcarrier in its grid.
    pub(crate) fn first_subcarrier(&self) -> usize {
        12 * self.prb
    }

    pub(crate) fn has_npbch(&self, t: Subframe) -> bool {
        self.is_anchor && t.index() == 0
    }

    pub(crate) fn has_npss(&self, t: Subframe) -> bool {
        self.is_anchor && t.index() == 5
    }

    pub(crate) fn has_nsss(&self, t: Subframe) -> bool {
        self.is_anchor && t.in_cycle() % 20 == 9
    }

    /// The frames from one repetition of SIB1-NB to the next (TS 36.213 table 16.4.1.3-3).
    fn sib1_frames(&self) -> usize {
        64 >> (self.sib1 % 3)
    }

    /// TS 36.213 table 16.4.1.3-4.
    pub(super) fn has_sib1(&self, t: Subframe) -> bool {
        let first = [16 * (self.id % 4), 16 * (self.id % 2), self.id % 2][self.sib1 % 3];
        let frame = (t.sfn() + 1024 - first) % self.sib1_frames();
        self.is_anchor && t.index() == 4 && frame < 16 && frame.is_multiple_of(2)
    }

    /// Whether the subframe is that of NPBCH, NPSS, NSSS or SIB1-NB, sent or not.
    pub(super) fn is_taken(&self, t: Subframe) -> bool {
        self.has_npbch(t) || self.has_npss(t) || self.has_nsss(t) || self.has_sib1(t)
    }

    pub(super) fn is_mbsfn(&self, t: Subframe) -> bool {
        self.is_inband() && self.cell.is_mbsfn(t)
    }

    /// Whether it is an NB-IoT downlink subframe (TS 36.213 16.4).
    pub(super) fn is_valid(&self, t: Subframe, bitmap: Option<&Bits>) -> bool {
        !self.is_taken(t) && !self.is_mbsfn(t) && bitmap.is_none_or(|bits| bits.cyclic(t.in_cycle()))
    }

    /// The subframes after which the taken ones repeat.
    pub(super) fn taken_period(&self) -> usize {
        joint_period([10, if self.is_anchor { 10 * self.sib1_frames() } else { 1 }])
    }

    /// Whether a CRS of the LTE cell has subcarrier `k` of this carrier in symbol `l`.
    pub(super) fn has_crs(&self, t: Subframe, l: usize, k: usize) -> bool {
        self.is_inband() && self.cell.crs_comb(t, l).is_some_and(|(offset, step)| k % step == offset)
    }

    /// exp(j2π·f·T), with T from the start of the last even subframe to the end of symbol `l`'s prefix (10.2.8).
    ///
    /// A modulator starts each subcarrier's phase afresh there, but this carrier's centre runs on.
    pub(crate) fn phase(&self, t: Subframe, l: usize) -> num_complex::Complex32 {
        // In units of Ts, of which a turn at the raster's frequency has 12288.
        let time = 30720 * (t.index() % 2) + body_time(l);
        signed_turn(self.centre_hz / RASTER_HZ * time as i64, 12288)
    }

    /// The role of one of its signals that no other one displaces.
    pub(super) fn role(&self) -> Role {
        Role {
            is_nbiot: true,
            has_carrier_phase: self.centre_hz != 0,
            rank: Some(rank::NBIOT),
            needs_symbol_3: self.is_inband(),
            ..Role::standard()
        }
    }

    /// "NB-IoT in PRB 30".
    pub(crate) fn outline(&self) -> String {
        match self.mode {
            NbIotMode::Standalone => "standalone NB-IoT".into(),
            NbIotMode::Guardband => format!("NB-IoT at {:+} kHz", self.centre_hz as f64 / 1e3),
            NbIotMode::Inband => format!("NB-IoT in PRB {}", self.prb),
        }
    }
}
