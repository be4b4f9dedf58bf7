//! The clock.

use std::fmt;

/// Subframes in one cycle of the system frame number.
pub(crate) const CYCLE: usize = 10240;

/// A point in time: a count of subframes (milliseconds) since subframe 0 of frame 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Subframe(u64);

impl Subframe {
    /// Subframe `index` of frame `sfn`.
    pub fn new(sfn: usize, index: usize) -> Self {
        Self((sfn as u64).wrapping_mul(10).wrapping_add(index as u64))
    }

    /// The subframe that many milliseconds after subframe 0 of frame 0.
    pub fn from_count(count: u64) -> Self {
        Self(count)
    }

    /// Milliseconds since subframe 0 of frame 0. It does not wrap with the frame number.
    pub fn count(self) -> u64 {
        self.0
    }

    /// The system frame number, 0 to 1023.
    pub fn sfn(self) -> usize {
        self.in_cycle() / 10
    }

    /// The subframe's number in its frame, 0 to 9.
    pub fn index(self) -> usize {
        (self.0 % 10) as usize
    }

    /// 10·SFN + index, 0 to 10239.
    pub fn in_cycle(self) -> usize {
        (self.0 % CYCLE as u64) as usize
    }

    /// The subframe `count` milliseconds later.
    #[must_use]
    pub fn plus(self, count: u64) -> Self {
        Self(self.0.wrapping_add(count))
    }

    /// This subframe and all that follow.
    pub fn onwards(self) -> impl Iterator<Item = Self> + Clone {
        (0..).map(move |count| self.plus(count))
    }

    /// Subframe `t` of the first SFN cycle.
    pub(crate) fn at(t: usize) -> Self {
        Self((t % CYCLE) as u64)
    }
}

impl fmt::Display for Subframe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SFN {}, subframe {}", self.sfn(), self.index())
    }
}

/// The subframes of a run. The default starts at frame 0 and never ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    start: Subframe,
    length: Option<u64>,
}

impl Span {
    /// `length` subframes from the start of frame 0.
    pub fn subframes(length: u64) -> Self {
        Self { length: Some(length), ..Self::default() }
    }

    /// Until it is stopped.
    pub fn endless() -> Self {
        Self::default()
    }

    /// The same length from another start.
    #[must_use]
    pub fn starting_at(self, start: Subframe) -> Self {
        Self { start, ..self }
    }

    /// The first subframe.
    pub fn start(self) -> Subframe {
        self.start
    }

    /// The number of subframes, unless it is endless.
    pub fn length(self) -> Option<u64> {
        self.length
    }

    /// Whether a subframe follows once `done` of them have gone by.
    pub(crate) fn goes_on_after(self, done: u64) -> bool {
        self.length.is_none_or(|length| done < length)
    }
}

/// Some of the ten subframes of every frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SubframeSet(u16);

impl SubframeSet {
    pub(crate) fn matching(holds: impl Fn(Subframe) -> bool) -> Self {
        Self((0..10).filter(|&index| holds(Subframe::at(index))).map(|index| 1 << index).sum())
    }

    /// The subframes of a `subframes` key, which means all when it is left out.
    pub(crate) fn listed(list: Option<&[usize]>) -> Self {
        Self::matching(|t| list.is_none_or(|list| list.contains(&t.index())))
    }

    pub(crate) fn contains(self, t: Subframe) -> bool {
        self.0 >> t.index() & 1 == 1
    }

    /// How many of the subframes 0..t are in the set.
    pub(crate) fn count_before(self, t: usize) -> usize {
        t / 10 * self.0.count_ones() as usize + (self.0 & ((1 << (t % 10)) - 1)).count_ones() as usize
    }

    /// The member with `n` members before it.
    pub(crate) fn nth(self, n: usize) -> Option<Subframe> {
        let per_frame = self.0.count_ones() as usize;
        let index = (0..10).filter(|index| self.0 >> index & 1 == 1).nth(n.checked_rem(per_frame)?)?;
        Some(Subframe::new(n / per_frame, index))
    }
}

/// The time after which things with these periods all repeat, at most one SFN cycle.
pub(crate) fn joint_period(periods: impl IntoIterator<Item = usize>) -> usize {
    periods.into_iter().fold(1, |joint, period| num_integer::lcm(joint, period.clamp(1, CYCLE)).min(CYCLE))
}

/// Splits a configuration index into its period and offset.
///
/// The standard's tables give each period in turn as many indices as it has offsets.
pub(crate) fn period_and_offset(index: usize, periods: &[usize]) -> Option<(usize, usize)> {
    let mut offset = index;
    for &period in periods {
        if offset < period {
            return Some((period, offset));
        }
        offset -= period;
    }
    None
}
