//! The fast way of a [`BandTransform`](super::BandTransform), for vectors that rustfft has no code for or uses less well.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod butterfly;
mod four_step;
mod lanes;
mod plan;
#[cfg(any(not(target_arch = "x86_64"), test))]
mod portable;

#[cfg(target_arch = "x86_64")]
pub(super) use self::avx512::Avx512 as Fast;
#[cfg(not(target_arch = "x86_64"))]
pub(super) use self::portable::Portable as Fast;
#[cfg(test)]
pub(super) use self::portable::Portable;
