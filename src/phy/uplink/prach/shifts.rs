//! The 64 preambles of a cell: roots and their cyclic shifts (5.7.2).

use super::roots;

crate::choice! {
    /// A set of cyclic shifts that stay apart under a Doppler shift, TS 36.211 5.7.2.
    pub enum RestrictedSet {
        /// Every shift.
        None = "none",
        /// Type A, for up to one subcarrier of Doppler shift.
        A = "a",
        /// Type B, for up to two.
        B = "b",
    }
}

impl RestrictedSet {
    /// Tables 5.7.2-2 and -3: N_CS by zeroCorrelationZoneConfig, for sequences of this length.
    pub(super) fn zones(self, length: usize) -> &'static [usize] {
        match self {
            _ if length == 139 => &[2, 4, 6, 8, 10, 12, 15],
            Self::None => &[0, 13, 15, 18, 22, 26, 32, 38, 46, 59, 76, 93, 119, 167, 279, 419],
            Self::A => &[15, 18, 22, 26, 32, 38, 46, 55, 68, 82, 100, 128, 158, 202, 237],
            Self::B => &[15, 18, 22, 26, 32, 38, 46, 55, 68, 82, 100, 118, 137],
        }
    }
}

/// One preamble.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sequence {
    /// u.
    pub(crate) root: usize,
    /// C_v.
    pub(crate) shift: usize,
}

/// d_u: the cyclic shift that a Doppler shift of one subcarrier looks like.
pub(crate) fn doppler_shift(root: usize, length: usize) -> usize {
    let p = (1..length).find(|p| p * root % length == 1).unwrap_or(0);
    p.min(length - p)
}

/// The preambles in order, from a logical root on. Every configuration has at least 64.
pub(super) fn sequences(first_root: usize, length: usize, n_cs: usize, set: RestrictedSet) -> Vec<Sequence> {
    let roots = (first_root..first_root + length - 1).map(|logical| roots::physical(logical, length));
    let shifts = |root: usize| match set {
        RestrictedSet::None => (0..length.checked_div(n_cs).unwrap_or(1)).map(|v| v * n_cs).collect(),
        _ => restricted(doppler_shift(root, length) as i32, length as i32, n_cs as i32, set),
    };
    roots.flat_map(|root| shifts(root).into_iter().map(move |shift| Sequence { root, shift })).take(64).collect()
}

/// C_v of a root with this d_u, in sequences of length `n`.
fn restricted(d: i32, n: i32, n_cs: i32, set: RestrictedSet) -> Vec<usize> {
    let fit = |room: i32| room.div_euclid(n_cs).max(0);
    // Groups of n_shift shifts, d_start apart: `width` gives n_shift, and `rest` the n̄_shift of a last group.
    let groups = |width: i32, gap: i32, reach: i32, rest: i32| {
        let start = gap + fit(width) * n_cs;
        let used = reach / start * start;
        (fit(width), start, used, fit(rest - used))
    };
    let capped = |(shifts, start, used, last): (i32, i32, i32, i32)| (shifts, start, used, last.min(shifts));
    // The first shift and the number of shifts of each further run, which only type B has.
    let mut runs = Vec::new();
    let (shifts, start, used, last) = match set {
        RestrictedSet::A if n_cs <= d && 3 * d < n => groups(d, 2 * d, n, n - 2 * d),
        RestrictedSet::A if n <= 3 * d && 2 * d <= n - n_cs => capped(groups(n - 2 * d, n - 2 * d, d, d)),
        RestrictedSet::B if n_cs <= d && 5 * d < n => groups(d, 4 * d, n, n - 4 * d),
        RestrictedSet::B if n <= 5 * d && 4 * d <= n - n_cs => capped(groups(n - 4 * d, n - 4 * d, d, d)),
        RestrictedSet::B if n + n_cs <= 4 * d && 7 * d < 2 * n => {
            let all @ (_, _, used, last) = groups(4 * d - n, 4 * d - n, d, n - 3 * d);
            let rooms = [d - used, 4 * d - n - last * n_cs];
            let second = fit(rooms[0].min(rooms[1]));
            runs.push((n - 3 * d + used + last * n_cs, second));
            runs.push((n - 2 * d + used + second * n_cs, fit(rooms[usize::from(last > 0)]) - second));
            all
        }
        RestrictedSet::B if 2 * n <= 7 * d && 3 * d <= n - n_cs => {
            let all @ (_, _, used, last) = groups(n - 3 * d, n - 3 * d, d, 4 * d - n);
            runs.push((d + used + last * n_cs, fit((d - used).min(n - 3 * d - last * n_cs))));
            all
        }
        RestrictedSet::B if n + n_cs <= 3 * d && 5 * d < 2 * n => groups(3 * d - n, 3 * d - n, d, n - 2 * d),
        RestrictedSet::B if 2 * n <= 5 * d && 2 * d <= n - n_cs => groups(n - 2 * d, 2 * (n - 2 * d), n - d, 3 * d - n),
        _ => return Vec::new(),
    };
    let grouped = (0..shifts * (used / start) + last).map(|v| start * (v / shifts) + v % shifts * n_cs);
    let further = runs.into_iter().flat_map(|(first, count)| (0..count).map(move |v| first + v * n_cs));
    grouped.chain(further).map(|shift| shift as usize).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What the sets are for: under a Doppler shift, no preamble's zone meets another's.
    #[test]
    fn restricted_zones_stay_apart_and_every_cell_has_64_preambles() {
        for (set, reach) in [(RestrictedSet::A, 1), (RestrictedSet::B, 2)] {
            for &n_cs in set.zones(839) {
                for d in 1..420 {
                    let mut is_taken = [false; 839];
                    for shift in restricted(d as i32, 839, n_cs as i32, set) {
                        for place in (0..=2 * reach).flat_map(|alias| (0..n_cs).map(move |lag| shift + alias * d + lag))
                        {
                            assert!(
                                !std::mem::replace(&mut is_taken[place % 839], true),
                                "{set}, N_CS {n_cs}, d_u {d}"
                            );
                        }
                    }
                }
                assert_eq!(sequences(0, 839, n_cs, set).len(), 64, "{set}, N_CS {n_cs}");
            }
        }
    }
}
