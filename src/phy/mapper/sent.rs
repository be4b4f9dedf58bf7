//! What a receiver must know of the channels that a mapper sends.

use num_complex::Complex32;

use super::coded::{CodedChannels, transport_blocks};
use super::feed::Feed;
use super::free::FreeElements;
use super::input::Input;
use super::pdsch::Pdsch;
use super::uplink::{SentPusch, UplinkChannels};
use crate::phy::cell::Cell;
use crate::phy::element::runs;
use crate::phy::format::GridFormat;
use crate::phy::prbs::PrbSet;
use crate::phy::request::Assignment;
use crate::phy::role::Precedence;
use crate::phy::time::Subframe;

/// A UE's PDSCH in one subframe.
pub(crate) struct SentChannel {
    pub(crate) input: usize,
    /// The cell's time.
    pub(crate) t: Subframe,
    pub(crate) assignment: Assignment,
    /// (l, k) of its elements, in order.
    pub(crate) places: Vec<(usize, usize)>,
    /// Its transport blocks, one after the other.
    pub(crate) payload: Vec<u8>,
}

impl SentChannel {
    pub(super) fn all(
        coded: &CodedChannels,
        feeds: &[Feed],
        t: Subframe,
        inputs: &[Input],
    ) -> impl Iterator<Item = Self> {
        let channels = coded.scheduler.channels.iter();
        channels.filter(|channel| inputs[channel.input].role.precedence == Some(Precedence::UserData)).map(
            move |channel| Self {
                input: channel.input,
                t,
                assignment: channel.assignment,
                places: channel.pdsch.places(),
                payload: transport_blocks(channel, feeds, inputs).into(),
            },
        )
    }
}

/// A UE's PUSCH in one subframe.
pub(crate) struct UplinkData {
    pub(crate) pusch: SentPusch,
    pub(crate) cqi: Vec<bool>,
    pub(crate) block: Vec<u8>,
    /// (l, k, value) of its DMRS on one port, in order, and the factor on its data there.
    pub(crate) pilots: Vec<(usize, usize, Complex32)>,
    pub(crate) data_gain: Complex32,
}

impl UplinkData {
    pub(super) fn new(pusch: &SentPusch, format: &GridFormat, feeds: &[Feed], inputs: &[Input]) -> Self {
        let (cqi, block) = UplinkChannels::payload(feeds, pusch, &inputs[pusch.input]);
        let (port, _, weight) = pusch.grant.precoder.branches().next().unwrap_or_default();
        let name = format.signals()[pusch.input].leader_name();
        let dmrs = format.signals().iter().zip(inputs).filter(|(signal, _)| Some(signal.name()) == name).take(1);
        let on_port = dmrs.flat_map(|(_, input)| runs(input.items())).filter(|run| usize::from(run.port) == port);
        let pilots = on_port.flat_map(|run| run.iter().map(|(k, value)| (run.comb.l.into(), k, value))).collect();
        Self { pusch: pusch.clone(), cqi, block: block.into(), pilots, data_gain: weight * pusch.assignment.gain }
    }
}

/// (l, k) of the elements of a PDSCH in these PRBs of each slot that is rate-matched round nothing, in order.
pub(crate) fn places_on_crs_ports(cell: &Cell, t: Subframe, prbs: [PrbSet; 2]) -> Vec<(usize, usize)> {
    Pdsch::on_crs_ports(&FreeElements::of_cell(cell, t, cell.settings().cfi), prbs).places()
}
