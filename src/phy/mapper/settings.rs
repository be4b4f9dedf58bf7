//! The mapper's settings.

use std::collections::BTreeMap;

use num_complex::Complex32;

use crate::phy::modulation::Modulation;

crate::settings! {
    /// Puts the signals of one cell, and data, on one grid for each antenna.
    ///
    /// It applies the standard's rules for signals that meet. Port number i of a family (0 to 3, 7 to
    /// 14, 15 to 46, 20 to 21, 40 to 43, 200 to 201, 2000 to 2001) goes to antenna i mod `antennas`, and any other port to
    /// antenna 0. Ports on one antenna add.
    pub struct MapperSettings {
        /// The number of outputs.
        antennas: usize = 1, range(1, 64);
        /// For a port, one [re, im] weight for each antenna, instead of the usual routing: a steered beam.
        port_map: BTreeMap<usize, Vec<Complex32>> = BTreeMap::new(), aka(&["W"]);
        /// The control format indicator, which says where downlink data starts.
        cfi: Option<usize> = None, range(1, 3), unset("that of a `pcfich_source` among the inputs, else the cell's");
        /// Streams of symbols that fill free elements.
        data: Vec<DataEntry> = Vec::new(), aka(&["PDSCH", "PUSCH"]);
    }
}

crate::settings! {
    /// Where one stream of symbols goes. It is filler: modulated symbols, with no transport channel.
    ///
    /// In the downlink it fills the elements that a PDSCH would, with transmit diversity on 2 or 4 CRS
    /// ports. With `with` it follows a reference signal instead; uplink data always does.
    pub struct DataEntry {
        /// The block that gives the symbols. In Rust, connect the mapper's `data[i]` port instead.
        input: Option<String> = None, unset("required in a flowgraph file");
        /// A UE-specific RS or a DMRS among the inputs, whose PRBs, subframes, layers and ports it takes.
        with: Option<String> = None, unset("it is sent on the CRS ports");
        /// First PRB.
        prb_start: Option<usize> = None, range(0, 109), unset("0");
        /// Number of PRBs.
        prb_count: Option<usize> = None, range(1, 110), unset("the rest of the band");
        /// The PRBs as a list, instead of `prb_start` and `prb_count`.
        prbs: Option<Vec<usize>> = None, range(0, 109), unset("not used"), aka(&["PRBSet"]);
        /// Count distributed virtual blocks instead of PRBs, with the first or second gap of 6.2.3.2.
        distributed: Option<usize> = None, range(1, 2), unset("localized");
        /// The subframes that it is sent in.
        subframes: Option<Vec<usize>> = None, range(0, 9), unset("all");
        /// Gain on the symbols, in dB.
        power_db: f64 = 0.0, range(-150, 150), aka(&["Rho"]);
        /// Also put QPSK on the free elements of the control region, to keep a loaded cell's power level.
        control: bool = false;
    }
}

/// What a grid's format tells of its mapper's data.
#[derive(Clone, Debug, Default)]
pub(crate) struct Filling {
    pub(crate) entries: Vec<DataEntry>,
    /// That of each entry, if a QAM source feeds it.
    pub(crate) modulations: Vec<Option<Modulation>>,
    /// The mapper's own key.
    pub(crate) cfi: Option<usize>,
}

impl Filling {
    pub(super) fn new(settings: &MapperSettings) -> Self {
        Self { entries: settings.data.clone(), modulations: vec![None; settings.data.len()], cfi: settings.cfi }
    }
}
