//! What the wake-up signals of LTE-M and NB-IoT share: their subframes and their sequence (6.11B.1, 10.2.6B.1).

use std::fmt;

use num_complex::Complex32;

use crate::dsp::math::turn;
use crate::error::{Error, Result, require};
use crate::phy::absence::{Absence, Fate};
use crate::phy::content::Content;
use crate::phy::nbiot::sequences::{LENGTH, quarter_turns, zadoff_chu};
use crate::phy::time::{CYCLE, Subframe};
use crate::settings::{IntoSetting, Kind, Setting, Value, read_choice};

/// The UEs that a group wake-up signal of Release 16 wakes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WusGroup {
    /// One group, 0 to 7: N_group^WUS less 1.
    Number(usize),
    /// All groups of its resource.
    Common,
}

impl WusGroup {
    /// The factor g in the sequence's phase. Without groups it is 0.
    pub(crate) fn shift(group: Option<Self>) -> usize {
        match group {
            None => 0,
            Some(Self::Number(number)) => 14 * (number + 1),
            Some(Self::Common) => 126,
        }
    }
}

impl fmt::Display for WusGroup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Common => f.pad("common"),
        }
    }
}

impl serde::Serialize for WusGroup {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serde::Serialize::serialize(&self.to_value(), serializer)
    }
}

impl Setting for WusGroup {
    const KIND: Kind = Kind::Either(&Kind::Int, &Kind::Choice(&["common"]));

    fn from_value(value: &Value) -> Result<Self> {
        match value.as_str().filter(|word| word.parse::<f64>().is_err()) {
            Some(_) => read_choice(value, &["common"]).map(|_| Self::Common),
            None => usize::from_value(value).map(Self::Number),
        }
    }

    fn to_value(&self) -> Option<Value> {
        Some(if let Self::Number(number) = *self { number.into() } else { self.to_string().into() })
    }
}

impl IntoSetting<Option<WusGroup>> for usize {
    fn into_setting(self) -> Option<WusGroup> {
        Some(WusGroup::Number(self))
    }
}

/// The keys that both signals have.
pub(crate) struct WakeUpKeys<'a> {
    pub(crate) period: usize,
    pub(crate) paging_occasion: Option<usize>,
    pub(crate) gap: usize,
    pub(crate) duration: usize,
    pub(crate) max_duration: Option<usize>,
    pub(crate) group: Option<WusGroup>,
    pub(crate) resource: usize,
    pub(crate) drop_subframes: &'a [usize],
}

/// The burst of one paging occasion.
pub(crate) struct WakeUpBurst {
    c_init: usize,
    /// Subframes x = 0, 1, ..., dropped ones too. They count on across the wrap of the SFN cycle.
    pub(crate) subframes: Vec<usize>,
}

/// The bursts of one SFN cycle.
pub(crate) struct WakeUp {
    pub(crate) bursts: Vec<WakeUpBurst>,
    /// For each subframe of the cycle that is numbered: its burst and its x.
    numbers: Vec<Option<(u16, u16)>>,
    period: usize,
    drop_subframes: Vec<usize>,
    group: Option<WusGroup>,
    /// Z(m)·exp(j2π·g·m/132).
    base: [Complex32; LENGTH],
}

impl WakeUp {
    /// `later_resources` is the number of others that lie between this one and the gap (TS 36.213 16.9, 17).
    pub(crate) fn new(
        keys: &WakeUpKeys,
        id: usize,
        later_resources: usize,
        is_counted: impl Fn(Subframe) -> bool,
    ) -> Result<Self> {
        let WakeUpKeys { period, gap, duration, resource, drop_subframes, .. } = *keys;
        let (first, longest) = (keys.paging_occasion.unwrap_or(period - 1), keys.max_duration.unwrap_or(duration));
        require!(first < period, "paging_occasion", "is {first}, but `period` is {period}"; "0 to {}", period - 1);
        require!(duration <= longest, "max_duration", "is {longest}, but `duration` is {duration}"; "{duration} or more");
        for dropped in drop_subframes {
            require!(*dropped < period, "drop_subframes", "holds {dropped}, but `period` is {period}"; "0 to {}", period - 1);
        }
        let needed = (later_resources + 1) * longest;
        let burst = |occasion: usize| {
            // Two cycles on, so that the search for its start stays at positive times.
            let end = 2 * CYCLE + occasion - gap;
            let counted = (end - period..end).rev().filter(|&t| is_counted(Subframe::at(t)));
            let counted: Vec<usize> = counted.take(needed).collect();
            if counted.len() < needed {
                let (key, count) =
                    (if keys.max_duration.is_some() { "max_duration" } else { "duration" }, counted.len());
                let fault =
                    format!("is {longest}, so its resource needs {needed} valid subframes, but a `period` has {count}");
                return Err(Error::setting(key, fault).with_help("raise `period`, or mark more `valid_subframes`"));
            }
            Ok(WakeUpBurst {
                c_init: (((id + 1) * (occasion % 2048 + 1)) << 9) + id + (resource << 29),
                subframes: counted.into_iter().rev().take(duration).collect(),
            })
        };
        let bursts = (first..CYCLE).step_by(period).map(burst).collect::<Result<Vec<_>>>()?;
        let mut numbers = vec![None; CYCLE];
        for (index, burst) in (0..).zip(&bursts) {
            (0..).zip(&burst.subframes).for_each(|(x, t)| numbers[t % CYCLE] = Some((index, x)));
        }
        let (z, g) = (zadoff_chu(id), WusGroup::shift(keys.group));
        Ok(Self {
            bursts,
            numbers,
            period,
            drop_subframes: drop_subframes.into(),
            group: keys.group,
            base: std::array::from_fn(|m| z[m] * turn(g * m, LENGTH)),
        })
    }

    fn is_listed(&self, t: Subframe) -> bool {
        self.drop_subframes.contains(&(t.in_cycle() % self.period))
    }

    /// Why a numbered subframe is dropped: for the signal's own reason and key, or by `drop_subframes`.
    pub(crate) fn absence(&self, t: Subframe, own: Option<(&str, &'static str)>) -> Option<Absence> {
        let listed = self.is_listed(t).then_some(("other system information has its PRBs", "drop_subframes"));
        self.numbers[t.in_cycle()].and(own.or(listed)).map(|(reason, key)| Fate::Dropped.because(reason, key))
    }

    pub(crate) fn contents(&self, label: &'static str, t: Subframe) -> Vec<Content> {
        let whom = match self.group {
            None => "every UE".into(),
            Some(WusGroup::Common) => "all groups".into(),
            Some(group) => format!("group {group}"),
        };
        let content = |(burst, x): (u16, u16)| {
            let len = self.bursts[usize::from(burst)].subframes.len();
            Content::new(label, format!("Subframe {} of {len} of a burst that wakes {whom}", x + 1))
        };
        self.numbers[t.in_cycle()].map(content).into_iter().collect()
    }

    /// w(m) of subframe `t`, if it has one. The scrambling runs on through the burst.
    pub(crate) fn sequence(&self, t: Subframe) -> Option<[Complex32; LENGTH]> {
        let (burst, x) = self.numbers[t.in_cycle()].filter(|_| !self.is_listed(t))?;
        let mut w = self.base;
        let theta = quarter_turns(self.bursts[usize::from(burst)].c_init, LENGTH * usize::from(x));
        w.iter_mut().zip(theta).for_each(|(value, theta)| *value *= theta);
        Some(w)
    }
}
