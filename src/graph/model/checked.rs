//! A flowgraph that has passed its checks.

use std::sync::Arc;

use super::node::Node;
use super::registry::Registry;
use crate::graph::parse::document::Document;
use crate::phy::time::Span;
use crate::settings::Table;

pub(crate) struct Checked {
    pub(crate) document: Arc<Document>,
    pub(crate) registry: Registry,
    pub(crate) span: Span,
    pub(crate) is_looped: bool,
    /// Each after those that it reads.
    pub(crate) nodes: Vec<Node>,
    /// The file's tables with every default filled in.
    pub(crate) resolved: Table,
    pub(crate) warnings: Vec<String>,
}
