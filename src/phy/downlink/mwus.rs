//! Wake-up signal of LTE-M (6.11B; TS 36.213 17).

use std::ops::Range;

use super::check_bitmap;
use super::rss::Rss;
pub use super::wake_up::WusGroup;
use super::wake_up::{WakeUp, WakeUpKeys};
use crate::error::{Result, require};
use crate::phy::absence::Absence;
use crate::phy::cell::{Cell, Link};
use crate::phy::content::Content;
use crate::phy::element::Elements;
use crate::phy::role::{Role, rank};
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::Subframe;
use crate::settings::Bits;

crate::signal_settings! {
    /// Wake-up signal of LTE-M: a burst before every paging occasion, two PRBs wide.
    ///
    /// The burst starts its `max_duration` of valid subframes, which end before the gap. One that meets PSS, SSS,
    /// PBCH, system information or an RSS is dropped, and the burst gets no longer.
    ///
    /// ```
    /// use lteflow::{Cell, SignalSettings, Subframe, signals::Mwus};
    ///
    /// // Four subframes, of which the last is 41 ms before the paging occasion.
    /// let mwus = Mwus::default().paging_occasion(49).duration(4).group(2).on(&Cell::default())?;
    /// assert_eq!(mwus.next_sent(Subframe::new(0, 0)), Some(Subframe::new(0, 6)));
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Mwus {
        /// Subframes from one paging occasion to the next: the DRX cycle.
        period: usize = 320, one_of(&[320, 640, 1280, 2560, 5120, 10240]), aka(&["defaultPagingCycle"]);
        /// The paging occasion's subframe in that period.
        paging_occasion: Option<usize> = None, range(0, 10239), unset("the last");
        /// Subframes from the end of `max_duration` to the paging occasion.
        gap: usize = 40, one_of(&[40, 80, 160, 240, 1000, 2000]), aka(&["timeOffsetDRX", "timeOffset-eDRX-Short", "timeOffset-eDRX-Long"]);
        /// Subframes in a burst, M in 6.11B.1.
        duration: usize = 1, one_of(&[1, 2, 4, 8, 16, 32, 64]);
        /// The longest burst that the cell allows, L_MWUS_max.
        max_duration: Option<usize> = None, one_of(&[1, 2, 4, 8, 16, 32, 64]), unset("`duration`");
        /// The group of UEs that it wakes, or "common" for all groups.
        group: Option<WusGroup> = None, range(0, 7), unset("no groups, as in Release 15");
        /// The resource of a group wake-up signal, N_ID^resource. Resources 2 and 3 lie before 0 and 1.
        resource: usize = 0, range(0, 3);
        /// 10 or 40 bits that mark the subframes valid for LTE-M.
        valid_subframes: Option<Bits> = None, unset("all but MBSFN subframes"), aka(&["fdd-DownlinkOrTddSubframeBitmapBR"]);
        /// Subframes of the period in which other system information takes the two PRBs.
        drop_subframes: Vec<usize> = Vec::new(), range(0, 10239);
        /// The narrowband of 6.2.7 that it lies in.
        narrowband: usize = 0, range(0, 17);
        /// The lower of this resource's two PRBs within that narrowband.
        freq_location: usize = 0, one_of(&[0, 2, 4]), aka(&["freqLocation"]);
        /// All resources lie side by side in frequency, so there are at most three.
        fdm_only: bool = false;
    }
}

impl SignalSettings for Mwus {
    const TYPE: &'static str = "mwus_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "MWUS";
    const CLAUSE: &'static str = "6.11B";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        MwusSignal::new(self, cell)
    }
}

pub(crate) struct MwusSignal {
    cell: Cell,
    pub(crate) prbs: Range<usize>,
    pub(crate) wake_up: WakeUp,
}

impl MwusSignal {
    pub(crate) fn new(settings: &Mwus, cell: &Cell) -> Result<Self> {
        let Mwus { period, paging_occasion, gap, duration, max_duration, group, resource, ref drop_subframes, .. } =
            *settings;
        let (&Mwus { narrowband, freq_location, fdm_only, .. }, last) = (settings, cell.narrowbands() - 1);
        require!(narrowband <= last, "narrowband", "is {narrowband}, but the cell's last narrowband is {last}"; "0 to {last}");
        require!(!fdm_only || resource < 3, "resource", "is 3, but with `fdm_only` a narrowband holds three"; "0 to 2");
        let bitmap = settings.valid_subframes.as_ref();
        check_bitmap("valid_subframes", bitmap)?;
        let keys = WakeUpKeys { period, paging_occasion, gap, duration, max_duration, group, resource, drop_subframes };
        let later = if fdm_only { 0 } else { resource / 2 };
        let first = cell.narrowband(narrowband).start + freq_location;
        Ok(Self {
            cell: cell.clone(),
            prbs: first..first + 2,
            wake_up: WakeUp::new(&keys, cell.id(), later, |t| cell.is_valid_for_lte_m(t, bitmap))?,
        })
    }
}

impl Signal for MwusSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let Some(w) = self.wake_up.sequence(t).filter(|_| self.cell.broadcast_in(t, &self.prbs).is_none()) else {
            return;
        };
        out.close(self.prbs.clone());
        for (l, values) in (3..self.cell.symbols()).zip(w.chunks(12)) {
            let crs = self.cell.crs_comb(t, l);
            for k in (12 * self.prbs.start..12 * self.prbs.end).filter(|k| crs.is_none_or(|(at, step)| k % step != at))
            {
                out.set(0, l, k, values[k % 12]);
            }
        }
    }

    fn absence(&self, t: Subframe) -> Option<Absence> {
        self.wake_up.absence(t, self.cell.broadcast_in(t, &self.prbs).map(|reason| (reason, "narrowband")))
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        self.wake_up.contents(Mwus::LABEL, t)
    }

    fn role(&self) -> Role {
        Role {
            rank: Some(rank::LTE_M),
            yields_to_system_information: true,
            yields_to: Some(Rss::TYPE),
            is_wake_up: true,
            ..Role::standard()
        }
    }
}
