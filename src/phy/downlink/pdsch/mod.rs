//! Physical downlink shared channel (6.3, 6.4; TS 36.212 5.3.2; TS 36.213 7.1).

mod announcement;
mod mode;
mod rmc;
mod settings;

use std::f32::consts::FRAC_1_SQRT_2;

use self::announcement::Announcement;
use self::mode::Mode;
pub(crate) use self::rmc::ReferenceChannel;
pub use self::settings::{Pdsch, Rmc};
use super::blocks::Blocks;
use super::ue_rs::UeSignal;
use crate::error::{Error, Result, require};
use crate::order::Order;
use crate::phy::cell::{Cell, Duplex, Link};
use crate::phy::element::Elements;
use crate::phy::harq::Harq;
use crate::phy::modulation::Modulation;
pub use crate::phy::payload::Payload;
use crate::phy::payload::{PayloadInput, PayloadSource};
use crate::phy::request::{Assignment, Codeword, Request, Scheme};
use crate::phy::role::{Precedence, Role, rank};
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{Subframe, SubframeSet};
pub use crate::procedures::mcs::McsTable;
use crate::procedures::tbs;

impl SignalSettings for Pdsch {
    const TYPE: &'static str = "pdsch_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "PDSCH";
    const CLAUSE: &'static str = "6.4";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        let Some(rmc) = self.rmc else { return self.signal([self.mcs.unwrap_or(0); 10], cell) };
        let channel = rmc.channel_for(self, cell)?;
        self.clone().subframes(channel.subframes()).prb_count(channel.prb_count).signal(channel.mcs(), cell)
    }
}

impl Pdsch {
    /// The signal with this MCS in each subframe.
    fn signal(&self, mcs: [usize; 10], cell: &Cell) -> Result<PdschSignal> {
        cell.check_control_region()?;
        let mode = Mode::new(self, cell)?;
        let blocks = Blocks::from_keys(self.prb_start, self.prb_count, self.prbs.as_deref(), self.distributed, cell)?;
        blocks.check_nbiot(cell)?;
        let announcement = Announcement::new(self, mcs, mode, &blocks, cell)?;
        let reference = self.reference_signal(mode, &blocks, cell);
        let assignment = |t: Subframe| {
            let is_due = self.is_due(t, mode, reference.as_ref(), cell);
            is_due.then(|| self.assignment(t, mcs[t.index()], mode, &blocks, reference.as_ref(), cell)).transpose()
        };
        let assignments = (0..cell.period()).map(Subframe::at).map(assignment).collect::<Result<Vec<_>>>()?;

        let has_prbs = |t| reference.as_ref().is_none_or(|reference| reference.prbs(t).len() > 0);
        let sent: Vec<_> =
            cell.control_subframes().filter(|&t| assignments[t.in_cycle()].is_some() && has_prbs(t)).collect();
        if sent.is_empty() {
            let fault =
                format!("holds none in which mode {} can use these PRBs, so the PDSCH is never sent", mode.number);
            return Err(Error::setting("subframes", fault).with_help(
                "uplink subframes and a short DwPTS have no PDSCH; nor have MBSFN subframes below mode 9, nor from mode 7 the PRBs of PSS, SSS and PBCH",
            ));
        }
        announcement.iter().try_for_each(|announcement| announcement.placement.check_room(cell, &sent))?;

        let (most, processes) = (most_harq_processes(cell), self.harq_processes.unwrap_or(most_harq_processes(cell)));
        require!(processes <= most, "harq_processes", "is {processes}, but this cell has {most}"; "1 to {most}");
        let bytes = assignments.iter().map(|due| due.as_ref().map_or(0, Assignment::bytes));
        Ok(PdschSignal {
            harq: Harq::new(processes, &self.rv_sequence, bytes)?,
            payload: PayloadSource::from_keys(
                self.payload,
                self.payload_hex.as_deref(),
                self.payload_file.as_deref(),
                self.repeat,
            )?,
            assignments,
            announcement,
            reference,
        })
    }

    fn reference_signal(&self, mode: Mode, blocks: &Blocks, cell: &Cell) -> Option<UeSignal> {
        let Scheme::Dedicated { layers, first_port } = mode.scheme else { return None };
        Some(UeSignal {
            cell: cell.clone(),
            ports: (first_port..first_port + layers).map(usize::from).collect(),
            prbs: blocks.prbs[0],
            subframes: SubframeSet::listed(None),
            id: self.scrambling_id.unwrap_or(cell.id()),
            user: if first_port == 5 { self.rnti } else { mode.n_scid },
        })
    }

    fn is_due(&self, t: Subframe, mode: Mode, reference: Option<&UeSignal>, cell: &Cell) -> bool {
        // A DwPTS has a smaller transport block, which could not repeat that of a whole subframe.
        let has_room =
            cell.is_downlink(t) || (cell.is_special(t) && !cell.has_dwpts_within(t, 3) && self.rv_sequence.len() == 1);
        SubframeSet::listed(self.subframes.as_deref()).contains(t)
            && has_room
            && (mode.number >= 9 || !cell.is_mbsfn(t))
            && reference.is_none_or(|reference| !reference.symbols(t).is_empty())
    }

    /// Codeword `q`, if the mode has it, with the transport block size of `prbs` PRBs (TS 36.213 7.1.7).
    fn codeword(&self, q: usize, mcs: usize, prbs: usize, mode: Mode, cell: &Cell) -> Result<Option<Codeword>> {
        let (layers, table) = (mode.scheme.layers_of(q), self.table());
        if layers == 0 {
            return Ok(None);
        }
        let (key, index) = self.mcs2.filter(|_| q == 1).map_or(("mcs", mcs), |index| ("mcs2", index));
        let row = table.rows().nth(index).ok_or_else(|| {
            Error::setting(key, format!("is {index}, which the \"{table}\" table does not have"))
                .allowing(format!("0 to {}", table.rows().count() - 1))
        })?;
        let bits = tbs::size(row.tbs_index, prbs, layers).ok_or_else(|| {
            Error::setting(
                key,
                format!("is {index}, for which TS 36.213 has no transport block on {layers} layers and {prbs} PRBs"),
            )
        })?;
        let shares = (mode.most_codewords() * most_harq_processes(cell).min(8)) as u64;
        let soft_bits = self.n_soft.map(|n_soft| (n_soft / shares) as u32);
        let codeword = Codeword { bytes: bits / 8, soft_bits, modulation: Modulation::with_bits(row.order) };
        require!(codeword.code().is_ok(), "n_soft", "is too small for a transport block of {bits} bits");
        Ok(Some(codeword))
    }

    /// What a due subframe has besides its turn of HARQ and its DCI.
    fn assignment(
        &self,
        t: Subframe,
        mcs: usize,
        mode: Mode,
        blocks: &Blocks,
        reference: Option<&UeSignal>,
        cell: &Cell,
    ) -> Result<Assignment> {
        let symbols = cell.symbols_of(Link::Downlink, t).len();
        let prbs = if cell.is_special(t) { tbs::prbs_in_dwpts(blocks.len(), symbols) } else { blocks.len() };
        Ok(Assignment {
            rnti: self.rnti as u16,
            prbs: blocks.prbs,
            gives_up_centre: reference.is_some_and(|reference| reference.gives_up_centre(t)),
            pilots: reference.map_or([0; 14], |reference| reference.pattern(t)),
            scheme: mode.scheme,
            codewords: [self.codeword(0, mcs, prbs, mode, cell)?, self.codeword(1, mcs, prbs, mode, cell)?],
            gains: match mode.scheme {
                Scheme::Dedicated { layers: ..=2, .. } => [1.0; 2],
                Scheme::Dedicated { .. } => [FRAC_1_SQRT_2; 2],
                _ => cell.pdsch_gains(self.p_a.unwrap_or(0.0)),
            },
            rv: 0,
            harq_process: 0,
            is_new: true,
            dci: None,
        })
    }
}

/// M_DL_HARQ of TS 36.213 7 and its table 7-1.
fn most_harq_processes(cell: &Cell) -> usize {
    if cell.duplex() == Duplex::Fdd { 8 } else { [4, 7, 10, 9, 12, 15, 6][cell.settings().tdd_config] }
}

struct PdschSignal {
    /// For each subframe of the cell's period.
    assignments: Vec<Option<Assignment>>,
    harq: Harq,
    announcement: Option<Announcement>,
    reference: Option<UeSignal>,
    payload: PayloadSource,
}

impl Signal for PdschSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let Some((due, turn)) = self.assignments[t.in_cycle() % self.assignments.len()].zip(self.harq.turn(t)) else {
            return;
        };
        let dci = self.announcement.as_ref().map(|announcement| announcement.dci(t, turn));
        out.request(Request::Assignment(Assignment {
            rv: turn.rv,
            harq_process: turn.process,
            is_new: turn.is_new,
            dci,
            ..due
        }));
        if out.is_schedule_only() {
            return;
        }
        if let PayloadSource::Pattern(pattern) = &self.payload {
            out.transport_blocks(&pattern.bytes(turn.first_byte, due.bytes()));
        }
        if let Some(reference) = &self.reference {
            reference.emit_values(t, out);
        }
    }

    fn role(&self) -> Role {
        // The rank is that of its UE-specific RS. A mapper keeps the role that it starts with, so every mode has it.
        Role {
            precedence: Some(Precedence::UserData),
            schedule_period: Some(self.assignments.len()),
            rank: Some(rank::UE_RS),
            is_punctured: true,
            scrambling: self.reference.as_ref().map_or(0, UeSignal::scrambling),
            ..Role::coded()
        }
    }

    fn summary(&self) -> String {
        let mut sizes: Vec<&Assignment> = self.assignments.iter().flatten().collect();
        sizes.order_by_key(|assignment| std::cmp::Reverse(assignment.bytes()));
        sizes.dedup_by_key(|assignment| assignment.bytes());
        let bits =
            |due: &Assignment| due.codewords().map(|own| (8 * own.bytes).to_string()).collect::<Vec<_>>().join(" + ");
        let sizes = sizes.into_iter().map(bits).collect::<Vec<_>>().join(" or ");
        let dci = self.announcement.as_ref().map_or("no DCI".into(), |own| format!("DCI {}", own.format));
        format!("TBS {sizes}, up to {:.3} Mbit/s, {dci}", self.harq.bit_rate() / 1e6)
    }

    fn payload_input(&self) -> Option<&PayloadInput> {
        if let PayloadSource::Input(input) = &self.payload { Some(input) } else { None }
    }
}
