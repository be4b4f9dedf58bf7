//! Blocks between a transmitter and a receiver.

pub(super) mod add;
pub(super) mod awgn;
pub(super) mod propagation;
