//! The user's keys against what a recording says of itself. Where they differ, there is a warning.

use super::encoding::{Datatype, SampleFormat};
use super::layout::Placement;
use super::name::{Container, named_format, named_rate};
use super::origin::Origin;
use super::shown;
use crate::error::{Error, Result};
use crate::text::rate;

pub(super) fn datatype(origin: &mut Origin, format: Option<SampleFormat>) -> Result<Datatype> {
    let (stored, container) = (origin.layout.datatype.clone(), origin.container);
    let Some(format) = format else { return stored.map_err(|error| in_file(origin, error)) };
    let (given, source) = (Datatype::of_format(format), source(container));
    let why = match stored {
        Err(error) => error.message().to_owned(),
        Ok(stored) if agree(format, stored, container) => return Ok(stored),
        Ok(stored) if source == "header" && !can_replace(format, stored, &origin.layout.placement) => {
            warn(origin, format!("as {stored}: its header says so, and {format} cannot be right"));
            return Ok(stored);
        }
        Ok(stored) => match named_format(&origin.name).filter(|_| container == Container::Raw) {
            // The name does not tell the byte order.
            Some(SampleFormat::Ci16) if format == SampleFormat::Ci16Be => return Ok(given),
            Some(named) => format!("its name says {named}"),
            None => format!("its {source} says {stored}"),
        },
    };
    warn(origin, format!("as {format}, as given: {why}"));
    Ok(given)
}

pub(super) fn sample_rate(origin: &mut Origin, given: Option<f64>) -> Result<Option<f64>> {
    let (stored, source) = match (origin.layout.sample_rate.clone(), named_rate(&origin.name)) {
        (Ok(None), Some(named)) => (Ok(Some(named)), "name"),
        (stored, _) => (stored, source(origin.container)),
    };
    let Some(given) = given else {
        return stored.map_err(|error| in_file(origin, error).with_help("give its sample rate"));
    };
    let why = match stored {
        Err(error) => error.message().to_owned(),
        Ok(Some(stored)) if (given / stored - 1.0).abs() < 1e-9 => return Ok(Some(stored)),
        Ok(Some(stored)) => format!("its {source} says {}", rate(stored)),
        Ok(None) if source == "metadata" => "its metadata has no rate".into(),
        Ok(None) => return Ok(Some(given)),
    };
    warn(origin, format!("at {}, as given: {why}", rate(given)));
    Ok(Some(given))
}

/// The part of a recording that describes it.
fn source(container: Container) -> &'static str {
    match container {
        Container::Raw => "name",
        Container::Sigmf | Container::Archive => "metadata",
        _ => "header",
    }
}

fn warn(origin: &mut Origin, how: String) {
    origin.warnings.push(format!("{} is read {how}", shown(&origin.name)));
}

fn in_file(origin: &Origin, error: Error) -> Error {
    error.prefixed(format!("in {}, ", shown(&origin.name)))
}

/// Whether `format` is what a container stores, though the container may have a scale of its own.
fn agree(format: SampleFormat, stored: Datatype, container: Container) -> bool {
    let given = Datatype::of_format(format);
    match container {
        // A WAV file's bytes are unsigned, and are written for either format.
        Container::Wav if given.width == 1 => stored.width == 1,
        Container::Sdriq if format == SampleFormat::Ci32 => stored.width == 4,
        _ => given == stored,
    }
}

/// The sizes in a header bear out its type's width, so only the meaning of the bytes can be wrong.
fn can_replace(format: SampleFormat, stored: Datatype, placement: &Placement) -> bool {
    Datatype::of_format(format).width == stored.width && placement.planes.is_empty()
}
