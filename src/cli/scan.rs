//! `lteflow scan`.

use clap::Args;

use super::ending::Ending;
use super::recording::{Recording, in_flags};
use super::{inputs, terminal};
use crate::analysis::{FoundCell, FoundNbCell, FoundSib1, OperationMode, ScanBand, scan_file_telling};
use crate::error::{Error, Result};
use crate::phy::cell::Cell;
use crate::rx::compare::MIRRORED;
use crate::text::{columns, rounded};

const REACH: &str = " within 160 kHz of the centre or of `--offset`, and `--wide` searches the whole band";
const NBIOT_REACH: &str = "; an NB-IoT anchor must lie within 25 kHz of the centre or of `--nbiot-offset`";

#[derive(Args)]
pub(super) struct Scan {
    #[command(flatten)]
    recording: Recording,
    /// The channel to search, in a recording that has several
    #[arg(long, value_name = "N", default_value_t = 0)]
    channel: usize,
    /// Search ±160 kHz around this frequency, counted from the recording's centre
    #[arg(long, value_name = "HZ", default_value_t = 0.0, allow_hyphen_values = true)]
    offset: f64,
    /// Search the whole recorded band
    #[arg(long, conflicts_with = "offset")]
    wide: bool,
    /// Succeed if there is an NB-IoT cell, even without an LTE cell
    #[arg(long)]
    nbiot: bool,
    /// The same, and also search for NB-IoT ±25 kHz around this frequency
    #[arg(long, value_name = "HZ", allow_hyphen_values = true)]
    nbiot_offset: Option<f64>,
    /// Print the cells as JSON
    #[arg(long)]
    json: bool,
}

impl Scan {
    pub(super) fn execute(&self) -> Result<Ending> {
        inputs::protect_from_printing(self.recording.path())?;
        let input = self.recording.open(self.channel)?;
        let band = if self.wide { ScanBand::Whole } else { ScanBand::Around(self.offset) };
        // The table waits for the end, since its figures and its order change with every cell.
        let mut tell = |cell: &Cell| {
            if !self.json {
                let duplex = cell.duplex().to_string().to_uppercase();
                terminal::say(format_args!("found cell {} ({duplex}); looking for more", cell.id()));
            }
        };
        let mut found =
            scan_file_telling(&input.settings, input.channel, band, self.nbiot_offset, &mut tell).map_err(in_flags)?;
        found.cells.iter_mut().for_each(|cell| cell.frame_start += self.recording.skip);
        found.nbiot_cells.iter_mut().for_each(|cell| cell.frame_start += self.recording.skip);
        let (cells, nbiot_cells) = (&found.cells, &found.nbiot_cells);
        if self.json {
            terminal::print(&format!("{}\n", serde_json::json!(found)))?;
        } else if !cells.is_empty() {
            let headings =
                ["Cell", "Duplex", "Prefix", "PRBs", "Ports", "SFN", "Frame at", "Offset", "SSS power", "Clock"];
            // The last columns appear only if they have something to show.
            let more = if cells.iter().any(|cell| cell.sib1.is_some()) { 3 } else { 0 };
            let headings = [&headings[..], &["PLMN", "TAC", "Cell identity"][..more]].concat();
            let rows = cells.iter().map(|cell| [&row(cell), &network(cell)[..more]].concat());
            terminal::print(&columns(&headings, rows))?;
        }
        if !self.json && !nbiot_cells.is_empty() {
            let headings =
                ["NB-IoT cell", "Mode", "Ports", "SFN", "Frame at", "Frequency", "NSSS power", "SIB1-NB", "Tag"];
            let gap = if cells.is_empty() { "" } else { "\n" };
            terminal::print(&format!("{gap}{}", columns(&headings, nbiot_cells.iter().map(nbiot_row))))?;
        }
        if cells.iter().any(|cell| cell.mirrored) {
            terminal::warn(MIRRORED);
        }
        for FoundCell { id, .. } in cells.iter().filter(|cell| cell.sfn.is_some() && cell.n_prb.is_none()) {
            terminal::warn(format_args!(
                "the PBCH of cell {id} is all zeros, as in a test model, and the recording does not show where its CRS ends"
            ));
        }
        let (wants_nbiot, name) = (self.nbiot || self.nbiot_offset.is_some(), &input.name);
        match (cells.is_empty(), nbiot_cells.is_empty()) {
            (true, true) => {
                let (reach, nbiot) = (if self.wide { "" } else { REACH }, if wants_nbiot { NBIOT_REACH } else { "" });
                Err(Error::failed(format!("found no cell in {name}"))
                    .with_help(format!("check the rate and the format; a cell must send PSS and SSS{reach}{nbiot}")))
            }
            (true, false) if !wants_nbiot => Err(Error::failed(format!("found no cell in {name} but for NB-IoT"))
                .with_help("with `--nbiot` an NB-IoT cell is enough")),
            _ => Ok(Ending::Done),
        }
    }
}

/// What the cell's SIB1 says.
fn network(cell: &FoundCell) -> [String; 3] {
    let Some(FoundSib1 { plmns: Some(plmns), tac: Some(tac), cell_identity: Some(identity), .. }) = &cell.sib1 else {
        return ["?"; 3].map(String::from);
    };
    [plmns.iter().map(ToString::to_string).collect::<Vec<_>>().join(","), tac.to_string(), identity.to_string()]
}

fn row(cell: &FoundCell) -> Vec<String> {
    let from_mib =
        [cell.n_prb, cell.crs_ports, cell.sfn].map(|field| field.map_or("?".into(), |value| value.to_string()));
    let before = [cell.id.to_string(), cell.duplex.to_string().to_uppercase(), cell.cp.to_string()];
    let after = [
        cell.frame_start.to_string(),
        format!("{:+.0} Hz", rounded(cell.cfo_hz, 0)),
        format!("{:.1} dBFS", cell.power_dbfs),
        cell.ppm.map_or("?".into(), |ppm| format!("{:+.1} ppm", rounded(ppm, 1))),
    ];
    [&before[..], &from_mib, &after].concat()
}

fn nbiot_row(cell: &FoundNbCell) -> Vec<String> {
    fn known(field: Option<impl ToString>) -> String {
        field.map_or("?".into(), |value| value.to_string())
    }
    let mode = cell.mode.map(|mode| match mode {
        OperationMode::InbandSamePci => "in band, same PCI",
        OperationMode::InbandDifferentPci => "in band, other PCI",
        OperationMode::Guardband => "guard band",
        OperationMode::Standalone => "standalone",
    });
    vec![
        cell.id.to_string(),
        known(mode),
        known(cell.nrs_ports),
        known(cell.sfn),
        cell.frame_start.to_string(),
        format!("{:+.0} Hz", rounded(cell.frequency_hz, 0)),
        format!("{:.1} dBFS", cell.power_dbfs),
        known(cell.sib1_nb),
        known(cell.value_tag),
    ]
}
