//! A base station's receiver: PUSCH, PUCCH and PRACH.

pub(crate) mod control;
mod estimate;
pub(crate) mod prach;
mod pucch;
mod pusch;
mod sub_prb;

use std::collections::BTreeMap;

use num_complex::Complex32;

use self::control::Tally;
use self::sub_prb::SubPrbReceiver;
use super::blocks::Processes;
use super::demodulator::Timing;
use crate::error::Result;
use crate::phy::mapper::{Mapper, UplinkData};

/// What a base station keeps of a mapper's UEs, by input.
#[derive(Default)]
pub(super) struct BaseStation {
    pub(super) control: BTreeMap<usize, Tally>,
    narrow: BTreeMap<usize, SubPrbReceiver>,
}

impl BaseStation {
    /// Receives the PUCCHs and these PUSCHs of the planned subframe, and moves `timing` towards what a PUSCH shows.
    pub(super) fn receive(
        &mut self,
        mapper: &Mapper,
        shared: &[UplinkData],
        grids: &[Vec<Complex32>],
        timing: &mut Timing,
        ues: &mut BTreeMap<usize, Processes>,
    ) -> Result<()> {
        let (cell, mut is_tracked) = (mapper.format().cell(), false);
        for sent in shared {
            let estimate = estimate::Estimate::new(cell, sent, grids);
            is_tracked = is_tracked || estimate.track(timing);
            let (codeword, read) = pusch::receive(cell, sent, &estimate);
            let (input, demand) = (sent.pusch.input, sent.pusch.assignment.demand);
            if let Some((code, transmission)) = sent.pusch.layout.code {
                let (key, new) = ((demand.process, 0), demand.is_new.then_some(code));
                ues.entry(input).or_default().receive(key, new, &sent.block, &[(codeword, transmission)])?;
            }
            read.into_iter().for_each(|read| self.control.entry(input).or_default().add(read));
        }
        for (input, read) in pucch::receive(cell, cell.time(mapper.clock()), mapper.uplink_control(), grids) {
            self.control.entry(input).or_default().add(read);
        }
        Ok(())
    }

    /// Keeps the planned subframe of each sub-PRB channel. The phase of `grids` must run on from the last ones.
    pub(super) fn keep_sub_prb(&mut self, mapper: &Mapper, narrow: Vec<UplinkData>, grids: &[Vec<Complex32>]) {
        for sent in narrow {
            self.narrow.entry(sent.pusch.input).or_default().push(mapper.format().cell(), mapper.clock(), sent, grids);
        }
    }

    /// Decodes what was kept, at the end of a stretch.
    pub(super) fn finish(&mut self, ues: &mut BTreeMap<usize, Processes>) -> Result<()> {
        std::mem::take(&mut self.narrow)
            .into_iter()
            .try_for_each(|(input, own)| own.decode(ues.entry(input).or_default()))
    }
}
