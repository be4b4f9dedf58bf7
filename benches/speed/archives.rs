//! Reading a compressed archive: its memory must not grow with its length.

use std::fs::File;
use std::path::Path;

use anyhow::Result;
use flate2::{Compression, write::GzEncoder};

use crate::flowgraphs::CELL;
use crate::measure::run;
use crate::report;

const READ: &str = "[blocks]\nin = { type = 'file_source', path = 'x.sigmf.gz' }\n\
    out = { type = 'null_sink', inputs = ['in'] }";

pub(crate) fn archives(folder: &Path) -> Result<()> {
    let cost = |subframes| {
        run(folder, &CELL.flowgraph(1, "type = 'file_sink'\npath = 'x.sigmf-meta'"), subframes, 1)?;
        let mut tar = tar::Builder::new(GzEncoder::new(File::create(folder.join("x.sigmf.gz"))?, Compression::fast()));
        for name in ["x.sigmf-data", "x.sigmf-meta"] {
            tar.append_path_with_name(folder.join(name), name)?;
        }
        tar.into_inner()?.finish()?;
        run(folder, READ, subframes, 1)
    };
    let (short, long) = (cost(200)?, cost(2000)?);
    report("CPU time of an archive ten times as long", long.cpu / short.cpu, "about 10");
    report("Its resident memory", long.resident_bytes as f64 / short.resident_bytes as f64, "about 1");
    Ok(())
}
