//! SystemInformationBlockType1, in a BCCH-DL-SCH-Message.

use super::uper::{Reader, Writer};

/// A PLMN-IdentityInfo.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PlmnInfo {
    /// Three digits.
    pub(crate) mcc: String,
    /// Two or three digits.
    pub(crate) mnc: String,
    /// cellReservedForOperatorUse.
    pub(crate) reserved: bool,
}

/// The fields that can be chosen. SIB1 schedules one SI message, with SIB2 and SIB3, in a window of 20 ms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Sib1 {
    /// 1 to 6.
    pub(crate) plmns: Vec<PlmnInfo>,
    pub(crate) tac: u32,
    pub(crate) cell_identity: u32,
    pub(crate) barred: bool,
    pub(crate) q_rx_lev_min: i32,
    pub(crate) band: i32,
    /// si-Periodicity of the first SI message, in frames.
    pub(crate) si_period: u32,
    /// subframeAssignment, 0 to 6, and specialSubframePatterns, 0 to 8.
    pub(crate) tdd: Option<(u32, u32)>,
    pub(crate) value_tag: i32,
}

impl Sib1 {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut w = Writer::default();
        w.choice(0, 2); // c1
        w.choice(1, 2); // systemInformationBlockType1
        w.flags([false, self.tdd.is_some(), false]); // p-Max, tdd-Config, nonCriticalExtension
        w.flags([false]); // csg-Identity
        w.integer(self.plmns.len() as i32, 1..=6);
        for plmn in &self.plmns {
            w.flags([true]); // mcc
            write_digits(&mut w, &plmn.mcc);
            w.integer(plmn.mnc.len() as i32, 2..=3);
            write_digits(&mut w, &plmn.mnc);
            w.choice((!plmn.reserved).into(), 2);
        }
        w.bits(self.tac, 16);
        w.bits(self.cell_identity, 28);
        w.choice((!self.barred).into(), 2);
        w.choice(0, 2); // intraFreqReselection: allowed
        w.flags([false, false]); // csg-Indication, q-RxLevMinOffset
        w.integer(self.q_rx_lev_min, -70..=-22);
        w.integer(self.band, 1..=64);
        w.integer(1, 1..=32); // SI messages
        w.choice(self.si_period.ilog2() - 3, 7);
        w.integer(1, 0..=31); // entries of sib-MappingInfo, where SIB2 is implied
        w.flags([false]); // extension
        w.choice(0, 16); // sibType3
        if let Some((config, special_subframe)) = self.tdd {
            w.choice(config, 7);
            w.choice(special_subframe, 9);
        }
        w.choice(5, 7); // si-WindowLength: ms20
        w.integer(self.value_tag, 0..=31);
        w.finish()
    }

    /// Reads up to systemInfoValueTag. `None` if the message is another, is cut short or breaks a constraint.
    pub(crate) fn decode(message: &[u8]) -> Option<Self> {
        let mut r = Reader::new(message);
        if (r.choice(2)?, r.choice(2)?) != (0, 1) {
            return None;
        }
        let [has_p_max, has_tdd, _has_extension, has_csg_identity] = [r.flag()?, r.flag()?, r.flag()?, r.flag()?];
        let mut plmns: Vec<PlmnInfo> = Vec::new();
        for _ in 0..r.integer(1..=6)? {
            let mcc = if r.flag()? { read_digits(&mut r, 3)? } else { plmns.last()?.mcc.clone() };
            let mnc_digits = r.integer(2..=3)?;
            plmns.push(PlmnInfo { mcc, mnc: read_digits(&mut r, mnc_digits)?, reserved: r.choice(2)? == 0 });
        }
        let (tac, cell_identity, barred) = (r.bits(16)?, r.bits(28)?, r.choice(2)? == 0);
        r.bits(2)?; // intraFreqReselection, csg-Indication
        if has_csg_identity {
            r.bits(27)?;
        }
        let (has_offset, q_rx_lev_min) = (r.flag()?, r.integer(-70..=-22)?);
        if has_offset {
            r.integer(1..=8)?;
        }
        if has_p_max {
            r.integer(-30..=33)?;
        }
        let band = r.integer(1..=64)?;
        let periods: Vec<_> = (0..r.integer(1..=32)?).map(|_| read_scheduling_info(&mut r)).collect::<Option<_>>()?;
        let tdd = if has_tdd { Some((r.choice(7)?, r.choice(9)?)) } else { None };
        r.choice(7)?; // si-WindowLength
        let value_tag = r.integer(0..=31)?;
        Some(Self { plmns, tac, cell_identity, barred, q_rx_lev_min, band, si_period: periods[0], tdd, value_tag })
    }
}

fn write_digits(w: &mut Writer, digits: &str) {
    digits.bytes().for_each(|digit| w.integer((digit - b'0').into(), 0..=9));
}

fn read_digits(r: &mut Reader, count: i32) -> Option<String> {
    (0..count).map(|_| char::from_digit(r.choice(10)?, 10)).collect()
}

/// Gives a SchedulingInfo's period in frames.
fn read_scheduling_info(r: &mut Reader) -> Option<u32> {
    let period = 8 << r.choice(7)?;
    for _ in 0..r.integer(0..=31)? {
        // A SIB type beyond the extension marker is a "normally small" number: a 0 and six bits.
        if r.flag()? { r.bits(7).filter(|&index| index < 64) } else { r.choice(16) }?;
    }
    Some(period)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bytes(hex: &str) -> Vec<u8> {
        (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
    }

    fn plmn(mcc: &str, mnc: &str, reserved: bool) -> PlmnInfo {
        PlmnInfo { mcc: mcc.into(), mnc: mnc.into(), reserved }
    }

    #[test]
    fn the_test_network_is_what_srsran_packs() {
        let (plmns, message) = (vec![plmn("001", "01", false)], bytes("404004030001000000180060008280"));
        let sib1 = Sib1 {
            plmns,
            tac: 1,
            cell_identity: 1,
            barred: false,
            q_rx_lev_min: -70,
            band: 7,
            si_period: 8,
            tdd: None,
            value_tag: 0,
        };
        assert_eq!((sib1.encode(), Sib1::decode(&message)), (message, Some(sib1)));
    }

    /// Packed by pycrate: every optional field, a PLMN without MCC, SIB types beyond the marker, and an extension.
    const EVERY_OPTION: &str = "7d4c424c1105999804ffb72af37bc5d55555593f5a024188280831a7dd60";

    #[test]
    fn optional_fields_and_later_sib_types_are_passed_over() {
        let expected = Sib1 {
            plmns: vec![plmn("310", "260", false), plmn("310", "41", true), plmn("999", "009", false)],
            tac: 0xfedc,
            cell_identity: 0xabc_def1,
            barred: true,
            q_rx_lev_min: -61,
            band: 41,
            si_period: 16,
            tdd: Some((2, 7)),
            value_tag: 29,
        };
        assert_eq!(Sib1::decode(&bytes(EVERY_OPTION)).as_ref(), Some(&expected));
        assert_eq!(Sib1::decode(&expected.encode()), Some(expected));
    }

    #[test]
    fn other_messages_and_short_ones_are_no_sib1() {
        assert_eq!(Sib1::decode(&bytes("00800c61bd6c8000c201e00100000800029b155696d0000e1100800020")), None);
        assert_eq!(Sib1::decode(&bytes("406804030001000000180060008280")), None, "a digit of 10");
        let whole = bytes("404004030001000000180060008280");
        assert!((0..whole.len()).all(|len| Sib1::decode(&whole[..len]).is_none()));
    }
}
