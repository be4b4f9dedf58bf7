//! Cell search on a recording that was dropped on the page.

use std::cell::RefCell;
use std::io::{self, Read};
use std::sync::Arc;

use num_complex::Complex32;
use serde_json::json;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::js_sys::{Function, Uint8Array};

use super::{Rejection, plots, with_arrays};
use crate::analysis::{ScanBand, Scanner};
use crate::blocks::{FileSourceSettings, SampleFormat};
use crate::error::Error;
use crate::io::recording::dataset::{AtBreak, Dataset};
use crate::io::recording::origin::Files;
use crate::io::recording::reader::Reader;
use crate::io::recording::store::Store;
use crate::settings::Setting;
use crate::text::printable;

/// The plots show the first 10 ms, or this many samples if that is less.
const MOST_PLOTTED: usize = 1 << 21;

thread_local! {
    /// Gives the bytes of the file being searched, from a start to an end. It is here since a [`Store`] must be `Send`.
    static SLICE: RefCell<Option<Function>> = const { RefCell::new(None) };
}

/// The dropped file, of this length.
#[derive(Debug)]
struct Dropped(u64);

impl Store for Dropped {
    fn len(&self) -> u64 {
        self.0
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let [start, end] = [offset, offset + buffer.len() as u64].map(|at| JsValue::from(at as f64));
        let bytes = SLICE.with_borrow(|slice| slice.as_ref()?.call2(&JsValue::NULL, &start, &end).ok());
        let bytes = bytes.ok_or_else(|| io::Error::other("it has been changed or moved since it was dropped"))?;
        Uint8Array::new(&bytes).to_vec().as_slice().read(buffer)
    }
}

/// The LTE and the NB-IoT cells, strongest first, the warnings, and the plots of the recording's start. It reads only what it needs.
///
/// `slice` gives an `ArrayBuffer` of the file from a start to an end, and `progress` takes the share that is done.
/// Without `offset_hz` it searches the whole band.
#[wasm_bindgen]
#[expect(clippy::too_many_arguments, reason = "JavaScript passes them one by one")]
pub fn scan(
    name: &str,
    size: f64,
    slice: Function,
    metadata: Option<String>,
    format: Option<String>,
    rate: Option<f64>,
    offset_hz: Option<f64>,
    progress: &Function,
) -> Result<JsValue, Rejection> {
    SLICE.set(Some(slice));
    let format = format.map(|format| SampleFormat::from_value(&format.into())).transpose()?;
    let settings = FileSourceSettings { path: Some(name.into()), format, sample_rate: rate, ..Default::default() };
    let files = Files::Given(Arc::new(Dropped(size as u64)), metadata.map(Into::into));
    let dataset = Dataset::describe_in(files, &settings, AtBreak::EndAfterFrame)?;
    let sample_rate = dataset
        .sample_rate
        .ok_or_else(|| Error::invalid(format!("nothing tells the sample rate of `{}`; enter it", printable(name))))?;
    let (mut reader, mut scanner) = (
        Reader::open(&dataset, Default::default())?,
        Scanner::with_band(sample_rate, offset_hz.map_or(ScanBand::Whole, ScanBand::Around))?,
    );
    let (mut piece, mut opening, mut done) = (Vec::new(), Vec::new(), 0.0);
    while scanner.needs_more()
        && let count @ 1.. = reader.read(u64::MAX, &mut piece)?
    {
        let samples: Vec<Complex32> = piece.iter().step_by(dataset.channels).copied().collect();
        let wanted = ((sample_rate / 100.0) as usize).min(MOST_PLOTTED) - opening.len();
        opening.extend(samples.iter().take(wanted));
        scanner.push(&samples);
        done += count as f64 / reader.len().unwrap_or(u64::MAX) as f64;
        let _ = progress.call1(&JsValue::NULL, &done.into());
    }
    let found = scanner.finish_all();
    let fields = json!({ "cells": found.cells, "nbiot_cells": found.nbiot_cells, "warnings": dataset.warnings });
    Ok(with_arrays(&fields, [("plots", plots::measure(&opening, sample_rate))]))
}
