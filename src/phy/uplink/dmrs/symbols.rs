//! Which symbols of a PUSCH carry DMRS and which data (5.3.4, 5.5.2.1.2).

use super::settings::{Dmrs, Grant, Tti};
use crate::phy::cell::Cell;

/// Bit l stands for symbol l.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Symbols {
    pub(super) dmrs: u16,
    pub(super) data: u16,
}

/// For each subslot, the symbols l of its DMRS and of its data.
type Pattern = [(&'static [usize], &'static [usize]); 6];

/// Tables 5.5.2.1.2-1 and 5.3.4-1, by the DCI's pattern field. A DMRS may lie in the following subslot.
#[rustfmt::skip]
const DYNAMIC: [Pattern; 4] = [
    [(&[0], &[1, 2]), (&[3], &[4]),    (&[5], &[6]),   (&[7], &[8]),    (&[9], &[10]),     (&[11], &[12, 13])],
    [(&[2], &[0, 1]), (&[4], &[3]),    (&[], &[5, 6]), (&[8], &[7]),    (&[10], &[9]),     (&[], &[11, 12, 13])],
    [(&[], &[]),      (&[], &[3, 4]),  (&[], &[]),     (&[9], &[7, 8]), (&[], &[9, 10]),   (&[], &[])],
    [(&[], &[]),      (&[5], &[3, 4]), (&[], &[]),     (&[], &[]),      (&[11], &[9, 10]), (&[], &[])],
];

/// Tables 5.5.2.1.2-2 and 5.3.4-2, pattern 2: subslots 1 and 2 share a DMRS, as do 3 and 4.
const SPS_SHARED: Pattern =
    [(&[0], &[1, 2]), (&[5], &[3, 4]), (&[5], &[6]), (&[9], &[7, 8]), (&[9], &[10]), (&[11], &[12, 13])];

fn bits(symbols: impl IntoIterator<Item = usize>) -> u16 {
    symbols.into_iter().fold(0, |bits, l| bits | 1 << l)
}

impl Symbols {
    pub(super) fn of_uplink_subframe(settings: &Dmrs, cell: &Cell) -> Self {
        if settings.tti == Tti::Subslot {
            let pattern = match (settings.grant, settings.dmrs_pattern.unwrap_or(0)) {
                (Grant::Sps, 2) => &SPS_SHARED,
                (_, field) => &DYNAMIC[field],
            };
            let used =
                settings.subslots.as_deref().unwrap_or(&[0, 1, 2, 3, 4, 5]).iter().map(|&subslot| pattern[subslot]);
            return Self {
                dmrs: bits(used.clone().flat_map(|(dmrs, _)| dmrs).copied()),
                data: bits(used.flat_map(|(_, data)| data).copied()),
            };
        }
        let n_symb = cell.slot_symbols();
        let starts = slots(settings).iter().map(|slot| slot * n_symb);
        let dmrs = bits(starts.clone().map(|start| start + n_symb - 4));
        Self { dmrs, data: bits(starts.flat_map(|start| start..start + n_symb)) & !dmrs }
    }

    pub(super) fn of_special_subframe(settings: &Dmrs) -> Self {
        if !settings.uppts || !slots(settings).contains(&1) {
            return Self::default();
        }
        let dmrs = if settings.dmrs_less { 0 } else { bits([10]) };
        let length = settings.uppts_symbols.map_or(6, |data| data + dmrs.count_ones() as usize);
        Self { dmrs, data: bits(8..8 + length) & !dmrs }
    }
}

fn slots(settings: &Dmrs) -> &[usize] {
    settings.slots.as_deref().unwrap_or(&[0, 1])
}
