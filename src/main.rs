//! The `lteflow` command.

fn main() -> std::process::ExitCode {
    lteflow::cli::main(lteflow::graph::Registry::default())
}
