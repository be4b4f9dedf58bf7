//! The flowgraphs of the standard's test signals, which are written for the bandwidth and duplex that are asked for.

use crate::error::{Error, Result};
use crate::phy::cell::{CellSettings, CyclicPrefix, Duplex};
use crate::phy::downlink::pdsch::{ReferenceChannel, Rmc};
use crate::phy::downlink::test_model::{Etm, standard_cell};
use crate::phy::uplink::pusch::frc::FixedChannel;
use crate::rx::aclr::{BANDWIDTHS, megahertz};
use crate::settings::{Kind, Setting};
use crate::text::either;

/// The names of each family, and what it is for.
pub(crate) const FAMILIES: [[&str; 2]; 5] = [
    ["e-tm1.1, e-tm1.2", "Test models of TS 36.141 for power, ACLR and emissions."],
    ["e-tm2, 2a, 2b", "Test models for EVM at the least power."],
    ["e-tm3.1, 3.1a, 3.1b, 3.2, 3.3", "Test models for EVM at full power."],
    ["r.0 to r.14, refsens, max-input", "Downlink reference channels of TS 36.101, for testing UEs."],
    ["a1-1 to a22-4", "Uplink fixed reference channels of TS 36.104, for testing base stations."],
];

/// The bandwidth of a name that has several, unless another is asked for: 10 MHz.
const USUAL_PRBS: usize = 50;

/// Every name that [`text`] knows.
pub(crate) fn names() -> Vec<String> {
    let channels = if let Kind::Choice(words) = Rmc::KIND { words } else { &[] };
    let fixed = FixedChannel::all().map(|channel| channel.name.to_lowercase());
    Etm::ALL.into_iter().map(Etm::name).chain(channels.iter().map(|&word| word.to_owned())).chain(fixed).collect()
}

/// The flowgraph with this name, whatever its case. None if it is no such signal's.
pub(crate) fn text(name: &str, n_prb: Option<usize>, duplex: Duplex) -> Option<Result<String>> {
    if let Some(model) = Etm::named(name) {
        return Some(test_model(model, n_prb.unwrap_or(USUAL_PRBS), duplex));
    }
    if let Some(channel) = FixedChannel::named(name) {
        return Some(fixed_channel(channel, n_prb, duplex));
    }
    let rmc = Rmc::from_value(&name.into()).ok()?;
    let channels = rmc.channels(duplex);
    let wanted = n_prb.unwrap_or(if channels.len() == 1 { channels[0].n_prb } else { USUAL_PRBS });
    let channel = channels.iter().find(|channel| channel.n_prb == wanted).ok_or_else(|| {
        let widths = either(channels.iter().map(|channel| megahertz(channel.n_prb)));
        Error::invalid(format!("`{rmc}` has no form at {} MHz", megahertz(wanted))).allowing(format!("{widths} MHz"))
    });
    Some(channel.map(|channel| reference_channel(rmc, channel, duplex)))
}

/// "10 MHz, FDD".
fn carrier(cell: &CellSettings) -> String {
    format!("{} MHz, {}", megahertz(cell.n_prb), cell.duplex.to_string().to_uppercase())
}

fn cell_table(cell: &CellSettings) -> String {
    let CellSettings { id, n_prb, tdd_config, special_subframe, .. } = cell;
    let frame = match cell.duplex {
        Duplex::Fdd => String::new(),
        Duplex::Tdd => format!("duplex = \"tdd\"\ntdd_config = {tdd_config}\nspecial_subframe = {special_subframe}\n"),
    };
    format!("[cell]\nid = {id}\nn_prb = {n_prb}\n{frame}phich_ng = \"1/6\"\n")
}

fn file_name(name: &str, cell: &CellSettings) -> String {
    let duplex = if cell.duplex == Duplex::Tdd { "_tdd" } else { "" };
    format!("{name}_{}MHz{duplex}.sigmf-meta", megahertz(cell.n_prb))
}

fn test_model(model: Etm, n_prb: usize, duplex: Duplex) -> Result<String> {
    /// For each bandwidth, an FFT size whose rate holds every neighbour of the ACLR.
    const OVERSAMPLED: [usize; 6] = [2048, 2048, 4096, 4096, 6144, 8192];
    let cell = standard_cell(1, n_prb, duplex)?;
    let (name, cell, bandwidth) = (model.name(), cell.settings(), megahertz(n_prb));
    let fft_size = OVERSAMPLED[BANDWIDTHS.iter().position(|&(_, prbs)| prbs == n_prb).unwrap_or(5)];
    let (subframes, flag) = if duplex == Duplex::Tdd { (20, " --duplex tdd") } else { (10, "") };
    let (carrier, table, file) = (carrier(cell), cell_table(cell), file_name(&name, cell));
    Ok(format!(
        r#"# Test model E-TM{model} of TS 36.141: {carrier}.
#
# This is the standard's exact signal, whose sidelobes fail ACLR. For one that passes, take the # off
# `fft_size` and the filter, and give "filter" to `out`. To measure a recording of it:
#
#   lteflow analyze --model {name} --bandwidth {bandwidth}{flag} {file}

version = 1
subframes = {subframes}          # one period
loop = true

{table}
[blocks.model]
type = "test_model_source"
model = "{model}"

[blocks.mapper]
type = "re_mapper"
inputs = ["model"]

[blocks.ofdm]
type = "ofdm_modulator"
inputs = ["mapper"]
# fft_size = {fft_size}

# [blocks.filter]
# type = "channel_filter"
# inputs = ["ofdm"]

[blocks.out]
type = "file_sink"
inputs = ["ofdm"]
path = "{file}"
"#
    ))
}

fn reference_channel(rmc: Rmc, channel: &ReferenceChannel, duplex: Duplex) -> String {
    let (cell, ReferenceChannel { crs_ports, prb_count, n_prb, .. }) = (&channel.cell(duplex), channel);
    let (carrier, table, file) = (carrier(cell), cell_table(cell), file_name(&rmc.to_string(), cell));
    let (modulation, cfi) = (channel.modulation.to_uppercase(), cell.cfi);
    // ρ_A = ρ_B = −3 dB of 8.2.1.2.
    let power = match crs_ports {
        1 => "",
        2 => "p_a = -3                # transmit diversity; `transmission_mode` gives others\n",
        _ => "p_a = -6                # transmit diversity; `transmission_mode` gives others\n",
    };
    format!(
        r#"# Reference channel {rmc} of TS 36.101 A.3: {carrier}, {modulation} on {prb_count} of {n_prb} PRBs.
#
# Subframe 5 has no PDSCH. For system information there, take the # off `sib` and add it to the mapper's inputs.

version = 1
subframes = 40          # one whole MIB

{table}crs_ports = {crs_ports}
cfi = {cfi}

[blocks]
crs = {{ type = "crs_source" }}
sync = {{ type = "sync_source" }}
pbch = {{ type = "pbch_source" }}
pcfich = {{ type = "pcfich_source" }}
# sib = {{ type = "sib_source" }}
# ocng = {{ type = "qam_source" }}

[blocks.pdsch]
type = "pdsch_source"
rmc = "{rmc}"
rnti = 1
{power}
[blocks.mapper]
type = "re_mapper"
inputs = ["crs", "sync", "pbch", "pcfich", "pdsch"]
antennas = {crs_ports}
# data = [{{ input = "ocng" }}]   # with `ocng`, fills the unused PRBs (A.5)

[blocks.ofdm]
type = "ofdm_modulator"
inputs = ["mapper"]

[blocks.out]
type = "file_sink"
inputs = ["ofdm"]
path = "{file}"
"#
    )
}

/// In the narrowest cell that holds it, unless another is asked for. The TDD frame is that of TS 36.104 8.2.1.
fn fixed_channel(channel: FixedChannel, n_prb: Option<usize>, duplex: Duplex) -> Result<String> {
    let FixedChannel { name, prb_count, cp, modulation, bits } = channel;
    let mut widths = BANDWIDTHS.iter().map(|&(_, prbs)| prbs).filter(|&prbs| prbs >= prb_count);
    let allowed = either(widths.clone().map(megahertz));
    let n_prb = widths.find(|&prbs| n_prb.is_none_or(|asked| asked == prbs)).ok_or_else(|| {
        Error::invalid(format!("the {prb_count} PRBs of `{name}` need a wider cell")).allowing(format!("{allowed} MHz"))
    })?;
    let cell = CellSettings::default().n_prb(n_prb).duplex(duplex);
    let (carrier, file) = (carrier(&cell), file_name(&name.to_lowercase(), &cell));
    let frame = if duplex == Duplex::Tdd { "duplex = \"tdd\"\ntdd_config = 1\n" } else { "" };
    let prefix = if cp == CyclicPrefix::Extended { "cp = \"extended\"\n" } else { "" };
    let (id, modulation) = (cell.id, modulation.to_string().to_uppercase());
    Ok(format!(
        r#"# Fixed reference channel {name} of TS 36.104 annex A: {carrier}, {bits} bits in {modulation} on {prb_count} of {n_prb} PRBs.
#
# To count the block errors in a recording of it:
#
#   lteflow analyze THIS_FILE {file}

version = 1
subframes = 40

[cell]
id = {id}
n_prb = {n_prb}
{frame}{prefix}
[blocks.dmrs]
type = "dmrs_generator"
prb_start = 0
prb_count = {prb_count}

[blocks.pusch]
type = "pusch_source"
with = "dmrs"
frc = "{name}"
# rv_sequence = [0, 2, 3, 1]    # that of the performance tests (8.2.1)

[blocks.mapper]
type = "re_mapper"
inputs = ["dmrs", "pusch"]

[blocks.scfdma]
type = "scfdma_modulator"
inputs = ["mapper"]

[blocks.out]
type = "file_sink"
inputs = ["scfdma"]
path = "{file}"
"#
    ))
}
