//! What a coded channel asks of the mapper.
//!
//! Only the mapper knows which CCEs and elements are free, and whether a transport block is sent at all. So a source
//! says what to send, and the mapper places and codes it.

use std::ops::Range;

use super::harq::Demand;
use super::modulation::Modulation;
use super::prbs::PrbSet;
use super::time::Subframe;
use super::uplink::pucch::channel::ControlChannel;
use super::uplink::pusch::assignment::UplinkAssignment;
use crate::coding::TransportCode;
use crate::error::Result;
use crate::procedures::search_space::SearchSpace;

/// The bytes of transport blocks that one item holds.
pub(crate) const CHUNK_BYTES: usize = 224;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Request {
    /// A PHICH, which no other may repeat. Its values are runs.
    Indicator {
        group: u8,
        sequence: u8,
    },
    /// A DCI with no PDSCH.
    Dci(Dci),
    Assignment(Assignment),
    Pusch(UplinkAssignment),
    Pucch(ControlChannel),
    /// The next bytes of the last assignment's transport blocks, which follow each other.
    Chunk {
        len: u8,
        bytes: [u8; CHUNK_BYTES],
    },
}

impl Request {
    pub(crate) fn amplify(&mut self, gain: f32) {
        match self {
            Self::Dci(dci) => dci.gain *= gain,
            Self::Assignment(assignment) => {
                assignment.gains = assignment.gains.map(|own| own * gain);
                assignment.dci.iter_mut().for_each(|dci| dci.gain *= gain);
            }
            Self::Pusch(assignment) => assignment.gain *= gain,
            Self::Pucch(channel) => channel.gain *= gain,
            Self::Indicator { .. } | Self::Chunk { .. } => {}
        }
    }
}

/// Where a DCI may lie.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    pub(crate) space: SearchSpace,
    pub(crate) level: Option<u8>,
    pub(crate) cce_start: Option<u16>,
}

impl Placement {
    /// The CCEs to try, in order, among the `cces` of a subframe.
    pub(crate) fn candidates(self, rnti: u16, t: Subframe, cces: usize) -> impl Iterator<Item = Range<usize>> {
        let level = self.level.map(usize::from);
        let fixed = self.cce_start.map(usize::from).map(|first| first..first + level.unwrap_or(4));
        // The common search space has no candidates below level 4.
        let levels = [8, 4, 2, 1].into_iter().filter(move |&own| level.map_or(own < 8, |level| own == level));
        let searched = levels.filter(move |_| self.cce_start.is_none()).flat_map(move |level| {
            self.space.candidates(rnti, t.index(), level, cces).map(move |first| first..first + level)
        });
        fixed.filter(|fixed| fixed.end <= cces).into_iter().chain(searched)
    }
}

/// One message of downlink control information.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dci {
    pub(crate) rnti: u16,
    pub(crate) placement: Placement,
    pub(crate) gain: f32,
    /// The first bit lowest.
    payload: [u64; 2],
    len: u8,
}

impl Dci {
    /// `payload` has at most 128 bits.
    pub(crate) fn new(rnti: u16, placement: Placement, payload: &[bool]) -> Self {
        let bits = payload.iter().rev().fold(0u128, |bits, &bit| bits << 1 | u128::from(bit));
        Self { rnti, placement, gain: 1.0, payload: [bits as u64, (bits >> 64) as u64], len: payload.len() as u8 }
    }

    pub(crate) fn payload(&self) -> Vec<bool> {
        (0..usize::from(self.len)).map(|n| self.payload[n / 64] >> (n % 64) & 1 == 1).collect()
    }
}

/// How a PDSCH's layers reach the antenna ports (6.3.3, 6.3.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scheme {
    /// Port 0, or transmit diversity on the CRS ports.
    Crs,
    /// Spatial multiplexing on the CRS ports: by this codebook index, or else with large-delay CDD.
    Spatial { layers: u8, pmi: Option<u8> },
    /// A layer on each port from `first_port` on, with a UE-specific RS.
    Dedicated { layers: u8, first_port: u8 },
}

impl Scheme {
    /// The symbols that one resource element carries.
    pub(crate) fn layers(self) -> usize {
        match self {
            Self::Crs => 1,
            Self::Spatial { layers, .. } | Self::Dedicated { layers, .. } => layers.into(),
        }
    }

    /// N_L of codeword `q` in TS 36.212 5.1.4.1.2, which is 2 for transmit diversity.
    pub(crate) fn rate_matching_layers(self, q: usize, crs_ports: usize) -> usize {
        if self == Self::Crs { crs_ports.min(2) } else { self.layers_of(q) }
    }

    /// The layers of codeword `q`. One layer has one codeword, and more have two.
    pub(crate) fn layers_of(self, q: usize) -> usize {
        let first = (self.layers() / 2).max(1);
        if q == 0 { first } else { self.layers() - first }
    }
}

/// One transport block of an [`Assignment`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Codeword {
    pub(crate) bytes: usize,
    /// The receiver's soft bits for it, N_IR.
    pub(crate) soft_bits: Option<u32>,
    pub(crate) modulation: Modulation,
}

impl Codeword {
    /// The highest code rate that a UE must try to decode (TS 36.213 7.1.7).
    pub(crate) const MOST_RATE: f64 = 0.932;

    pub(crate) fn code(&self) -> Result<TransportCode> {
        let code = TransportCode::new(8 * self.bytes)?;
        self.soft_bits.map_or(Ok(code), |bits| code.with_soft_buffer(bits as usize))
    }

    /// Its code rate in this many modulation symbols, with the CRCs.
    pub(crate) fn rate(&self, symbols: usize) -> f64 {
        TransportCode::new(8 * self.bytes).map_or(0.0, |code| code.rate(symbols * self.modulation.bits()))
    }
}

/// One PDSCH in one subframe. Chunks with its bytes follow it, unless the mapper reads those itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Assignment {
    pub(crate) rnti: u16,
    /// The PRBs of each slot.
    pub(crate) prbs: [PrbSet; 2],
    /// Whether it leaves the centre PRBs among those empty (6.4).
    pub(crate) gives_up_centre: bool,
    /// For each symbol, the subcarriers of a PRB that its UE-specific RS has.
    pub(crate) pilots: [u16; 14],
    pub(crate) scheme: Scheme,
    pub(crate) codewords: [Option<Codeword>; 2],
    pub(crate) rv: u8,
    pub(crate) harq_process: u8,
    /// Whether its transport blocks are other than the last of that process.
    pub(crate) is_new: bool,
    /// The amplitude after precoding, in symbols without CRS and in those with.
    pub(crate) gains: [f32; 2],
    pub(crate) dci: Option<Dci>,
}

impl Assignment {
    pub(crate) fn codewords(&self) -> impl Iterator<Item = &Codeword> {
        self.codewords.iter().flatten()
    }

    /// The bytes of all its transport blocks.
    pub(crate) fn bytes(&self) -> usize {
        self.codewords().map(|codeword| codeword.bytes).sum()
    }

    pub(crate) fn demand(&self) -> Demand {
        Demand { bytes: self.bytes(), process: self.harq_process, is_new: self.is_new }
    }

    /// The PRBs that it has in either slot.
    pub(crate) fn prb_pairs(&self) -> PrbSet {
        self.prbs[0].union(self.prbs[1])
    }
}
