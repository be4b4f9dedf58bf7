//! Signals that leave a whole subframe to another one.

use super::input::Input;
use crate::phy::format::GridFormat;

/// Clears each input in whose PRBs the signal that it yields to is due, and calls `dropped` with the two.
pub(super) fn drop_yielding(format: &GridFormat, inputs: &mut [Input], mut dropped: impl FnMut(usize, usize)) {
    for loser in 0..inputs.len() {
        let Some(type_name) = inputs[loser].role.yields_to else { continue };
        let displaces = |&winner: &usize| {
            format.signals()[winner].type_name() == type_name && {
                let closed = inputs[winner].closed();
                closed.len() > 0 && closed.meets(inputs[loser].places().map(|(_, k)| k / 12).collect())
            }
        };
        if let Some(winner) = (0..inputs.len()).find(displaces) {
            inputs[loser].drop_items();
            dropped(loser, winner);
        }
    }
}
