//! The bytes that transport blocks carry.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::time::Subframe;
use crate::error::{Error, Result, require};
use crate::lock::lock;
use crate::text::printable;

crate::choice! {
    /// What a shared channel carries. The test patterns begin with ones, and are not inverted.
    pub enum Payload {
        /// b(n) = b(n − 5) ⊕ b(n − 9), as in ITU-T O.150.
        Pn9 = "pn9",
        /// b(n) = b(n − 14) ⊕ b(n − 15).
        Pn15 = "pn15",
        /// b(n) = b(n − 18) ⊕ b(n − 23).
        Pn23 = "pn23",
        /// The bytes on a `payloads` port of the [`ReMapper`](crate::blocks::ReMapper). For Rust programs only.
        Stream = "stream",
    }
}

/// Where the mapper gets a payload that must lose nothing when a subframe is dropped.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PayloadInput {
    /// A file, or else a port of the mapper.
    pub(crate) path: Option<PathBuf>,
    pub(crate) repeat: bool,
}

/// When such a payload ran out in one run, which the annotations cannot work out. Clones share it.
#[derive(Clone, Default)]
pub(crate) struct PayloadEnd(Arc<Mutex<Option<Tail>>>);

struct Tail {
    /// The first subframe that had no bytes.
    from: Subframe,
    /// The later ones that still sent a block again.
    repeats: BTreeSet<Subframe>,
}

impl PayloadEnd {
    /// Notes whether a due subframe had anything to send.
    pub(crate) fn note(&self, clock: Subframe, has_payload: bool) {
        match (&mut *lock(&self.0), has_payload) {
            (end @ None, false) => *end = Some(Tail { from: clock, repeats: BTreeSet::new() }),
            (Some(tail), true) if clock > tail.from => tail.repeats.extend([clock]),
            _ => {}
        }
    }

    pub(crate) fn is_silent(&self, clock: Subframe) -> bool {
        lock(&self.0).as_ref().is_some_and(|tail| clock >= tail.from && !tail.repeats.contains(&clock))
    }
}

/// An endless string of bytes, of which any part can be made by itself.
#[derive(Clone, Debug)]
pub(crate) enum Pattern {
    /// The bits of b(n) = b(n − `near`) ⊕ b(n − `far`).
    Pn {
        near: usize,
        far: usize,
    },
    Repeated(Vec<u8>),
}

/// What the payload keys of a shared channel say.
#[derive(Clone, Debug)]
pub(crate) enum PayloadSource {
    Pattern(Pattern),
    Input(PayloadInput),
}

impl PayloadSource {
    pub(crate) fn from_keys(
        payload: Option<Payload>,
        hex: Option<&str>,
        file: Option<&Path>,
        repeat: bool,
    ) -> Result<Self> {
        require!(payload.is_none() || hex.is_none(), "payload_hex", "cannot go with `payload`");
        require!(
            file.is_none() || (payload, hex) == (None, None),
            "payload_file",
            "cannot go with `payload` or `payload_hex`"
        );
        require!(!repeat || file.is_some(), "repeat", "is for a `payload_file`; the other payloads never end");
        require!(
            !repeat || file != Some(Path::new("-")),
            "repeat",
            "needs a regular file, which standard input is not"
        );
        Ok(match (payload, hex) {
            (_, Some(hex)) => Self::Pattern(Pattern::Repeated(from_hex("payload_hex", hex)?)),
            (None, _) if file.is_some() => Self::Input(PayloadInput { path: file.map(Into::into), repeat }),
            (Some(Payload::Stream), _) => Self::Input(PayloadInput { path: None, repeat }),
            (None | Some(Payload::Pn9), _) => Self::Pattern(Pattern::Pn { near: 5, far: 9 }),
            (Some(Payload::Pn15), _) => Self::Pattern(Pattern::Pn { near: 14, far: 15 }),
            (Some(Payload::Pn23), _) => Self::Pattern(Pattern::Pn { near: 18, far: 23 }),
        })
    }
}

impl Pattern {
    /// `len` bytes from byte `first` on.
    pub(crate) fn bytes(&self, first: u64, len: usize) -> Vec<u8> {
        match *self {
            Self::Pn { near, far } => pn_bytes(near, far, first, len),
            Self::Repeated(ref pattern) => {
                let (end, start) = pattern.split_at((first % pattern.len() as u64) as usize);
                let mut bytes: Vec<u8> = start.iter().chain(end).copied().take(len).collect();
                while bytes.len() < len {
                    bytes.extend_from_within(..bytes.len().min(len - bytes.len()));
                }
                bytes
            }
        }
    }
}

fn pn_bytes(near: usize, far: usize, first: u64, len: usize) -> Vec<u8> {
    // The sequence begins with ones, so b(n) is the parity of x^n modulo the characteristic polynomial.
    let polynomial = 1 << far | 1 << (far - near) | 1;
    let times_x = |a: u32| (a << 1) ^ (polynomial * (a >> (far - 1)));
    let squared = |a: u32| (0..far).rev().fold(0, |product, bit| times_x(product) ^ (a * (a >> bit & 1)));
    let n = 8 * first % ((1 << far) - 1);
    let mut power = (0..far).rev().fold(1, |a, bit| if n >> bit & 1 == 1 { times_x(squared(a)) } else { squared(a) });
    let mut next_bit = || {
        let now = power;
        power = times_x(now);
        now.count_ones() as u8 & 1
    };
    let mut bytes = vec![0; len.max(far)];
    bytes[..far].fill_with(|| (0..8).fold(0, |byte, _| byte << 1 | next_bit()));
    // Over GF(2), p(D)^2 = p(D^2): bytes obey the recurrence too, and so with its lags times any power of two.
    let mut done = far;
    while done < len {
        let (scale, (known, rest)) = (1 << (done / far).ilog2(), bytes.split_at_mut(done));
        let taps = known[done - near * scale..].iter().zip(&known[done - far * scale..]);
        rest.iter_mut().zip(taps).for_each(|(byte, (one, other))| *byte = one ^ other);
        done += near * scale;
    }
    bytes.truncate(len);
    bytes
}

/// The bytes that a key gives as hexadecimal text.
pub(crate) fn from_hex(key: &str, text: &str) -> Result<Vec<u8>> {
    let fault =
        |fault: String| Error::setting(key, fault).allowing("one or more bytes, each as two hexadecimal digits");
    let digit = |c: char| {
        c.to_digit(16)
            .ok_or_else(|| fault(format!("holds \"{}\", which is no hexadecimal digit", printable(&c.to_string()))))
    };
    let digits = text.chars().map(digit).collect::<Result<Vec<u32>>>()?;
    match digits.as_chunks() {
        ([], []) => Err(fault("is empty".into())),
        (pairs, []) => Ok(pairs.iter().map(|[high, low]| (high << 4 | low) as u8).collect()),
        _ => Err(fault("has an odd number of digits".into())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_stretch_is_that_of_the_shift_register() {
        assert_eq!(pn_bytes(5, 9, 0, 4), [0xff, 0x83, 0xdf, 0x17]);
        for (near, far) in [(5, 9), (14, 15), (18, 23)] {
            let mut bits = vec![true; far];
            (far..320_000).for_each(|n| bits.push(bits[n - near] ^ bits[n - far]));
            let expected = crate::coding::bits::to_bytes(&bits);
            for (first, len) in [(0, 40_000), (1, 2), (511, 23), (32_766, 5000)] {
                let a_period_later = (first + (1 << far) - 1) as u64;
                assert_eq!(pn_bytes(near, far, a_period_later, len), expected[first..][..len], "PN{far} from {first}");
            }
        }
    }
}
