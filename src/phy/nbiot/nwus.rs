//! Wake-up signal of NB-IoT (10.2.6B; TS 36.213 16.9).

use super::carrier::{FIRST_PORT, FIRST_SYMBOL, NbCarrier};
use super::nrs;
use crate::error::Result;
use crate::phy::absence::Absence;
use crate::phy::cell::{Cell, Link};
use crate::phy::content::Content;
use crate::phy::downlink::check_bitmap;
use crate::phy::downlink::wake_up::{WakeUp, WakeUpKeys, WusGroup};
use crate::phy::element::Elements;
use crate::phy::role::{Role, rank};
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::Subframe;
use crate::settings::Bits;

crate::signal_settings! {
    /// Wake-up signal of NB-IoT: a burst before every paging occasion.
    ///
    /// The burst starts its `max_duration` of valid subframes, which end before the gap. Those of SIB1-NB count, but
    /// are dropped.
    ///
    /// ```
    /// use lteflow::{Cell, CellSettings, NbIotMode, SignalSettings, Subframe, signals::Nwus};
    ///
    /// let cell = Cell::new(CellSettings::default().nbiot(NbIotMode::Standalone))?;
    /// assert_eq!(Nwus::default().on(&cell)?.next_sent(Subframe::new(0, 0)), Some(Subframe::new(27, 8)));
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Nwus {
        /// Subframes from one paging occasion to the next: the DRX cycle.
        period: usize = 320, one_of(&[320, 640, 1280, 2560, 5120, 10240]), aka(&["defaultPagingCycle"]);
        /// The paging occasion's subframe in that period.
        paging_occasion: Option<usize> = None, range(0, 10239), unset("the last");
        /// Subframes from the end of `max_duration` to the paging occasion.
        gap: usize = 40, one_of(&[40, 80, 160, 240, 1000, 2000]), aka(&["timeOffsetDRX", "timeOffset-eDRX-Short", "timeOffset-eDRX-Long"]);
        /// Subframes in a burst, M in 10.2.6B.1.
        duration: usize = 1, one_of(&[1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]);
        /// The longest burst that the cell allows, L_NWUS_max.
        max_duration: Option<usize> = None, one_of(&[1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]), unset("`duration`");
        /// The group of UEs that it wakes, or "common" for all groups.
        group: Option<WusGroup> = None, range(0, 7), unset("no groups, as in Release 15");
        /// The resource of a group wake-up signal, N_ID^resource. Resource 1 lies before resource 0.
        resource: usize = 0, range(0, 1);
        /// 10 or 40 bits that mark the subframes valid for NB-IoT.
        valid_subframes: Option<Bits> = None, unset("all"), aka(&["downlinkBitmap"]);
        /// Subframes of the period that an SI message takes.
        drop_subframes: Vec<usize> = Vec::new(), range(0, 10239);
    }
}

impl SignalSettings for Nwus {
    const TYPE: &'static str = "nwus_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "NWUS";
    const CLAUSE: &'static str = "10.2.6B";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        NwusSignal::new(self, cell)
    }
}

pub(crate) struct NwusSignal {
    pub(crate) carrier: NbCarrier,
    pub(crate) wake_up: WakeUp,
}

impl NwusSignal {
    pub(crate) fn new(settings: &Nwus, cell: &Cell) -> Result<Self> {
        let Nwus { period, paging_occasion, gap, duration, max_duration, group, resource, ref drop_subframes, .. } =
            *settings;
        let (carrier, bitmap) = (NbCarrier::of(cell, Nwus::LABEL)?, settings.valid_subframes.as_ref());
        check_bitmap("valid_subframes", bitmap)?;
        let keys = WakeUpKeys { period, paging_occasion, gap, duration, max_duration, group, resource, drop_subframes };
        let wake_up = WakeUp::new(&keys, carrier.id, resource, |t| carrier.is_valid(t, bitmap) || carrier.has_sib1(t))?;
        Ok(Self { carrier, wake_up })
    }

    fn has_nrs(&self, l: usize, k: usize) -> bool {
        nrs::SYMBOLS.contains(&l) && (0..self.carrier.ports).any(|port| nrs::offset(self.carrier.id, port, l) == k % 6)
    }
}

impl Signal for NwusSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let Some(w) = self.wake_up.sequence(t).filter(|_| !self.carrier.has_sib1(t)) else { return };
        for l in if self.carrier.is_inband() { FIRST_SYMBOL } else { 0 }..14 {
            // Where there is no control region, its symbols repeat the first three of the second slot (10.2.6B.2).
            let row = if l < FIRST_SYMBOL { l + 7 } else { l } - FIRST_SYMBOL;
            for k in (0..12).filter(|&k| !self.has_nrs(l, k) && !self.carrier.has_crs(t, l, k)) {
                out.set(FIRST_PORT, l, self.carrier.first_subcarrier() + k, w[12 * row + k]);
            }
        }
    }

    fn absence(&self, t: Subframe) -> Option<Absence> {
        self.wake_up.absence(t, self.carrier.has_sib1(t).then_some(("the subframe has SIB1-NB", "sib1_nb")))
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        self.wake_up.contents(Nwus::LABEL, t)
    }

    fn role(&self) -> Role {
        Role { rank: Some(rank::NWUS), is_wake_up: true, ..self.carrier.role() }
    }
}
