//! From TOML text to tables.

pub(crate) mod changes;
pub(crate) mod document;
pub(crate) mod header;
pub(crate) mod overrides;
pub(crate) mod text;
pub(crate) mod toml;
mod wildcard;
