//! The workloads, each at 100 PRBs.

/// One cell's blocks, with `#` where its number goes.
#[derive(Clone, Copy)]
pub(crate) struct Workload {
    pub(crate) name: &'static str,
    /// CPU time for a subframe that it should stay under, in F.
    pub(crate) target: f64,
    /// (type, keys) of each signal.
    signals: &'static [(&'static str, &'static str)],
    mapper: &'static str,
    modulator: &'static str,
}

const BASICS: [(&str, &str); 5] =
    [("crs_source", ""), ("sync_source", ""), ("pbch_source", ""), ("pcfich_source", ""), ("prs_source", "")];

pub(crate) const CELL: Workload = Workload {
    name: "CRS, sync, PBCH and PCFICH",
    target: 0.45,
    signals: BASICS.split_at(4).0,
    mapper: "",
    modulator: "ofdm_modulator",
};
const PRS: Workload =
    Workload { name: "PRS in every subframe", target: 0.65, signals: &[("prs_source", "duration = 160")], ..CELL };
const DMRS: Workload = Workload {
    name: "PUSCH DMRS with group hopping",
    target: 0.3,
    signals: &[("dmrs_generator", "group_hopping = true")],
    modulator: "scfdma_modulator",
    ..CELL
};
pub(crate) const LOADED: Workload = Workload {
    name: "Loaded with 64QAM",
    target: 1.2,
    signals: &BASICS,
    mapper: "data = [{ input = 'qam#' }]",
    ..CELL
};
pub(crate) const CODED: Workload = Workload {
    name: "PDSCH at MCS 28 with its DCI",
    target: 3.0,
    signals: &[BASICS[0], BASICS[1], BASICS[2], BASICS[3], ("pdsch_source", "mcs = 28")],
    ..CELL
};
const PUSCH: Workload = Workload {
    name: "PUSCH A5-7 with its DMRS",
    target: 4.5,
    signals: &[("dmrs_generator", ""), ("pusch_source", "with = 'dmrs_generator#'\nfrc = 'A5-7'")],
    ..DMRS
};
pub(crate) const TEST_MODEL: Workload =
    Workload { name: "E-TM3.1", signals: &[("test_model_source", "model = '3.1'")], mapper: "", ..LOADED };
pub(crate) const CSI_RS: Workload = Workload {
    name: "32-port CSI-RS on 32 antennas",
    target: 3.5,
    signals: &[("crs_source", ""), ("csi_rs_source", "antenna_ports = 32\nextra_configs = [1, 2, 3]")],
    mapper: "antennas = 32",
    ..CELL
};
pub(crate) const NBIOT: Workload = Workload {
    name: "NPSS, NSSS, NRS and NPBCH",
    signals: &[("nb_sync_source", ""), ("nrs_source", ""), ("npbch_source", "")],
    ..CELL
};
pub(crate) const TABLE: [Workload; 7] = [CELL, PRS, DMRS, LOADED, CODED, PUSCH, CSI_RS];

pub(crate) const NULL_SINK: &str = "type = 'null_sink'";

impl Workload {
    /// A flowgraph of that many such cells, each into a sink with these keys.
    pub(crate) fn flowgraph(self, cells: usize, sink: &str) -> String {
        let mut cell = String::from("[cells.c#]\nid = #\nn_prb = 100\n");
        for (kind, keys) in self.signals {
            cell += &format!("[blocks.{kind}#]\ntype = '{kind}'\ncell = 'c#'\n{keys}\n");
        }
        if self.mapper.contains("qam") {
            cell += "[blocks.qam#]\ntype = 'qam_source'\nmodulation = '64qam'\n";
        }
        let inputs: Vec<String> = self.signals.iter().map(|(kind, _)| format!("{kind}#")).collect();
        cell += &format!("[blocks.mapper#]\ntype = 're_mapper'\ninputs = {inputs:?}\n{}\n", self.mapper);
        cell += &format!("[blocks.modulator#]\ntype = '{}'\ninputs = ['mapper#']\n", self.modulator);
        cell += &format!("[blocks.out#]\ninputs = ['modulator#']\n{sink}\n");
        (0..cells).map(|number| cell.replace('#', &number.to_string())).collect()
    }
}
