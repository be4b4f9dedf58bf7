//! Blocks between a transmitter and a receiver.

pub(super) mod add;
pub(super) mod amplifier;
pub(super) mod awgn;
pub(super) mod impairments;
pub(super) mod propagation;
