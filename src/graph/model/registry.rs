//! The block types that a flowgraph file can name.

use super::block_type::BlockType;
use crate::error::{Error, Result};
use crate::settings::Table;
use crate::text::{printable, suggest};

/// The block types that flowgraphs can use. The default has all of lteflow's own.
///
/// ```
/// # use lteflow::{Cell, Complex32, Elements, Link, Signal, SignalSettings, Subframe};
/// # lteflow::signal_settings! { pub struct Blip { k: usize = 0; } }
/// # impl SignalSettings for Blip {
/// #     const TYPE: &'static str = "blip_source";
/// #     const LINK: Link = Link::Downlink;
/// #     fn build(&self, _: &Cell) -> lteflow::Result<impl Signal> { Ok(self.clone()) }
/// # }
/// # impl Signal for Blip {
/// #     fn emit(&self, _: Subframe, out: &mut Elements) { out.set(0, 0, self.k, Complex32::ONE) }
/// # }
/// use lteflow::graph::{Loader, Registry};
///
/// // `Blip` is the example of `Signal`.
/// let loader = Loader::new(Registry::default().with_signal::<Blip>());
/// let graph = loader.parse("[blocks.mine]\ntype = 'blip_source'\nk = 7")?;
/// assert_eq!(graph.signals().count(), 1);
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Registry(pub(crate) Vec<BlockType>);

impl Registry {
    /// Adds a type, in place of any with its name.
    pub(crate) fn with_type(mut self, block_type: BlockType) -> Self {
        self.0.retain(|known| known.name() != block_type.name());
        self.0.push(block_type);
        self
    }

    /// All its types.
    pub fn types(&self) -> &[BlockType] {
        &self.0
    }

    /// The type with this name, in whatever case.
    pub fn get(&self, name: &str) -> Option<&BlockType> {
        self.0.iter().find(|known| known.name().eq_ignore_ascii_case(name))
    }

    /// The same, or an error that suggests the nearest.
    pub(crate) fn find(&self, name: &str) -> Result<&BlockType> {
        let help = || suggest(name, self.0.iter().map(BlockType::name));
        self.get(name)
            .ok_or_else(|| Error::invalid(format!("unknown block type `{}`", printable(name))).with_help(help()))
    }

    /// The type that a block's table names.
    pub(crate) fn of_block(&self, block: &Table) -> Result<&BlockType> {
        match block.get("type").map(|name| name.as_str()) {
            Some(Some(name)) => self.find(name).map_err(|error| error.within("type")),
            Some(None) => Err(Error::setting("type", "must be text in quotes")),
            None => Err(Error::invalid("this block has no `type`").with_help("`lteflow blocks` lists the types")),
        }
    }
}
