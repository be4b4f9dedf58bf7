//! Resource elements as typed arrays.

use std::sync::mpsc::channel;

use serde_json::{Value, json};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::js_sys::{Array, Uint8Array, Uint16Array};

use super::despread::despread;
use super::timeline::describe_absence;
use super::{Rejection, floats, load, progress, run_to_end, starting_later, with_arrays};
use crate::error::Error;
use crate::graph::Loader;
use crate::phy::burst::Bursts;
use crate::phy::cell::Link;
use crate::phy::format::GridFormat;
use crate::phy::mapper::{Grid, Owner, Timetable};
use crate::phy::time::Subframe;
use crate::picture::palette;

/// Elements of one call, at 15 bytes each.
const MOST_ELEMENTS: usize = 1 << 25;
/// Ts in a symbol's body and in a subframe.
const BODY: usize = 2048;
const SUBFRAME: f64 = 30720.0;

/// One subframe's elements, sorted by port, symbol and subcarrier.
#[derive(Default)]
struct Columns {
    port: Vec<u16>,
    l: Vec<u8>,
    k: Vec<u16>,
    owner: Vec<u16>,
    values: Vec<f32>,
    /// Empty in the downlink.
    despread: Vec<f32>,
}

impl Columns {
    fn of(grid: &Grid) -> Self {
        let mut columns = Self::default();
        grid.elements().for_each(|element| {
            columns.port.push(element.port as u16);
            columns.l.push(element.l as u8);
            columns.k.push(element.k as u16);
            columns.owner.push(element.owner as u16);
            columns.values.extend([element.value.re, element.value.im]);
        });
        if grid.format().link() == Link::Uplink {
            columns.despread = bytemuck::cast_slice(&despread(grid)).into();
        }
        columns
    }

    fn into_js(self, fields: &Value) -> JsValue {
        let (bytes, words) = (|all: &[u8]| Uint8Array::from(all).into(), |all: &[u16]| Uint16Array::from(all).into());
        let (port, l, k, owner) = (words(&self.port), bytes(&self.l), words(&self.k), words(&self.owner));
        let (values, despread) = (floats(&self.values), floats(&self.despread));
        with_arrays(
            fields,
            [("port", port), ("l", l), ("k", k), ("owner", owner), ("values", values), ("despread", despread)],
        )
    }
}

/// `count` subframes of a mapper or a source, from `first` after the flowgraph's start.
///
/// With `restart` the run begins there, which is quicker; only the values of data differ.
#[wasm_bindgen]
pub async fn grid(
    text: &str,
    block: Option<String>,
    first: f64,
    count: u32,
    restart: bool,
) -> Result<JsValue, Rejection> {
    let (loader, skip) =
        if restart { (starting_later(text, first as u64)?, 0) } else { (Loader::default(), first as u64) };
    let length = skip + u64::from(count);
    let graph = load(&loader.set("loop", "").set("subframes", length), text)?;
    let block = block.or_else(|| graph.grid_blocks().first().map(|&index| graph.nodes()[index].name.clone()));
    graph.refuse_files_before(block.as_deref())?;

    let ((heads, head), (sender, subframes)) = (channel(), channel());
    let (start, mut elements) = (graph.span().start(), 0);
    let wanted = start.plus(skip);
    let take = move |grid: &Grid| {
        progress((grid.time().count() - start.count() + 1) as f64 / length as f64);
        if grid.time() == wanted {
            let _ = heads.send((describe(grid), grid.format().clone()));
        }
        if grid.time() >= wanted {
            let columns = Columns::of(grid);
            elements += columns.k.len() + grid.subcarriers();
            let _ = sender.send((describe_subframe(grid), columns));
        }
        match elements {
            ..=MOST_ELEMENTS => Ok(()),
            _ => Err(Error::invalid(format!("the grid passes the limit of {MOST_ELEMENTS} elements at once"))),
        }
    };
    run_to_end(graph.build_grid(block.as_deref(), take)?).await?;
    let (head, format) = head.try_recv().map_err(|_| Error::failed("the run ends before these subframes"))?;
    let subframes = subframes.try_iter().zip(remarks(&format, wanted)).map(|((mut fields, columns), remarks)| {
        (fields["absences"], fields["contents"]) = remarks;
        columns.into_js(&fields)
    });
    Ok(with_arrays(&head, [("subframes", subframes.collect::<Array>().into())]))
}

/// For each subframe from `first` on: why signals are absent, and for each signal its own contents and its requests'.
fn remarks(format: &GridFormat, first: Subframe) -> impl Iterator<Item = (Value, Value)> {
    let signals = format.signals();
    let mut schedules: Vec<Bursts> =
        signals.iter().map(|signal| Bursts::new(signal, first, 0).in_grid(format)).collect();
    let mut timetable = signals.iter().any(|signal| signal.role().is_coded).then(|| Timetable::new(format));
    (0..).map(move |subframe| {
        let absences = schedules.iter_mut().enumerate().filter_map(|(owner, schedule)| {
            let mut absence = describe_absence(&schedule.absence(subframe)?);
            absence["owner"] = owner.into();
            Some(absence)
        });
        let clock = first.plus(subframe);
        let requests = timetable.as_mut().and_then(|timetable| timetable.contents(clock).ok()).unwrap_or_default();
        let contents = signals
            .iter()
            .enumerate()
            .map(|(input, signal)| json!([signal.contents(clock), requests.get(input).map_or(&[][..], Vec::as_slice)]));
        (absences.collect(), contents.collect())
    })
}

fn describe(grid: &Grid) -> Value {
    let (format, cell) = (grid.format(), grid.format().cell());
    let owner = |(Owner { name, label, clause, title }, colour): (&Owner, &str)| json!({ "name": name, "label": label, "clause": clause, "title": title, "colour": colour });
    json!({
        "cellId": format.cell_id(),
        "cell": cell.outline(),
        "link": format.link().to_string(),
        "summaries": format.signals().iter().map(|signal| signal.summary()).collect::<Value>(),
        "subcarriers": grid.subcarriers(),
        "frequencies": (0..grid.subcarriers()).map(|k| format.frequency(k) * 15e3).collect::<Value>(),
        "owners": grid.owners().iter().zip(palette::colours(grid.owners().iter())).map(owner).collect::<Value>(),
    })
}

fn describe_subframe(grid: &Grid) -> Value {
    let (format, mut end) = (grid.format(), 0);
    let time = format.cell().time(grid.time());
    let symbols = format.shapes(grid.time(), BODY).map(|shape| {
        end += shape.len();
        json!([end - shape.prefix - shape.body, end].map(|ts| ts as f64 / SUBFRAME))
    });
    let usable = format.cell().symbols_of(format.link(), time);
    json!({
        "sfn": grid.time().sfn(),
        "subframe": grid.time().index(),
        "symbols": symbols.collect::<Value>(),
        "usable": [usable.start, usable.end],
        "reserved": grid.reserved().collect::<Vec<_>>(),
    })
}
