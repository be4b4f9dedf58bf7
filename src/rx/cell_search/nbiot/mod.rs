//! The search for NB-IoT anchor carriers, each on its own at about 360 ksps.
//!
//! The NPSS gives timing and the carrier offset, and the NSSS the identity and the frame number modulo 8. The NRS
//! gives the channel for the MIB-NB, whose frames are added up until it decodes.

mod channelizer;
pub(super) mod finder;
mod mib;
mod npss;
mod nsss;
pub(super) mod sighting;
mod track;
