//! lteflow's own block types.

#[cfg(feature = "python")]
pub(super) mod arrays;
mod channels;
mod custom;
mod demodulator;
mod files;
mod filters;
mod front_end;
mod prach;
mod radios;
mod receivers;
mod transmitter;

#[cfg(feature = "cli")]
pub(crate) use self::receivers::{PRS_RECEIVER, RSS_DETECTOR, WUS_DETECTOR};
use self::transmitter::signal;
use super::model::block_type::BlockType;
use super::model::registry::Registry;
use crate::blocks::BlockSettings;
use crate::order::Order;
use crate::phy::signal::SignalSettings;
use crate::signals::{self, Visitor};

impl Default for Registry {
    fn default() -> Self {
        Self(all())
    }
}

impl Registry {
    /// Adds a signal of your own. It takes the place of any type with its name.
    #[must_use]
    pub fn with_signal<S: SignalSettings>(self) -> Self {
        self.with_type(signal::<S>())
    }

    /// Adds a block of your own, from samples to samples. It takes the place of any type with its name.
    #[must_use]
    pub fn with_block<B: BlockSettings>(self) -> Self {
        self.with_type(custom::block_type::<B>())
    }

    /// Has its sinks discard their samples. They still check the type and the range of each key.
    #[cfg(feature = "python")]
    pub(crate) fn with_muted_sinks(mut self) -> Self {
        self.0.iter_mut().filter(|known| known.name().ends_with("_sink")).for_each(|sink| sink.plan = files::null_sink);
        self
    }
}

impl Visitor for Vec<BlockType> {
    fn visit<S: SignalSettings>(&mut self) {
        self.push(signal::<S>());
    }
}

/// The downlink's reference signals first, then by clause.
fn signal_order(signal: &BlockType) -> (bool, bool, Vec<u32>) {
    let numbers: Vec<u32> = signal.clause.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse).collect();
    (numbers.first() != Some(&6), numbers.get(1) < Some(&10), numbers)
}

/// In the order in which the reference lists them.
fn all() -> Vec<BlockType> {
    let mut types = Vec::new();
    signals::visit_all(&mut types);
    types.push(prach::block_type());
    types.order_by_key(signal_order);
    types.extend(transmitter::types());
    types.push(demodulator::block_type());
    types.extend(channels::types());
    types.extend(receivers::types());
    types.extend(filters::types());
    types.extend(front_end::types());
    types.extend(files::types());
    types.extend(radios::types());
    types
}
