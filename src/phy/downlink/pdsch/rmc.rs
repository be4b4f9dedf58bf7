//! Downlink reference measurement channels (TS 36.101 A.3).

use super::settings::{Pdsch, Rmc};
use crate::error::{Error, Result, require};
use crate::phy::cell::{Cell, CellSettings, CyclicPrefix, Duplex};
use crate::text::{csv_rows, either};

/// The frame of every TDD channel (8.2.2).
const TDD_CONFIG: usize = 1;
const SPECIAL_SUBFRAME: usize = 4;

/// One reference channel at one bandwidth.
pub(crate) struct ReferenceChannel {
    pub(crate) n_prb: usize,
    pub(crate) crs_ports: usize,
    pub(crate) prb_count: usize,
    pub(crate) modulation: &'static str,
    /// The MCS and the transport block size of each subframe that has a PDSCH.
    subframes: [Option<(usize, usize)>; 10],
}

impl Rmc {
    /// Its forms in FDD or in TDD, narrowest first.
    pub(crate) fn channels(self, duplex: Duplex) -> Vec<ReferenceChannel> {
        let (key, mut all) = ([self.to_string(), duplex.to_string()], Vec::<ReferenceChannel>::new());
        for row in csv_rows(include_str!("rmc.csv")).filter(|row| key == ["name", "duplex"].map(row)) {
            let [n_prb, crs_ports, prb_count, mcs, bits] =
                ["n_prb", "crs_ports", "prb_count", "mcs", "payload_bits"].map(|key| row(key).parse().unwrap_or(0));
            let place = all.iter().position(|channel| channel.n_prb == n_prb).unwrap_or_else(|| {
                let modulation = row("modulation");
                all.push(ReferenceChannel { n_prb, crs_ports, prb_count, modulation, subframes: [None; 10] });
                all.len() - 1
            });
            for index in row("subframes").split(' ').flat_map(str::parse::<usize>) {
                all[place].subframes[index] = Some((mcs, bits));
            }
        }
        all
    }

    /// The form that a cell has. It refuses a cell that is not the channel's, and keys that the channel sets.
    pub(super) fn channel_for(self, keys: &Pdsch, cell: &Cell) -> Result<ReferenceChannel> {
        let given = [
            ("mcs", keys.mcs.is_some()),
            ("mcs2", keys.mcs2.is_some()),
            ("mcs_table", keys.mcs_table.is_some()),
            ("prb_count", keys.prb_count.is_some()),
            ("prbs", keys.prbs.is_some()),
            ("subframes", keys.subframes.is_some()),
        ];
        for (key, is_given) in given {
            require!(!is_given, key, "cannot go with `rmc`, which sets the subframes, the PRBs and the MCS");
        }
        let needs = |key: &str, value: String| {
            Error::setting("rmc", format!("is \"{self}\", for which the cell's `{key}` must be {value}"))
        };
        let channels = self.channels(cell.duplex());
        let widths = either(channels.iter().map(|channel| channel.n_prb));
        let channel =
            channels.into_iter().find(|own| own.n_prb == cell.n_prb()).ok_or_else(|| needs("n_prb", widths))?;
        let (own, wanted, is_fdd) = (cell.settings(), channel.cell(cell.duplex()), cell.duplex() == Duplex::Fdd);
        let rules = [
            (own.crs_ports == wanted.crs_ports, "crs_ports", wanted.crs_ports.to_string()),
            (own.cfi == wanted.cfi, "cfi", wanted.cfi.to_string()),
            (own.cp == CyclicPrefix::Normal, "cp", "\"normal\"".into()),
            (own.mbsfn_subframes.is_empty(), "mbsfn_subframes", "empty".into()),
            (is_fdd || own.tdd_config == TDD_CONFIG, "tdd_config", TDD_CONFIG.to_string()),
            (is_fdd || own.special_subframe == SPECIAL_SUBFRAME, "special_subframe", SPECIAL_SUBFRAME.to_string()),
        ];
        if let Some((_, key, value)) = rules.into_iter().find(|(holds, ..)| !holds) {
            return Err(needs(key, value));
        }
        let mut sent = channel.subframes.iter().flatten();
        let first = sent.next();
        require!(
            keys.rv_sequence.len() == 1 || sent.all(|other| Some(other) == first),
            "rv_sequence", "sends each block again, but the subframes of \"{self}\" have blocks of different sizes"; "one version"
        );
        Ok(channel)
    }
}

impl ReferenceChannel {
    /// The cell of 8.2.1 and 8.2.2. Its control region has 4 symbols at 1.4 MHz, 3 up to 5 MHz, and else 2.
    pub(crate) fn cell(&self, duplex: Duplex) -> CellSettings {
        let cfi: usize = if self.n_prb <= 25 { 3 } else { 2 };
        let settings = CellSettings::default().n_prb(self.n_prb).crs_ports(self.crs_ports).cfi(cfi);
        match duplex {
            Duplex::Fdd => settings,
            Duplex::Tdd => settings.duplex(duplex).tdd_config(TDD_CONFIG).special_subframe(SPECIAL_SUBFRAME),
        }
    }

    /// The subframes that have a PDSCH.
    pub(crate) fn subframes(&self) -> Vec<usize> {
        (0..10).filter(|&index| self.subframes[index].is_some()).collect()
    }

    /// The MCS of each subframe, with 0 where there is no PDSCH.
    pub(super) fn mcs(&self) -> [usize; 10] {
        self.subframes.map(|sent| sent.map_or(0, |(mcs, _)| mcs))
    }
}
