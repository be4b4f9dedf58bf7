//! `lteflow plot`.

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use serde_json::{Value, json};

use super::carrier::{duplex, prbs};
use super::ending::Ending;
use super::recording::{Recording, in_flags};
use super::{inputs, terminal};
use crate::dsp::ccdf::Ccdf;
use crate::dsp::power_spectrum::PowerSpectrum;
use crate::dsp::spectrum::SpectrumAnalyzer;
use crate::error::{Error, Result};
use crate::io::recording::dataset::{AtBreak, Dataset};
use crate::io::recording::origin::Files;
use crate::io::recording::reader::Reader;
use crate::io::recording::{is_standard_stream, shown};
use crate::phy::cell::Duplex;
use crate::picture;
use crate::rx::aclr::{self, Aclr};
use crate::text::{columns, count, rate};

/// Where the JSON gives the CCDF.
const PROBABILITIES: [f64; 6] = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6];

#[derive(Args)]
pub(super) struct Plot {
    #[command(flatten)]
    recording: Recording,
    /// The PNG to write, or an SVG if its name ends in .svg [default: print the figures]
    #[arg(short, long, value_name = "PNG", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// The channel to show, in a recording that has several
    #[arg(long, value_name = "N", default_value_t = 0)]
    channel: usize,
    /// Measure the leakage (ACLR) of a carrier in the centre: 1.4, 3, 5, 10, 15 or 20
    #[arg(long = "bandwidth", value_name = "MHZ", value_parser = prbs)]
    n_prb: Option<usize>,
    /// fdd or tdd, which decides the UTRA neighbours [default: fdd]
    #[arg(long, value_name = "D", value_parser = duplex, requires = "n_prb")]
    duplex: Option<Duplex>,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
}

/// What one pass over a recording gathers.
struct Survey {
    samples: u64,
    ccdf: Ccdf,
    /// With a sample rate.
    spectrum: Option<PowerSpectrum>,
    /// For a picture.
    analyzer: Option<SpectrumAnalyzer>,
}

impl Plot {
    pub(super) fn execute(&self) -> Result<Ending> {
        let input = self.recording.open_part(self.channel)?;
        let dataset = Dataset::describe_in(Files::OnDisk, &input.settings, AtBreak::End).map_err(in_flags)?;
        self.check(&dataset, input.channel)?;
        dataset.warnings.iter().for_each(terminal::warn);
        let survey = self.survey(&dataset, input.channel)?;
        let leakage = self.leakage(&survey);
        let rows = survey.rows(leakage.as_deref().unwrap_or_default());
        let mut ending = Ending::Done;
        if let Some((output, analyzer)) = self.output.as_ref().zip(survey.analyzer.as_ref()) {
            let name = &input.title;
            let name = if dataset.channels > 1 { format!("{name}, channel {}", self.channel) } else { name.into() };
            let svg = picture::spectrum::draw(analyzer, &survey.ccdf, &rows, &name, dataset.sample_rate);
            ending = super::picture::write(svg, output)?;
        }
        if self.json {
            terminal::print(&format!("{}\n", survey.json(leakage)))?;
        } else if self.output.is_none() {
            terminal::print(&columns(&["Figure", "Value"], rows.into_iter().map(Vec::from)))?;
        }
        Ok(ending)
    }

    fn check(&self, dataset: &Dataset, channel: usize) -> Result<()> {
        let is_piped = self.output.as_deref().is_some_and(is_standard_stream);
        let fault = if channel >= dataset.channels {
            let channels = count(dataset.channels, "channel");
            format!("`--channel` is {}, but the recording has {channels}, counted from 0", self.channel)
        } else if self.n_prb.is_some() && dataset.sample_rate.is_none() {
            "`--bandwidth` needs `--rate`, since the recording does not tell its own".into()
        } else if is_piped && self.json {
            "`--json` and the picture cannot both go to standard output".into()
        } else if is_piped && std::io::stdout().is_terminal() {
            "a PNG is no text for a terminal".into()
        } else {
            if self.json || self.output.is_none() {
                inputs::protect_from_printing(self.recording.path())?;
            }
            return self.output.iter().try_for_each(|output| inputs::protect(self.recording.path(), output));
        };
        Err(Error::invalid(fault))
    }

    fn survey(&self, dataset: &Dataset, channel: usize) -> Result<Survey> {
        let mut reader = Reader::open(dataset, Default::default())?;
        reader.seek(self.recording.skip)?;
        let mut survey = Survey {
            samples: 0,
            ccdf: Ccdf::default(),
            spectrum: dataset.sample_rate.map(|rate| PowerSpectrum::new(rate, 4)),
            analyzer: self.output.as_ref().map(|_| picture::spectrum::analyzer(dataset.sample_rate)),
        };
        let mut frames = Vec::new();
        while reader.read(self.recording.samples.unwrap_or(u64::MAX) - survey.samples, &mut frames)? > 0 {
            let samples: Vec<_> = frames.iter().skip(channel).step_by(dataset.channels).copied().collect();
            survey.samples += samples.len() as u64;
            survey.ccdf.push(&samples);
            survey.spectrum.iter_mut().for_each(|spectrum| spectrum.push(&samples));
            survey.analyzer.iter_mut().for_each(|analyzer| analyzer.push(&samples));
        }
        if survey.samples == 0 {
            return Err(Error::failed(format!("{} has no samples to show", shown(&dataset.path))));
        }
        survey.analyzer.iter_mut().for_each(SpectrumAnalyzer::finish);
        Ok(survey)
    }

    /// The ACLR that was asked for. It warns of what the recording cannot show.
    fn leakage(&self, survey: &Survey) -> Option<Vec<Aclr>> {
        let spectrum = survey.spectrum.as_ref()?;
        let ratios = aclr::measure(spectrum, self.n_prb?, self.duplex.unwrap_or(Duplex::Fdd), 0.0);
        let (own, needed) = (spectrum.sample_rate(), aclr::rate_needed(&ratios));
        if spectrum.occupied_bandwidth().is_none() {
            terminal::warn("the recording is silent, or too short to measure its leakage");
        } else if own < needed {
            terminal::warn(format_args!("to show every neighbour takes {}, not {}", rate(needed), rate(own)));
        }
        Some(ratios)
    }
}

impl Survey {
    fn occupied_bandwidth(&self) -> Option<f64> {
        self.spectrum.as_ref()?.occupied_bandwidth()
    }

    fn json(&self, leakage: Option<Vec<Aclr>>) -> Value {
        let point = |probability| json!({ "probability": probability, "level_db": self.ccdf.level_db(probability) });
        let mut figures = json!({
            "samples": self.samples,
            "sample_rate": self.spectrum.as_ref().map(PowerSpectrum::sample_rate),
            "rms_dbfs": self.ccdf.rms_dbfs(),
            "peak_dbfs": self.ccdf.peak_dbfs(),
            "papr_db": self.ccdf.papr_db(),
            "ccdf": PROBABILITIES.map(point),
            "occupied_bandwidth_hz": self.occupied_bandwidth(),
        });
        if let Some(leakage) = leakage {
            figures["aclr_db"] = json!(leakage);
        }
        figures
    }

    /// The figures for people, each with its name. The two sides of a neighbour share a row.
    fn rows(&self, leakage: &[Aclr]) -> Vec<[String; 2]> {
        let figure = |value: Option<f64>, unit: &str| value.map_or("?".into(), |value| format!("{value:.2} {unit}"));
        let mut rows = vec![
            ["RMS".into(), figure(self.ccdf.rms_dbfs(), "dBFS")],
            ["Peak".into(), figure(self.ccdf.peak_dbfs(), "dBFS")],
            ["Peak over RMS".into(), figure(self.ccdf.papr_db(), "dB")],
            ["CCDF at 0.01 %".into(), figure(self.ccdf.level_db(1e-4), "dB")],
            ["Occupied bandwidth".into(), figure(self.occupied_bandwidth().map(|hertz| hertz / 1e6), "MHz")],
        ];
        for [below, above] in leakage.as_chunks().0 {
            let name = format!("ACLR, {} at ∓{} MHz", above.kind.to_uppercase(), above.offset_hz as f64 / 1e6);
            let verdict = match [below.pass, above.pass] {
                [Some(false), _] | [_, Some(false)] => format!(": fails {} dB", above.limit),
                _ => String::new(),
            };
            rows.push([name, format!("{}, {}{verdict}", figure(below.value, "dB"), figure(above.value, "dB"))]);
        }
        rows
    }
}
