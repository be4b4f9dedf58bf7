//! The block types between a transmitter and a receiver.

use std::sync::{Arc, Mutex};

use crate::blocks::{Add, Awgn, AwgnSettings, Channel, ChannelSettings, FadingProfile};
use crate::dsp::levels::MeanPower;
use crate::dsp::random::stream_seed;
use crate::error::{Error, Result};
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::build_context::Port;
use crate::graph::model::edge::Edge;
use crate::graph::model::finish::{Finish, Outcome};
use crate::graph::model::plan::Plan;
use crate::graph::model::plan_context::{Input, PlanContext};
use crate::graph::model::stream::Stream;
use crate::lock::lock;
use crate::phy::numerology::occupied_edge;
use crate::phy::waveform::{SUBCARRIER_SPACING, Waveform};
use crate::propagation::noise::Noise;
use crate::runtime::loop_overlap::LoopOverlap;
use crate::text::{count, frequency, printable};

crate::settings! {
    /// Sums its inputs, antenna by antenna.
    ///
    /// Each name in `inputs` must stand for as many streams. The sum lasts as long as the longest.
    struct AddSettings {}
}

/// The length that a run without `subframes` is buffered for.
const ENDLESS_SECONDS: f64 = 1e6;

pub(super) fn types() -> [BlockType; 3] {
    [
        BlockType::new::<ChannelSettings>("channel", Inputs::Antennas, channel),
        BlockType::new::<AddSettings>("add", Inputs::Many, add),
        BlockType::new::<AwgnSettings>("awgn", Inputs::Antennas, awgn),
    ]
}

fn channel(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (settings, inputs): (ChannelSettings, _) = (context.settings()?, context.waveforms()?);
    let describe = |input| {
        let channel = Channel::new(&settings, input)?;
        let paths = channel.propagation();
        let lead = input.sample_rate().map_or(0.0, |rate| paths.lead() as f64 / rate);
        Ok((Stream::Samples(channel.waveform()), lead, (paths.onset(), paths.spread())))
    };
    let (outputs, leads, responses): (Vec<_>, Vec<_>, Vec<_>) = inputs.iter().map(describe).collect::<Result<_>>()?;
    let name = printable(context.name);
    context.warnings.extend(channel_warnings(&settings, context).into_iter().map(|fault| format!("`{name}` {fault}")));
    context.warnings.extend(wrap_warning(&inputs, settings.cfo_hz).map(|fault| format!("`{name}` {fault}")));
    let (note, workers) = (channel_note(&settings), outputs.len());
    let (name, clock_ppm) = (context.name.to_owned(), settings.clock_ppm);
    let new = Arc::new(move |index: usize| {
        Channel::new(&settings.clone().seed(stream_seed(settings.seed, &name, index)), &inputs[index])
    });
    let alone = new.clone();
    let plan = Plan::new(outputs, move |build| {
        let is_looped = build.is_looped();
        // A slow clock reads ever further ahead of what it writes.
        let seconds = build.span().length().map_or(ENDLESS_SECONDS, |length| length as f64 / 1e3);
        build.add_latency((-clock_ppm).max(0.0) / 1e6 * seconds);
        if !is_looped {
            build.add_latency(leads.iter().copied().fold(0.0, f64::max));
        }
        let ports = build.behind_each(&build.inputs(), |index| {
            let channel = new(index)?;
            Ok(if is_looped { channel.for_loop() } else { channel })
        })?;
        if !is_looped || responses.iter().all(|&response| response == (0, 0)) {
            return Ok(ports);
        }
        build.close_loop(&ports, |index| {
            let (onset, spread) = responses[index];
            LoopOverlap::new((0, spread)).delayed(onset)
        })
    });
    let plan = plan.applying(move |index, inputs| Ok(alone(index)?.apply(inputs[index])));
    Ok(Some(Plan { note, workers, ..plan }))
}

/// Warnings about settings that are allowed, but probably not meant.
fn channel_warnings(settings: &ChannelSettings, context: &PlanContext) -> Vec<String> {
    let mut warnings = Vec::new();
    if !settings.fades() && settings.doppler_hz.is_some_and(|doppler| doppler > 0.0) {
        warnings.push("has a `doppler_hz` but no `profile`, so it does not fade".into());
    }
    if let Some(length) = context.setup.span.length().filter(|_| context.setup.is_looped) {
        let (turns, step) = (settings.cfo_hz * length as f64 / 1e3, 1e3 / length as f64);
        if (turns - turns.round()).abs() > 1e-6 {
            warnings
                .push(format!("has a `cfo_hz` that is no multiple of {step}, so its phase jumps at the loop's seam"));
        }
        if settings.clock_ppm != 0.0 {
            warnings.push("has a `clock_ppm`, so its timing jumps at the loop's seam".into());
        }
        if settings.doppler() > 0.0 {
            warnings.push("fades, so its gain jumps at the loop's seam; a `doppler_hz` of 0 holds it still".into());
        }
    }
    warnings
}

/// A warning if `cfo_hz` moves a cell past half the sample rate.
fn wrap_warning(inputs: &[Waveform], cfo_hz: f64) -> Option<String> {
    let half = inputs.iter().find_map(Waveform::sample_rate)? / 2.0;
    let carriers = inputs.iter().flat_map(|input| &input.carriers);
    let reaches = carriers.map(|carrier| occupied_edge(carrier.format.cell()) + (carrier.offset_hz + cfo_hz).abs());
    let reach = reaches.reduce(f64::max).filter(|reach| *reach > half && cfo_hz != 0.0)?;
    let fft_size = ((2.0 * reach / SUBCARRIER_SPACING).ceil() as u64).next_multiple_of(128);
    Some(format!(
        "moves a cell's edge to {} from the centre, past the {} that the sample rate holds, so its band wraps round; an `fft_size` of {fft_size} fits",
        frequency(reach),
        frequency(half)
    ))
}

fn channel_note(settings: &ChannelSettings) -> String {
    let figures =
        [(settings.delay_ns, "ns"), (settings.gain_db, "dB"), (settings.cfo_hz, "Hz"), (settings.clock_ppm, "ppm")];
    let figures =
        figures.into_iter().filter(|(value, _)| *value != 0.0).map(|(value, unit)| format!("{value:+} {unit}"));
    let paths = match settings.profile {
        FadingProfile::None => count(settings.taps.len().max(1), "path"),
        profile => profile.to_string().to_uppercase(),
    };
    let paths = match settings.fades() {
        true => Some(format!("{paths} at {} Hz", settings.doppler())),
        false => (!settings.taps.is_empty()).then_some(paths),
    };
    figures.chain(paths).chain(settings.k_factor_db.map(|db| format!("K {db} dB"))).collect::<Vec<_>>().join(", ")
}

fn add(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (waveforms, inputs): (_, Vec<Input>) = (context.waveforms()?, context.inputs().collect());
    let named = inputs.chunk_by(|one, next| one.edge.position == next.edge.position);
    let named: Vec<(&Edge, usize)> = named.map(|streams| (streams[0].edge, streams.len())).collect();
    let Some(&(first, antennas)) = named.first() else { return Ok(None) };
    if let Some((odd, streams)) = named.iter().find(|(_, streams)| *streams != antennas) {
        let wider = printable(if *streams > antennas { &odd.name } else { &first.name });
        let (odd_name, first_name, streams) = (printable(&odd.name), printable(&first.name), count(streams, "antenna"));
        let fault = Error::invalid(format!("`{odd_name}` has {streams}, but `{first_name}` has {antennas}"));
        return Err(
            odd.blame(fault.with_help(format!("to sum them all, name each: \"{wider}.0\", \"{wider}.1\", ...")))
        );
    }
    Waveform::common_rate(&waveforms)?;
    let terms: Vec<Vec<Waveform>> = (0..antennas).map(|antenna| of_antenna(&waveforms, antenna, antennas)).collect();
    let outputs = terms.iter().map(|terms| Waveform::sum(terms).map(Stream::Samples)).collect::<Result<_>>()?;
    let plan = Plan::new(outputs, move |build| {
        let ports = build.inputs();
        let sum = |(antenna, terms): (usize, &Vec<Waveform>)| {
            let id = build.add(Add::new(terms)?);
            build.connect_all(&of_antenna(&ports, antenna, antennas), id, "inputs");
            Ok(Port::output(id))
        };
        terms.iter().enumerate().map(sum).collect()
    });
    Ok(Some(plan.applying(move |antenna, inputs| Ok(Add::apply(&of_antenna(inputs, antenna, antennas))))))
}

fn of_antenna<T: Clone>(streams: &[T], antenna: usize, antennas: usize) -> Vec<T> {
    streams[antenna..].iter().step_by(antennas).cloned().collect()
}

fn awgn(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (settings, inputs): (AwgnSettings, _) = (context.settings()?, context.waveforms()?);
    let noises = inputs.iter().map(|input| Noise::new(&settings, input)).collect::<Result<Vec<_>>>()?;
    let note = noises.first().map(|noise| format!("noise at {:.1} dBFS", noise.level_dbfs())).unwrap_or_default();
    let (name, workers, waveforms) = (context.name.to_owned(), noises.len(), inputs.clone());
    let new = Arc::new(move |index: usize| {
        Awgn::new(&settings.clone().seed(stream_seed(settings.seed, &name, index)), &waveforms[index])
    });
    let alone = new.clone();
    let plan = Plan::new(inputs.iter().cloned().map(Stream::Samples).collect(), move |build| {
        let mut streams = Vec::new();
        let ports = build.behind_each(&build.inputs(), |index| {
            let awgn = new(index)?;
            streams.push((noises[index].clone(), inputs[index].clone(), awgn.input_power()));
            Ok(awgn)
        })?;
        // How much of it a mapper's `data` has had would depend on the buffers.
        if !build.current.feeds_data {
            build.on_finish(NoiseReporter(streams));
        }
        Ok(ports)
    });
    let plan = plan.applying(move |index, inputs| Ok(alone(index)?.apply(inputs[index])));
    Ok(Some(Plan { note, workers, ..plan }))
}

/// The noise of each stream of an `awgn`, its input, and that input's power.
struct NoiseReporter(Vec<(Noise, Waveform, Arc<Mutex<MeanPower>>)>);

impl Finish for NoiseReporter {
    fn complete(&mut self, _: &str) -> Result<Outcome> {
        let reports = self.0.iter().map(|(noise, input, power)| noise.report(input, lock(power).value()));
        Ok(Outcome::Reports(reports.map(|report| serde_json::json!(report)).collect()))
    }
}
