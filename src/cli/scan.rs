//! `lteflow scan`.

use clap::Args;

use super::ending::Ending;
use super::recording::{Recording, in_flags};
use super::{inputs, terminal};
use crate::analysis::{FoundCell, FoundSib1, ScanBand, scan_file_in};
use crate::error::{Error, Result};
use crate::rx::compare::MIRRORED;
use crate::text::{columns, rounded};

const REACH: &str = " within 160 kHz of the centre or of `--offset`, and `--wide` searches the whole band";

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
    /// Print the cells as JSON
    #[arg(long)]
    json: bool,
}

impl Scan {
    pub(super) fn execute(&self) -> Result<Ending> {
        inputs::protect_from_printing(self.recording.path())?;
        let input = self.recording.open(self.channel)?;
        let band = if self.wide { ScanBand::Whole } else { ScanBand::Around(self.offset) };
        let mut cells = scan_file_in(&input.settings, input.channel, band).map_err(in_flags)?;
        cells.iter_mut().for_each(|cell| cell.frame_start += self.recording.skip);
        if self.json {
            terminal::print(&format!("{}\n", serde_json::json!({ "cells": cells })))?;
        } else if !cells.is_empty() {
            let headings =
                ["Cell", "Duplex", "Prefix", "PRBs", "Ports", "SFN", "Frame at", "Offset", "SSS power", "Clock"];
            // The last columns appear only if they have something to show.
            let more = if cells.iter().any(|cell| cell.sib1.is_some()) { 3 } else { 0 };
            let headings = [&headings[..], &["PLMN", "TAC", "Cell identity"][..more]].concat();
            let rows = cells.iter().map(|cell| [&row(cell), &network(cell)[..more]].concat());
            terminal::print(&columns(&headings, rows))?;
        }
        if cells.iter().any(|cell| cell.mirrored) {
            terminal::warn(MIRRORED);
        }
        for FoundCell { id, .. } in cells.iter().filter(|cell| cell.sfn.is_some() && cell.n_prb.is_none()) {
            terminal::warn(format_args!(
                "the PBCH of cell {id} is all zeros, as in a test model, and the recording does not show where its CRS ends"
            ));
        }
        if cells.is_empty() {
            let reach = if self.wide { "" } else { REACH };
            return Err(Error::failed(format!("found no cell in {}", input.name))
                .with_help(format!("check the rate and the format; a cell must send PSS and SSS{reach}")));
        }
        Ok(Ending::Done)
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
