//! The channel coding of TS 36.212, in both directions. Clause numbers are that standard's.
//!
//! Bits are `bool`s in the standard's order. Soft bits are `f32`s of any scale, positive for 0.
//!
//! [`TransportCode`] and [`SoftBuffer`] are the whole chain of a shared channel. [`Crc`], [`convolutional`] and
//! [`turbo`] are the codes by themselves.
//!
//! ```
//! use lteflow::coding::{SoftBuffer, Transmission, TransportCode};
//!
//! let payload = b"Neither transmission is long enough to hold this block by itself.";
//! let code = TransportCode::new(8 * payload.len())?;
//! let mut buffer = SoftBuffer::new(code);
//! for (rv, decodes) in [(0, false), (2, true)] {
//!     let transmission = Transmission::new(480, 2, rv)?; // 240 QPSK symbols
//!     let codeword = code.encode(payload, transmission)?;
//!     let soft: Vec<f32> = codeword.iter().map(|&bit| if bit { -1.0 } else { 1.0 }).collect();
//!     buffer.combine(&soft, transmission)?;
//!     assert_eq!(buffer.decode().crc_ok, decodes);
//! }
//! assert_eq!(buffer.decode().payload, payload);
//! # Ok::<(), lteflow::Error>(())
//! ```

pub(crate) mod bits;
pub mod convolutional;
pub(crate) mod crc;
pub(crate) mod dci;
pub(crate) mod multiplex;
pub(crate) mod packed;
mod soft_buffer;
mod transport;
pub mod turbo;
pub(crate) mod uci;

pub use self::crc::Crc;
pub use self::soft_buffer::{Decoded, SoftBuffer};
pub use self::transport::{Transmission, TransportCode};
