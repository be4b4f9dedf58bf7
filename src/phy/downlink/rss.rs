//! Resynchronization signal of LTE-M (6.11.3).

use std::ops::Range;

use super::check_bitmap;
use crate::error::{Result, require};
use crate::phy::absence::{Absence, Fate};
use crate::phy::cell::{Cell, Link};
use crate::phy::element::Elements;
use crate::phy::gold::Gold;
use crate::phy::role::{Role, rank};
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{CYCLE, Subframe, joint_period};
use crate::settings::{Bits, Flag};

crate::signal_settings! {
    /// Resynchronization signal of LTE-M: a burst of subframes, two PRBs wide.
    ///
    /// A subframe that is not valid postpones the burst. One that meets PSS, SSS, PBCH or system
    /// information is dropped, and the burst gets no longer. For RRC's powerBoost use `power_db`.
    ///
    /// ```
    /// use lteflow::{Cell, SignalSettings, Subframe, signals::Rss};
    ///
    /// // In a cell of 6 PRBs the burst's first subframe meets the PBCH, and is dropped.
    /// let rss = Rss::default().time_offset(3).on(&Cell::default())?;
    /// assert_eq!(rss.next_sent(Subframe::new(0, 0)), Some(Subframe::new(3, 1)));
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Rss {
        /// Subframes in a burst, N_RSS in 6.11.3.2.
        duration: usize = 8, one_of(&[8, 16, 32, 40]);
        /// The lower of its two PRBs.
        prb_start: usize = 0, range(0, 98), aka(&["freqLocation"]);
        /// Subframes from one burst to the next, P_RSS in 6.11.3.2.
        period: usize = 160, one_of(&[160, 320, 640, 1280]), aka(&["periodicity"]);
        /// Start of the burst in its period, in steps of 1, 1, 2 or 4 frames for the four periods.
        time_offset: usize = 0, range(0, 31), aka(&["timeOffset"]);
        /// The flag that selects the sequence. A burst keeps that of its first subframe.
        si_unchanged: Option<Flag> = None, unset("the cell's"), aka(&["systemInfoUnchanged-BR"]);
        /// 10 or 40 bits that mark the subframes valid for LTE-M.
        valid_subframes: Option<Bits> = None, unset("all but MBSFN subframes"), aka(&["fdd-DownlinkOrTddSubframeBitmapBR"]);
        /// Subframes of the period in which other system information takes the two PRBs.
        drop_subframes: Vec<usize> = Vec::new(), range(0, 1279);
        /// Move to the next CRS port every two subframes, instead of staying on port 0.
        port_switching: bool = false;
    }
}

impl SignalSettings for Rss {
    const TYPE: &'static str = "rss_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "RSS";
    const CLAUSE: &'static str = "6.11.3";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        RssSignal::new(self, cell)
    }
}

pub(crate) struct RssSignal {
    cell: Cell,
    settings: Rss,
    /// Subframes from the start of a period to that of its burst's first frame.
    offset: usize,
}

impl RssSignal {
    pub(crate) fn new(settings: &Rss, cell: &Cell) -> Result<Self> {
        let Rss { duration, prb_start, period, time_offset, .. } = *settings;
        let n = cell.n_prb();
        require!(prb_start + 2 <= n, "prb_start", "is {prb_start}, but two PRBs must fit in the cell's {n}"; "0 to {}", n - 2);
        require!(period > 160 || time_offset < 16, "time_offset", "is {time_offset}, but a period of 160 has only 16 frames"; "0 to 15");
        check_bitmap("valid_subframes", settings.valid_subframes.as_ref())?;
        for dropped in &settings.drop_subframes {
            require!(*dropped < period, "drop_subframes", "holds {dropped}, but `period` is {period}"; "0 to {}", period - 1);
        }
        let rss =
            Self { cell: cell.clone(), settings: settings.clone(), offset: 10 * (period / 320).max(1) * time_offset };
        for start in (rss.offset..CYCLE).step_by(period) {
            let valid = rss.numbered(start..start + period).count();
            require!(valid == duration, "duration", "is {duration}, but a period has only {valid} valid subframes");
        }
        Ok(rss)
    }

    fn is_valid(&self, t: Subframe) -> bool {
        self.cell.is_valid_for_lte_m(t, self.settings.valid_subframes.as_ref())
    }

    /// Subframes i = 0, 1, ... of the burst whose first frame starts these.
    fn numbered(&self, subframes: Range<usize>) -> impl Iterator<Item = Subframe> {
        subframes.map(Subframe::at).filter(|&t| self.is_valid(t)).take(self.settings.duration)
    }

    /// The subframes of each burst that starts in an SFN cycle, dropped ones too. They count on past its end.
    pub(crate) fn bursts(&self) -> impl Iterator<Item = Vec<usize>> {
        let burst =
            |start: usize| (start..).filter(|&t| self.is_valid(Subframe::at(t))).take(self.settings.duration).collect();
        (self.offset..CYCLE).step_by(self.settings.period).map(burst)
    }

    /// If `t` is in a burst: its number i, and the burst's subframe 0.
    pub(crate) fn place_in_burst(&self, t: Subframe) -> Option<(usize, Subframe)> {
        // One cycle on, so that a burst from before the wrap starts at a positive time.
        let now = t.in_cycle() + CYCLE;
        let so_far = now - (now - self.offset) % self.settings.period..now + 1;
        let i = self.numbered(so_far.clone()).position(|numbered| numbered.in_cycle() == t.in_cycle())?;
        Some((i, self.numbered(so_far).next()?))
    }

    fn prbs(&self) -> Range<usize> {
        self.settings.prb_start..self.settings.prb_start + 2
    }

    /// If the burst must leave subframe `t` out: the reason, and its key.
    fn obstacle(&self, t: Subframe) -> Option<(&'static str, &'static str)> {
        let is_listed = self.settings.drop_subframes.contains(&(t.in_cycle() % self.settings.period));
        let broadcast = self.cell.broadcast_in(t, &self.prbs()).map(|reason| (reason, "prb_start"));
        broadcast.or(is_listed.then_some(("other system information has its PRBs", "drop_subframes")))
    }

    /// Whether a burst has begun by subframe `t`, and has subframes left to send after it.
    fn is_unfinished(&self, t: Subframe) -> bool {
        let now = t.in_cycle() + CYCLE;
        self.numbered(now - (now - self.offset) % self.settings.period..now + 1).count() < self.settings.duration
    }

    fn si_unchanged(&self) -> &Bits {
        self.settings.si_unchanged.as_ref().unwrap_or(&self.cell.settings().si_unchanged).bits()
    }

    /// Whether b(i) = −1, which conjugates the sequence (table 6.11.3.1-1).
    fn is_conjugated(&self, i: usize) -> bool {
        let b: &[u8] = match self.settings.duration {
            8 => b"++-+--++",
            16 => {
                b"++--+-++\
                    +--++-+-"
            }
            32 => {
                b"--++-++-\
                    +---+++-\
                    --+-+-++\
                    -+++--+-"
            }
            _ => {
                b"+--+--++\
                   +-+-++--\
                   -+---+++\
                   +---+-++\
                   --+-+--+"
            }
        };
        b[i] == b'-'
    }
}

impl Signal for RssSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let Some((i, first)) = self.place_in_burst(t).filter(|_| self.obstacle(t).is_none()) else { return };
        out.close(self.prbs());
        let u = usize::from(self.si_unchanged().cyclic(first.in_cycle() / 160));
        let mut r = Gold::from_index(self.cell.id() + 512 * u).qpsk(0);
        let port = if self.settings.port_switching { t.in_cycle() / 2 % self.cell.crs_ports() } else { 0 };
        let is_conjugated = self.is_conjugated(i);
        for l in 3..self.cell.symbols() {
            let crs = self.cell.crs_comb(t, l);
            for (k, value) in (12 * self.prbs().start..12 * self.prbs().end).zip(&mut r) {
                if crs.is_none_or(|(offset, step)| k % step != offset) {
                    out.set(port, l, k, if is_conjugated { value.conj() } else { value });
                }
            }
        }
    }

    fn period(&self) -> usize {
        let flag_period = 160 * self.si_unchanged().len();
        // A burst that crosses the wrap carries the last cycle's flag into this one.
        let flag_period = if CYCLE.is_multiple_of(flag_period) { flag_period } else { CYCLE };
        joint_period([self.settings.period, self.cell.period(), flag_period])
    }

    fn absence(&self, t: Subframe) -> Option<Absence> {
        if self.is_valid(t) {
            let (reason, key) = self.obstacle(t).filter(|_| self.place_in_burst(t).is_some())?;
            return Some(Fate::Dropped.because(reason, key));
        }
        let (reason, key) = match self.settings.valid_subframes {
            _ if !self.cell.is_downlink(t) => ("it is no downlink subframe", "tdd_config"),
            Some(_) => ("the subframe is not valid for LTE-M", "valid_subframes"),
            None => ("it is an MBSFN subframe", "mbsfn_subframes"),
        };
        self.is_unfinished(t).then(|| Fate::Postponed.because(reason, key))
    }

    fn role(&self) -> Role {
        Role { rank: Some(rank::LTE_M), yields_to_system_information: true, ..Role::standard() }
    }
}
