//! The sequences that NSSS, NPBCH and the wake-up signals share.

use num_complex::Complex32;

use crate::dsp::math::turn;
use crate::phy::gold::Gold;

/// The elements of one PRB in 11 symbols.
pub(crate) const LENGTH: usize = 132;

/// Z(n) = exp(−jπ·u·n(n+1)/131), with the root u of this identity (10.2.7.2.1).
pub(crate) fn zadoff_chu(id: usize) -> [Complex32; LENGTH] {
    std::array::from_fn(|n| turn((id % 126 + 3) * n * (n + 1), 262).conj())
}

/// θ(first), θ(first + 1), ...: 1, −1, j or −j for each pair of bits 00, 01, 10 or 11 (10.2.4.4, 10.2.6B.1).
pub(crate) fn quarter_turns(c_init: usize, first: usize) -> impl Iterator<Item = Complex32> {
    Gold::from_index(c_init).qpsk(first).map(|pair| match pair.re > 0.0 {
        true => Complex32::new(pair.im.signum(), 0.0),
        false => Complex32::new(0.0, pair.im.signum()),
    })
}
