//! The key by which a PUCCH or a PUSCH leaves room for SRS.

use crate::error::Result;
use crate::phy::time::SubframeSet;
use crate::settings::{IntoSetting, Kind, Setting, Value};

/// The subframes in which the last symbol is left empty. A builder takes a `bool` or an array.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortened {
    /// All or none.
    Always(bool),
    /// These subframes of every frame.
    In(Vec<usize>),
}

impl Shortened {
    pub(super) fn subframes(&self) -> SubframeSet {
        match self {
            Self::Always(all) => SubframeSet::matching(|_| *all),
            Self::In(list) => SubframeSet::listed(Some(list)),
        }
    }
}

impl Setting for Shortened {
    const KIND: Kind = Kind::Either(&Kind::Bool, &Kind::List(&Kind::Int));

    fn from_value(value: &Value) -> Result<Self> {
        value.as_bool().map_or_else(|| Vec::from_value(value).map(Self::In), |all| Ok(Self::Always(all)))
    }

    fn to_value(&self) -> Option<Value> {
        match self {
            Self::Always(all) => all.to_value(),
            Self::In(list) => list.to_value(),
        }
    }
}

impl IntoSetting<Option<Shortened>> for bool {
    fn into_setting(self) -> Option<Shortened> {
        Some(Shortened::Always(self))
    }
}

impl<const N: usize> IntoSetting<Option<Shortened>> for [usize; N] {
    fn into_setting(self) -> Option<Shortened> {
        Some(Shortened::In(self.into()))
    }
}
