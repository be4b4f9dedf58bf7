//! Tells a modulator which symbols its mapper has left empty.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::phy::time::Subframe;

/// More subframes than the buffer between the two usually holds. Those beyond are not known.
const KEPT: usize = 32;

/// The recent subframes of one antenna. To find the zeros by reading them took half of the time of 32 antennas.
///
/// It holds only for a modulator that reads the mapper's output with no block in between.
#[derive(Clone, Debug, Default)]
pub(crate) struct SilentSymbols(Arc<[AtomicU64; KEPT]>);

impl SilentSymbols {
    /// Bit l of `symbols` is set if symbol l is all zeros.
    pub(crate) fn tell(&self, clock: Subframe, symbols: u16) {
        self.entry(clock).store(clock.count() << 16 | u64::from(symbols), Relaxed);
    }

    /// What was told of this subframe, or no symbol if that is forgotten.
    pub(crate) fn of(&self, clock: Subframe) -> u16 {
        let entry = self.entry(clock).load(Relaxed);
        if (entry ^ clock.count() << 16) >> 16 == 0 { entry as u16 } else { 0 }
    }

    fn entry(&self, clock: Subframe) -> &AtomicU64 {
        &self.0[clock.count() as usize % KEPT]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_subframe_is_never_taken_for_another() {
        let (symbols, first) = (SilentSymbols::default(), Subframe::new(7, 3));
        symbols.tell(first, 0x3f76);
        assert_eq!([0, 1, KEPT as u64].map(|later| symbols.of(first.plus(later))), [0x3f76, 0, 0]);
        symbols.tell(first.plus(KEPT as u64), 1);
        assert_eq!(symbols.of(first), 0);
    }
}
