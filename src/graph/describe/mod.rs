//! Flowgraphs and block types in words and as a schema.

pub(crate) mod outline;
pub(crate) mod reference;
pub(crate) mod schema;
pub(crate) mod shipped;
pub(crate) mod standard;
