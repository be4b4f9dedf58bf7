//! The files that were dropped on the page, in place of a file system.

use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::js_sys::Uint8Array;

use crate::io::recording::store::Store;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = lteflowHost, js_name = fileSize)]
    fn file_size(name: &str) -> Option<f64>;

    #[wasm_bindgen(js_namespace = lteflowHost, js_name = readFile, catch)]
    fn read_file(name: &str, start: f64, end: f64) -> Result<Uint8Array, JsValue>;
}

#[derive(Debug)]
struct Dropped {
    name: String,
    len: u64,
}

/// A browser does not tell a file's folder, so only the last part of the path counts.
pub(super) fn open(path: &Path) -> io::Result<Arc<dyn Store>> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let len = file_size(&name).ok_or(io::Error::new(ErrorKind::NotFound, "it has not been dropped on the page"))?;
    Ok(Arc::new(Dropped { name, len: len as u64 }))
}

impl Store for Dropped {
    fn len(&self) -> u64 {
        self.len
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = read_file(&self.name, offset as f64, (offset + buffer.len() as u64) as f64)
            .map_err(|_| io::Error::other("it has been changed or moved since it was dropped"))?;
        bytes.to_vec().as_slice().read(buffer)
    }
}
