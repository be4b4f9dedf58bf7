//! Inverse transforms of 3, 4, 5 and 8 points, one in each lane.

use std::f32::consts::FRAC_1_SQRT_2;

use super::lanes::{Lanes, Vector};

/// The sizes of the butterflies, in the order in which a plan takes them.
pub(super) const RADICES: [usize; 4] = [3, 5, 4, 8];

const SIN_THIRD: f32 = 0.866_025_4;
/// Of a fifth of a turn, and of two.
const COS_FIFTHS: [f32; 2] = [0.309_017, -0.809_017];
const SIN_FIFTH: f32 = 0.951_056_54;
/// The sine of two fifths over that of one.
const SIN_RATIO: f32 = 0.618_034;

#[inline(always)]
pub(super) fn butterfly<V: Vector, const RADIX: usize>(points: &mut [Lanes<V>; RADIX]) {
    match points.as_mut_slice() {
        [a, b, c] => {
            let [sum, difference] = b.plus_minus(*c);
            [*b, *c] = a.plus(-0.5, sum).plus_minus_j_times(SIN_THIRD, difference);
            *a = *a + sum;
        }
        [a, b, c, d] => [*a, *b, *c, *d] = four([*a, *b, *c, *d]),
        [a, b, c, d, e] => {
            let ([outer, outer_odd], [inner, inner_odd]) = (b.plus_minus(*e), c.plus_minus(*d));
            let [cos_1, cos_2] = COS_FIFTHS;
            let (first, second) = (a.plus(cos_1, outer).plus(cos_2, inner), a.plus(cos_2, outer).plus(cos_1, inner));
            [*b, *e] = first.plus_minus_j_times(SIN_FIFTH, outer_odd.plus(SIN_RATIO, inner_odd));
            [*d, *c] = second.plus_minus_j_times(SIN_FIFTH, inner_odd.plus(-SIN_RATIO, outer_odd));
            *a = *a + outer + inner;
        }
        [a, b, c, d, e, f, g, h] => {
            let (even, odd) = (four([*a, *c, *e, *g]), four([*b, *d, *f, *h]));
            // Times 1 + j, which is √2 times an eighth of a turn.
            let ([first, _], [third, _]) = (odd[1].plus_minus_j(odd[1]), odd[3].plus_minus_j(odd[3]));
            [*a, *e] = even[0].plus_minus(odd[0]);
            [*b, *f] = [even[1].plus(FRAC_1_SQRT_2, first), even[1].plus(-FRAC_1_SQRT_2, first)];
            [*c, *g] = even[2].plus_minus_j(odd[2]);
            [*d, *h] = even[3].plus_minus_j_times(FRAC_1_SQRT_2, third);
        }
        _ => unreachable!("a radix of {RADIX}"),
    }
}

#[inline(always)]
fn four<V: Vector>([a, b, c, d]: [Lanes<V>; 4]) -> [Lanes<V>; 4] {
    let ([even_sum, even_difference], [odd_sum, odd_difference]) = (a.plus_minus(c), b.plus_minus(d));
    let ([a, c], [b, d]) = (even_sum.plus_minus(odd_sum), even_difference.plus_minus_j(odd_difference));
    [a, b, c, d]
}
