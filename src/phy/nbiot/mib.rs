//! MasterInformationBlock-NB (TS 36.331 6.7.2), and the carriers that it can describe (TS 36.213 16.8).

use super::carrier::{NbCarrier, least_guard_band_offset, prb_centre_hz};
use crate::coding::bits::{pack, unpack};
use crate::error::{Error, Result};
use crate::phy::cell::NbIotMode;
use crate::phy::numerology::RASTER_HZ;
use crate::text::either;

pub(crate) const MIB_BITS: usize = 34;

/// The fields of a MIB-NB, as numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct MibNb {
    /// ⌊SFN/64⌋.
    pub(crate) sfn_high: u32,
    pub(crate) hyper_sfn: u32,
    pub(crate) sib1: u32,
    pub(crate) value_tag: u32,
    pub(crate) access_barring: u32,
    /// operationModeInfo: the mode in two bits, and five that describe it.
    pub(crate) mode: u32,
    /// What later releases have taken from the spare bits.
    pub(crate) rest: u32,
}

impl MibNb {
    const WIDTHS: [usize; 7] = [4, 2, 4, 5, 1, 7, 11];

    pub(crate) fn bits(self) -> Vec<bool> {
        let Self { sfn_high, hyper_sfn, sib1, value_tag, access_barring, mode, rest } = self;
        let fields = [sfn_high, hyper_sfn, sib1, value_tag, access_barring, mode, rest];
        fields.into_iter().zip(Self::WIDTHS).flat_map(|(value, width)| unpack(value, width)).collect()
    }

    /// Reads [`MIB_BITS`] bits.
    pub(crate) fn from_bits(mut bits: &[bool]) -> Self {
        let [sfn_high, hyper_sfn, sib1, value_tag, access_barring, mode, rest] =
            Self::WIDTHS.map(|width| pack(bits.split_off(..width).unwrap_or_default()));
        Self { sfn_high, hyper_sfn, sib1, value_tag, access_barring, mode, rest }
    }
}

/// The PRBs of a cell of this width that can be anchors, each with its eutra-CRS-SequenceInfo (table 16.8-1).
pub(crate) fn anchor_prbs(n_prb: usize) -> impl Iterator<Item = (usize, u32)> {
    let (below, above, first) = if n_prb % 2 == 1 { (-35..0, 5..=35, 0) } else { (-46..-1, 5..=45, 14) };
    let prbs = below.step_by(5).chain(above.step_by(5)).map(move |distance| (n_prb / 2).checked_add_signed(distance));
    prbs.zip(first..).filter_map(move |(prb, index)| Some((prb.filter(|&prb| prb < n_prb)?, index)))
}

/// ChannelRasterOffset-NB, if the centre lies 2.5 or 7.5 kHz from a multiple of 100 kHz.
fn raster_offset(centre_hz: i64) -> Option<u32> {
    let offset = (centre_hz + 50_000).rem_euclid(100_000) - 50_000;
    [-7500, -2500, 2500, 7500].into_iter().zip(0..).find(|&(own, _)| own == offset).map(|(_, code)| code)
}

/// The seven bits of operationModeInfo.
pub(super) fn operation_mode(carrier: &NbCarrier) -> Result<u32> {
    let NbCarrier { ref cell, prb, centre_hz, .. } = *carrier;
    let n = cell.n_prb();
    let refusal = |key: &str, value: i64, others: Vec<i64>| {
        let remedy = if others.is_empty() { "a wider cell".into() } else { either(others) };
        Error::invalid(format!("the cell's `{key}` is {value}, which the MIB-NB of an NPBCH cannot name; use {remedy}"))
            .with_help(
                "an anchor lies within 7.5 kHz of a multiple of 100 kHz; set `nbiot_anchor = false` for other carriers",
            )
    };
    match carrier.mode {
        NbIotMode::Standalone => Ok(0b11 << 5),
        NbIotMode::Guardband => raster_offset(centre_hz).map(|code| 0b10 << 5 | code << 3).ok_or_else(|| {
            let fits = |hz: &i64| raster_offset(*hz).is_some() && hz.abs() >= least_guard_band_offset(n);
            let nearest = |side: i64| (1..40).map(|step| centre_hz + side * step * RASTER_HZ).find(fits);
            refusal("nbiot_offset_hz", centre_hz, [-1, 1].into_iter().filter_map(nearest).collect())
        }),
        NbIotMode::Inband => {
            let code = |prb: usize| match carrier.id == cell.id() && carrier.ports == cell.crs_ports() {
                true => anchor_prbs(n).find(|&(own, _)| own == prb).map(|(_, index)| index),
                false => raster_offset(prb_centre_hz(n, prb))
                    .map(|code| 0b01 << 5 | u32::from(cell.crs_ports() == 4) << 4 | code << 2),
            };
            let others = (0..n).filter(|prb| code(*prb).is_some() && !cell.centre_prbs().contains(prb));
            code(prb).ok_or_else(|| refusal("nbiot_prb", prb as i64, others.map(|prb| prb as i64).collect()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_recorded_mib_has_the_fields_that_srsran_prints() {
        let bits: Vec<bool> = "1101110010000110001001100000000000".chars().map(|bit| bit == '1').collect();
        let fields = MibNb { sfn_high: 13, hyper_sfn: 3, sib1: 2, value_tag: 3, mode: 19, ..MibNb::default() };
        assert_eq!((MibNb::from_bits(&bits), fields.bits()), (fields, bits));
    }
}
