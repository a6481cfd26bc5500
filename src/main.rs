//! The `index-ledger` program.

fn main() -> std::process::ExitCode {
    index_ledger_cli::main()
}
