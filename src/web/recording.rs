//! Measuring a recording that was dropped on the page.

use std::path::Path;

use num_complex::Complex32;
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use super::{Rejection, plots, to_js, with_arrays};
use crate::analysis::{
    ArrivalsOptions, Scan, ScanBand, TransmitterTest, arrivals_file, measure_transmitter_file, scan_file_all,
};
use crate::blocks::FileSourceSettings;
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::io::recording::container::sigmf::Metadata;
use crate::io::recording::dataset::{AtBreak, Dataset};
use crate::io::recording::name::{Container, named_format};
use crate::io::recording::origin::Files;
use crate::io::recording::reader::Reader;
use crate::io::recording::sigmf_pair;
use crate::rx::compare::MIRRORED;
use crate::settings::Settings;

/// The plots show the first 10 ms, or this many samples if that is less.
const MOST_PLOTTED: usize = 1 << 21;

fn settings<S: Settings>(json: &str) -> Result<S> {
    S::from_table(&serde_json::from_str(json).map_err(Error::invalid)?)
}

/// What a file is, by its name; for SigMF metadata also the file with its samples, and its flowgraph.
#[wasm_bindgen]
pub fn identify(name: &str) -> JsValue {
    let path = Path::new(name);
    let container = Container::of_name(path);
    let pair = sigmf_pair(path).filter(|[metadata, _]| metadata == path);
    let metadata = pair.as_ref().and_then(|_| Metadata::read(path).ok());
    let dataset = metadata.as_ref().and_then(|metadata| metadata.dataset(path).ok().flatten());
    to_js(&json!({
        "name": name,
        "foreign": matches!(container, Container::Foreign(_)).then(|| container.to_string()),
        "isKnown": !matches!(container, Container::Foreign(_) | Container::Raw) || named_format(path).is_some(),
        "samples": dataset.or(pair.map(|[_, data]| data)),
        "flowgraph": metadata.and_then(|metadata| metadata.global.flowgraph),
    }))
}

/// One channel of a recording.
#[wasm_bindgen]
pub struct Recording {
    settings: FileSourceSettings,
    dataset: Dataset,
    channel: usize,
}

#[wasm_bindgen]
impl Recording {
    /// From the keys of a `file_source`, as JSON.
    #[wasm_bindgen(constructor)]
    pub fn new(keys: &str, channel: usize) -> Result<Recording, Rejection> {
        let settings = settings(keys)?;
        let dataset = Dataset::describe_in(Files::OnDisk, &settings, AtBreak::EndAfterFrame)?;
        Ok(Self { settings, channel: channel.min(dataset.channels - 1), dataset })
    }

    /// Its shape and its warnings, and the plots of its start if its rate is known.
    pub fn describe(&self) -> Result<JsValue, Rejection> {
        let Dataset { channels, sample_rate, warnings, .. } = &self.dataset;
        let mut reader = Reader::open(&self.dataset, Default::default())?;
        let wanted = sample_rate.map_or(0, |rate| ((rate / 100.0) as usize).min(MOST_PLOTTED));
        let (mut piece, mut opening) = (Vec::new(), Vec::<Complex32>::new());
        while opening.len() < wanted && reader.read((wanted - opening.len()) as u64, &mut piece)? > 0 {
            opening.extend(piece.iter().skip(self.channel).step_by(*channels));
        }
        let fields =
            json!({ "channels": channels, "sampleRate": sample_rate, "samples": reader.len(), "warnings": warnings });
        let plots = sample_rate.map_or(JsValue::NULL, |rate| plots::measure(&opening, rate, true));
        Ok(with_arrays(&fields, [("plots", plots)]))
    }

    /// `lteflow scan`. Without `offset_hz` it searches the whole band. An NB-IoT anchor is also looked for at the offset.
    pub fn scan(&self, offset_hz: Option<f64>) -> Result<JsValue, Rejection> {
        let Scan { cells, nbiot_cells, .. } =
            scan_file_all(&self.settings, self.channel, band(offset_hz), offset_hz.filter(|&hertz| hertz != 0.0))?;
        let warnings = Vec::from_iter(cells.iter().any(|cell| cell.mirrored).then_some(MIRRORED));
        Ok(to_js(&json!({ "cells": cells, "nbiotCells": nbiot_cells, "warnings": warnings })))
    }

    /// `lteflow arrivals`, with the PRS and the sites of a flowgraph if one is given.
    pub fn arrivals(&self, offset_hz: Option<f64>, flowgraph: Option<String>) -> Result<JsValue, Rejection> {
        let mut options = ArrivalsOptions::default().band(band(offset_hz)).channel(self.channel);
        if let Some(text) = flowgraph {
            options = options.flowgraph(&Graph::parse(&text)?);
        }
        let arrivals = arrivals_file(&self.settings, &options)?;
        Ok(to_js(&json!({ "arrivals": arrivals, "warnings": arrivals.warnings })))
    }

    /// `lteflow analyze --model`, from the keys of the test as JSON.
    pub fn judge(&self, test: &str) -> Result<JsValue, Rejection> {
        let report = measure_transmitter_file(&settings::<TransmitterTest>(test)?, &self.settings, self.channel, None)?;
        let rows = report.rows().into_iter().map(|row| json!([row.name, row.value, row.limit, row.verdict()]));
        Ok(to_js(&json!({
            "title": report.title(),
            "outline": report.outline(),
            "isFound": report.found,
            "isMirrored": report.mirrored,
            "isAnotherSignal": report.is_another_signal(),
            "passes": report.pass,
            "verdict": report.verdict(),
            "rows": rows.collect::<Value>(),
            "warnings": report.warnings,
        })))
    }
}

fn band(offset_hz: Option<f64>) -> ScanBand {
    offset_hz.map_or(ScanBand::Whole, ScanBand::Around)
}
