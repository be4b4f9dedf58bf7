//! The values of `--bandwidth` and `--duplex`.

use crate::phy::cell::Duplex;
use crate::rx::aclr::BANDWIDTHS;
use crate::settings::Setting;

/// The PRBs of a bandwidth in MHz.
pub(super) fn prbs(text: &str) -> Result<usize, &'static str> {
    let listed = BANDWIDTHS.iter().find(|(megahertz, _)| text.parse() == Ok(*megahertz));
    listed.map(|&(_, prbs)| prbs).ok_or("it must be 1.4, 3, 5, 10, 15 or 20")
}

pub(super) fn duplex(text: &str) -> Result<Duplex, &'static str> {
    Duplex::from_value(&text.into()).map_err(|_| "it must be fdd or tdd")
}
