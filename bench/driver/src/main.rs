//! The parts of the benchmark that run in process. `bench/run.py` calls and times them.
//!
//! Usage: `index-ledger-bench TASK PATH COUNT TICKS_A_DAY`. It prints how many events or bytes it dealt with.

mod market;
mod ours;
mod sqlite;

use market::Size;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// BLAKE3 over a file, on one core.
fn hash(path: &str, _: Size) -> Outcome<u64> {
    let mut hasher = blake3::Hasher::new();
    std::hint::black_box(hasher.update_reader(std::fs::File::open(path)?)?.finalize());
    Ok(hasher.count())
}

fn main() -> Outcome<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [task, path, count, ticks_a_day] = &arguments[..] else {
        return Err("usage: index-ledger-bench TASK PATH COUNT TICKS_A_DAY".into());
    };
    let size = Size { ticks: count.parse()?, ticks_a_day: ticks_a_day.parse()? };
    let task = match task.as_str() {
        "append" => ours::append,
        "append-singly" => ours::append_singly,
        "history" => ours::history,
        "csv" => ours::csv,
        "hash" => hash,
        "sqlite-append" => sqlite::append,
        "sqlite-append-singly" => sqlite::append_singly,
        "sqlite-verify" => sqlite::verify,
        "sqlite-table-bytes" => sqlite::table_bytes,
        other => return Err(format!("there is no task {other}").into()),
    };
    println!("{}", task(path, size)?);
    Ok(())
}
