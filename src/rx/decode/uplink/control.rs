//! The control information that is read from a PUCCH or a PUSCH.

use std::collections::BTreeMap;

use serde::Serialize;

/// How the control information of a PUCCH or a PUSCH reads.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ControlCounts {
    /// The subframes of the recording in which it is due.
    pub subframes: u64,
    /// Those in which nothing is detected, or a CQI fails its CRC.
    pub missed: u64,
    /// Those in which other bits are read than the flowgraph's.
    pub errors: u64,
    /// The bits that are read most often. In JSON, its fields join these.
    #[serde(flatten)]
    pub bits: ControlBits,
}

/// Control information, as the keys of its source write it. What the channel does not carry is left out.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub struct ControlBits {
    /// HARQ-ACK.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ack: Option<String>,
    /// The scheduling request: the bit of format 3, or that format 1 is there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sr: Option<bool>,
    /// Rank indication.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ri: Option<String>,
    /// Channel quality.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cqi: Option<String>,
}

/// A bit string, unless it is empty.
pub(super) fn text(bits: impl IntoIterator<Item = bool>) -> Option<String> {
    Some(bits.into_iter().map(|bit| if bit { '1' } else { '0' }).collect()).filter(|text: &String| !text.is_empty())
}

/// One subframe's control information.
pub(super) struct Reading {
    pub(super) sent: ControlBits,
    /// None if it was missed.
    pub(super) read: Option<ControlBits>,
}

#[derive(Default)]
pub(crate) struct Tally {
    counts: ControlCounts,
    times_read: BTreeMap<ControlBits, u64>,
}

impl Tally {
    pub(super) fn add(&mut self, Reading { sent, read }: Reading) {
        self.counts.subframes += 1;
        self.counts.missed += u64::from(read.is_none());
        if let Some(read) = read {
            self.counts.errors += u64::from(read != sent);
            *self.times_read.entry(read).or_default() += 1;
        }
    }

    pub(crate) fn counts(self) -> ControlCounts {
        let usual = self.times_read.into_iter().max_by_key(|(_, times)| *times);
        ControlCounts { bits: usual.map(|(bits, _)| bits).unwrap_or_default(), ..self.counts }
    }
}
