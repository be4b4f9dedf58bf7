//! `lteflow arrivals`.

use std::path::PathBuf;

use clap::{Args, ValueHint, value_parser};

use super::ending::Ending;
use super::recording::{Recording, in_flags};
use super::reports::{UNITS, clock_and_position, shown};
use super::source::{Source, key_and_value};
use super::{inputs, picture, terminal};
use crate::analysis::{ArrivalsOptions, ScanBand, arrivals_file};
use crate::error::{Error, Result};
use crate::graph::Registry;
use crate::io::recording::identity::inputs_collide;
use crate::io::recording::is_standard_stream;
use crate::picture::arrivals::draw;
use crate::rx::arrivals::report::CellArrival;
use crate::rx::solver::METRES_PER_NS;
use crate::text::columns;

#[derive(Args)]
pub(super) struct Arrivals {
    /// A flowgraph with the cells' PRS and positions; it is not run
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    flowgraph: Option<PathBuf>,
    /// Change a key of that flowgraph, as in cells.a.id=7
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = key_and_value, requires = "flowgraph")]
    changes: Vec<(String, String)>,
    /// The cell that the others are compared with [default: the strongest]
    #[arg(long, value_name = "ID", value_parser = value_parser!(u16).range(..504))]
    reference: Option<u16>,
    /// Look for cells within 160 kHz of this frequency, counted from the recording's centre
    #[arg(long, value_name = "HZ", default_value_t = 0.0, allow_hyphen_values = true)]
    offset: f64,
    /// Look for cells in the whole recorded band
    #[arg(long, conflicts_with = "offset")]
    wide: bool,
    /// The channel to measure, in a recording that has several
    #[arg(long, value_name = "N", default_value_t = 0)]
    channel: usize,
    /// Draw the delay profiles and the map in this PNG, or SVG if its name ends in .svg
    #[arg(short, long, value_name = "PNG", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    recording: Recording,
}

impl Arrivals {
    pub(super) fn execute(&self, registry: &Registry) -> Result<Ending> {
        let options = self.options(registry)?;
        let input = self.recording.open_part(self.channel)?;
        let arrivals = arrivals_file(&input.settings, &options.channel(input.channel)).map_err(in_flags)?;
        arrivals.warnings.iter().for_each(terminal::warn);
        if self.json {
            terminal::print(&format!("{}\n", serde_json::json!(arrivals)))?;
        }
        let Some(reference) = arrivals.reference else {
            return Err(Error::failed(format!("found no cell to time in {}", input.name)).with_help(
                "check the rate and the format; cells are looked for in the first 3 s, and within 160 kHz of the centre \
                 or of `--offset`",
            ));
        };
        if !self.json {
            let headings = ["Cell", "Signal", UNITS[0], UNITS[2], "Sigma ns", "RSRP dBFS", "  SNR dB"];
            let table = columns(&headings, arrivals.cells.iter().map(row));
            terminal::print(&format!(
                "Time differences to cell {reference}:\n{table}{}",
                clock_and_position(&arrivals)
            ))?;
        }
        self.output.as_ref().map_or(Ok(Ending::Done), |path| picture::write(draw(&arrivals, &input.title), path))
    }

    /// Reads the flowgraph, and refuses outputs that would spoil an input.
    fn options(&self, registry: &Registry) -> Result<ArrivalsOptions> {
        let band = if self.wide { ScanBand::Whole } else { ScanBand::Around(self.offset) };
        let mut options = ArrivalsOptions::default().band(band);
        options = self.reference.into_iter().fold(options, |options, id| options.reference(id.into()));
        options = self.recording.samples.into_iter().fold(options, ArrivalsOptions::samples);
        let mut files: Vec<PathBuf> = self.recording.path().into_iter().collect();
        if let Some(file) = &self.flowgraph {
            if files.iter().any(|recording| inputs_collide(file, recording)) {
                return Err(Error::invalid(
                    "the flowgraph and the recording cannot both come from standard input or one pipe",
                ));
            }
            let source = Source { file: file.clone(), changes: self.changes.clone() };
            let graph = source.load_unrun(registry)?;
            files.extend(source.files(&graph));
            options = options.flowgraph(&graph);
        }
        inputs::protect_from_printing(files.clone())?;
        match &self.output {
            Some(path) if is_standard_stream(path) => {
                Err(Error::invalid("`-o` needs a file, since the result goes to standard output"))
            }
            Some(path) => inputs::protect(files, path).map(|()| options),
            None => Ok(options),
        }
    }
}

fn row(cell: &CellArrival) -> Vec<String> {
    let figures = [cell.rstd_ns, cell.rstd_ns * METRES_PER_NS, cell.sigma_ns, cell.rsrp_dbfs, cell.snr_db];
    [cell.id.to_string(), cell.label().into()].into_iter().chain(figures.map(|figure| shown(Some(figure)))).collect()
}
