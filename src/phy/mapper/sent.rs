//! What a receiver must know of the channels that a mapper sends.

use super::coded::{CodedChannels, transport_blocks};
use super::feed::Feed;
use super::free::FreeElements;
use super::input::Input;
use super::pdsch::Pdsch;
use crate::phy::cell::Cell;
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

/// (l, k) of the elements of a PDSCH in these PRBs of each slot that is rate-matched round nothing, in order.
pub(crate) fn places_on_crs_ports(cell: &Cell, t: Subframe, prbs: [PrbSet; 2]) -> Vec<(usize, usize)> {
    Pdsch::on_crs_ports(&FreeElements::of_cell(cell, t, cell.settings().cfi), prbs).places()
}
