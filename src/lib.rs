//! LTE's reference signals (3GPP TS 36.211) as streaming blocks on FutureSDR.
//!
//! ```text
//! PRS source ─┐ elements          grid              samples
//! CRS source ─┼─────────> mapper ─────> modulator ──────────> a file, a radio, any block
//! ...        ─┘              ^ data
//! ```
//!
//! A [`Cell`] and the settings in [`signals`] say what to send. There are three ways to run it:
//!
//! - [`Chain`] gives subframes with no runtime, or adds a whole transmitter to your flowgraph.
//! - [`blocks`] has each block by itself, to join with FutureSDR's `connect!`.
//! - [`Graph`] reads a flowgraph from TOML, as the `lteflow` command does.
//!
//! All three give the same samples, bit for bit. To add a signal of your own, see [`Signal`].
//!
//! ```
//! use lteflow::signals::{Crs, Prs, SyncSignals};
//! use lteflow::{Cell, CellSettings, Chain};
//!
//! let cell = Cell::new(CellSettings::default().id(301).n_prb(50))?;
//! let chain = Chain::new(&cell).signal(Crs::default()).signal(SyncSignals::default()).signal(Prs::default());
//! let mut renderer = chain.renderer()?;
//! let subframe = renderer.next_subframe()?;
//! assert_eq!(subframe.grid().ports().collect::<Vec<_>>(), [0, 6]);
//! assert_eq!(subframe.samples(0).len(), 15_360);
//! # Ok::<(), lteflow::Error>(())
//! ```

// What only the command uses is left over without it. The lints of the default build find what is dead everywhere.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

pub mod analysis;
pub mod blocks;
mod chain;
#[cfg(feature = "cli")]
pub mod cli;
pub mod coding;
mod dsp;
mod error;
pub mod graph;
mod io;
mod lock;
mod monitor;
mod order;
mod phy;
#[cfg(any(feature = "cli", all(feature = "web", target_arch = "wasm32")))]
mod picture;
mod procedures;
mod propagation;
#[cfg(feature = "python")]
mod python;
mod rrc;
mod runtime;
mod rx;
pub mod settings;
pub mod signals;
mod text;
#[cfg(all(feature = "web", target_arch = "wasm32"))]
mod web;

pub use futuresdr;
pub use num_complex::Complex32;

pub use crate::blocks::ChainPorts;
pub use crate::chain::Chain;
pub use crate::chain::renderer::{Rendered, Renderer};
pub use crate::dsp::levels::Levels;
pub use crate::error::{Error, ErrorKind, Result};
#[doc(inline)]
pub use crate::graph::Graph;
pub use crate::phy::cell::{Cell, CellSettings, CyclicPrefix, Duplex, Link, NbIotMode};
pub use crate::phy::element::{Element, ElementView, Elements};
pub use crate::phy::format::GridFormat;
pub use crate::phy::gold::Gold;
pub use crate::phy::mapper::{Grid, GridElement, Owner};
pub use crate::phy::signal::{CellSignal, Signal, SignalSettings};
pub use crate::phy::time::{Span, Subframe};
pub use crate::phy::waveform::Waveform;
pub use crate::runtime::control::Control;
#[cfg(not(target_arch = "wasm32"))]
pub use crate::runtime::setup::quiet_runtime;

/// Time differences, and a position from them.
pub mod positioning {
    pub use crate::rx::arrivals::report::{Arrivals, CellArrival, Position, TimingSignal};
    pub use crate::rx::solver::{Arrival, Fix, METRES_PER_NS, TS_NS, locate};
}

/// The manual's Rust runs as doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;
