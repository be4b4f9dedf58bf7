//! The bindings of the browser page. Their only caller is the worker in `examples/web/`.

// `wasm_bindgen` exports only what is `pub`.
#![allow(unreachable_pub)]

mod catalogue;
mod comments;
mod despread;
mod edit;
mod files;
mod grid;
mod outline;
mod plots;
mod position;
mod probe;
mod recording;
mod run;
mod timeline;

use futuresdr::runtime::{Flowgraph, Runtime};
use futuresdr::tracing::subscriber::{NoSubscriber, set_global_default};
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::js_sys::{self, JSON, Object, Reflect};

use crate::error::{Error, Result};
use crate::graph::{Graph, Job, Loader, Summary};
use crate::io::recording::store::OPENER;
use crate::phy::time::CYCLE;

#[wasm_bindgen]
extern "C" {
    /// A panic cannot be caught here, so the worker is told why it is about to stop.
    #[wasm_bindgen(js_namespace = lteflowHost)]
    fn panicked(message: &str);

    /// Tells the part of the current task that is done.
    #[wasm_bindgen(js_namespace = lteflowHost)]
    fn progress(done: f64);
}

#[wasm_bindgen(start)]
fn start() {
    std::panic::set_hook(Box::new(|panic| panicked(&panic.to_string())));
    // FutureSDR's own logger would fill the console and the browser's list of performance marks.
    let _ = set_global_default(NoSubscriber::default());
    let _ = OPENER.set(files::open);
}

/// Reads a flowgraph, and the headers of its recordings.
fn load(loader: &Loader, text: &str) -> Result<Graph> {
    loader.parse(text)?.with_all_files_read()
}

/// A loader for a run that starts so many subframes into that of `text`. Only its data differs from that run's.
fn starting_later(text: &str, subframes: u64) -> Result<Loader> {
    let graph = Graph::parse(text)?;
    let start = graph.span().start().plus(subframes);
    let loader = Loader::default().set("start_sfn", start.sfn()).set("start_subframe", start.index());
    // The keys cannot count the wraps of the frame number, but `changes` does.
    let wrapped = start.count() - start.count() % CYCLE as u64;
    let earlier = |loader: Loader, (index, from): (usize, u64)| {
        loader.set(&format!("changes.{index}.from"), from.saturating_sub(wrapped))
    };
    Ok(graph.change_times().enumerate().fold(loader, earlier))
}

/// A runtime remembers each flowgraph that it has run, so each run gets its own.
async fn run_to_end((flowgraph, job): (Flowgraph, Job)) -> Result<Summary> {
    job.finish(Runtime::new().run_async(flowgraph).await)
}

fn to_js(value: &Value) -> JsValue {
    JSON::parse(&value.to_string()).unwrap_or_default()
}

/// The object `fields`, with typed arrays added.
fn with_arrays<const N: usize>(fields: &Value, arrays: [(&str, JsValue); N]) -> JsValue {
    let object = to_js(fields);
    for (name, array) in arrays {
        let _ = Reflect::set(&object, &name.into(), &array);
    }
    object
}

fn floats(values: &[f32]) -> JsValue {
    js_sys::Float32Array::from(values).into()
}

fn error_fields(error: &Error) -> Value {
    let (line, column) = error.position().unzip();
    json!({
        "message": error.to_string(),
        "cause": error.message(),
        "allowed": error.allowed(),
        "help": error.help(),
        "path": error.path(),
        "line": line,
        "column": column,
    })
}

/// What a binding rejects with.
pub struct Rejection(Error);

impl From<Error> for Rejection {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl From<Rejection> for JsValue {
    fn from(Rejection(error): Rejection) -> Self {
        Object::assign(&js_sys::Error::new(""), to_js(&error_fields(&error)).unchecked_ref()).into()
    }
}
