//! Seeded random numbers.

/// SplitMix64. It is written out, since a seed must give the same samples in every release and on every target.
#[derive(Clone, Debug)]
pub(crate) struct Random(u64);

/// The use of a generator, so that fading and noise with the same seed are independent.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Fading = 1,
    Noise = 2,
    PhaseNoise = 3,
}

/// The seed of one stream of a block: from its `seed` key, or else from its name. The first stream keeps the key's.
pub(crate) fn stream_seed(key: Option<u64>, block: &str, stream: usize) -> u64 {
    let seed = key.unwrap_or_else(|| block.bytes().fold(0, |hash, byte| Random(hash ^ u64::from(byte)).word()));
    if stream == 0 { seed } else { Random(Random(seed).word() ^ stream as u64).word() }
}

/// A block's seed under the flowgraph's. No two flowgraph seeds give a block the same one.
pub(crate) fn mixed_seed(block: u64, flowgraph: u64) -> u64 {
    Random(Random(flowgraph).word() ^ block.rotate_left(32)).word()
}

impl Random {
    pub(crate) fn new(seed: u64, purpose: Purpose) -> Self {
        Self(Self(Self(seed).word().wrapping_add((purpose as u64) << 32)).word())
    }

    #[inline]
    pub(crate) fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// A uniform number in [0, 1).
    pub(crate) fn uniform(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1u64 << 53) as f64
    }
}
