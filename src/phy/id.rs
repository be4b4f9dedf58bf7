//! Identities.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Tells a value and its clones from all others, even from those with equal settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Id(u64);

impl Id {
    pub(crate) fn unique() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}
