//! The library inside another program's process, and runs within a system's limits.

use futuresdr::blocks::NullSink;
use futuresdr::prelude::{Flowgraph, connect};
use lteflow::signals::{CsiRs, Prs};
use lteflow::{Cell, CellSettings, Chain, Complex32, Graph, Span};

use crate::support::*;

/// Runs one of the ignored tests below as a process of its own, since FutureSDR's settings are the process's.
fn host(folder: &Folder, test: &str, variables: &[(&str, &str)]) -> Outcome {
    let mut command = folder.program(std::env::current_exe().unwrap().to_str().unwrap());
    command.args(["--ignored", "--nocapture", "--exact", &format!("host::{test}")]);
    command.env("XDG_CONFIG_HOME", folder.path("user")).envs(variables.iter().copied());
    let outcome = Outcome::of(command.spawn().unwrap()).success();
    assert!(outcome.text().contains("1 passed") && !outcome.text().contains("invalid config"), "{}", outcome.text());
    outcome
}

#[test]
#[ignore = "it is the host process of another test"]
fn program_that_runs_a_graph() {
    let text = "subframes = 300\n[blocks]\ncrs.type = 'crs_source'\nmapper = { type = 're_mapper', inputs = ['crs'] }\n\
                ofdm = { type = 'ofdm_modulator', inputs = ['mapper'] }\nout = { type = 'null_sink', inputs = ['ofdm'] }";
    let folder = std::env::current_dir().unwrap();
    match Graph::parse(text).unwrap().run_to_end() {
        Ok(summary) => {
            let config = futuresdr::runtime::config::config();
            eprintln!("ran {}, server {}, buffers {}", summary.subframes, config.ctrlport_enable, config.buffer_size);
        }
        Err(error) => eprintln!("{error}"),
    }
    assert_eq!(std::env::current_dir().unwrap(), folder);
}

#[test]
fn a_graph_runs_beside_a_strangers_settings() {
    for (name, text, buffers) in [
        ("config.toml", "log_level = 'verbose'\n[database]\nport = 1", 32768),
        ("config.toml", "Buffer_Size = '4k'", 32768),
        ("config.toml", "[queue_size]\nmost = 3", 32768),
        ("config.toml", "no TOML", 32768),
        ("config.toml", "queue_size = 1\nstack_size = 1\nbuffer_size = 4096", 4096),
        ("user/futuresdr/config.toml", "ctrlport_enable = 'perhaps'", 32768),
    ] {
        let folder = Folder::new();
        std::fs::create_dir_all(folder.path("user/futuresdr")).unwrap();
        folder.write(name, text);
        let said = host(&folder, "program_that_runs_a_graph", &[]).stderr;
        assert_eq!(said, format!("ran 300, server true, buffers {buffers}\n"), "{text}");
    }
    host(&Folder::new(), "program_that_runs_a_graph", &[("FUTURESDR_QUEUE_SIZE", "many")])
        .ends(0, "cannot read the environment variable FUTURESDR_QUEUE_SIZE");
}

#[test]
#[ignore = "it is the host process of another test"]
fn program_with_signals_that_meet() -> anyhow::Result<()> {
    let csi = CsiRs::default().antenna_ports(8).subframe_config(1);
    let chain = Chain::new(&Cell::new(CellSettings::default().id(1))?)
        .signal(Prs::default().config_index(1))
        .signal(csi)
        .span(Span::subframes(2));
    let mut fg = Flowgraph::new();
    let ports = chain.add_to(&mut fg)?;
    let monitor = std::env::var_os("TAKE").map(|_| ports.monitor().clone());
    let (antenna, sink) = (ports.output(), NullSink::<Complex32>::new());
    connect!(fg, antenna > sink);
    lteflow::quiet_runtime(1).run(fg)?;
    assert!(monitor.is_none_or(|monitor| monitor.warnings().len() == 1));
    Ok(())
}

#[test]
fn warnings_that_no_monitor_takes_are_logged() {
    host(&Folder::new(), "program_with_signals_that_meet", &[]).ends(0, "`prs` and `csi_rs` meet");
    assert_eq!(host(&Folder::new(), "program_with_signals_that_meet", &[("TAKE", "1")]).stderr, "");
}

#[test]
#[cfg(target_os = "linux")]
fn limits_of_the_system_are_named() {
    let folder = Folder::with_shipped("positioning");
    folder.shell("ulimit -f 40; lteflow run a.toml").ends(1, "the limit on file size");
    folder.shell("ulimit -v 3900000; lteflow run a.toml --threads 256").ends(1, "of 256 threads");
    assert_eq!(folder.names(), ["a.toml"]);
}
