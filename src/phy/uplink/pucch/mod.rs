//! Physical uplink control channel (5.4; TS 36.212 5.2.3).

pub(crate) mod channel;
mod settings;

use self::channel::{ControlChannel, Family, Message};
pub use self::settings::{AckBits, Pucch, PucchFormat};
use crate::coding::uci::Field;
use crate::error::{Result, require};
use crate::phy::cell::{Cell, Link};
use crate::phy::content::Content;
use crate::phy::element::Elements;
use crate::phy::request::Request;
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{Subframe, SubframeSet, joint_period};
pub use crate::phy::uplink::shortened::Shortened;
use crate::text::either;

impl SignalSettings for Pucch {
    const TYPE: &'static str = "pucch_source";
    const LINK: Link = Link::Uplink;
    const LABEL: &'static str = "PUCCH";
    const CLAUSE: &'static str = "5.4";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        let Self { resource_index, resource_index_port1, delta_shift, n_cs, period, offset, .. } = *self;
        let (family, highest) = (self.family(), resource_index.max(resource_index_port1.unwrap_or(0)));
        require!(offset < period, "offset", "is {offset}, but `period` is {period}"; "0 to {}", period - 1);
        require!(
            family != Family::One || n_cs % delta_shift == 0,
            "n_cs", "is {n_cs}, which is no multiple of `delta_shift`"; "{}", either((0..8).step_by(delta_shift))
        );
        require!(
            resource_index_port1 != Some(resource_index),
            "resource_index_port1",
            "is {resource_index}, but the second port needs another resource than the first"
        );
        let channel = ControlChannel {
            family,
            resources: [Some(resource_index), resource_index_port1],
            delta_shift,
            n_cs,
            n_rb2: self.n_rb2.unwrap_or(if family == Family::Two { highest / 12 + 1 } else { 0 }),
            n_id: self.virtual_cell_id.unwrap_or(cell.id()),
            group_hopping: self.group_hopping,
            rnti: self.rnti,
            message: self.message(cell)?,
            is_shortened: None,
            gain: 1.0,
        };
        let (prb, n_prb) = (channel.pair(highest, cell) / 2, cell.n_prb());
        let key = if highest == resource_index { "resource_index" } else { "resource_index_port1" };
        require!(
            prb < n_prb,
            key,
            "is {highest}, which with `n_rb2` = {} lies in PRB {prb}, but the cell has {n_prb}",
            channel.n_rb2
        );
        let listed = SubframeSet::listed(self.subframes.as_deref());
        Ok(PucchSignal {
            cell: cell.clone(),
            settings: self.clone(),
            subframes: SubframeSet::matching(|t| cell.is_uplink(t) && listed.contains(t)),
            shortened: self.shortened.as_ref().map(Shortened::subframes),
            channel,
        })
    }
}

struct PucchSignal {
    cell: Cell,
    settings: Pucch,
    subframes: SubframeSet,
    shortened: Option<SubframeSet>,
    channel: ControlChannel,
}

impl Signal for PucchSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        if self.subframes.contains(t) && t.in_cycle() % self.settings.period == self.settings.offset {
            let is_shortened = self.shortened.map(|subframes| subframes.contains(t));
            out.request(Request::Pucch(ControlChannel { is_shortened, ..self.channel }));
        }
    }

    fn period(&self) -> usize {
        joint_period([10, self.settings.period])
    }

    fn role(&self) -> Role {
        Role { is_uplink_channel: true, ..Role::standard() }
    }

    fn summary(&self) -> String {
        let hop = |(first, second)| format!("PRB {first} then {second}");
        let hops = self.channel.prbs(&self.cell, 0).zip(self.channel.prbs(&self.cell, 1)).map(hop);
        format!("format {}, {}", self.settings.format, hops.collect::<Vec<_>>().join(" and "))
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        let Message { ack, sr, cqi } = self.channel.message;
        let fields = [("HARQ-ACK", ack), ("SR", sr), ("CQI", cqi)].into_iter().filter(|(_, field)| field.len() > 0);
        let digits = |field: Field| field.bits().map(|bit| if bit { '1' } else { '0' }).collect::<String>();
        let bits: String = fields.map(|(name, field)| format!(", {name} {}", digits(field))).collect();
        let text = format!("Format {} on resource {}{bits}", self.settings.format, self.settings.resource_index);
        let symbols = self.channel.symbols(&self.cell, t, false);
        let pilots = symbols.iter().filter(|symbol| symbol.is_reference(self.channel.family)).map(|symbol| symbol.l);
        vec![
            Content::new("DMRS", "The reference signal of this PUCCH").in_symbols(pilots),
            Content::new(Pucch::LABEL, text),
        ]
    }

    fn warning(&self) -> Option<String> {
        let ControlChannel { family, resources, n_cs, n_rb2, .. } = self.channel;
        let bound = 12 * n_rb2 + n_cs.div_ceil(8) * (10 - n_cs);
        let beyond = resources.into_iter().flatten().find(|&resource| family == Family::Two && resource >= bound)?;
        Some(format!(
            "has resource {beyond}, but `n_rb2` and `n_cs` leave format 2 only {bound}; it is sent by the formulas of 5.4.2 as they stand"
        ))
    }
}
