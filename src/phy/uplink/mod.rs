//! The uplink's signals, one a file. Clause numbers are those of TS 36.211.

mod base_sequence;
pub(crate) mod dmrs;
mod phi;
pub(crate) mod prach;
pub(crate) mod pucch;
pub(crate) mod pusch;
mod shortened;
pub(crate) mod srs;
pub(crate) mod sub_prb;

/// The lowest of 1, 2 or 4 antenna ports (table 5.2.1-1).
fn first_port(antenna_ports: usize) -> usize {
    10 * antenna_ports
}
