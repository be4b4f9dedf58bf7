//! The keys of a PUSCH, and the transport block that they ask for.

use std::path::PathBuf;

use super::assignment::Control;
use super::frc::Frc;
use crate::coding::uci::Field;
use crate::error::{Error, Result, require};
use crate::phy::cell::Cell;
use crate::phy::modulation::Modulation;
use crate::phy::payload::Payload;
use crate::phy::uplink::shortened::Shortened;
use crate::phy::uplink::sub_prb::SubPrbSignal;
use crate::procedures::mcs::McsTable;
use crate::procedures::uplink::{BETA_ACK, BETA_CQI, BETA_RI, order_and_size, sub_prb_size};
use crate::settings::Bits;

/// The most subframes of a sub-PRB transmission in CE mode A (TS 36.213 8.0).
const LONGEST_IN_MODE_A: usize = 32;

crate::choice! {
    /// The coverage enhancement mode of an LTE-M UE.
    pub enum CeMode {
        /// Up to 32 subframes a transmission. It is rate-matched round SRS.
        A = "a",
        /// Up to 2048, on 2 or 4 resource units. SRS punctures it.
        B = "b",
    }
}

crate::signal_settings! {
    /// Physical uplink shared channel: one UE's transport blocks, with HARQ-ACK, RI and CQI among them.
    ///
    /// It takes its PRBs, subframes and ports from the DMRS that `with` names, which its mapper must have too. With a
    /// sub-PRB DMRS, a transport block fills the resource units, and each repetition has the next redundancy version.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, signals::{Dmrs, Pusch}};
    ///
    /// let pusch = Pusch::default().with("dmrs").frc("A3-2").ack("1");
    /// let mut renderer = Chain::new(&Cell::default()).signal(Dmrs::default()).signal(pusch).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().owners()[1].label, "PUSCH");
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Pusch {
        /// A `dmrs_generator` with one layer and whole subframes, or a `sub_prb_dmrs_generator`.
        with: String = String::new(), required();
        /// Modulation and coding scheme, I_MCS in TS 36.213 8.6.1. At most 7 with a sub-PRB DMRS.
        mcs: Option<usize> = None, range(0, 28), unset("0"), aka(&["IMCS"]);
        /// The table that `mcs` is an index of: "64qam" is table 8.6.1-1, and "256qam" is 8.6.1-3.
        mcs_table: Option<McsTable> = None, unset("\"64qam\"");
        /// The transport block's bits, instead of `mcs`: a multiple of 8 from 16, or 0 to send a `cqi` alone.
        tbs: Option<usize> = None, range(0, 105_528), unset("that of `mcs`"), aka(&["TrBlkSizes"]);
        /// The modulation that goes with `tbs`, from "qpsk" to "256qam".
        modulation: Option<Modulation> = None, unset("\"qpsk\", or that of a sub-PRB DMRS");
        /// A fixed reference channel of TS 36.104 annex A, instead of `mcs`. The DMRS must have its PRBs.
        frc: Option<Frc> = None, unset("not used"), aka(&["RC"]);
        /// The test pattern that the transport blocks carry, from SFN 0 on. "stream" is for Rust programs.
        payload: Option<Payload> = None, unset("\"pn9\"");
        /// Bytes to repeat instead, in hexadecimal.
        payload_hex: Option<String> = None, unset("not used");
        /// A file to send instead, or `-` for standard input. Zeros fill its last block, and then nothing is sent.
        payload_file: Option<PathBuf> = None, unset("not used");
        /// Start `payload_file` again at its end.
        repeat: bool = false;
        /// The redundancy versions with which each transport block is sent, 1 to 8 of them. Sub-PRB repetitions go on
        /// from there, in the order 0, 2, 3, 1.
        rv_sequence: Vec<usize> = vec![0], range(0, 3), aka(&["RVSeq"]);
        /// HARQ processes, which take turns. A block is sent again that many transmissions later.
        harq_processes: Option<usize> = None, range(1, 8), unset("the most: 8 in FDD, and by `tdd_config` in TDD"), aka(&["NHARQProcesses"]);
        /// The UE's identity, which scrambles the channel.
        rnti: usize = 4660, range(0, 65535), aka(&["C-RNTI"]);
        /// HARQ-ACK: up to 22 bits, where 1 is ACK.
        ack: Option<Bits> = None, unset("none");
        /// Rank indication: up to 11 bits.
        ri: Option<Bits> = None, unset("none");
        /// Channel quality: up to 1024 bits.
        cqi: Option<Bits> = None, unset("none");
        /// The HARQ-ACK's share of the symbols: an index of TS 36.213 table 8.6.3-1.
        beta_ack_index: usize = 0, range(0, 15), aka(&["betaOffset-ACK-Index"]);
        /// That of the rank indication, in table 8.6.3-2.
        beta_ri_index: usize = 2, range(0, 12), aka(&["betaOffset-RI-Index"]);
        /// That of the CQI, in table 8.6.3-3.
        beta_cqi_index: usize = 7, range(2, 15), aka(&["betaOffset-CQI-Index"]);
        /// N_bundled of TDD, which scrambles an `ack` of 1 or 2 bits. 0 does not.
        n_bundled: usize = 0, range(0, 9), aka(&["NBundled"]);
        /// The subframes whose last symbol stays empty for SRS.
        shortened: Option<Shortened> = None, range(0, 9), unset("those in which its mapper has an SRS"), aka(&["Shortened"]);
        /// With a sub-PRB DMRS: mode A is rate-matched round that symbol, and mode B loses it.
        ce_mode: Option<CeMode> = None, unset("\"a\" up to 32 subframes a transmission, else \"b\""), aka(&["ce-Mode"]);
    }
}

impl Pusch {
    /// The checks that need no DMRS.
    pub(super) fn check_size(&self) -> Result<()> {
        let by_mcs = if self.mcs.is_some() { Some("mcs") } else { self.mcs_table.map(|_| "mcs_table") };
        let by_tbs = if self.tbs.is_some() { Some("tbs") } else { self.modulation.map(|_| "modulation") };
        let given: Vec<&str> = [by_mcs, by_tbs, self.frc.as_ref().map(|_| "frc")].into_iter().flatten().collect();
        if let [one, other, ..] = given[..] {
            return Err(Error::setting(other, format!("cannot go with `{one}`; give one of `mcs`, `tbs` and `frc`")));
        }
        require!(self.modulation.is_none() || self.tbs.is_some(), "modulation", "needs `tbs`; an `mcs` has its own");
        require!(self.mcs_table != Some(McsTable::Qam1024), "mcs_table", "is \"1024qam\", which the uplink does not have"; "\"64qam\" or \"256qam\"");
        if let Some(tbs) = self.tbs {
            require!(tbs % 8 == 0 && tbs != 8, "tbs", "is {tbs}, which no transport block has"; "0, or a multiple of 8 from 16 to 105528");
            require!(
                tbs > 0 || self.cqi.is_some(),
                "tbs",
                "is 0, which sends control information alone and needs a `cqi`"
            );
        }
        Ok(())
    }

    pub(super) fn control(&self) -> Result<Control> {
        let len = |bits: &Option<Bits>| bits.as_ref().map_or(0, Bits::len);
        for (key, bits, most) in [("ack", len(&self.ack), 22), ("ri", len(&self.ri), 11), ("cqi", len(&self.cqi), 1024)]
        {
            require!(bits <= most, key, "has {bits} bits"; "1 to {most} bits");
        }
        require!(self.n_bundled == 0 || matches!(len(&self.ack), 1 | 2), "n_bundled", "needs an `ack` of 1 or 2 bits");
        let field = |bits: &Option<Bits>| Field::new(bits.iter().flat_map(Bits::iter));
        Ok(Control {
            ack: field(&self.ack),
            ri: field(&self.ri),
            cqi_bits: len(&self.cqi),
            betas: [BETA_ACK[self.beta_ack_index], BETA_RI[self.beta_ri_index], BETA_CQI[self.beta_cqi_index]],
            bundled: self.n_bundled,
        })
    }

    /// The modulation and the transport block's bits on whole PRBs.
    pub(super) fn size_on_prbs(&self, prbs: usize, cell: &Cell) -> Result<(Modulation, usize)> {
        require!(self.ce_mode.is_none(), "ce_mode", "needs a `sub_prb_dmrs_generator`");
        if let Some(frc) = self.frc.as_ref().and_then(Frc::channel) {
            let (name, wanted, cp) = (frc.name, frc.prb_count, frc.cp);
            require!(
                prbs == wanted,
                "frc",
                "is \"{name}\", for which the DMRS's `prb_count` must be {wanted}, not {prbs}"
            );
            require!(
                cell.cp() == cp,
                "frc",
                "is \"{name}\", for which the cell's `cp` must be \"{cp}\", not \"{}\"",
                cell.cp()
            );
            return Ok((frc.modulation, frc.bits));
        }
        if let Some(tbs) = self.tbs {
            let modulation = self.modulation.unwrap_or(Modulation::Qpsk);
            require!((2..=8).contains(&modulation.bits()), "modulation", "is \"{modulation}\", which a PUSCH does not have"; "\"qpsk\", \"16qam\", \"64qam\" or \"256qam\"");
            return Ok((modulation, tbs));
        }
        let size = order_and_size(self.mcs_table.unwrap_or(McsTable::Qam64), self.mcs.unwrap_or(0), prbs);
        let (order, bits) = size.ok_or_else(|| Error::setting("mcs", format!("has no size on {prbs} PRBs")))?;
        Ok((Modulation::with_bits(order), bits))
    }

    /// The same on resource units (TS 36.213 8.6.1, 8.6.2).
    pub(super) fn size_on_units(&self, dmrs: &SubPrbSignal) -> Result<(Modulation, usize)> {
        // TS 36.213 10.1 keeps control information on the PUCCH.
        let absent = [
            ("frc", self.frc.is_none()),
            ("mcs_table", self.mcs_table.is_none()),
            ("ack", self.ack.is_none()),
            ("ri", self.ri.is_none()),
            ("cqi", self.cqi.is_none()),
        ];
        for (key, is_absent) in absent {
            require!(is_absent, key, "cannot go with a sub-PRB DMRS");
        }
        let (modulation, units, mcs) = (dmrs.modulation(), dmrs.settings.resource_units, self.mcs.unwrap_or(0));
        require!(self.modulation.is_none_or(|own| own == modulation), "modulation", "is not that of the sub-PRB DMRS"; "\"{modulation}\"");
        match self.ce_mode {
            Some(CeMode::A) => {
                require!(
                    dmrs.span <= LONGEST_IN_MODE_A,
                    "ce_mode",
                    "is \"a\", which has at most {LONGEST_IN_MODE_A} subframes, but the DMRS has {}",
                    dmrs.span
                );
            }
            Some(CeMode::B) => {
                require!(units > 1, "ce_mode", "is \"b\", which needs 2 or 4 `resource_units`");
                require!(units == 2 || mcs < 7, "mcs", "is {mcs}, which CE mode B does not have on 4 resource units"; "0 to 6");
                require!(self.rv_sequence.iter().all(|&rv| rv == 0), "rv_sequence", "must be all 0 in CE mode B");
            }
            None => {}
        }
        let no_size =
            || Error::setting("mcs", format!("is {mcs}, which a sub-PRB PUSCH does not have")).allowing("0 to 7");
        Ok((modulation, self.tbs.or(sub_prb_size(mcs, units)).ok_or_else(no_size)?))
    }

    pub(super) fn is_mode_b(&self, dmrs: &SubPrbSignal) -> bool {
        self.ce_mode.map_or(dmrs.span > LONGEST_IN_MODE_A, |mode| mode == CeMode::B)
    }
}
