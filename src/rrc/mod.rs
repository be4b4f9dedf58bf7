//! The system information of TS 36.331 (6.2.2, 6.3.1) that a UE reads before it camps, in unaligned PER.
//!
//! The encoders take values that are within their ranges. The decoder takes any bytes.

pub(crate) mod sib1;
pub(crate) mod system_information;
mod uper;
