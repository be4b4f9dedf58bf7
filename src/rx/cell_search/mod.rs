//! Cell search, on the central six PRBs at 1.92 Msps.
//!
//! A PSS gives a time and a rough carrier offset, the SSS beside it a cell, and that cell's CRS a
//! second opinion and the channel for its MIB. Each cell is then taken out of the samples, so that
//! weaker ones appear and its own echoes in other sequences do not.

mod cancel;
mod front;
mod mib;
mod pilots;
mod pss;
mod scanner;
mod search;
mod smoother;
mod sss;
mod track;

pub use self::scanner::{FoundCell, Scanner};
