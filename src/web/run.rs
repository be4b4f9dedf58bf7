//! A running flowgraph, from which the page pulls samples.

use futuresdr::futures::FutureExt;
use futuresdr::futures::channel::{mpsc, oneshot};
use futuresdr::futures::future::{Either, LocalBoxFuture, Shared, select};
use num_complex::Complex32;
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::js_sys::{Array, Uint8Array};

use super::probe::{Probe, Request};
use super::{Rejection, floats, load, plots, run_to_end, starting_later, to_js};
use crate::blocks::{FileSinkSettings, SampleFormat};
use crate::dsp::levels::Meter;
use crate::error::{Error, Result};
use crate::graph::Summary;
use crate::io::recording::metadata::Description;
use crate::io::recording::packer::Packer;
use crate::io::recording::target::Target;
use crate::monitor::Monitor;
use crate::phy::waveform::Waveform;
use crate::settings::Setting;

/// A run, which starts at the first request and stops when it is freed.
#[wasm_bindgen]
pub struct Run {
    requests: mpsc::UnboundedSender<Request>,
    end: Shared<LocalBoxFuture<'static, Result<Summary>>>,
    monitor: Monitor,
    waveforms: Vec<Waveform>,
    length: Option<u64>,
    frequency: Option<f64>,
    resolved: String,
    /// The first subframe that has not been asked for.
    position: u64,
    /// The levels of the encoded samples, and their number in each channel.
    meter: Meter,
    encoded: u64,
    packer: Option<Packer>,
}

#[wasm_bindgen]
impl Run {
    /// Builds the blocks upstream of one sink, and the receivers if they are wanted. An infinite length undoes `loop`.
    ///
    /// It starts `first` subframes after the flowgraph does, with its data afresh.
    #[wasm_bindgen(constructor)]
    pub fn new(
        text: &str,
        sink: Option<String>,
        subframes: Option<f64>,
        first: f64,
        with_receivers: bool,
    ) -> Result<Run, Rejection> {
        const LONGEST: u64 = 1_000_000_000_000;
        let loader = if first > 0.0 { starting_later(text, first as u64)? } else { Default::default() };
        let loader = match subframes {
            Some(f64::INFINITY) => loader.set("subframes", LONGEST).set("loop", ""),
            Some(length) => loader.set("subframes", length),
            None => loader,
        };
        let graph = load(&loader, text)?;
        let sink = graph.sample_sink(sink.as_deref())?;
        let (waveforms, length, resolved) =
            (graph.waveforms(sink).unwrap_or_default(), graph.span().length(), graph.to_toml());
        let frequency = graph.key(sink, "frequency").and_then(|given| given.get(0).unwrap_or(given).as_f64());

        let ((requests, inbox), inputs) = (mpsc::unbounded(), waveforms.clone());
        let built =
            graph.build_with_stand_in(sink, with_receivers, move |monitor| Probe::new(&inputs, inbox, monitor))?;
        let (monitor, meter) = (built.1.monitor().clone(), Meter::default());
        let end = run_to_end(built).boxed_local().shared();
        Ok(Self {
            requests,
            end,
            monitor,
            waveforms,
            length,
            frequency,
            resolved,
            position: 0,
            meter,
            encoded: 0,
            packer: None,
        })
    }

    /// The run's length, and the number and the rate of the sink's inputs.
    pub fn describe(&self) -> JsValue {
        let rates = || self.waveforms.iter().filter_map(Waveform::sample_rate);
        to_js(&json!({
            "subframes": self.length,
            "channels": self.waveforms.len(),
            "sampleRate": rates().next(),
            "samplesPerSubframe": rates().sum::<f64>() / 1e3,
        }))
    }

    /// The next subframes, as interleaved I and Q for each input. They are all empty once the run is over.
    pub async fn samples(&mut self, subframes: u32) -> Result<Array, Rejection> {
        Ok(self.pull(subframes).await?.iter().map(|samples| floats(bytemuck::cast_slice(samples))).collect())
    }

    /// Makes the next subframes, and drops them.
    pub async fn skip(&mut self, subframes: u32) -> Result<(), Rejection> {
        self.position += u64::from(subframes);
        Ok(self.pull(0).await.map(drop)?)
    }

    /// Measures the next subframes on one input.
    pub async fn plots(&mut self, subframes: u32, channel: usize, with_bandwidth: bool) -> Result<JsValue, Rejection> {
        let samples = self.pull(subframes).await?;
        let input = samples.get(channel).zip(self.waveforms.get(channel).and_then(Waveform::sample_rate));
        let (samples, rate) = input.ok_or_else(|| Error::invalid("this input is no signal with a sample rate"))?;
        Ok(plots::measure(samples, rate, with_bandwidth))
    }

    /// Starts a recording with this name, with the inputs as its channels.
    pub fn record(&mut self, name: &str, format: &str) -> Result<(), Rejection> {
        let settings = FileSinkSettings::default().path(name).format(SampleFormat::from_value(&format.into())?);
        let (targets, rate) = (Target::all(&settings, self.waveforms.len())?, Waveform::common_rate(&self.waveforms)?);
        self.packer = targets.first().map(|target| Packer::new(target, rate, self.frequency)).transpose()?;
        Ok(())
    }

    /// The next subframes, as the next bytes of each plane of the recording.
    pub async fn bytes(&mut self, subframes: u32) -> Result<Array, Rejection> {
        let channels = self.pull(subframes).await?;
        let count = channels.iter().map(Vec::len).min().unwrap_or(0);
        let frames = (0..count).flat_map(|index| channels.iter().map(move |samples| samples[index]));
        let interleaved: Vec<Complex32> = frames.collect();
        self.meter.measure(&interleaved);
        if !self.meter.is_finite() {
            return Err(Error::failed("the samples are too large or no numbers at all").into());
        }
        self.encoded += count as u64;
        let planes = Array::new();
        let packer = self.packer.as_mut().ok_or_else(|| Error::invalid("no recording has been started"))?;
        packer.pack(&interleaved, |_, bytes| {
            planes.push(&Uint8Array::from(bytes));
            Ok(())
        })?;
        Ok(planes)
    }

    /// The bytes that precede each plane of the whole recording, and follow the last.
    pub fn framing(&self) -> Array {
        self.packer.iter().flat_map(Packer::framing).map(|bytes| Uint8Array::from(&bytes[..])).collect()
    }

    /// The SigMF metadata of all that [`bytes`](Self::bytes) has given.
    pub fn metadata(&self, format: &str) -> Result<Vec<u8>, Rejection> {
        let description = Description {
            format: SampleFormat::from_value(&format.into())?,
            waveforms: &self.waveforms,
            samples: self.encoded,
            frequency: self.frequency,
            flowgraph: Some(&self.resolved),
        };
        let mut text = Vec::new();
        description.write(&mut text).map_err(Error::failed)?;
        Ok(text)
    }

    /// Runs to the end, and returns the warnings and the receivers' reports.
    pub async fn finish(&mut self) -> Result<JsValue, Rejection> {
        self.requests.close_channel();
        let Summary { mut warnings, reports, arrivals, .. } = self.end.clone().await?;
        warnings.extend(self.meter.clipping_advice(Waveform::lowest_level(&self.waveforms)));
        let reports: Value = reports.into_iter().collect();
        Ok(to_js(&json!({ "warnings": warnings, "reports": reports, "arrivals": arrivals })))
    }
}

impl Run {
    async fn pull(&mut self, subframes: u32) -> Result<Vec<Vec<Complex32>>> {
        let (first, (reply, samples)) = (self.position, oneshot::channel());
        self.position = first + u64::from(subframes);
        let _ = self.requests.unbounded_send(Request { subframes: first..self.position, reply });
        // A request goes unanswered only if a block has failed.
        let end = match select(samples, self.end.clone()).await {
            Either::Left((Ok(samples), _)) => return Ok(samples),
            Either::Left((Err(_), end)) => end.await,
            Either::Right((end, _)) => end,
        };
        end.and(Err(Error::failed("the run has ended")))
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.monitor.stop();
    }
}
