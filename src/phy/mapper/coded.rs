//! The coded channels of a mapper, from their requests to their values.

use std::borrow::Cow;

use super::antennas::GridWriter;
use super::encoder::Encoder;
use super::feed::Feed;
use super::input::Input;
use super::scheduler::{Channel, Scheduler};
use super::timetable::{Survey, Timetable};
use crate::error::{Error, Result};
use crate::phy::format::GridFormat;
use crate::phy::request::Assignment;
use crate::phy::time::Subframe;

#[derive(Clone)]
pub(super) struct CodedChannels {
    pub(super) scheduler: Scheduler,
    pub(super) survey: Survey,
    encoder: Encoder,
}

impl CodedChannels {
    /// None if the mapper has no coded channel. `cfi` is the mapper's own key.
    pub(super) fn new(format: &GridFormat, cfi: Option<usize>) -> Result<Option<Self>> {
        let Some(coded) = format.signals().iter().find(|signal| signal.role().is_coded) else { return Ok(None) };
        let contradiction = |whose: String, (key, own, of_cell): (&str, String, String)| {
            Error::invalid(format!(
                "{whose} has `{key}` = {own}, but {coded} follows the cell's, which is {of_cell}; move `{key}` to [cell]"
            ))
        };
        let of_cell = format.cell().settings().cfi;
        if let Some(own) = cfi.filter(|&own| own != of_cell) {
            return Err(contradiction("the mapper".into(), ("cfi", own.to_string(), of_cell.to_string())).within("cfi"));
        }
        for signal in format.signals() {
            if let Some(differing) = signal.versions().find_map(|version| version.key_unlike_cell()) {
                return Err(contradiction(signal.to_string(), differing));
            }
        }
        let (scheduler, survey) = Timetable::new(format).survey()?;
        Ok(Some(Self { scheduler, survey, encoder: Encoder::default() }))
    }

    pub(super) fn plan(
        &mut self,
        format: &GridFormat,
        clock: Subframe,
        inputs: &mut [Input],
        feeds: &mut [Feed],
    ) -> Result<()> {
        for feed in &mut *feeds {
            for due in inputs[feed.input].demands() {
                feed.prepare(due)?;
                feed.end.note(clock, feed.has_payload(due));
            }
        }
        let has_payload =
            |input, due: &Assignment| feeds.iter().all(|feed| feed.input != input || feed.has_payload(due.demand()));
        self.scheduler.plan(format, clock, inputs, has_payload)?;
        for feed in feeds {
            let input = feed.input;
            let sent = self.scheduler.channels.iter().filter(|channel| channel.input == input);
            sent.for_each(|channel| feed.commit(channel.assignment.demand()));
        }
        Ok(())
    }

    pub(super) fn write(
        &mut self,
        format: &GridFormat,
        clock: Subframe,
        inputs: &[Input],
        feeds: &[Feed],
        writer: &mut impl GridWriter,
    ) -> Result<()> {
        let (cell, t) = (format.cell(), format.cell().time(clock));
        for placed in &self.scheduler.dcis {
            self.encoder.write_dci(cell, t, self.scheduler.regions.at(cell, t), placed, writer);
        }
        self.scheduler.channels.iter().try_for_each(|channel| {
            self.encoder.write_channel(cell, t, channel, &transport_blocks(channel, feeds, inputs), writer)
        })
    }
}

/// The bytes of a channel that is sent: those of codeword 0, and then those of codeword 1.
pub(super) fn transport_blocks<'a>(channel: &Channel, feeds: &'a [Feed], inputs: &[Input]) -> Cow<'a, [u8]> {
    match feeds.iter().find(|feed| feed.input == channel.input) {
        Some(feed) => feed.blocks(channel.assignment.demand()).into(),
        None => inputs[channel.input].transport_blocks(channel.number).into(),
    }
}
