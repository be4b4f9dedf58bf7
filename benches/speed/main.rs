//! `cargo bench`: the speed and the memory of `lteflow run`, as ratios measured in one run.
//!
//! Name parts to run only those: `cargo bench -- table threads`.

mod air;
mod archives;
mod coded;
mod flowgraphs;
mod measure;
mod measuring;
mod nbiot;
mod receivers;
mod test_models;

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use self::flowgraphs::{CELL, CSI_RS, LOADED, NULL_SINK, TABLE};
use self::measure::{baseline, cost, median, run};

type Part = fn(&Path) -> Result<()>;

fn main() -> Result<()> {
    let parts: [(&str, Part); _] = [
        ("table", table),
        ("threads", threads),
        ("files", files),
        ("archives", archives::archives),
        ("growth", growth),
        ("footprint", footprint),
        ("coded", coded::footprint),
        ("test_models", test_models::test_models),
        ("nbiot", nbiot::standalone),
        ("filters", air::filters),
        ("scan", measuring::scan),
        ("analyze", measuring::analyze),
        ("receivers", receivers::rss),
        ("radio", air::radio),
    ];
    let asked: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let folder = tempfile::tempdir()?;
    for (name, part) in
        parts.into_iter().filter(|(name, _)| asked.is_empty() || asked.iter().any(|asked| asked == name))
    {
        println!("\n{name}");
        part(folder.path())?;
    }
    Ok(())
}

fn report(what: &str, figure: f64, target: &str) {
    println!("  {what:<58}{figure:>7.2}   {target}");
}

fn table(folder: &Path) -> Result<()> {
    report("F, in microseconds", 1e6 * median(|| Ok(baseline()))?, "");
    for work in TABLE {
        let subframes = (20_000.0 / work.target) as u64;
        let ratio = median(|| {
            let (before, cost) = (baseline(), run(folder, &work.flowgraph(1, NULL_SINK), subframes, 1)?);
            Ok(cost.cpu / subframes as f64 / before.midpoint(baseline()))
        })?;
        report(&format!("{}, in F", work.name), ratio, &format!("at most {}", work.target));
    }
    Ok(())
}

fn threads(folder: &Path) -> Result<()> {
    for (what, flowgraph, target) in [
        ("Four loaded cells", LOADED.flowgraph(4, NULL_SINK), 1.5),
        (CSI_RS.name, CSI_RS.flowgraph(1, NULL_SINK), 1.25),
    ] {
        let speedup = median(|| Ok(run(folder, &flowgraph, 4000, 1)?.wall / run(folder, &flowgraph, 4000, 2)?.wall))?;
        report(&format!("{what}, two threads over one"), speedup, &format!("at least {target}"));
    }
    Ok(())
}

fn files(folder: &Path) -> Result<()> {
    const SUBFRAMES: u64 = 2000;
    for (name, sample_bytes) in [("bench.ci16", 4), ("bench.cf32", 8)] {
        let ratio = median(|| {
            let generation = run(folder, &LOADED.flowgraph(1, NULL_SINK), SUBFRAMES, 1)?;
            let whole =
                run(folder, &LOADED.flowgraph(1, &format!("type = 'file_sink'\npath = '{name}'")), SUBFRAMES, 1)?;
            std::fs::remove_file(folder.join(name))?;
            // lteflow syncs a recording before it renames it, so `dd` syncs too.
            let arguments = format!("if=/dev/zero of={name} bs={} count={SUBFRAMES} conv=fsync", 30720 * sample_bytes);
            let dd = cost(Command::new("dd").current_dir(folder).args(arguments.split(' ')))?;
            std::fs::remove_file(folder.join(name))?;
            Ok((whole.cpu - generation.cpu) / dd.cpu)
        })?;
        report(&format!("Writing {name}, less the generation, over dd"), ratio, "at most 1.3");
    }
    Ok(())
}

fn growth(folder: &Path) -> Result<()> {
    let cpu =
        |cells, subframes| Ok::<_, anyhow::Error>(run(folder, &CELL.flowgraph(cells, NULL_SINK), subframes, 1)?.cpu);
    report("CPU time of ten times the subframes", median(|| Ok(cpu(1, 100_000)? / cpu(1, 10_000)?))?, "about 10");
    report("CPU time of 10 cells over 1", median(|| Ok(cpu(10, 5000)? / cpu(1, 5000)?))?, "at most 16");
    report("CPU time of 50 cells over 5", median(|| Ok(cpu(50, 1000)? / cpu(5, 1000)?))?, "at most 16");
    Ok(())
}

fn footprint(folder: &Path) -> Result<()> {
    let flowgraph = LOADED.flowgraph(1, NULL_SINK);
    report(
        "Start, one subframe and exit, in ms",
        1e3 * median(|| Ok(run(folder, &flowgraph, 1, 1)?.wall))?,
        "under 20",
    );
    for subframes in [1000, 100_000] {
        report(
            &format!("Resident after {subframes} subframes, in MB"),
            run(folder, &flowgraph, subframes, 1)?.resident_bytes as f64 / 1e6,
            "under 32",
        );
    }
    Ok(())
}
