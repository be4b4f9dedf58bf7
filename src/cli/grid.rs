//! `lteflow grid`.

use std::fmt::Write as _;
use std::io::{IsTerminal, Write as _};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use clap::{Args, ValueEnum, value_parser};

use super::ending::Ending;
use super::source::Source;
use super::{inputs, supervise, terminal};
use crate::error::{Error, Result};
use crate::graph::{Graph, Registry};
use crate::io::recording::output::Output;
use crate::io::recording::{draft, extension, is_standard_stream};
use crate::lock::lock;
use crate::monitor::Monitor;
use crate::phy::mapper::{Grid, GridElement};
use crate::picture::grid::{GridPicture, MOST_SUBFRAMES};

#[derive(Args)]
pub(super) struct ShowGrid {
    #[command(flatten)]
    source: Source,
    /// The frame to start in [default: the flowgraph's first]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(0..=1023))]
    sfn: Option<u16>,
    /// The subframe of that frame to start in
    #[arg(long, value_name = "M", value_parser = value_parser!(u8).range(0..=9))]
    subframe: Option<u8>,
    /// The number of subframes
    #[arg(long, value_name = "C", default_value_t = 1, value_parser = value_parser!(u64).range(1..=1_000_000_000_000))]
    count: u64,
    /// The source or mapper to show [default: the only mapper]
    #[arg(long, value_name = "NAME")]
    block: Option<String>,
    /// Show only this antenna port
    #[arg(long, value_name = "P")]
    port: Option<usize>,
    /// Show only these PRBs, as in 22-27
    #[arg(long, value_name = "FIRST-LAST", value_parser = prb_range)]
    prbs: Option<RangeInclusive<usize>>,
    /// [default: that of the output's extension, else jsonl]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// The file to write
    #[arg(short, long, value_name = "PATH", default_value = "-")]
    output: PathBuf,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Jsonl,
    Csv,
    Svg,
    Png,
}

fn prb_range(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.parse::<u8>(), last.parse::<u8>()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first.into()..=last.into()),
        _ => Err("it must be a PRB or a rising range of PRBs, as in 22-27"),
    }
}

impl ShowGrid {
    pub(super) fn execute(&self, registry: &Registry) -> Result<Ending> {
        let format = self.format()?;
        let graph = self.load(registry)?;
        draft::remove_stale([&self.output]).iter().for_each(terminal::warn);
        let printer = Arc::new(Mutex::new(None));
        let run = supervise::run(1, Some(self.count), || {
            let shared = printer.clone();
            let take =
                move |grid: &Grid| lock(&shared).as_mut().map_or(Ok(()), |printer: &mut Printer| printer.take(grid));
            let (flowgraph, job) = graph.build_grid(self.block.as_deref(), take)?;
            *lock(&printer) = Some(Printer::new(self, format, job.monitor())?);
            Ok((flowgraph, job))
        })?;
        let is_cut_short = run.is_interrupted && run.summary.subframes < self.count;
        let Some(printer) = lock(&printer).take().filter(|_| !is_cut_short) else { return Ok(Ending::Interrupted) };
        if !printer.output.is_closed() {
            run.late_warnings.iter().for_each(terminal::warn);
        }
        printer.finish().map(|()| Ending::Done)
    }

    fn format(&self) -> Result<Format> {
        let format = self.format.or(Format::from_str(&extension(&self.output), true).ok()).unwrap_or(Format::Jsonl);
        if matches!(format, Format::Svg | Format::Png) && self.count > MOST_SUBFRAMES {
            return Err(Error::invalid(format!(
                "`--count` is {}, but a picture holds at most {MOST_SUBFRAMES} subframes",
                self.count
            )));
        }
        if format == Format::Png && is_standard_stream(&self.output) && std::io::stdout().is_terminal() {
            return Err(Error::invalid("a PNG is no text for a terminal").with_help("name a file with `-o`"));
        }
        Ok(format)
    }

    fn load(&self, registry: &Registry) -> Result<Graph> {
        let start = [("start_sfn", self.sfn), ("start_subframe", self.subframe.map(u16::from).or(self.sfn.map(|_| 0)))];
        let start = start.into_iter().filter_map(|(key, value)| Some((key, value?.to_string())));
        let graph = self
            .source
            .load(registry, start.chain([("subframes", self.count.to_string()), ("loop", String::new())]))?;
        inputs::protect(self.source.files(&graph), &self.output)?;
        Ok(graph)
    }
}

/// Turns subframes into one of the formats.
struct Printer {
    format: Format,
    port: Option<usize>,
    prbs: Option<RangeInclusive<usize>>,
    output: Output,
    monitor: Monitor,
    text: String,
    picture: Option<GridPicture>,
    has_seen_port: bool,
}

impl Printer {
    fn new(arguments: &ShowGrid, format: Format, monitor: &Monitor) -> Result<Self> {
        Ok(Self {
            format,
            port: arguments.port,
            prbs: arguments.prbs.clone(),
            output: Output::create(&arguments.output, monitor.stop_flag())?,
            monitor: monitor.clone(),
            text: if format == Format::Csv { "sfn,subframe,port,l,k,re,im,signal\n".into() } else { String::new() },
            picture: None,
            has_seen_port: false,
        })
    }

    fn take(&mut self, grid: &Grid) -> Result<()> {
        let last = grid.subcarriers() / 12 - 1;
        let (port, prbs) = (self.port, self.prbs.clone().unwrap_or(0..=last));
        if *prbs.end() > last {
            return Err(Error::invalid(format!("`--prbs` reaches {}, but the cell's last PRB is {last}", prbs.end())));
        }
        self.has_seen_port |= grid.ports().any(|sent| Some(sent) == port);
        let elements = grid
            .elements()
            .filter(|element| port.is_none_or(|port| port == element.port) && prbs.contains(&(element.k / 12)));
        let reserved = grid.reserved().filter(|(_, k)| prbs.contains(&(k / 12)));
        match self.format {
            Format::Jsonl => json_line(grid, elements, reserved, &mut self.text),
            Format::Csv => csv_rows(grid, elements, &mut self.text),
            Format::Svg | Format::Png => {
                self.picture.get_or_insert_with(|| GridPicture::new(grid, prbs.clone())).add(grid, elements, reserved)
            }
        }
        self.output.write_all(self.text.as_bytes()).map_err(|error| self.output.failure(&error))?;
        self.text.clear();
        if self.output.is_closed() {
            self.monitor.stop();
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        if let Some(port) = self.port.filter(|_| !self.has_seen_port) {
            terminal::warn(format_args!("nothing is sent on port {port} in these subframes"));
        }
        let bytes = match self.picture.take().map(|picture| picture.draw()) {
            Some(svg) if self.format == Format::Png => svg.into_png()?,
            Some(svg) => svg.into_text().into_bytes(),
            None => Vec::new(),
        };
        self.output.finish_with(&bytes)
    }
}

fn json_line(
    grid: &Grid,
    elements: impl Iterator<Item = GridElement>,
    reserved: impl Iterator<Item = (usize, usize)>,
    text: &mut String,
) {
    // Adding 0 turns −0 into 0.
    let elements: Vec<_> =
        elements.map(|GridElement { port, l, k, value, .. }| (port, l, k, value.re + 0.0, value.im + 0.0)).collect();
    let [elements, reserved] = [serde_json::to_string(&elements), serde_json::to_string(&reserved.collect::<Vec<_>>())]
        .map(Result::unwrap_or_default);
    let _ = writeln!(
        text,
        r#"{{"sfn":{},"subframe":{},"re":{elements},"reserved":{reserved}}}"#,
        grid.time().sfn(),
        grid.time().index()
    );
}

fn csv_rows(grid: &Grid, elements: impl Iterator<Item = GridElement>, text: &mut String) {
    let names: Vec<String> = grid.owners().iter().map(|owner| csv_field(&owner.name)).collect();
    let (sfn, subframe) = (grid.time().sfn(), grid.time().index());
    for GridElement { port, l, k, value, owner } in elements {
        let _ =
            writeln!(text, "{sfn},{subframe},{port},{l},{k},{},{},{}", value.re + 0.0, value.im + 0.0, names[owner]);
    }
}

/// A block's name as one field that no spreadsheet takes for a formula.
fn csv_field(name: &str) -> String {
    let name = crate::text::printable(name);
    let guard = if name.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if name.contains([',', ';', '"']) {
        format!("\"{guard}{}\"", name.replace('"', "\"\""))
    } else {
        format!("{guard}{name}")
    }
}
