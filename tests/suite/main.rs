//! lteflow as its users meet it: through the public API and the command. One binary, since each costs a link.

mod captures;
mod channels;
mod command;
mod downlink;
mod failures;
mod flowgraphs;
mod modulators;
mod positioning;
mod properties;
mod recordings;
mod streaming;
mod support;
mod uplink;
mod vectors;
mod windows;
