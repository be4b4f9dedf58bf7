//! The fixed reference channels of TS 36.104 annex A.

use crate::error::Result;
use crate::phy::cell::CyclicPrefix;
use crate::phy::modulation::Modulation;
use crate::settings::{IntoSetting, Kind, Setting, Value, read_choice};

/// Name, PRBs, Q_m and payload bits.
#[rustfmt::skip]
const TABLE: [(&str, usize, usize, usize); 73] = [
    ("A1-1", 6, 2, 600), ("A1-2", 15, 2, 1544), ("A1-3", 25, 2, 2216), ("A1-4", 3, 2, 256), ("A1-5", 9, 2, 936),
    ("A1-6", 12, 2, 1224), ("A1-7", 24, 2, 2088),
    ("A2-1", 6, 4, 2344), ("A2-2", 15, 4, 5992), ("A2-3", 25, 4, 9912),
    ("A3-1", 1, 2, 104), ("A3-2", 6, 2, 600), ("A3-3", 15, 2, 1544), ("A3-4", 25, 2, 2216),
    ("A3-5", 50, 2, 5160), ("A3-6", 75, 2, 6712), ("A3-7", 100, 2, 10296),
    ("A4-1", 1, 4, 408), ("A4-2", 1, 4, 376), ("A4-3", 6, 4, 2600), ("A4-4", 15, 4, 6456),
    ("A4-5", 25, 4, 10680), ("A4-6", 50, 4, 21384), ("A4-7", 75, 4, 32856), ("A4-8", 100, 4, 43816),
    ("A5-1", 1, 6, 712), ("A5-2", 6, 6, 4392), ("A5-3", 15, 6, 11064), ("A5-4", 25, 6, 18336),
    ("A5-5", 50, 6, 36696), ("A5-6", 75, 6, 55056), ("A5-7", 100, 6, 75376),
    ("A7-1", 3, 4, 1288), ("A7-2", 6, 4, 2600), ("A7-3", 12, 4, 5160), ("A7-4", 25, 4, 10680),
    ("A7-5", 25, 4, 10680), ("A7-6", 25, 4, 10680),
    ("A8-1", 3, 2, 256), ("A8-2", 6, 2, 600), ("A8-3", 12, 2, 1224), ("A8-4", 25, 2, 2216),
    ("A8-5", 25, 2, 2216), ("A8-6", 25, 2, 2216),
    ("A11-1", 3, 2, 328),
    ("A12-1", 6, 2, 600), ("A12-2", 15, 2, 1544), ("A12-3", 25, 2, 2600), ("A12-4", 50, 2, 5160),
    ("A12-5", 75, 2, 7736), ("A12-6", 100, 2, 10296),
    ("A13-1", 6, 4, 1736), ("A13-2", 15, 4, 4264), ("A13-3", 25, 4, 7224), ("A13-4", 50, 4, 14112),
    ("A13-5", 75, 4, 21384), ("A13-6", 100, 4, 28336),
    ("A17-1", 6, 8, 5544), ("A17-2", 15, 8, 14112), ("A17-3", 25, 8, 22920), ("A17-4", 50, 8, 46888),
    ("A17-5", 75, 8, 68808), ("A17-6", 100, 8, 93800),
    ("A21-1", 6, 2, 1032), ("A21-2", 15, 2, 2664), ("A21-3", 25, 2, 4392), ("A21-4", 50, 2, 8760),
    ("A21-5", 75, 2, 12960), ("A21-6", 100, 2, 17568),
    ("A22-1", 6, 6, 2600), ("A22-2", 15, 6, 6456), ("A22-3", 25, 6, 10680), ("A22-4", 50, 6, 21384),
];

const NAMES: [&str; TABLE.len()] = {
    let (mut names, mut index) = ([""; _], 0);
    while index < TABLE.len() {
        (names[index], index) = (TABLE[index].0, index + 1);
    }
    names
};

/// The name of a fixed reference channel of TS 36.104 annex A, such as "A3-4".
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frc(String);

impl Frc {
    /// None for a name that was not validated.
    pub(super) fn channel(&self) -> Option<FixedChannel> {
        FixedChannel::named(&self.0)
    }
}

impl Setting for Frc {
    const KIND: Kind = Kind::Choice(&NAMES);

    fn from_value(value: &Value) -> Result<Self> {
        read_choice(value, &NAMES).map(|index| Self(NAMES[index].into()))
    }

    fn to_value(&self) -> Option<Value> {
        Some(self.0.as_str().into())
    }
}

impl IntoSetting<Option<Frc>> for &str {
    fn into_setting(self) -> Option<Frc> {
        Some(Frc(self.into()))
    }
}

/// One row of the annex.
#[derive(Clone, Copy)]
pub(crate) struct FixedChannel {
    pub(crate) name: &'static str,
    pub(crate) prb_count: usize,
    pub(crate) cp: CyclicPrefix,
    pub(crate) modulation: Modulation,
    pub(crate) bits: usize,
}

impl FixedChannel {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        TABLE.into_iter().map(|(name, prb_count, order, bits)| Self {
            name,
            prb_count,
            cp: if name == "A4-2" { CyclicPrefix::Extended } else { CyclicPrefix::Normal },
            modulation: Modulation::with_bits(order),
            bits,
        })
    }

    /// The channel with this name, whatever its case.
    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::all().find(|channel| channel.name.eq_ignore_ascii_case(name))
    }
}
