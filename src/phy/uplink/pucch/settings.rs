//! The keys of a PUCCH, and the bits that each format takes.

use super::channel::{Family, Message};
use crate::coding::uci::Field;
use crate::error::{Result, require};
use crate::phy::cell::{Cell, CyclicPrefix};
use crate::phy::uplink::shortened::Shortened;
use crate::settings::{Bits, IntoSetting, Kind, Setting, Value};
use crate::text::count;

crate::choice! {
    /// A format of the PUCCH, TS 36.211 table 5.4-1.
    pub enum PucchFormat {
        /// A scheduling request.
        F1 = "1",
        /// One bit of HARQ-ACK.
        F1a = "1a",
        /// Two bits of HARQ-ACK.
        F1b = "1b",
        /// A CQI.
        F2 = "2",
        /// A CQI and one bit of HARQ-ACK.
        F2a = "2a",
        /// A CQI and two bits of HARQ-ACK.
        F2b = "2b",
        /// Up to 22 bits of HARQ-ACK, scheduling request and CQI.
        F3 = "3",
    }
}

/// The HARQ-ACK of a PUCCH: a bit string that may be empty. A builder takes a `&str`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AckBits(Bits);

impl Setting for AckBits {
    const KIND: Kind = Kind::Either(&Kind::Bits, &Kind::Choice(&[""]));

    fn from_value(value: &Value) -> Result<Self> {
        if value == "" { Ok(Self("".into())) } else { Bits::from_value(value).map(Self) }
    }

    fn to_value(&self) -> Option<Value> {
        self.0.to_value()
    }
}

impl IntoSetting<Option<AckBits>> for &str {
    fn into_setting(self) -> Option<AckBits> {
        Some(AckBits(self.into()))
    }
}

crate::signal_settings! {
    /// Physical uplink control channel, formats 1 to 3, with its DMRS: on port 100, or on ports 200 and 201.
    ///
    /// The same bits go out in every subframe. Several blocks on one PRB add up, which is how UEs share it.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, signals::{Pucch, PucchFormat}};
    ///
    /// let pucch = Pucch::default().format(PucchFormat::F2a).cqi("1011").ack("0");
    /// let mut renderer = Chain::new(&Cell::default()).signal(pucch).renderer()?;
    /// // One PRB, at either edge of the band in turn.
    /// assert_eq!(renderer.next_subframe()?.grid().elements().count(), 12 * 14);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Pucch {
        /// The format. 2a and 2b need the normal prefix.
        format: PucchFormat = PucchFormat::F1;
        /// The resource, n_PUCCH in 5.4: it gives the PRB, the cyclic shift and the cover.
        resource_index: usize = 0, range(0, 2047), aka(&["ResourceIdx"]);
        /// Another resource, for a second antenna port.
        resource_index_port1: Option<usize> = None, range(0, 2047), unset("one port");
        /// The distance between the cyclic shifts of formats 1x, Δ_shift.
        delta_shift: usize = 1, range(1, 3), aka(&["deltaPUCCH-Shift", "DeltaShift"]);
        /// The shifts of formats 1x in the PRB that they share with 2x, N_cs^(1). For 1x, a multiple of `delta_shift`.
        n_cs: usize = 0, range(0, 7), aka(&["nCS-AN", "CyclicShifts"]);
        /// The PRBs of formats 2x, N_RB^(2).
        n_rb2: Option<usize> = None, range(0, 98), unset("enough for the resources of formats 2x, else 0"), aka(&["nRB-CQI", "ResourceSize"]);
        /// Change the sequence group in every slot (5.5.1.3).
        group_hopping: bool = false, aka(&["groupHoppingEnabled", "Hopping"]);
        /// Identity that selects the sequences and their shifts, n_ID^PUCCH in 5.5.1.5.
        virtual_cell_id: Option<usize> = None, range(0, 503), unset("the cell's `id`"), aka(&["nPUCCH-Identity", "NPUCCHID"]);
        /// The UE's identity, which scrambles formats 2x and 3.
        rnti: usize = 4660, range(0, 65535), aka(&["C-RNTI"]);
        /// HARQ-ACK, where 1 is ACK. Format 2 takes 1 or 2 bits with the extended prefix, and format 3 any number.
        ack: Option<AckBits> = None, unset("all ACK: 1 bit in 1a and 2a, 2 in 1b and 2b, and 4 in format 3");
        /// Channel quality: up to 13 bits in formats 2x. Format 3 takes 22 bits in all.
        cqi: Option<Bits> = None, unset("\"0000\" in formats 2x, else none");
        /// The scheduling request bit of format 3.
        sr: Option<bool> = None, unset("no such bit");
        /// The subframes whose last symbol stays empty for SRS. Formats 2x ignore it.
        shortened: Option<Shortened> = None, range(0, 9), unset("those in which its mapper has an SRS"), aka(&["ackNackSRS-SimultaneousTransmission", "Shortened"]);
        /// The subframes in which it is sent.
        subframes: Option<Vec<usize>> = None, range(0, 9), unset("all");
        /// It is sent only where 10·SFN + subframe is `offset` modulo this.
        period: usize = 1, range(1, 10240);
        /// Its place in that period.
        offset: usize = 0, range(0, 10239);
    }
}

impl Pucch {
    pub(super) fn family(&self) -> Family {
        match self.format {
            PucchFormat::F1 | PucchFormat::F1a | PucchFormat::F1b => Family::One,
            PucchFormat::F2 | PucchFormat::F2a | PucchFormat::F2b => Family::Two,
            PucchFormat::F3 => Family::Three,
        }
    }

    pub(super) fn message(&self, cell: &Cell) -> Result<Message> {
        let (format, family, is_normal) = (self.format, self.family(), cell.cp() == CyclicPrefix::Normal);
        let (usual_ack, lengths, allowed) = match format {
            PucchFormat::F1a | PucchFormat::F2a => ("1", 1..=1, "1 bit"),
            PucchFormat::F1b | PucchFormat::F2b => ("11", 2..=2, "2 bits"),
            PucchFormat::F2 if !is_normal => ("", 0..=2, "up to 2 bits"),
            PucchFormat::F2 => ("", 0..=0, "none with the normal prefix; formats \"2a\" and \"2b\" do"),
            PucchFormat::F1 => ("", 0..=0, "none; formats \"1a\" and \"1b\" do"),
            PucchFormat::F3 => ("1111", 0..=22, "up to 22 bits"),
        };
        require!(
            is_normal || !matches!(format, PucchFormat::F2a | PucchFormat::F2b),
            "format", "is \"{format}\", which needs the normal prefix"; "\"2\", which takes an `ack` with the extended one"
        );
        require!(self.sr.is_none() || family == Family::Three, "sr", "is for format \"3\" only");
        require!(self.cqi.is_none() || family != Family::One, "cqi", "cannot go with format \"{format}\"");
        let ack = self.ack.clone().map_or(usual_ack.into(), |ack| ack.0);
        let cqi = self.cqi.clone().unwrap_or(if family == Family::Two { "0000" } else { "" }.into());
        require!(
            lengths.contains(&ack.len()),
            "ack",
            "has {}, but format \"{format}\" takes {allowed}",
            count(ack.len(), "bit")
        );
        let (others, most) = match format {
            PucchFormat::F2a | PucchFormat::F2b => (0, 13),
            PucchFormat::F2 => (ack.len(), 13),
            _ => (ack.len() + usize::from(self.sr.is_some()), 22),
        };
        let (key, coded) = (if self.cqi.is_some() { "cqi" } else { "ack" }, others + cqi.len());
        require!(coded <= most, key, "makes {coded} bits to code, but format \"{format}\" takes at most {most}");
        require!(
            coded > 0 || family == Family::One,
            "ack",
            "is empty, which leaves format \"{format}\" nothing to send"
        );
        Ok(Message { ack: Field::new(ack.iter()), sr: Field::new(self.sr), cqi: Field::new(cqi.iter()) })
    }
}
