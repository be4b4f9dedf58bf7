//! Payloads from files, pipes and streams, against the same bytes given as `payload_hex`.

use futuresdr::blocks::{VectorSink, VectorSource};
use futuresdr::prelude::{Flowgraph, connect};
use lteflow::blocks::{MapperSettings, ReMapper};
use lteflow::signals::{Payload, Pdsch};
use lteflow::*;
use serde_json::{Value, json};

use super::scheduling::annotated;
use crate::support::*;

/// The bytes of a transport block at MCS 0 in 25 PRBs.
const BLOCK: usize = 85;

fn random_bytes(count: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..count).map(|_| rng.u8(..)).collect()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A PDSCH that PRS drops in subframe 2.
fn flowgraph(keys: Value) -> Value {
    let blocks = json!({ "pdsch": block("pdsch_source", &keys), "prs": { "type": "prs_source", "config_index": 2 } });
    json!({ "subframes": 10, "cell": { "n_prb": 25 }, "blocks": mapped(blocks, json!({})) })
}

/// Each subframe must carry the block of `bytes` that `order` gives it, or nothing.
#[track_caller]
fn assert_blocks(keys: Value, file: Value, bytes: &[u8], order: [Option<usize>; 10]) {
    for (t, (grid, number)) in grids(&flowgraph(merged(&keys, file))).iter().zip(order).enumerate() {
        let mut got = places(grid);
        got.retain(|(port, ..), _| *port == 0);
        let expected = number.map(|number| {
            let keys = merged(&keys, json!({ "payload_hex": hex(&bytes[BLOCK * number..][..BLOCK]) }));
            sent("pdsch_source", &json!({ "n_prb": 25 }), &keys, t as u64)
        });
        assert_places(&got, &expected.unwrap_or_default(), 0.0, format!("subframe {t}"));
    }
}

#[test]
fn a_file_loses_nothing_to_a_drop_and_ends_with_zeros_or_repeats() {
    let (folder, bytes) = (Folder::new(), random_bytes(3 * BLOCK + 7));
    folder.write("data", &bytes);
    let (file, padded) = (json!({ "payload_file": folder.path("data") }), [bytes.clone(), vec![0; BLOCK]].concat());
    let order =
        |text: &str| std::array::from_fn(|t| char::from(text.as_bytes()[t]).to_digit(10).map(|digit| digit as usize));
    assert_blocks(json!({}), file.clone(), &padded, order("01-23-----"));
    assert_blocks(json!({}), merged(&file, json!({ "repeat": true })), &bytes.repeat(3), order("01-2345678"));
    // Process 2 misses its first turn, and so takes its block when it is first sent.
    assert_blocks(json!({ "rv_sequence": [0, 2], "harq_processes": 3 }), file, &padded, order("01-0123--3"));
}

#[test]
#[cfg(unix)]
fn a_pipe_gives_the_samples_of_a_file_and_the_annotations_end_with_it() {
    let ends = json!({
        "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] },
        "out": { "type": "file_sink", "inputs": ["ofdm"], "path": "x.sigmf-meta" },
    });
    let keys = json!({ "payload_file": "data", "rv_sequence": [0, 2], "harq_processes": 3 });
    let folder = Folder::with(&merged(&flowgraph(keys), json!({ "blocks": ends })));
    folder.run("run a.toml").ends(1, "cannot read the `payload_file` `data`");
    folder.write("data", []);
    folder.run("run a.toml --set blocks.pdsch.repeat=true").ends(1, "it is empty");
    folder.write("data", random_bytes(3 * BLOCK + 7));
    folder.run("run a.toml --set blocks.out.path=data").ends(2, "would write over");
    folder.run("run a.toml").success();
    let of_file = folder.read("x.sigmf-data");
    let analysis = folder.run("analyze a.toml x.sigmf-meta --json").success().json();
    assert!(analysis["signals"]["pdsch"]["evm_percent"].as_f64().unwrap() < 0.01, "{analysis}");

    folder.shell("cat data | lteflow run a.toml --set blocks.pdsch.payload_file=-").success();
    assert!(folder.read("x.sigmf-data") == of_file);
    assert_eq!(annotated(&folder, "PDSCH"), [0..2, 3..7, 9..10]);
    folder.run("analyze x.sigmf-meta x.sigmf-data").ends(2, "cannot be read again");
}

#[test]
fn a_stream_of_bytes_feeds_a_pdsch() -> anyhow::Result<()> {
    // Ten transport blocks of 75376 bits, which is more than a buffer holds.
    let (cell, bytes) = (Cell::new(CellSettings::default().n_prb(100))?, random_bytes(94_220));
    let chain = |pdsch: Pdsch| Chain::new(&cell).signal(pdsch.mcs(28)).span(Span::subframes(11));
    let streamed = chain(Pdsch::default().payload(Payload::Stream));
    let mut fg = Flowgraph::new();
    let ports = streamed.add_to(&mut fg)?;
    let (mapper, antenna) = (ports.mapper(), ports.output());
    let (source, sink) = (VectorSource::<u8>::new(bytes.clone()), VectorSink::<Complex32>::new(0));
    connect!(fg, source > payloads[0].mapper; antenna > sink);
    let fg = quiet_runtime(2).run(fg)?;

    let (mut renderer, mut expected) = (chain(Pdsch::default().payload_hex(hex(&bytes))).renderer()?, Vec::new());
    for _ in 0..10 {
        expected.extend_from_slice(renderer.next_subframe()?.samples(0));
    }
    expected.resize(11 * 30720, Complex32::ZERO);
    assert_samples(sink.get(&fg)?.items(), &expected, 0.0, "the stream");
    assert!(streamed.renderer()?.next_subframe().unwrap_err().message().contains("has a port for it"));
    Ok(())
}

#[test]
fn claims_that_a_users_block_loses_or_moves_fail_the_run() -> anyhow::Result<()> {
    let signal = Pdsch::default().mcs(20).on(&Cell::default())?;
    let run = |items: Vec<Element>| -> anyhow::Result<()> {
        let mapper =
            ReMapper::for_signals(&MapperSettings::default(), std::slice::from_ref(&signal), Subframe::default())?;
        let (source, sink, mut fg) =
            (VectorSource::<Element>::new(items), VectorSink::<Complex32>::new(0), Flowgraph::new());
        connect!(fg, source > inputs[0].mapper.outputs[0] > sink);
        Ok(quiet_runtime(1).run(fg).map(drop)?)
    };
    let (own, later) = (signal.elements(Subframe::default())?, signal.elements(Subframe::new(0, 1))?);
    let wider = Pdsch::default().on(&Cell::new(CellSettings::default().n_prb(100))?)?.elements(Subframe::default())?;
    let [assignment, first, second, end] = own[..] else { panic!("{own:?}") };
    assert!(own[..3].iter().all(|item| item.view() == ElementView::Claim));
    run(own)?;
    for (case, items) in [
        vec![end],
        vec![first, second, end],
        vec![assignment, first, end],
        vec![assignment, second, first, end],
        vec![assignment, first, second, second, end],
        vec![assignment, later[1], second, end],
        vec![wider[0], first, second, end],
    ]
    .into_iter()
    .enumerate()
    {
        assert!(run(items).is_err(), "case {case}");
    }
    Ok(())
}
