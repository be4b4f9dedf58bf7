//! Transforms. Those that a transmitter spends its time in go through a [`BandTransform`], and the others to rustfft.

mod band;
mod general;
mod transform;
mod vector;

pub(crate) use self::band::Band;
pub(crate) use self::general::{Planner, planner, transform_precisely};
pub(crate) use self::transform::BandTransform;
