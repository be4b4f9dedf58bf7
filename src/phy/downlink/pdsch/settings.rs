//! The keys of a PDSCH.

use std::path::PathBuf;

use crate::phy::payload::Payload;
use crate::procedures::mcs::McsTable;
use crate::procedures::search_space::SearchSpace;

crate::choice! {
    /// A downlink reference measurement channel of TS 36.101 A.3.
    pub enum Rmc {
        /// R.0.
        R0 = "r.0",
        /// R.1.
        R1 = "r.1",
        /// R.2.
        R2 = "r.2",
        /// R.3.
        R3 = "r.3",
        /// R.4.
        R4 = "r.4",
        /// R.5.
        R5 = "r.5",
        /// R.6.
        R6 = "r.6",
        /// R.7.
        R7 = "r.7",
        /// R.8.
        R8 = "r.8",
        /// R.9.
        R9 = "r.9",
        /// R.10.
        R10 = "r.10",
        /// R.11.
        R11 = "r.11",
        /// R.12.
        R12 = "r.12",
        /// R.13.
        R13 = "r.13",
        /// R.14.
        R14 = "r.14",
        /// That of the sensitivity test, tables A.3.2-1 and -2.
        Refsens = "refsens",
        /// That of the maximum input level, tables A.3.2-3 and -4.
        MaxInput = "max-input",
    }
}

crate::signal_settings! {
    /// Physical downlink shared channel: one UE's transport blocks, with their DCI and any UE-specific RS.
    ///
    /// The mapper drops a subframe in which system information, PRS or RSS has one of its PRBs, or in which
    /// its DCI finds no room; `lteflow check` lists those. It is rate-matched round CSI-RS.
    ///
    /// ```
    /// use lteflow::{Cell, CellSettings, Chain, signals::{Crs, Pcfich, Pdsch}};
    ///
    /// let cell = Cell::new(CellSettings::default().n_prb(25).crs_ports(2).cfi(2))?;
    /// let pdsch = Pdsch::default().mcs(20).transmission_mode(4).layers(2);
    /// let chain = Chain::new(&cell).signal(Crs::default()).signal(Pcfich::default()).signal(pdsch);
    /// assert_eq!(chain.renderer()?.next_subframe()?.grid().ports().collect::<Vec<_>>(), [0, 1]);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Pdsch {
        /// Modulation and coding scheme, I_MCS in TS 36.213 7.1.7.1. At most 28, 27 or 26, by the table.
        mcs: Option<usize> = None, range(0, 28), unset("0"), aka(&["IMCS"]);
        /// That of the second codeword, on two or more layers.
        mcs2: Option<usize> = None, range(0, 28), unset("as `mcs`");
        /// The table that `mcs` is an index of.
        mcs_table: Option<McsTable> = None, unset("\"64qam\"");
        /// A reference channel of TS 36.101 A.3, instead of `subframes`, `prb_count` and the MCS. The cell must be the channel's.
        rmc: Option<Rmc> = None, unset("not used"), aka(&["RC"]);
        /// The UE's identity, always taken as a C-RNTI.
        rnti: usize = 4660, range(1, 65523), aka(&["C-RNTI"]);
        /// First PRB of the allocation.
        prb_start: Option<usize> = None, range(0, 109), unset("0");
        /// PRBs in the allocation.
        prb_count: Option<usize> = None, range(1, 110), unset("the rest of the band");
        /// The allocation as a list, instead of `prb_start` and `prb_count`.
        prbs: Option<Vec<usize>> = None, range(0, 109), unset("not used"), aka(&["PRBSet"]);
        /// Count distributed virtual blocks instead of PRBs, with the first or second gap of 6.2.3.2. Not in modes 7 to 10.
        distributed: Option<usize> = None, range(1, 2), unset("localized");
        /// Resource allocation type, TS 36.213 7.1.6. Type 2 is format 1A: modes 1 to 3, one layer and the "64qam" table.
        allocation_type: Option<usize> = None, range(0, 2), unset("the first of 2, 0 and 1 that the mode has and that names the blocks");
        /// The subframes in which the UE is scheduled.
        subframes: Option<Vec<usize>> = None, range(0, 9), unset("all");
        /// 1: port 0. 2: transmit diversity. 3: large-delay CDD. 4: a codebook. 7: port 5. 8 to 10: ports from 7 on.
        transmission_mode: Option<usize> = None, one_of(&[1, 2, 3, 4, 7, 8, 9, 10]), unset("1 with one CRS port, else 2"), aka(&["TxScheme", "transmissionMode"]);
        /// Up to `crs_ports` in modes 3 and 4, 2 in mode 8, and 8 in modes 9 and 10. In mode 3, 1 is transmit diversity.
        layers: Option<usize> = None, range(1, 8), unset("2 in mode 3, else 1"), aka(&["NLayers"]);
        /// The codebook index in mode 4, tables 6.3.4.2.3-1 and -2.
        pmi: Option<usize> = None, range(0, 15), unset("the lowest"), aka(&["PMISet"]);
        /// The antenna port of a single layer in modes 8 to 10.
        port: Option<usize> = None, range(7, 8), unset("7");
        /// The scrambling identity bit of up to two layers in modes 8 to 10, n_SCID in 6.10.3.1.
        n_scid: Option<usize> = None, range(0, 1), unset("0"), aka(&["NSCID"]);
        /// Scrambling identity of the UE-specific RS in mode 10.
        scrambling_id: Option<usize> = None, range(0, 503), unset("the cell's `id`"), aka(&["scramblingIdentity"]);
        /// Power of each port over its CRS in modes 1 to 4, in dB: P_A in TS 36.213 5.2.
        p_a: Option<f64> = None, range(-12, 6), unset("0"), aka(&["Rho", "p-a"]);
        /// The redundancy versions with which each transport block is sent, 1 to 8 of them.
        rv_sequence: Vec<usize> = vec![0], range(0, 3), aka(&["RVSeq"]);
        /// HARQ processes, which take turns. A block is sent again that many scheduled subframes later.
        harq_processes: Option<usize> = None, range(1, 15), unset("the most: 8 in FDD, and by `tdd_config` in TDD"), aka(&["NHARQProcesses"]);
        /// The UE's soft buffer, N_soft/K_C in TS 36.212 5.1.4.1.2. A real UE needs that of its category.
        n_soft: Option<u64> = None, range(25344, 2_147_483_648), unset("no limit"), aka(&["NSoftbits"]);
        /// The test pattern that the transport blocks carry, from SFN 0 on. "stream" is for Rust programs.
        payload: Option<Payload> = None, unset("\"pn9\"");
        /// Bytes to repeat instead, in hexadecimal.
        payload_hex: Option<String> = None, unset("not used");
        /// A file to send instead, or `-` for standard input. No byte is lost. Zeros fill its last block, and then nothing is sent.
        payload_file: Option<PathBuf> = None, unset("not used");
        /// Start `payload_file` again at its end.
        repeat: bool = false;
        /// Announce it with a DCI. Without one, any blocks will do.
        dci: bool = true;
        /// The candidates for the DCI; "common" only with format 1A.
        search_space: Option<SearchSpace> = None, unset("\"ue\"");
        /// The DCI's number of CCEs; 4 or 8 in the common search space.
        aggregation_level: Option<usize> = None, one_of(&[1, 2, 4, 8]), unset("4, or in a UE's search space the first of 4, 2 and 1 that fits"), aka(&["PDCCHFormat"]);
        /// A fixed first CCE for the DCI, in or out of the search space. A multiple of the level.
        cce_start: Option<usize> = None, range(0, 95), unset("by the search space");
    }
}

impl Pdsch {
    pub(super) fn table(&self) -> McsTable {
        self.mcs_table.unwrap_or(McsTable::Qam64)
    }
}
