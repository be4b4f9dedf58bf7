//! Cell search on a recording that the page reads.

use num_complex::Complex32;
use serde_json::json;
use wasm_bindgen::prelude::*;

use super::{Rejection, plots, with_arrays};
use crate::analysis::{SampleDecoder, Scanner};
use crate::blocks::SampleFormat;
use crate::error::Error;
use crate::settings::Setting;
use crate::text::printable;

/// The plots show the first 10 ms, or this many samples if that is less.
const MOST_PLOTTED: usize = 1 << 21;

#[wasm_bindgen]
pub struct Scan {
    decoder: SampleDecoder,
    scanner: Scanner,
    sample_rate: f64,
    opening: Vec<Complex32>,
}

#[wasm_bindgen]
impl Scan {
    /// For the data file with this name. What its SigMF metadata says comes before `format` and `rate`.
    #[wasm_bindgen(constructor)]
    pub fn new(
        name: &str,
        metadata: Option<String>,
        format: Option<String>,
        rate: Option<f64>,
    ) -> Result<Scan, Rejection> {
        let format = format.map(|format| SampleFormat::from_value(&format.into())).transpose()?;
        let decoder = metadata.map_or_else(|| SampleDecoder::raw(name, format), |text| SampleDecoder::sigmf(&text))?;
        let sample_rate = decoder.sample_rate().or(rate);
        let sample_rate = sample_rate.ok_or_else(|| {
            Error::invalid(format!("nothing tells the sample rate of `{}`; enter it", printable(name)))
        })?;
        Ok(Self { decoder, scanner: Scanner::new(sample_rate)?, sample_rate, opening: Vec::new() })
    }

    /// Takes the next bytes, and returns whether the search needs more.
    pub fn push(&mut self, bytes: &[u8]) -> Result<bool, Rejection> {
        let samples = self.decoder.decode(bytes)?;
        let wanted = ((self.sample_rate / 100.0) as usize).min(MOST_PLOTTED) - self.opening.len();
        self.opening.extend(samples.iter().take(wanted));
        self.scanner.push(samples);
        Ok(!self.scanner.is_done)
    }

    /// The cells, strongest first, and the plots of the recording's start.
    pub fn finish(&self) -> JsValue {
        let cells = self.scanner.clone().finish();
        with_arrays(&json!({ "cells": cells }), [("plots", plots::measure(&self.opening, self.sample_rate))])
    }
}
