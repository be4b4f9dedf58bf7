//! Finding bursts of known subframes, those of RSS and the wake-up signals, with no prior timing or frequency.
//!
//! Each subframe is correlated by itself, and the powers add up. So the channel, the carrier's phase and the
//! antenna port may all change from one subframe to the next.

pub(super) mod band;
mod downconverter;
mod finder;
mod offset;
mod pattern;
pub(crate) mod rss;
pub(super) mod scorer;
pub(crate) mod wus;

pub(crate) use self::finder::BurstFinder;
