//! Cell search, on the central six PRBs at 1.92 Msps.
//!
//! The PSS gives timing and a coarse carrier offset, and the SSS the cell's identity. The CRS confirms
//! the cell and gives the channel for its MIB. Each cell is then cancelled from the samples, which
//! uncovers weaker cells and removes its cross-correlation with other sequences.

mod bandwidth;
mod cancel;
mod clock;
mod front_end;
mod mib;
mod nbiot;
mod pilots;
mod pss;
mod scanner;
mod search;
mod sighting;
mod sss;
mod track;
mod wiener;

pub use self::nbiot::sighting::{FoundNbCell, OperationMode};
pub(crate) use self::scanner::OnFirst;
pub use self::scanner::{Scan, ScanBand, Scanner};
pub use self::sighting::FoundCell;
