//! Physical downlink control channel with one DCI (6.8; TS 36.212 5.3.3).

use super::blocks::{Blocks, P_RNTI, allocation_types};
pub use crate::coding::dci::DciFormat;
use crate::coding::dci::Field;
use crate::error::{Error, Result, require};
use crate::phy::cell::{Cell, Link};
use crate::phy::element::Elements;
use crate::phy::request::{Dci, Placement, Request};
use crate::phy::role::{Precedence, Role};
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{Subframe, SubframeSet};
use crate::procedures::allocation::{step_1c, steps_1c};
pub use crate::procedures::search_space::SearchSpace;
use crate::settings::Bits;

crate::signal_settings! {
    /// Physical downlink control channel: one DCI in each subframe, with no PDSCH behind it.
    ///
    /// A `pdsch_source` sends its own. Fields need only fit their widths, and one that the format lacks is
    /// refused. Use `bits` for what has no key, such as hopping, PDCCH orders and format 3.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, signals::{DciFormat, Pdcch}};
    ///
    /// let uplink_grant = Pdcch::default().dci_format(DciFormat::F0).prb_count(4).mcs(10).aggregation_level(2);
    /// let mut renderer = Chain::new(&Cell::default()).signal(uplink_grant).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().elements().count(), 2 * 36);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Pdcch {
        /// The format, TS 36.212 5.3.3.1. 1B, 1D, 2 and 2A need 2 or 4 CRS ports.
        dci_format: Option<DciFormat> = None, unset("\"1A\""), aka(&["DCIFormat"]);
        /// A payload of 8 to 100 bits, sent as it is, instead of a format and its fields.
        bits: Option<Bits> = None, unset("not used");
        /// The identity that masks the CRC. 65535 is the SI-RNTI, and 65534 the P-RNTI.
        rnti: usize = 4660, range(1, 65535), aka(&["C-RNTI"]);
        /// The subframes that it is sent in, DwPTS and MBSFN subframes included.
        subframes: Option<Vec<usize>> = None, range(0, 9), unset("all");
        /// The candidates, of which it takes the first that is free.
        search_space: Option<SearchSpace> = None, unset("\"common\" for format 1C and an `rnti` from 65534, else \"ue\"");
        /// The number of CCEs; 4 or 8 in the common search space.
        aggregation_level: Option<usize> = None, one_of(&[1, 2, 4, 8]), unset("4, or in a UE's search space the first of 4, 2 and 1 that fits"), aka(&["PDCCHFormat"]);
        /// A fixed first CCE, in or out of the search space. A multiple of the level.
        cce_start: Option<usize> = None, range(0, 95), unset("by the search space");
        /// First block of the allocation.
        prb_start: Option<usize> = None, range(0, 109), unset("0");
        /// Blocks in the allocation.
        prb_count: Option<usize> = None, range(1, 110), unset("the rest of the band");
        /// The allocation as a list, instead of `prb_start` and `prb_count`.
        prbs: Option<Vec<usize>> = None, range(0, 109), unset("not used"), aka(&["PRBSet"]);
        /// Count distributed virtual blocks instead of PRBs, with the first or second gap of 6.2.3.2.
        distributed: Option<usize> = None, range(1, 2), unset("localized, but 1 in format 1C");
        /// Resource allocation type, TS 36.213 7.1.6.
        allocation_type: Option<usize> = None, range(0, 2), unset("the first of 2, 0 and 1 that the format has and that names the blocks");
        /// Modulation and coding scheme.
        mcs: Option<u32> = None, range(0, 31), unset("0"), aka(&["ModCoding"]);
        /// New data indicator.
        ndi: Option<u32> = None, range(0, 1), unset("0"), aka(&["NewData"]);
        /// Redundancy version.
        rv: Option<u32> = None, range(0, 3), unset("0");
        /// `mcs` of the second transport block, in the formats from 2 to 2D.
        mcs2: Option<u32> = None, range(0, 31), unset("0");
        /// Its new data indicator.
        ndi2: Option<u32> = None, range(0, 1), unset("0");
        /// Its redundancy version. With MCS 0, 1 disables the block.
        rv2: Option<u32> = None, range(0, 3), unset("1, or 0 if `mcs2` is given");
        /// HARQ process number; at most 7 in FDD.
        harq_process: Option<u32> = None, range(0, 15), unset("0"), aka(&["HARQNo"]);
        /// Power control command.
        tpc: Option<u32> = None, range(0, 3), unset("0");
        /// Downlink assignment index, or format 0's uplink index. TDD only.
        dai: Option<u32> = None, range(0, 3), unset("0"), aka(&["TDDIndex"]);
        /// Cyclic shift of the DMRS, in format 0.
        cyclic_shift: Option<u32> = None, range(0, 7), unset("0"), aka(&["CShift"]);
        /// CSI request, in format 0.
        csi_request: Option<u32> = None, range(0, 1), unset("0"), aka(&["CQIReq"]);
        /// Precoding information, in formats 1B, 1D, 2 and, with 4 CRS ports, 2A.
        precoding_info: Option<u32> = None, range(0, 63), unset("0"), aka(&["TPMI"]);
        /// PMI confirmation, in format 1B.
        pmi_confirmation: Option<u32> = None, range(0, 1), unset("0");
        /// Downlink power offset, in format 1D.
        power_offset: Option<u32> = None, range(0, 1), unset("0"), aka(&["DlPowerOffset"]);
        /// Transport block to codeword swap flag, in formats 2 and 2A.
        swap: Option<u32> = None, range(0, 1), unset("0"), aka(&["SwapFlag"]);
        /// Scrambling identity, in format 2B.
        n_scid: Option<u32> = None, range(0, 1), unset("0");
        /// Antenna ports, scrambling identity and layers, in formats 2C and 2D.
        port_info: Option<u32> = None, range(0, 7), unset("0"), aka(&["TxIndication"]);
        /// PDSCH RE mapping and quasi-co-location indicator, in format 2D.
        pqi: Option<u32> = None, range(0, 3), unset("0");
    }
}

impl Pdcch {
    /// Each field that has a key, with that key.
    fn fields(&self) -> [(Field, &'static str, Option<u32>); 18] {
        [
            (Field::Mcs, "mcs", self.mcs),
            (Field::Ndi, "ndi", self.ndi),
            (Field::Rv, "rv", self.rv),
            (Field::Mcs2, "mcs2", self.mcs2),
            (Field::Ndi2, "ndi2", self.ndi2),
            (Field::Rv2, "rv2", self.rv2),
            (Field::HarqProcess, "harq_process", self.harq_process),
            (Field::Tpc, "tpc", self.tpc),
            (Field::Dai, "dai", self.dai),
            (Field::CyclicShift, "cyclic_shift", self.cyclic_shift),
            (Field::CsiRequest, "csi_request", self.csi_request),
            (Field::PrecodingInfo, "precoding_info", self.precoding_info),
            (Field::PmiConfirmation, "pmi_confirmation", self.pmi_confirmation),
            (Field::PowerOffset, "power_offset", self.power_offset),
            (Field::Swap, "swap", self.swap),
            (Field::NScid, "n_scid", self.n_scid),
            (Field::PortInfo, "port_info", self.port_info),
            (Field::Pqi, "pqi", self.pqi),
        ]
    }

    fn raw_payload(&self, bits: &Bits) -> Result<Vec<bool>> {
        let others = [
            ("dci_format", self.dci_format.is_some()),
            ("prb_start", self.prb_start.is_some()),
            ("prb_count", self.prb_count.is_some()),
            ("prbs", self.prbs.is_some()),
            ("distributed", self.distributed.is_some()),
            ("allocation_type", self.allocation_type.is_some()),
        ];
        for (key, is_given) in others.into_iter().chain(self.fields().map(|(_, key, value)| (key, value.is_some()))) {
            require!(!is_given, key, "cannot go with `bits`, which is the whole payload");
        }
        require!((8..=100).contains(&bits.len()), "bits", "has a length of {}", bits.len(); "8 to 100 bits");
        Ok((0..bits.len()).map(|index| bits.cyclic(index)).collect())
    }

    fn blocks(&self, format: DciFormat, cell: &Cell) -> Result<Blocks> {
        let (mut count, mut gap) = (self.prb_count, self.distributed);
        if format == DciFormat::F1C {
            let whole_steps = step_1c(cell.n_prb()) * steps_1c(cell.n_prb(), *gap.get_or_insert(1));
            let rest = whole_steps.checked_sub(self.prb_start.unwrap_or(0));
            count = count.or(rest.filter(|&rest| rest > 0 && self.prbs.is_none()));
        }
        Blocks::from_keys(self.prb_start, count, self.prbs.as_deref(), gap, cell)
    }

    fn packed_payload(&self, cell: &Cell) -> Result<Vec<bool>> {
        use DciFormat::*;
        let format = self.dci_format.unwrap_or(F1A);
        require!(
            cell.crs_ports() > 1 || !matches!(format, F1B | F1D | F2 | F2A),
            "dci_format",
            "is \"{format}\", which needs a cell with `crs_ports` of 2 or 4"
        );
        let layout = cell.dci_layout(format);
        let open: &[usize] = if layout.width(Field::Riv).is_some() { &[2] } else { &[0, 1] };
        let types = allocation_types(self.allocation_type, open, &format!("format {format}"))?;
        let mut values = self.blocks(format, cell)?.dci_fields(format, &types, self.rnti as u16)?;
        for (field, key, value) in self.fields() {
            let Some(value) = value else { continue };
            let lacking =
                || Error::setting(key, format!("is no field of DCI format {format} in this cell")).blaming_name();
            let width = layout.width(field).ok_or_else(lacking)?;
            require!(value >> width == 0, key, "is {value}, but here the field has {width} bits"; "0 to {}", (1 << width) - 1);
            require!(
                values.iter().all(|(taken, _)| *taken != field),
                key,
                "cannot be set, since with this `rnti` its bit tells the gap of `distributed`"
            );
            values.push((field, value));
        }
        if (self.mcs2, self.rv2) == (None, None) {
            values.push((Field::Rv2, 1));
        }
        Ok(layout.pack(&values))
    }
}

impl SignalSettings for Pdcch {
    const TYPE: &'static str = "pdcch_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "PDCCH";
    const CLAUSE: &'static str = "6.8";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        cell.check_control_region()?;
        let payload = self.bits.as_ref().map_or_else(|| self.packed_payload(cell), |bits| self.raw_payload(bits))?;
        let rnti = self.rnti as u16;
        let is_common = self.dci_format == Some(DciFormat::F1C) || rnti >= P_RNTI;
        let usual = if is_common { SearchSpace::Common } else { SearchSpace::Ue };
        let placement = Placement::from_keys(self.search_space, self.aggregation_level, self.cce_start, usual)?;
        let subframes = SubframeSet::listed(self.subframes.as_deref());
        let due: Vec<Subframe> = cell.control_subframes().filter(|&t| subframes.contains(t)).collect();
        require!(!due.is_empty(), "subframes", "holds no downlink subframe, so the DCI is never sent");
        placement.check_room(cell, &due)?;
        Ok(PdcchSignal { dci: Dci::new(rnti, placement, &payload), subframes, period: cell.period() })
    }
}

struct PdcchSignal {
    dci: Dci,
    subframes: SubframeSet,
    period: usize,
}

impl Signal for PdcchSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        if self.subframes.contains(t) {
            out.request(Request::Dci(self.dci));
        }
    }

    fn period(&self) -> usize {
        self.period
    }

    fn role(&self) -> Role {
        Role { precedence: Some(Precedence::Control), ..Role::coded() }
    }

    fn summary(&self) -> String {
        format!("{} bits", self.dci.payload().len())
    }
}
