//! lteflow's own block types.

mod air;
mod channels;
mod demodulator;
mod files;
mod filters;
mod receivers;
mod transmitter;

#[cfg(feature = "cli")]
pub(crate) use self::receivers::{PRS_RECEIVER, RSS_DETECTOR};
pub(super) use self::transmitter::{MAPPER, signal};
use super::BlockType;
use crate::signals;

/// In the order in which the reference lists them.
pub(super) fn all() -> Vec<BlockType> {
    let mut types = vec![
        signal::<signals::Crs>(),
        signal::<signals::SyncSignals>(),
        signal::<signals::Pbch>(),
        signal::<signals::Pcfich>(),
        signal::<signals::Prs>(),
        signal::<signals::Rss>(),
        signal::<signals::CsiRs>(),
        signal::<signals::UeRs>(),
        signal::<signals::MbsfnRs>(),
        signal::<signals::Dmrs>(),
        signal::<signals::SubPrbDmrs>(),
        signal::<signals::Srs>(),
    ];
    types.extend(transmitter::types());
    types.push(demodulator::block_type());
    types.extend(channels::types());
    types.extend(receivers::types());
    types.extend(filters::types());
    types.extend(files::types());
    types.extend(air::types());
    types
}
