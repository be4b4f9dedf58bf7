//! `lteflow analyze --model`.

use std::path::Path;

use clap::Args;

use super::carrier::{duplex, prbs};
use super::ending::Ending;
use super::recording::{Recording, in_flags};
use super::{inputs, picture, terminal};
use crate::analysis::{BaseStationClass, TransmitterReport, TransmitterTest, measure_transmitter_file};
use crate::error::{Error, Result};
use crate::phy::cell::Duplex;
use crate::phy::downlink::test_model::Etm;
use crate::picture::transmitter;
use crate::rx::aclr::megahertz;
use crate::settings::Setting;
use crate::text::{columns, either};

#[derive(Args)]
#[command(next_help_heading = "Against a test model")]
pub(super) struct Model {
    /// Measure a transmitter that sends this model, as in e-tm3.1, against TS 36.104. It stands in for the flowgraph
    #[arg(long, value_name = "NAME", value_parser = model, conflicts_with = "changes")]
    pub(super) model: Option<Etm>,
    /// 1.4, 3, 5, 10, 15 or 20 [default: 10]
    #[arg(long = "bandwidth", value_name = "MHZ", value_parser = prbs, requires = "model")]
    n_prb: Option<usize>,
    /// fdd or tdd [default: fdd]
    #[arg(long, value_name = "D", value_parser = duplex, requires = "model")]
    duplex: Option<Duplex>,
    /// The cell's identity [default: 1]
    #[arg(long, value_name = "N", requires = "model")]
    id: Option<usize>,
    /// wide, medium, local or home, for the limit of the frequency error [default: wide]
    #[arg(long, value_name = "C", value_parser = class, requires = "model")]
    class: Option<BaseStationClass>,
    /// The power that a CRS element should have
    #[arg(long, value_name = "DB", allow_negative_numbers = true, requires = "model")]
    rs_power_dbfs: Option<f64>,
    /// The channel to measure, in a recording that has several [default: 0]
    #[arg(long, value_name = "N", requires = "model")]
    channel: Option<usize>,
    /// Exchange I and Q, for a recorder that mirrors the spectrum
    #[arg(long, requires = "model")]
    swap_iq: bool,
}

fn model(text: &str) -> Result<Etm, String> {
    let named = Etm::named(text).or(Etm::from_value(&text.into()).ok());
    named.ok_or_else(|| format!("it must be {}", either(Etm::ALL.map(Etm::name))))
}

fn class(text: &str) -> Result<BaseStationClass, &'static str> {
    BaseStationClass::from_value(&text.into()).map_err(|_| "it must be wide, medium, local or home")
}

/// An error about a key of the test, with the flag that stands for it.
fn in_own_flags(error: Error) -> Error {
    let flags = [("id", "`--id`"), ("offset_hz", "`--offset`"), ("rs_power_dbfs", "`--rs-power-dbfs`")];
    flags.into_iter().fold(in_flags(error), |error, (key, flag)| error.renaming(key, flag))
}

impl Model {
    pub(super) fn execute(
        &self,
        recording: &Recording,
        offset_hz: f64,
        output: Option<&Path>,
        json: bool,
    ) -> Result<Ending> {
        inputs::protect_from_printing(recording.path())?;
        output.iter().try_for_each(|output| inputs::protect(recording.path(), output))?;
        let test = self.test(recording.frequency, offset_hz);
        let input = recording.open_tuned(self.channel.unwrap_or(0))?;
        let (settings, skip) = (input.settings.clone().swap_iq(self.swap_iq), recording.skip as i64);
        let mut report =
            measure_transmitter_file(&test, &settings, input.channel, recording.samples).map_err(in_own_flags)?;
        report.start = report.start.map(|start| start + skip);
        if json {
            terminal::print(&format!("{}\n", serde_json::json!(report)))?;
        } else if report.found {
            terminal::print(&summary(&report))?;
        }
        report.warnings.iter().for_each(terminal::warn);
        if !report.found {
            return Err(not_found(&report, test.id, &input.name));
        }
        // A failed test needs its picture most.
        if let Some(output) = output
            && picture::write(transmitter::draw(&report, &input.title), output)? == Ending::Interrupted
        {
            return Ok(Ending::Interrupted);
        }
        if report.pass { Ok(Ending::Done) } else { Err(failure(&report, &input.name)) }
    }

    fn test(&self, frequency: Option<f64>, offset_hz: f64) -> TransmitterTest {
        let usual = TransmitterTest::default();
        TransmitterTest {
            model: self.model.unwrap_or(usual.model),
            bandwidth: self.n_prb.map_or(usual.bandwidth, megahertz),
            duplex: self.duplex.unwrap_or(usual.duplex),
            id: self.id.unwrap_or(usual.id),
            class: self.class.unwrap_or(usual.class),
            rs_power_dbfs: self.rs_power_dbfs,
            frequency,
            offset_hz,
        }
    }
}

fn summary(report: &TransmitterReport) -> String {
    let rows = report
        .rows()
        .into_iter()
        .map(|row| vec![row.name.clone(), row.value.clone(), row.limit.clone(), row.verdict().into()]);
    let table = columns(&["Figure", "Value", "Limit", "Verdict"], rows);
    format!("{}: {}\n\n{table}\n{}\n", report.title(), report.outline(), report.verdict())
}

fn not_found(report: &TransmitterReport, id: usize, name: &str) -> Error {
    if report.mirrored {
        return Error::failed(format!("the spectrum of cell {id} in {name} is mirrored"))
            .with_help("if the recorder does that, add `--swap-iq`; if not, the transmitter has I and Q exchanged");
    }
    Error::failed(format!("found no whole subframe with the CRS of cell {id} in {name}")).with_help(
        "check `--id`, the rate and the format; `lteflow scan` shows which cells are there, and beyond 60 kHz \
         `--offset` must name their offset",
    )
}

fn failure(report: &TransmitterReport, name: &str) -> Error {
    let failed: Vec<String> =
        report.rows().into_iter().filter(|row| row.pass == Some(false)).map(|row| row.name).collect();
    let error = Error::failed(format!("{name} fails as {}: {}", report.title(), failed.join("; ")));
    match report.is_another_signal() {
        true => error.with_help("an EVM this high means another signal: check `--model`, `--bandwidth` and `--duplex`"),
        false => error,
    }
}
