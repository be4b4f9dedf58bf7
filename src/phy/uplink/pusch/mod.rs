//! Physical uplink shared channel (5.3; TS 36.212 5.2.2; TS 36.213 8).

pub(crate) mod allocation;
pub(crate) mod assignment;
pub(crate) mod encoder;
pub(crate) mod frc;
mod settings;

use std::sync::Arc;

use self::allocation::Allocation;
use self::assignment::{Control, Layout, Part, UplinkAssignment};
pub use self::frc::Frc;
pub use self::settings::{CeMode, Pusch};
use super::shortened::Shortened;
use crate::coding::bits::to_bytes;
use crate::error::{Result, require};
use crate::phy::cell::{Cell, Duplex, Link};
use crate::phy::content::Content;
use crate::phy::element::{Elements, Item, PuschGrant};
use crate::phy::harq::{Demand, Harq};
use crate::phy::payload::{PayloadInput, PayloadSource};
use crate::phy::request::Request;
use crate::phy::role::Role;
use crate::phy::signal::{CellSignal, Signal, SignalSettings};
use crate::phy::time::{CYCLE, Subframe};
use crate::procedures::uplink::RV_CYCLE;
use crate::settings::Bits;

impl SignalSettings for Pusch {
    const TYPE: &'static str = "pusch_source";
    const LINK: Link = Link::Uplink;
    const LABEL: &'static str = "PUSCH";
    const CLAUSE: &'static str = "5.3";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        require!(!self.with.is_empty(), "with", "is required: the DMRS that gives the PUSCH its PRBs");
        self.check_size()?;
        // TS 36.213 table 8-1.
        let most = if cell.duplex() == Duplex::Fdd { 8 } else { [7, 4, 2, 3, 2, 1, 6][cell.settings().tdd_config] };
        let processes = self.harq_processes.unwrap_or(most);
        require!(processes <= most, "harq_processes", "is {processes}, but this cell has {most}"; "1 to {most}");
        let (hex, file) = (self.payload_hex.as_deref(), self.payload_file.as_deref());
        require!(self.tbs != Some(0) || file.is_none(), "payload_file", "would never be sent, since `tbs` is 0");
        Ok(PuschSignal {
            cell: cell.clone(),
            settings: self.clone(),
            control: self.control()?,
            cqi: to_bytes(&self.cqi.iter().flat_map(Bits::iter).collect::<Vec<_>>()),
            // It counts transmissions as if they were subframes, and each block as one byte.
            harq: Harq::new(processes, &self.rv_sequence, [1].into_iter())?.into(),
            payload: PayloadSource::from_keys(self.payload, hex, file, self.repeat)?,
            schedule: None,
        })
    }
}

#[derive(Clone)]
struct PuschSignal {
    cell: Cell,
    settings: Pusch,
    control: Control,
    cqi: Vec<u8>,
    harq: Arc<Harq>,
    payload: PayloadSource,
    /// None until it follows its DMRS.
    schedule: Option<Arc<Schedule>>,
}

struct Schedule {
    allocation: Allocation,
    /// The first subframe of the first transmission.
    first: UplinkAssignment,
    /// The layout with the fewest symbols that its own keys give.
    tightest: Option<Layout>,
}

impl PuschSignal {
    fn schedule(&self, allocation: Allocation) -> Result<Schedule> {
        let (grant, usable, keys) = (allocation.grant(0), allocation.usable(), &self.settings);
        let ((modulation, bits), part) = match &allocation {
            Allocation::Prbs(..) => (keys.size_on_prbs(usize::from(grant.subcarriers) / 12, &self.cell)?, None),
            Allocation::SubPrb(dmrs) => {
                let (repetitions, is_punctured) = (dmrs.settings.repetitions, keys.is_mode_b(dmrs));
                let part =
                    Part { index: 0, count: dmrs.span / repetitions, repetition: 0, repetitions, usable, is_punctured };
                (keys.size_on_units(dmrs)?, Some(part))
            }
        };
        let first = UplinkAssignment {
            rnti: keys.rnti,
            demand: Demand { bytes: bits / 8, process: 0, is_new: true },
            rv: 0,
            modulation,
            control: self.control,
            subcarriers: grant.subcarriers.into(),
            edges: [grant.first[0].min(grant.first[1]), grant.first[0].max(grant.first[1]) + grant.subcarriers - 1],
            shortened: keys.shortened.as_ref().map(Shortened::subframes),
            part,
            gain: 1.0,
        };
        let layout = |t| first.layout(&self.cell, t, |t| first.shortened.is_some_and(|own| own.contains(t)));
        let layouts = (0..10).map(Subframe::at).filter(|&t| usable.contains(t)).map(layout);
        let layouts = layouts.collect::<Result<Vec<_>>>().map_err(|error| error.prefixed("this PUSCH "))?;
        Ok(Schedule { allocation, first, tightest: layouts.into_iter().min_by_key(|layout| layout.symbols) })
    }

    /// If it is due: its allocation, its assignment, and the number of its transport block.
    fn due(&self, t: Subframe) -> Option<(PuschGrant, UplinkAssignment, u64)> {
        let Schedule { allocation, first, .. } = self.schedule.as_deref()?;
        let done = allocation.done(t)?;
        let span = first.part.map_or(1, |part| part.count * part.repetitions);
        let turn = self.harq.turn(Subframe::at(done / span))?;
        let part =
            first.part.map(|part| Part { index: done % part.count, repetition: done % span / part.count, ..part });
        let in_cycle = RV_CYCLE.iter().position(|&rv| rv == turn.rv).unwrap_or(0);
        let rv = RV_CYCLE[(in_cycle + part.map_or(0, |part| part.repetition)) % 4];
        let demand = Demand { process: turn.process, is_new: turn.is_new && done % span == 0, ..first.demand };
        Some((allocation.grant(done), UplinkAssignment { demand, rv, part, ..*first }, turn.first_byte))
    }
}

impl Signal for PuschSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let Some((grant, assignment @ UplinkAssignment { demand, .. }, block)) = self.due(t) else { return };
        out.push(Item::Pusch(grant));
        out.request(Request::Pusch(assignment));
        if out.is_schedule_only() {
            return;
        }
        out.transport_blocks(&self.cqi);
        if let PayloadSource::Pattern(pattern) = &self.payload {
            out.transport_blocks(&pattern.bytes(block * demand.bytes as u64, demand.bytes));
        }
    }

    fn role(&self) -> Role {
        let period = match self.schedule.as_deref().map(|schedule| &schedule.allocation) {
            Some(Allocation::SubPrb(dmrs)) => dmrs.transmission_period().min(CYCLE),
            _ => 10,
        };
        Role { is_uplink_channel: true, schedule_period: Some(period), ..Role::standard() }
    }

    fn summary(&self) -> String {
        let Some(Schedule { first, tightest, .. }) = self.schedule.as_deref() else { return String::new() };
        let modulation = first.modulation.to_string().to_uppercase().replace("BPSK", "π/2-BPSK");
        let Some(rate) = tightest.as_ref().and_then(|layout| first.rate(layout)) else {
            return format!("no data, {modulation}");
        };
        let times = first.part.map(|part| format!(", {} × {} subframes", part.repetitions, part.count));
        format!("TBS {}, {modulation}, code rate {rate:.3}{}", 8 * first.demand.bytes, times.unwrap_or_default())
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        let describe = |(_, UplinkAssignment { demand, rv, part, rnti, .. }, _)| {
            let repetition = part.map(|part| format!(", repetition {} of {}", part.repetition + 1, part.repetitions));
            let (size, process, repetition) = (self.summary(), demand.process, repetition.unwrap_or_default());
            Content::new(
                Pusch::LABEL,
                format!("{size} for RNTI {rnti}; HARQ process {process}{repetition}, redundancy version {rv}"),
            )
        };
        self.due(t).map(describe).into_iter().collect()
    }

    fn warning(&self) -> Option<String> {
        let Schedule { first, tightest, .. } = self.schedule.as_deref()?;
        first.rate_warning(tightest.as_ref()?)
    }

    fn payload_input(&self) -> Option<&PayloadInput> {
        if let PayloadSource::Input(input) = &self.payload { Some(input) } else { None }
    }

    fn leader(&self) -> Option<&str> {
        Some(&self.settings.with)
    }

    fn follow(&self, dmrs: &CellSignal) -> Result<Option<Arc<dyn Signal>>> {
        let schedule = self.schedule(Allocation::of(dmrs, &self.cell)?)?;
        Ok(Some(Arc::new(Self { schedule: Some(schedule.into()), ..self.clone() })))
    }
}
