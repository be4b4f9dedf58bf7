//! Resource elements as typed arrays.

use std::sync::mpsc::channel;

use serde_json::{Value, json};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::js_sys::{Array, Uint8Array, Uint16Array};

use super::{Rejection, floats, run_to_end, with_arrays};
use crate::error::Error;
use crate::graph::{Graph, Loader};
use crate::phy::mapper::{Grid, Owner};
use crate::picture::palette;

/// Elements of one call, at 14 bytes each.
const MOST_ELEMENTS: usize = 1 << 25;
/// Ts in a symbol's body and in a subframe.
const BODY: usize = 2048;
const SUBFRAME: f64 = 30720.0;

/// One subframe's elements, sorted by port, symbol and subcarrier.
#[derive(Default)]
struct Columns {
    port: Vec<u8>,
    l: Vec<u8>,
    k: Vec<u16>,
    owner: Vec<u16>,
    values: Vec<f32>,
}

impl Columns {
    fn of(grid: &Grid) -> Self {
        let mut columns = Self::default();
        grid.elements().for_each(|element| {
            columns.port.push(element.port as u8);
            columns.l.push(element.l as u8);
            columns.k.push(element.k as u16);
            columns.owner.push(element.owner as u16);
            columns.values.extend([element.value.re, element.value.im]);
        });
        columns
    }

    fn into_js(self, fields: &Value) -> JsValue {
        let (bytes, words) = (|all: &[u8]| Uint8Array::from(all).into(), |all: &[u16]| Uint16Array::from(all).into());
        let (port, l, k, owner) = (bytes(&self.port), bytes(&self.l), words(&self.k), words(&self.owner));
        with_arrays(fields, [("port", port), ("l", l), ("k", k), ("owner", owner), ("values", floats(&self.values))])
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
    let (mut loader, mut skip) = (Loader::default().set("loop", ""), first as u64);
    if restart {
        let start = Graph::parse(text)?.span().start().plus(std::mem::take(&mut skip));
        loader = loader.set("start_sfn", start.sfn()).set("start_subframe", start.index());
    }
    let graph = loader.set("subframes", skip + u64::from(count)).parse(text)?;
    let block = block.or_else(|| graph.grid_blocks().first().map(|&index| graph.nodes()[index].name.clone()));
    graph.refuse_files_before(block.as_deref())?;

    let ((heads, head), (sender, subframes)) = (channel(), channel());
    let (wanted, mut elements) = (graph.span().start().plus(skip), 0);
    let take = move |grid: &Grid| {
        if grid.time() == wanted {
            let _ = heads.send(describe(grid));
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
    let subframes: Array = subframes.try_iter().map(|(fields, columns)| columns.into_js(&fields)).collect();
    Ok(with_arrays(&head.try_recv().unwrap_or_default(), [("subframes", subframes.into())]))
}

fn describe(grid: &Grid) -> Value {
    let (format, cell) = (grid.format(), grid.format().cell());
    let owner = |(Owner { name, label, clause, title }, colour): (&Owner, &str)| json!({ "name": name, "label": label, "clause": clause, "title": title, "colour": colour });
    json!({
        "cellId": format.cell_id(),
        "cell": cell.outline(),
        "link": format.link().to_string(),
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
