//! Transmit diversity on the CRS ports (6.3.3.3, 6.3.4.3).

use std::f32::consts::FRAC_1_SQRT_2;

use num_complex::Complex32;

use crate::phy::element::Elements;

/// The two ports that send pair number `i`, each with its values for the pair's two elements.
#[inline]
pub(crate) fn precode(ports: usize, i: usize, [d0, d1]: [Complex32; 2]) -> [(usize, [Complex32; 2]); 2] {
    let (a, b) = if ports == 2 { (0, 1) } else { (i % 2, i % 2 + 2) };
    let (d0, d1) = (d0 * FRAC_1_SQRT_2, d1 * FRAC_1_SQRT_2);
    [(a, [d0, d1]), (b, [-d1.conj(), d0.conj()])]
}

/// Sends `symbols` on the elements (l, k) of `places`, over 1, 2 or 4 ports.
pub(crate) fn send(
    ports: usize,
    places: impl Iterator<Item = (usize, usize)>,
    symbols: impl Iterator<Item = Complex32>,
    out: &mut Elements,
) {
    send_by(ports, |i| i, places, symbols, out);
}

/// The same, with pair i on the ports of pair `number(i)`.
pub(super) fn send_by(
    ports: usize,
    number: impl Fn(usize) -> usize,
    places: impl Iterator<Item = (usize, usize)>,
    symbols: impl Iterator<Item = Complex32>,
    out: &mut Elements,
) {
    let mut elements = places.zip(symbols);
    if ports == 1 {
        return elements.for_each(|((l, k), value)| out.set(0, l, k, value));
    }
    let pairs = std::iter::from_fn(|| elements.next().zip(elements.next()));
    for (i, ((first, d0), (second, d1))) in pairs.enumerate() {
        for (port, values) in precode(ports, number(i), [d0, d1]) {
            out.set(port, first.0, first.1, values[0]);
            out.set(port, second.0, second.1, values[1]);
        }
    }
}
