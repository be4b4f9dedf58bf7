//! From tables to a checked flowgraph.

pub(crate) mod planner;
pub(crate) mod rules;
pub(crate) mod seed;
pub(crate) mod wiring;
