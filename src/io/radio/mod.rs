//! Radios behind SoapySDR: discovery, a configuration that is checked by reading it back, and a stream each way.

mod discovery;
mod drivers;
mod error;
mod playout;
#[cfg(feature = "cli")]
mod probe;
mod ranges;
mod rates;
mod receive;
mod setup;
mod tally;
mod timeline;
mod transmit;

#[cfg(feature = "cli")]
pub(crate) use self::discovery::find;
#[cfg(feature = "cli")]
pub(crate) use self::probe::probe;
pub(crate) use self::receive::{Piece, Receiver};
pub(crate) use self::transmit::Sender;
