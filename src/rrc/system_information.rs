//! A SystemInformation message with SIB2 and SIB3, in a BCCH-DL-SCH-Message.

use super::uper::Writer;

/// An MBSFN-SubframeConfig.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Mbsfn {
    /// In frames: 1, 2, 4, ..., 32.
    pub(crate) period: u32,
    pub(crate) offset: i32,
    /// Subframes 0 to 39 from the start of the allocation. One that the bitmap has no place for is left out.
    pub(crate) subframes: Vec<usize>,
    pub(crate) is_tdd: bool,
}

/// The fields that can be chosen. The others have usual values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SystemInformation {
    pub(crate) prach_root_sequence_index: i32,
    pub(crate) prach_config_index: i32,
    pub(crate) prach_zero_correlation_zone: i32,
    pub(crate) prach_freq_offset: i32,
    pub(crate) reference_signal_power: i32,
    pub(crate) p_b: i32,
    pub(crate) extended_cp: bool,
    pub(crate) mbsfn: Option<Mbsfn>,
    pub(crate) q_rx_lev_min: i32,
}

impl SystemInformation {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut w = Writer::default();
        w.choice(0, 2); // c1
        w.choice(0, 2); // systemInformation
        w.choice(0, 2); // systemInformation-r8
        w.flags([false]); // nonCriticalExtension
        w.integer(2, 1..=32); // SIBs
        for (sib_type, write) in [(0, Self::sib2 as fn(&Self, &mut Writer)), (1, Self::sib3)] {
            w.flags([false]); // extension
            w.choice(sib_type, 10);
            write(self, &mut w);
        }
        w.finish()
    }

    fn sib2(&self, w: &mut Writer) {
        w.flags([false, false, self.mbsfn.is_some()]); // extension, ac-BarringInfo, mbsfn-SubframeConfigList
        self.radio_resource_config(w);
        w.flags([false]); // extension of UE-TimersAndConstants
        w.choice(5, 8); // t300: ms1000
        w.choice(5, 8); // t301: ms1000
        w.choice(5, 7); // t310: ms1000
        w.choice(0, 8); // n310: n1
        w.choice(0, 7); // t311: ms1000
        w.choice(0, 8); // n311: n1
        w.flags([false, false]); // ul-CarrierFreq, ul-Bandwidth
        w.integer(1, 1..=32); // additionalSpectrumEmission
        if let Some(mbsfn) = &self.mbsfn {
            w.integer(1, 1..=8); // configurations
            mbsfn.write(w);
        }
        w.choice(7, 8); // timeAlignmentTimerCommon: infinity
    }

    /// RadioResourceConfigCommonSIB.
    fn radio_resource_config(&self, w: &mut Writer) {
        w.flags([false]); // extension
        rach_config(w);
        w.choice(1, 4); // modificationPeriodCoeff: n4
        w.choice(2, 4); // defaultPagingCycle: rf128
        w.choice(2, 8); // nB: oneT
        w.integer(self.prach_root_sequence_index, 0..=837);
        w.integer(self.prach_config_index, 0..=63);
        w.flags([false]); // highSpeedFlag
        w.integer(self.prach_zero_correlation_zone, 0..=15);
        w.integer(self.prach_freq_offset, 0..=94);
        w.integer(self.reference_signal_power, -60..=50);
        w.integer(self.p_b, 0..=3);
        uplink_channels(w);
        uplink_power_control(w);
        w.choice(self.extended_cp.into(), 2); // ul-CyclicPrefixLength
    }

    fn sib3(&self, w: &mut Writer) {
        w.flags([false, false]); // extension, speedStateReselectionPars
        w.choice(4, 16); // q-Hyst: dB4
        w.flags([false]); // s-NonIntraSearch
        w.integer(0, 0..=31); // threshServingLow
        w.integer(4, 0..=7); // cellReselectionPriority
        w.flags([false; 4]); // p-Max, s-IntraSearch, allowedMeasBandwidth, t-ReselectionEUTRA-SF
        w.integer(self.q_rx_lev_min, -70..=-22);
        w.flags([false]); // presenceAntennaPort1
        w.bits(0, 2); // neighCellConfig
        w.integer(1, 0..=7); // t-ReselectionEUTRA
    }
}

impl Mbsfn {
    fn write(&self, w: &mut Writer) {
        w.choice(self.period.ilog2(), 6);
        w.integer(self.offset, 0..=7);
        let has_four_frames = self.subframes.iter().any(|&subframe| subframe > 9);
        w.choice(has_four_frames.into(), 2);
        let frames = if has_four_frames { 4 } else { 1 };
        let places: &[usize] = if self.is_tdd { &[3, 4, 7, 8, 9] } else { &[1, 2, 3, 6, 7, 8] };
        for frame in 0..frames {
            places.iter().for_each(|place| w.flags([self.subframes.contains(&(10 * frame + place))]));
        }
        w.bits(0, frames * (6 - places.len()));
    }
}

/// RACH-ConfigCommon.
fn rach_config(w: &mut Writer) {
    w.flags([false, false]); // extension, preamblesGroupAConfig
    w.choice(12, 16); // numberOfRA-Preambles: n52
    w.choice(1, 4); // powerRampingStep: dB2
    w.choice(8, 16); // preambleInitialReceivedTargetPower: dBm-104
    w.choice(6, 11); // preambleTransMax: n10
    w.choice(7, 8); // ra-ResponseWindowSize: sf10
    w.choice(5, 8); // mac-ContentionResolutionTimer: sf48
    w.integer(4, 1..=8); // maxHARQ-Msg3Tx
}

/// PUSCH-ConfigCommon, PUCCH-ConfigCommon and SoundingRS-UL-ConfigCommon.
fn uplink_channels(w: &mut Writer) {
    w.integer(1, 1..=4); // n-SB
    w.choice(0, 2); // hoppingMode: interSubFrame
    w.integer(2, 0..=98); // pusch-HoppingOffset
    w.flags([false, false]); // enable64QAM, groupHoppingEnabled
    w.integer(0, 0..=29); // groupAssignmentPUSCH
    w.flags([false]); // sequenceHoppingEnabled
    w.integer(0, 0..=7); // cyclicShift
    w.choice(0, 3); // deltaPUCCH-Shift: ds1
    w.integer(1, 0..=98); // nRB-CQI
    w.integer(0, 0..=7); // nCS-AN
    w.integer(0, 0..=2047); // n1PUCCH-AN
    w.choice(0, 2); // SRS: release
}

/// UplinkPowerControlCommon.
fn uplink_power_control(w: &mut Writer) {
    w.integer(-85, -126..=24); // p0-NominalPUSCH
    w.choice(5, 8); // alpha: al08
    w.integer(-110, -127..=-96); // p0-NominalPUCCH
    for values in [3, 3, 4, 3, 3] {
        w.choice(1, values); // deltaF of formats 1, 1b, 2, 2a and 2b: 3 dB for 1b, else 0 dB
    }
    w.integer(4, -1..=6); // deltaPreambleMsg3
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_message_is_what_srsran_packs() {
        let message = SystemInformation {
            prach_root_sequence_index: 0,
            prach_config_index: 3,
            prach_zero_correlation_zone: 1,
            prach_freq_offset: 0,
            reference_signal_power: 0,
            p_b: 0,
            extended_cp: false,
            mbsfn: None,
            q_rx_lev_min: -70,
        };
        let hex: String = message.encode().iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(hex, "00800c61bd6c8000c201e00100000800029b155696d0000e1100800020");
    }
}
