//! Flowgraphs from TOML: read, checked, and built on FutureSDR.
//!
//! ```
//! use lteflow::Graph;
//!
//! let graph = Graph::parse(
//!     r#"
//!     subframes = 20
//!     [blocks]
//!     crs = { type = "crs_source" }
//!     mapper = { type = "re_mapper", inputs = ["crs"] }
//!     ofdm = { type = "ofdm_modulator", inputs = ["mapper"] }
//!     out = { type = "null_sink", inputs = ["ofdm"] }
//!     "#,
//! )?;
//! let summary = graph.run_to_end()?;
//! assert_eq!(summary.subframes, 20);
//! # Ok::<(), lteflow::Error>(())
//! ```

pub(crate) mod build;
pub(crate) mod catalog;
pub(crate) mod check;
pub(crate) mod describe;
#[cfg(feature = "python")]
mod direct;
mod facade;
mod loader;
pub(crate) mod model;
pub(crate) mod parse;
#[cfg(feature = "python")]
pub(crate) mod probe;
#[cfg(not(target_arch = "wasm32"))]
mod running;
#[cfg(all(feature = "web", target_arch = "wasm32"))]
mod stand_in;

pub use self::build::job::{Job, Summary};
#[cfg(feature = "cli")]
pub(crate) use self::catalog::{PRS_RECEIVER, RSS_DETECTOR, WUS_DETECTOR};
pub use self::facade::Graph;
pub use self::loader::Loader;
pub use self::model::block_type::BlockType;
pub use self::model::registry::Registry;
#[cfg(not(target_arch = "wasm32"))]
pub use self::running::Running;
