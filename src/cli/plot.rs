//! `lteflow plot`.

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::ending::Ending;
use super::interrupt::Interrupts;
use super::recording::{Recording, in_flags};
use super::{inputs, terminal};
use crate::dsp::spectrum::SpectrumAnalyzer;
use crate::error::{Error, Result};
use crate::io::recording::dataset::{AtBreak, Dataset};
use crate::io::recording::origin::Files;
use crate::io::recording::output::Output;
use crate::io::recording::reader::Reader;
use crate::io::recording::{draft, extension, is_standard_stream, shown};
use crate::picture;
use crate::text::count;

#[derive(Args)]
pub(super) struct Plot {
    #[command(flatten)]
    recording: Recording,
    /// The PNG to write, or an SVG if its name ends in .svg
    #[arg(short, long, value_name = "PNG", value_hint = ValueHint::FilePath)]
    output: PathBuf,
    /// The channel to show, in a recording that has several
    #[arg(long, value_name = "N", default_value_t = 0)]
    channel: usize,
}

impl Plot {
    pub(super) fn execute(&self) -> Result<Ending> {
        let input = self.recording.open_part(self.channel)?;
        let dataset = Dataset::describe_in(Files::OnDisk, &input.settings, AtBreak::End).map_err(in_flags)?;
        self.check(&dataset, input.channel)?;
        dataset.warnings.iter().for_each(terminal::warn);
        let analyzer = self.analyzer(&dataset, input.channel)?;
        let name = &input.title;
        let name = if dataset.channels > 1 { format!("{name}, channel {}", self.channel) } else { name.into() };
        let svg = picture::spectrum::draw(&analyzer, &name, dataset.sample_rate);
        let bytes = if extension(&self.output) == "svg" { svg.into_text().into_bytes() } else { svg.into_png()? };
        draft::remove_stale([&self.output]).iter().for_each(terminal::warn);
        // Until here there is no draft, so a signal may simply end the process.
        let (interrupts, stop) = (Interrupts::catch()?, Default::default());
        interrupts.forward_to(&stop)?;
        Output::create(&self.output, stop)?.finish_with(&bytes)?;
        Ok(if interrupts.is_raised() { Ending::Interrupted } else { Ending::Done })
    }

    fn check(&self, dataset: &Dataset, channel: usize) -> Result<()> {
        let fault = if channel >= dataset.channels {
            let channels = count(dataset.channels, "channel");
            format!("`--channel` is {}, but the recording has {channels}, counted from 0", self.channel)
        } else if is_standard_stream(&self.output) && std::io::stdout().is_terminal() {
            "a PNG is no text for a terminal".into()
        } else {
            return inputs::protect(self.recording.path(), &self.output);
        };
        Err(Error::invalid(fault))
    }

    fn analyzer(&self, dataset: &Dataset, channel: usize) -> Result<SpectrumAnalyzer> {
        let mut reader = Reader::open(dataset, Default::default())?;
        reader.seek(self.recording.skip)?;
        let (mut analyzer, mut samples) = (picture::spectrum::analyzer(dataset.sample_rate), Vec::new());
        while reader.read(self.recording.samples.unwrap_or(u64::MAX) - analyzer.samples, &mut samples)? > 0 {
            analyzer.push(&samples.iter().skip(channel).step_by(dataset.channels).copied().collect::<Vec<_>>());
        }
        if analyzer.samples == 0 {
            return Err(Error::failed(format!("{} has no samples to show", shown(&dataset.path))));
        }
        analyzer.finish();
        Ok(analyzer)
    }
}
