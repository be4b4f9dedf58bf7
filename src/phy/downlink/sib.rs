//! System information on the PDSCH: SIB1, and one SI message (TS 36.331 5.2.1.2, 5.2.3; TS 36.321 5.3.1).

use super::blocks::{Blocks, SI_RNTI};
use crate::coding::dci::{DciFormat, Field};
use crate::error::{Error, Result, require};
use crate::phy::cell::{Cell, CyclicPrefix, Duplex, Link};
use crate::phy::content::Content;
use crate::phy::element::Elements;
use crate::phy::modulation::Modulation;
use crate::phy::payload::from_hex;
use crate::phy::prbs::PrbSet;
use crate::phy::request::{Assignment, Codeword, Dci, Placement, Request, Scheme};
use crate::phy::role::{Precedence, Role};
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::Subframe;
use crate::procedures::search_space::SearchSpace;
use crate::procedures::tbs;
use crate::rrc::sib1::{PlmnInfo, Sib1};
use crate::rrc::system_information::{Mbsfn, SystemInformation};
use crate::text::printable;

crate::signal_settings! {
    /// System information: SIB1, and one message with SIB2 and SIB3, each with its DCI.
    ///
    /// With CRS, PSS, SSS, PBCH and PCFICH it is all that a UE reads before it camps. A phone may camp on any
    /// cell for emergency calls, so send it only through a cable or in a shielded box.
    ///
    /// ```
    /// use lteflow::{Cell, CellSettings, SignalSettings, Subframe, signals::Sib};
    ///
    /// let sib = Sib::default().tac(7).on(&Cell::new(CellSettings::default().cfi(3))?)?;
    /// assert_eq!(sib.next_sent(Subframe::new(2, 6)), Some(Subframe::new(4, 5)));
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Sib {
        /// Mobile country code: three digits, as text. 001-01 is the test network.
        mcc: String = "001".into();
        /// Mobile network code: two or three digits, as text.
        mnc: String = "01".into();
        /// Tracking area code.
        tac: u32 = 1, range(0, 65535), aka(&["trackingAreaCode"]);
        /// The cell's identity in its network, which is not its physical `id`.
        cell_identity: u32 = 1, range(0, 268_435_455), aka(&["eci"]);
        /// The operating band. Set it to the carrier's: a phone that lacks the band takes the cell as barred.
        band: Option<u32> = None, range(1, 64), unset("7, or 38 in TDD"), aka(&["freqBandIndicator"]);
        /// Tell UEs not to camp.
        barred: bool = false, aka(&["cellBarred"]);
        /// Reserve the cell for its operator.
        reserved: bool = false, aka(&["cellReservedForOperatorUse"]);
        /// The least level at which a UE may camp, in units of 2 dBm.
        q_rx_lev_min: i64 = -70, range(-70, -22);
        /// The number that tells UEs when the other messages have changed.
        value_tag: u32 = 0, range(0, 31), aka(&["systemInfoValueTag"]);
        /// Frames from one SI message to the next.
        si_period: usize = 8, one_of(&[8, 16, 32, 64, 128, 256, 512]), aka(&["si-Periodicity"]);
        /// The power of a CRS element, in dBm. It is only announced, like the PRACH's keys.
        reference_signal_power: i64 = 0, range(-60, 50);
        /// The PRACH's format and subframes, table 5.7.1-2 or -3.
        prach_config_index: u32 = 3, range(0, 63);
        /// The PRACH's first logical root sequence.
        prach_root_sequence_index: u32 = 0, range(0, 837), aka(&["rootSequenceIndex"]);
        /// The PRACH's cyclic shift, table 5.7.2-2.
        prach_zero_correlation_zone: u32 = 1, range(0, 15), aka(&["zeroCorrelationZoneConfig"]);
        /// The first of the PRACH's six PRBs.
        prach_freq_offset: usize = 0, range(0, 94);
        /// A whole BCCH-DL-SCH-Message of up to 277 bytes in place of SIB1, in hexadecimal. The schedule stays.
        sib1_hex: Option<String> = None, unset("made from the keys");
        /// The same in place of the SI message.
        si_hex: Option<String> = None, unset("made from the keys");
        /// First PRB of both messages.
        prb_start: usize = 0, range(0, 109);
        /// Their PRBs.
        prb_count: Option<usize> = None, range(1, 110), unset("6, or the rest of the band if that is less");
        /// The DCI's number of CCEs.
        aggregation_level: Option<usize> = None, one_of(&[4, 8]), unset("4");
        /// A fixed first CCE for the DCI. A multiple of the level.
        cce_start: Option<usize> = None, range(0, 95), unset("by the common search space");
    }
}

/// Both messages lie in subframe 5, which is a downlink subframe of every cell.
const SUBFRAME: usize = 5;

/// The redundancy version of SIB1, which follows from the frame number.
pub(crate) fn sib1_rv(t: Subframe) -> u8 {
    [0, 2, 3, 1][t.sfn() / 2 % 4]
}

impl Sib {
    fn sib1(&self, cell: &Cell) -> Result<Vec<u8>> {
        for (key, text, least, allowed) in [("mcc", &self.mcc, 3, "3 digits"), ("mnc", &self.mnc, 2, "2 or 3 digits")] {
            let is_code = (least..=3).contains(&text.len()) && text.bytes().all(|c| c.is_ascii_digit());
            require!(is_code, key, "is \"{}\", but it must be {allowed}", printable(text); "{allowed}, in quotes");
        }
        if let Some(hex) = &self.sib1_hex {
            return from_hex("sib1_hex", hex);
        }
        let (is_tdd, special) = (cell.duplex() == Duplex::Tdd, cell.settings().special_subframe);
        let last = if cell.cp() == CyclicPrefix::Normal { 8 } else { 6 };
        if is_tdd && special > last {
            return Err(Error::invalid(format!(
                "the cell's `special_subframe` is {special}, which only an extension of SIB1 can name"
            ))
            .with_help(format!("use 0 to {last}, or give the whole message as `sib1_hex`")));
        }
        let message = Sib1 {
            plmns: vec![PlmnInfo { mcc: self.mcc.clone(), mnc: self.mnc.clone(), reserved: self.reserved }],
            tac: self.tac,
            cell_identity: self.cell_identity,
            barred: self.barred,
            q_rx_lev_min: self.q_rx_lev_min as i32,
            band: self.band.unwrap_or(if is_tdd { 38 } else { 7 }) as i32,
            si_period: self.si_period as u32,
            tdd: is_tdd.then_some((cell.settings().tdd_config as u32, special as u32)),
            value_tag: self.value_tag as i32,
        };
        Ok(message.encode())
    }

    fn si_message(&self, cell: &Cell) -> Result<Vec<u8>> {
        let (offset, last) = (self.prach_freq_offset, cell.n_prb() - 6);
        require!(offset <= last, "prach_freq_offset", "is {offset}, but six PRBs must fit in the cell's {}", cell.n_prb(); "0 to {last}");
        if let Some(hex) = &self.si_hex {
            return from_hex("si_hex", hex);
        }
        let (is_tdd, settings) = (cell.duplex() == Duplex::Tdd, cell.settings());
        if let Some(entry) = settings.mbsfn_subframes.iter().find(|&&entry| !is_tdd && entry % 5 == 4) {
            return Err(Error::invalid(format!(
                "the cell's `mbsfn_subframes` holds {entry}, which only an extension of SIB2 can name"
            ))
            .with_help("leave out subframes 4 and 9, or give the whole message as `si_hex`"));
        }
        let message = SystemInformation {
            prach_root_sequence_index: self.prach_root_sequence_index as i32,
            prach_config_index: self.prach_config_index as i32,
            prach_zero_correlation_zone: self.prach_zero_correlation_zone as i32,
            prach_freq_offset: offset as i32,
            reference_signal_power: self.reference_signal_power as i32,
            p_b: cell.p_b() as i32,
            extended_cp: cell.cp() == CyclicPrefix::Extended,
            mbsfn: (!settings.mbsfn_subframes.is_empty()).then(|| Mbsfn {
                period: settings.mbsfn_period as u32,
                offset: settings.mbsfn_offset as i32,
                subframes: settings.mbsfn_subframes.clone(),
                is_tdd,
            }),
            q_rx_lev_min: self.q_rx_lev_min as i32,
        };
        Ok(message.encode())
    }

    /// Refuses PRBs that are too few for a UE to decode a message.
    fn check_code_rate(&self, codeword: &Codeword, prbs: PrbSet, cell: &Cell) -> Result<()> {
        let rate = |count| codeword.rate(elements(cell, self.prb_start, count));
        if rate(prbs.len()) <= Codeword::MOST_RATE {
            return Ok(());
        }
        let (count, bits) = (prbs.len(), 8 * codeword.bytes);
        let remedy = match (count..=cell.n_prb() - self.prb_start).find(|&count| rate(count) <= Codeword::MOST_RATE) {
            Some(least) => format!("set `prb_count = {least}` or more"),
            None => "lower `prb_start`, or send a shorter message".into(),
        };
        let fault = format!(
            "is {count}, which gives {bits} bits a code rate of {:.3}, above {}; {remedy}",
            rate(count),
            Codeword::MOST_RATE
        );
        Err(Error::setting("prb_count", fault))
    }
}

/// The elements that a message has in `count` PRBs from `start`.
fn elements(cell: &Cell, start: usize, count: usize) -> usize {
    let t = Subframe::at(SUBFRAME);
    let in_symbol = |l: usize| {
        let (crs, centre) =
            (cell.crs_comb(t, l), if cell.is_centre_symbol(t, l) { cell.centre_subcarriers() } else { 0..0 });
        let is_free = |k: &usize| !centre.contains(k) && crs.is_none_or(|(offset, step)| k % step != offset);
        (12 * start..12 * (start + count)).filter(is_free).count()
    };
    (cell.control_symbols(t, cell.settings().cfi)..cell.symbols()).map(in_symbol).sum()
}

impl SignalSettings for Sib {
    const TYPE: &'static str = "sib_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "SIB";
    const CLAUSE: &'static str = "6.4";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        cell.check_control_region()?;
        let count = self.prb_count.unwrap_or(cell.n_prb().saturating_sub(self.prb_start).min(6));
        let blocks = Blocks::from_keys(Some(self.prb_start), Some(count), None, None, cell)?;
        blocks.check_nbiot(cell)?;
        let sib1 = Message::new("sib1_hex", self.sib1(cell)?)?;
        let si = Message::new("si_hex", self.si_message(cell)?)?;
        let placement = Placement::from_keys(None, self.aggregation_level, self.cce_start, SearchSpace::Common)?;
        placement.check_room(cell, &[Subframe::at(SUBFRAME)])?;
        let longer = if si.block.len() > sib1.block.len() { &si } else { &sib1 };
        self.check_code_rate(&longer.codeword(), blocks.prbs[0], cell)?;
        let allocation = blocks.dci_fields(DciFormat::F1A, &[2], SI_RNTI)?;
        Ok(SibSignal {
            cell: cell.clone(),
            sib1,
            si,
            period: 10 * self.si_period,
            prbs: blocks.prbs,
            allocation,
            placement,
        })
    }
}

/// A message in the smallest transport block that format 1A can announce for it (TS 36.213 7.1.7).
struct Message {
    block: Vec<u8>,
    tbs_index: usize,
    /// N_PRB^1A: 2 or 3.
    column: usize,
}

impl Message {
    fn new(key: &str, mut block: Vec<u8>) -> Result<Self> {
        let entries = [2, 3]
            .into_iter()
            .flat_map(|column| (0..=26).filter_map(move |row| Some((tbs::size(row, column, 1)?, column, row))));
        let Some((bits, column, tbs_index)) = entries.filter(|&(bits, ..)| bits >= 8 * block.len()).min() else {
            return Err(Error::setting(
                key,
                format!("has {} bytes, which no transport block of system information holds", block.len()),
            )
            .allowing("1 to 277 bytes"));
        };
        block.resize(bits / 8, 0);
        Ok(Self { block, tbs_index, column })
    }

    fn codeword(&self) -> Codeword {
        Codeword { bytes: self.block.len(), soft_bits: None, modulation: Modulation::Qpsk }
    }
}

struct SibSignal {
    cell: Cell,
    sib1: Message,
    si: Message,
    /// Of the SI message, in subframes.
    period: usize,
    prbs: [PrbSet; 2],
    allocation: Vec<(Field, u32)>,
    placement: Placement,
}

impl Signal for SibSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        // The SI message goes out once in its window of 20 ms, in the subframe 5 that SIB1 leaves free.
        let (message, rv) = match t.in_cycle() {
            now if now % 20 == SUBFRAME => (&self.sib1, sib1_rv(t)),
            now if now % self.period == 10 + SUBFRAME => (&self.si, 0),
            _ => return,
        };
        let size =
            [(Field::Mcs, message.tbs_index as u32), (Field::Tpc, message.column as u32 - 2), (Field::Rv, rv.into())];
        let payload = self.cell.dci_layout(DciFormat::F1A).pack(&[&self.allocation[..], &size].concat());
        out.request(Request::Assignment(Assignment {
            rnti: SI_RNTI,
            prbs: self.prbs,
            gives_up_centre: false,
            pilots: [0; 14],
            scheme: Scheme::Crs,
            codewords: [Some(message.codeword()), None],
            rv,
            harq_process: 0,
            is_new: true,
            gains: self.cell.pdsch_gains(0.0),
            dci: Some(Dci::new(SI_RNTI, self.placement, &payload)),
        }));
        out.transport_blocks(&message.block);
    }

    fn period(&self) -> usize {
        self.period
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        let is_sib1 = t.in_cycle() % 20 == SUBFRAME;
        vec![if is_sib1 { Content::new("SIB1", "") } else { Content::new("SI message", "SIB2 and SIB3") }]
    }

    fn role(&self) -> Role {
        Role { precedence: Some(Precedence::SystemInformation), ..Role::coded() }
    }

    fn summary(&self) -> String {
        format!("TBS {} for SIB1, {} for SIB2 and SIB3", 8 * self.sib1.block.len(), 8 * self.si.block.len())
    }
}
