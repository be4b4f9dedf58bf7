//! lteflow as its users meet it: through the public API and the command. One binary, since each costs a link.

mod analyze;
mod captures;
mod channels;
mod command;
mod containers;
mod control;
mod decoding;
mod demodulator;
mod downlink;
mod drafts;
mod failures;
mod filters;
mod flowgraphs;
mod front_end;
mod fuzz;
mod host;
mod iot;
mod labels;
mod layout;
mod limits;
mod live;
mod loops;
mod manual;
mod modulators;
mod own_blocks;
mod pipes;
mod plots;
mod positioning;
mod properties;
#[cfg(feature = "soapy")]
mod radios;
mod recordings;
mod refusals;
mod releases;
mod scan;
mod seeds;
mod sinks;
#[cfg(feature = "zmq")]
mod sockets;
mod streaming;
mod support;
mod test_models;
mod uplink;
mod vectors;
mod windows;
