//! The settings of the PUSCH's DMRS, and the combinations that the standard rules out.

use crate::error::{Result, require};
use crate::phy::cell::{Cell, CyclicPrefix, Duplex};
use crate::phy::prbs::check_prb;
use crate::text::either;

crate::choice! {
    /// How a PUSCH was scheduled.
    pub enum Grant {
        /// By DCI to the C-RNTI.
        Dynamic = "dynamic",
        /// Semi-persistently, with no DCI.
        Sps = "sps",
        /// In the random-access response.
        RandomAccess = "random_access",
        /// As a retransmission of that, by DCI to the temporary C-RNTI.
        TempCRnti = "temp_c_rnti",
        /// For an LTE-M UE, in whole PRBs.
        BlCe = "bl_ce",
        /// By DCI to the UL-SPS-V-RNTI.
        V2xSps = "v2x_sps",
    }
}

crate::choice! {
    /// The length of one transmission.
    pub enum Tti {
        /// 1 ms.
        Subframe = "subframe",
        /// Seven symbols.
        Slot = "slot",
        /// Two or three symbols.
        Subslot = "subslot",
    }
}

crate::signal_settings! {
    /// Demodulation reference signal of the PUSCH, as of Release 15: up to four layers, IFDMA and short TTIs.
    ///
    /// A `pusch_source` or a mapper's data entry can follow it with `with`. A key that the kind of grant does not use has
    /// no effect.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, signals::Dmrs};
    ///
    /// let dmrs = Dmrs::default().prb_count(4).ifdma(true);
    /// let mut renderer = Chain::new(&Cell::default()).signal(dmrs).renderer()?;
    /// // Every second subcarrier of 4 PRBs, in two symbols.
    /// assert_eq!(renderer.next_subframe()?.grid().elements().count(), 6 * 4 * 2);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Dmrs {
        /// First PRB of the allocation.
        prb_start: usize = 0, range(0, 109), aka(&["PRBSet"]);
        /// PRBs in the allocation: a product of 2, 3 and 5 only (5.3.3).
        prb_count: Option<usize> = None, range(1, 108), unset("the most that fit in both slots");
        /// First PRB in the second slot, for frequency hopping.
        prb_start_slot1: Option<usize> = None, range(0, 109), unset("`prb_start`");
        /// The cell's cyclic shift, an index into table 5.5.2.1.1-2.
        cyclic_shift: usize = 0, range(0, 7), aka(&["cyclicShift"]);
        /// The DCI's cyclic shift field. Only 0 or 1 in a dynamic grant of a slot or subslot.
        dci_cyclic_shift: usize = 0, range(0, 7), aka(&["DynCyclicShift"]);
        /// Change the sequence group in every slot (5.5.1.3).
        group_hopping: bool = false, aka(&["groupHoppingEnabled", "Hopping"]);
        /// Change between a group's two sequences (5.5.1.4). Group hopping overrides it.
        sequence_hopping: bool = false, aka(&["sequenceHoppingEnabled"]);
        /// Shift of the group pattern, Δ_ss in 5.5.1.3.
        delta_ss: usize = 0, range(0, 29), aka(&["groupAssignmentPUSCH", "SeqGroup"]);
        /// Identity that selects the base sequence, n_ID^PUSCH in 5.5.1.5.
        virtual_cell_id: Option<usize> = None, range(0, 509), unset("the cell's `id` and `delta_ss` select it"), aka(&["nPUSCH-Identity", "NPUSCHID"]);
        /// Identity for the hopping of the cyclic shift, N_ID^csh_DMRS in 5.5.2.1.1.
        cyclic_shift_id: Option<usize> = None, range(0, 509), unset("the cell's `id` and `delta_ss` select it"), aka(&["nDMRS-CSH-Identity", "NDMRSID"]);
        /// Use the cover code on one port too. Several ports always have it.
        occ: bool = false, aka(&["dmrs-WithOCC-Activated", "OrthCover"]);
        /// Send on every second subcarrier, so that UEs with unequal allocations stay orthogonal.
        ifdma: bool = false, aka(&["ul-DMRS-IFDMA", "ifdma-Config-SPS"]);
        /// Spatial layers.
        layers: usize = 1, range(1, 4), aka(&["NLayers"]);
        /// Antenna ports: port 10, ports 20 and 21, or ports 40 to 43.
        antenna_ports: Option<usize> = None, one_of(&[1, 2, 4]), unset("the fewest that hold `layers`"), aka(&["NTxAnts"]);
        /// The precoding matrix, in tables 5.3.3A.2-1 to -5.
        codebook_index: usize = 0, range(0, 23), aka(&["TPMI", "PMI"]);
        /// How the PUSCH was scheduled.
        grant: Grant = Grant::Dynamic;
        /// The cyclic shift field of a semi-persistent grant.
        sps_cyclic_shift: usize = 0, range(0, 7), aka(&["cyclicShiftSPS", "cyclicShiftSPS-sTTI"]);
        /// The length of one transmission.
        tti: Tti = Tti::Subframe, aka(&["ul-STTI-Length"]);
        /// The slots that are used, when `tti` is "slot".
        slots: Option<Vec<usize>> = None, range(0, 1), unset("both");
        /// The subslots that are used, when `tti` is "subslot".
        subslots: Option<Vec<usize>> = None, range(0, 5), unset("all");
        /// The DCI's DMRS pattern field for subslots, table 5.5.2.1.2-1. 0 or 2 in a semi-persistent grant.
        dmrs_pattern: Option<usize> = None, range(0, 3), unset("0");
        /// Also send in the UpPTS of special subframe configuration 10.
        uppts: bool = false;
        /// Send only data in UpPTS, and no DMRS.
        dmrs_less: bool = false, aka(&["dmrs-LessUpPTS-Config"]);
        /// Data symbols in UpPTS. 6 only with `dmrs_less`.
        uppts_symbols: Option<usize> = None, range(2, 6), unset("the most"), aka(&["symPUSCH-UpPTS"]);
        /// The subframes in which the UE may send.
        subframes: Option<Vec<usize>> = None, range(0, 9), unset("all");
    }
}

/// Whether transform precoding has this size: 2^a·3^b·5^c.
fn is_valid_count(count: usize) -> bool {
    const POWERS: usize = 64 * 81 * 25;
    POWERS.is_multiple_of(count)
}

impl Dmrs {
    /// The first PRB in each slot, and the number of PRBs.
    pub(super) fn allocation(&self, cell: &Cell) -> Result<([usize; 2], usize)> {
        let starts = [self.prb_start, self.prb_start_slot1.unwrap_or(self.prb_start)];
        check_prb("prb_start", starts[0], cell.n_prb())?;
        check_prb("prb_start_slot1", starts[1], cell.n_prb())?;
        let (key, start) =
            if starts[1] > starts[0] { ("prb_start_slot1", starts[1]) } else { ("prb_start", starts[0]) };
        let room = cell.n_prb() - start;
        let valid = (1..=room).filter(|&count| is_valid_count(count));
        let count = self.prb_count.or(valid.clone().max()).unwrap_or(1);
        require!(count <= room, "prb_count", "is {count}, but from `{key}` = {start} there are only {room} PRBs"; "{}", either(valid));
        require!(is_valid_count(count), "prb_count", "is {count}, which is no product of 2, 3 and 5"; "{}", either(valid));
        Ok((starts, count))
    }

    pub(super) fn is_dynamic_short_tti(&self) -> bool {
        self.grant == Grant::Dynamic && self.tti != Tti::Subframe
    }

    pub(super) fn check_grant(&self, cell: &Cell, antenna_ports: usize) -> Result<()> {
        let Self { grant, tti, layers, dci_cyclic_shift, .. } = *self;
        require!(layers <= antenna_ports, "layers", "is {layers}, but `antenna_ports` is {antenna_ports}"; "1 to {antenna_ports}");
        let ports_key = if self.antenna_ports.is_some() { "antenna_ports" } else { "layers" };
        require!(antenna_ports == 1 || grant == Grant::Dynamic, ports_key, "must be 1 when `grant` is \"{grant}\"");
        if tti != Tti::Subframe {
            require!(cell.cp() == CyclicPrefix::Normal, "tti", "is \"{tti}\", which needs the normal prefix");
            require!(
                tti == Tti::Slot || cell.duplex() == Duplex::Fdd,
                "tti",
                "is \"subslot\", which TDD does not have"
            );
            require!(
                matches!(grant, Grant::Dynamic | Grant::Sps),
                "tti",
                "is \"{tti}\", which needs a `grant` of \"dynamic\" or \"sps\""
            );
        }
        require!(
            !self.is_dynamic_short_tti() || dci_cyclic_shift <= 1,
            "dci_cyclic_shift", "is {dci_cyclic_shift}, but the field has one bit when `tti` is \"{tti}\""; "0 or 1"
        );
        require!(
            !self.ifdma || grant == Grant::Dynamic || (grant == Grant::Sps && tti != Tti::Subframe),
            "ifdma",
            "needs a `grant` of \"dynamic\", or \"sps\" with a slot or subslot `tti`"
        );
        require!(self.slots.is_none() || tti == Tti::Slot, "slots", "needs `tti` = \"slot\"");
        require!(self.subslots.is_none() || tti == Tti::Subslot, "subslots", "needs `tti` = \"subslot\"");
        require!(self.dmrs_pattern.is_none() || tti == Tti::Subslot, "dmrs_pattern", "needs `tti` = \"subslot\"");
        let pattern = self.dmrs_pattern.unwrap_or(0);
        require!(grant != Grant::Sps || matches!(pattern, 0 | 2), "dmrs_pattern", "is {pattern}, which an \"sps\" grant does not have"; "0 or 2");
        Ok(())
    }

    pub(super) fn check_uppts(&self, cell: &Cell) -> Result<()> {
        if !self.uppts {
            require!(!self.dmrs_less, "dmrs_less", "needs `uppts`");
            require!(self.uppts_symbols.is_none(), "uppts_symbols", "needs `uppts`");
            return Ok(());
        }
        let has_long_uppts = cell.duplex() == Duplex::Tdd && cell.settings().special_subframe == 10;
        require!(has_long_uppts, "uppts", "needs a TDD cell with `special_subframe` = 10");
        require!(
            matches!(self.grant, Grant::Dynamic | Grant::Sps),
            "uppts",
            "needs a `grant` of \"dynamic\" or \"sps\""
        );
        require!(self.dmrs_less || self.uppts_symbols != Some(6), "uppts_symbols", "is 6, which needs `dmrs_less`"; "2 to 5");
        Ok(())
    }
}
