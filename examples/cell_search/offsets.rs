//! `analyze` on each shipped flowgraph, at carrier offsets to ±52 kHz.

use std::f64::consts::TAU;
use std::path::Path;

use anyhow::{Context, Result};
use fastrand::Rng;
use lteflow::analysis::{Analysis, analyze};
use lteflow::{Complex32, Graph, quiet_runtime};
use toml_edit::{DocumentMut, Item, value};

const SUBFRAMES: i64 = 20;
/// The noise on the whole band, relative to the signal.
const NOISE_DB: f32 = -20.0;

/// A flowgraph without its sinks and receivers, the first antenna of what feeds them, and its rate.
fn record(path: &Path) -> Result<(Graph, Vec<Complex32>, f64)> {
    let mut text: DocumentMut = std::fs::read_to_string(path)?.parse()?;
    text["subframes"] = value(SUBFRAMES);
    text.remove("loop");
    let blocks = text["blocks"].as_table_like_mut().context("no blocks")?;
    let is_end = |block: &Item| {
        block["type"]
            .as_str()
            .is_some_and(|kind| ["_sink", "_receiver", "_detector"].iter().any(|end| kind.ends_with(end)))
    };
    let ends: Vec<String> = blocks.iter().filter(|(_, block)| is_end(block)).map(|(name, _)| name.into()).collect();
    let ends: Vec<Item> = ends.iter().filter_map(|name| blocks.remove(name)).collect();
    let (folder, input) = (tempfile::tempdir()?, &ends.first().context("no sink")?["inputs"][0]);
    let path = folder.path().join("air.sigmf-meta");
    let graph =
        Graph::parse(&format!("{text}\n[blocks.out]\ntype = 'file_sink'\ninputs = [{input}]\npath = {path:?}"))?;
    graph.run(&quiet_runtime(1))?;
    let global = &serde_json::from_slice::<serde_json::Value>(&std::fs::read(&path)?)?["global"];
    let all: Vec<Complex32> = bytemuck::pod_collect_to_vec(&std::fs::read(path.with_extension("sigmf-data"))?);
    let samples = all.into_iter().step_by(global["core:num_channels"].as_u64().unwrap_or(1) as usize).collect();
    Ok((graph, samples, global["core:sample_rate"].as_f64().context("no rate")?))
}

fn found(analysis: &Analysis) -> Vec<bool> {
    analysis.signals.iter().chain(&analysis.data).map(|signal| signal.found).collect()
}

/// Prints a row for each flowgraph. Each trial has an offset from its own part of the range.
pub(crate) fn table(trials: u64) -> Result<()> {
    println!("| Flowgraph | Right | Cannot tell | Wrong |\n|---|--:|--:|--:|");
    let mut paths: Vec<_> = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/flowgraphs"))?.flatten().collect();
    paths.sort_by_key(std::fs::DirEntry::path);
    for (index, path) in (0..).zip(paths.iter().map(std::fs::DirEntry::path)) {
        let name = path.file_stem().unwrap_or_default().display();
        let recorded =
            record(&path).and_then(|(graph, sent, rate)| Ok((analyze(&graph, &[&sent], rate)?, graph, sent, rate)));
        let (truth, graph, sent, rate) = match recorded {
            Ok(all) => all,
            Err(error) => {
                eprintln!("{name} is left out: {error}");
                continue;
            }
        };
        let (start, own_hz) = truth.start.zip(truth.cfo_hz).with_context(|| format!("{name} is not found as sent"))?;
        let rms = (sent.iter().map(Complex32::norm_sqr).sum::<f32>() / sent.len() as f32 * 10f32.powf(NOISE_DB / 10.0))
            .sqrt();
        let mut counts = [0; 3];
        for trial in 0..trials {
            let rng = &mut Rng::with_seed(index << 32 | trial);
            let (cfo_hz, lead) =
                (104e3 * (trial as f64 + rng.f64()) / trials as f64 - 52e3, rng.usize(0..sent.len() / 4));
            let received = |(n, sample): (usize, &Complex32)| {
                let noise = Complex32::from_polar(rms * (-(1.0 - rng.f32()).ln()).sqrt(), TAU as f32 * rng.f32());
                sample * Complex32::cis((TAU * (cfo_hz * n as f64 / rate).fract()) as f32) + noise
            };
            let samples: Vec<_> = vec![Complex32::ZERO; lead].iter().chain(&sent).enumerate().map(received).collect();
            let result = analyze(&graph, &[&samples], rate)?;
            let is_right = result.start.is_some_and(|at| (at - start - lead as i64).abs() as f64 <= 0.6e-6 * rate)
                && result.cfo_hz.is_some_and(|hz| (hz - own_hz - cfo_hz).abs() < 20.0)
                && (found(&result), result.mirrored, result.jumps.len()) == (found(&truth), false, 0);
            let verdict =
                if result.start.is_none() || result.other_cfo_hz.is_some() { 1 } else { 2 * usize::from(!is_right) };
            if verdict > 0 {
                eprintln!("{name}, {lead} samples late and {cfo_hz:.0} Hz off: {}", serde_json::json!(result));
            }
            counts[verdict] += 1;
        }
        println!("| {name} | {} | {} | {} |", counts[0], counts[1], counts[2]);
    }
    Ok(())
}
