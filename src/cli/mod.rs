//! The `lteflow` command.
//!
//! A program with signals of its own gets the whole command line by calling [`main`] with its
//! [`Registry`].

mod analyze;
mod arrivals;
#[cfg(feature = "soapy")]
mod capture;
mod carrier;
mod devices;
mod ending;
mod grid;
mod inputs;
mod interrupt;
mod picture;
mod play;
mod plot;
mod process;
mod recording;
mod reference;
mod reports;
mod run;
mod scan;
mod source;
mod supervise;
mod terminal;
mod transmitter;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::ending::Ending;
#[cfg(feature = "python")]
pub(crate) use self::run::{protect_recording, summary_json};
use self::source::Source;
use crate::error::{ErrorKind, Result};
use crate::graph::Registry;

/// LTE test signals (3GPP TS 36.211) as streaming flowgraphs.
#[derive(Parser)]
#[command(name = "lteflow", version, after_help = "To begin: lteflow new prs > prs.toml && lteflow run prs.toml")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a flowgraph, and sum up its rate, levels, files and speed
    Run(run::Run),
    /// Validate a flowgraph, and show its blocks and when each signal is sent
    Check(Source),
    /// Print or draw the resource elements of a source or a mapper
    Grid(grid::ShowGrid),
    /// Find the cells in a recording, and decode their MIBs
    Scan(scan::Scan),
    /// Draw a recording's spectrum and power, or print its levels, CCDF, bandwidth and leakage
    Plot(plot::Plot),
    /// List the radios that SoapySDR finds, or show what one of them can do
    Devices(devices::Devices),
    /// Compare a recording with the flowgraph that it should contain, or test a transmitter with a test model
    Analyze(Box<analyze::Analyze>),
    /// Measure the time differences of a recording's cells, and find a position from them
    Arrivals(arrivals::Arrivals),
    /// Print a shipped flowgraph, a test model or a reference channel, or list them
    New(reference::New),
    /// List the block types, or show the keys of one
    Blocks(reference::Blocks),
    /// Print the JSON Schema of flowgraph files, for editors
    Schema,
    /// Print a script that completes this command in a shell
    Completions(reference::Completions),
}

/// Runs the command line on the process's arguments, with the block types of `registry`.
///
/// It sets up the whole process: signal handlers, logging and FutureSDR's settings. Call it first
/// thing in `main`.
pub fn main(registry: Registry) -> ExitCode {
    process::shed_futuresdr_variables();
    exit_code(std::env::args_os(), &registry).into()
}

/// The same on these arguments, the program's name first, in a process without FutureSDR's variables.
pub(crate) fn exit_code(arguments: impl IntoIterator<Item = OsString>, registry: &Registry) -> u8 {
    process::print_logged_warnings();
    interrupt::survive_file_size_limit();
    match dispatch(Arguments::parse_from(arguments).command, registry) {
        Ok(Ending::Done) => 0,
        Ok(Ending::Interrupted) => 130,
        Err(error) => {
            terminal::say(format_args!("error: {error}"));
            if error.kind() == ErrorKind::Invalid { 2 } else { 1 }
        }
    }
}

fn dispatch(command: Command, registry: &Registry) -> Result<Ending> {
    let text = match command {
        Command::Run(run) => return run.execute(registry),
        Command::Grid(grid) => return grid.execute(registry),
        Command::Scan(scan) => return scan.execute(),
        Command::Plot(plot) => return plot.execute(),
        Command::Analyze(analyze) => return analyze.execute(registry),
        Command::Arrivals(arrivals) => return arrivals.execute(registry),
        Command::Check(source) => {
            let graph = source.load(registry, [])?;
            inputs::protect_from_printing(source.files(&graph))?;
            graph.warnings().iter().for_each(terminal::warn);
            graph.to_string()
        }
        Command::Devices(devices) => devices.text()?,
        Command::New(new) => new.text()?,
        Command::Blocks(blocks) => blocks.text(registry)?,
        Command::Schema => format!("{:#}\n", registry.schema()),
        Command::Completions(completions) => completions.text(Arguments::command()),
    };
    terminal::print(&text).map(|()| Ending::Done)
}
