//! The flowgraph's `seed`, mixed into that of each block.

use crate::dsp::random::{mixed_seed, stream_seed};
use crate::graph::model::block_type::BlockType;
use crate::settings::{Kind, Table};

pub(crate) const KEY: &str = "seed";

/// The seed that a block runs with, if its type has one. `resolved` are its keys with their defaults.
pub(super) fn of_block(flowgraph_seed: u64, name: &str, block_type: &BlockType, resolved: &Table) -> Option<i64> {
    let key = block_type.keys().iter().find(|key| key.name() == KEY && matches!(key.kind(), Kind::Int))?;
    let own = resolved.get(KEY).and_then(|seed| seed.as_i64()).map(i64::cast_unsigned);
    let mixed = mixed_seed(stream_seed(own, name, 0), flowgraph_seed);
    let within =
        |(min, max): (i64, i64)| (i128::from(min) + i128::from(mixed) % (i128::from(max.abs_diff(min)) + 1)) as i64;
    let is_accepted = |seed: &i64| {
        let mut keys = resolved.clone();
        keys.insert(KEY.into(), (*seed).into());
        (block_type.resolve)(&keys).is_ok()
    };
    // A key without a range does not tell how wide its integer is.
    let mut widest_first = [63, 31, 15, 7].into_iter().map(|bits| (mixed >> (64 - bits)) as i64);
    key.bounds().map(within).or_else(|| widest_first.find(is_accepted))
}
