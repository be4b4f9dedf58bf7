//! A flowgraph as checked blocks and streams, and what a block type works with.

pub(crate) mod block_type;
pub(crate) mod build_context;
pub(crate) mod checked;
pub(crate) mod edge;
pub(crate) mod finish;
pub(crate) mod node;
pub(crate) mod plan;
pub(crate) mod plan_context;
pub(crate) mod registry;
pub(crate) mod stream;
