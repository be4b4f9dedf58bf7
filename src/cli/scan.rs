//! `lteflow scan`.

use clap::Args;

use super::ending::Ending;
use super::recording::{Recording, in_flags};
use super::{inputs, terminal};
use crate::analysis::{FoundCell, scan_file};
use crate::error::Result;
use crate::text::columns;

#[derive(Args)]
pub(super) struct Scan {
    #[command(flatten)]
    recording: Recording,
    /// The channel to search, in a recording that has several
    #[arg(long, value_name = "N", default_value_t = 0)]
    channel: usize,
    /// Print the cells as JSON
    #[arg(long)]
    json: bool,
}

impl Scan {
    pub(super) fn execute(&self) -> Result<Ending> {
        inputs::protect_from_printing(self.recording.path())?;
        let input = self.recording.open(self.channel)?;
        let mut cells = scan_file(&input.settings, input.channel).map_err(in_flags)?;
        cells.iter_mut().for_each(|cell| cell.frame_start += self.recording.skip);
        if self.json {
            terminal::print(&format!("{}\n", serde_json::json!({ "cells": cells })))?;
        } else if !cells.is_empty() {
            let headings = ["Cell", "Duplex", "Prefix", "PRBs", "Ports", "SFN", "Frame at", "Offset", "SSS power"];
            terminal::print(&columns(&headings, cells.iter().map(row)))?;
        }
        if cells.is_empty() {
            return Err(crate::error::Error::failed(format!("found no cell in {}", input.name))
                .with_help("check the rate and the format; a cell must send PSS and SSS within 60 kHz of the centre"));
        }
        Ok(Ending::Done)
    }
}

fn row(cell: &FoundCell) -> Vec<String> {
    let from_mib =
        [cell.n_prb, cell.crs_ports, cell.sfn].map(|field| field.map_or("?".into(), |value| value.to_string()));
    let before = [cell.id.to_string(), cell.duplex.to_string().to_uppercase(), cell.cp.to_string()];
    let after = [
        cell.frame_start.to_string(),
        format!("{:+.0} Hz", cell.cfo_hz.round() + 0.0),
        format!("{:.1} dBFS", cell.power_dbfs),
    ];
    [before, from_mib, after].concat()
}
