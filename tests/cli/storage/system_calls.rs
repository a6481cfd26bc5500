//! The binary under `strace`: the order of its syncs, and a failure or a kill at each call that writes.

use super::market::ticks;
use super::{Tally, restore, snapshot, trials, verified_position};
use crate::harness::{Desk, binary, skip};
use std::process::{Command, Output};

fn strace(desk: &Desk, options: &str, line: &str) -> std::io::Result<(Output, Vec<String>)> {
    let mut command = Command::new("strace");
    command.current_dir(desk.path("")).env_remove("INDEX_LEDGER").args(["-f", "-y", "-o", "trace"]);
    let output = command.args(options.split(' ')).arg(binary()).args(line.split(' ')).output()?;
    Ok((output, std::fs::read_to_string(desk.path("trace"))?.lines().map(String::from).collect()))
}

fn desk_with_strace() -> Option<Desk> {
    let desk = Desk::empty();
    if !strace(&desk, "-e trace=none", "--version").is_ok_and(|(output, _)| output.status.success()) {
        skip("strace is absent, or may not trace");
        return None;
    }
    desk.write("ticks.jsonl", ticks("A", 10));
    desk.write("closes.csv", "date,close\n2024-01-02,1.5\n");
    Some(desk)
}

/// Asserts that calls matching each (name, argument) come in this order, before anything is printed.
#[track_caller]
fn assert_order(desk: &Desk, line: &str, steps: &[(&str, &str)]) {
    let (output, calls) = strace(desk, "-e trace=/write,/sync,/rename,/link", line).unwrap();
    assert!(output.status.success(), "{output:?}");
    let before = &calls[..calls.iter().position(|call| call.contains(" write(1<")).unwrap()];
    let mut rest = before;
    for &(name, argument) in steps {
        let matches =
            |call: &String| call.split_once('(').is_some_and(|(a, b)| a.contains(name) && b.contains(argument));
        // Taking the last write to a file shows that none comes after its sync.
        let found = if name == "write" { rest.iter().rposition(matches) } else { rest.iter().position(matches) };
        rest = &rest[found.unwrap_or_else(|| panic!("{line}: no {name} of {argument} in order in {before:#?}")) + 1..];
    }
}

#[test]
fn data_and_directories_are_synced_before_the_acknowledgement() {
    let Some(desk) = desk_with_strace() else { return };
    let folder = format!("{}>", desk.path("").canonicalize().unwrap().display());
    let commit = [("write", "/mirror>"), ("sync", "/mirror>"), ("write", "/head>"), ("sync", "/head>")];
    assert_order(&desk, "init", &[&[("sync", folder.as_str())], &commit[..], &[("sync", "/ledger>")]].concat());
    assert_order(&desk, "append ticks.jsonl", &commit);
    // A repeat stores nothing, but vouches for a head that a killed process may have left unsynced.
    assert_order(&desk, "append ticks.jsonl", &commit[2..]);
    assert_order(&desk, "copy replica", &commit);
}

#[test]
fn a_failure_or_a_kill_at_any_call_loses_nothing() {
    let Some(desk) = desk_with_strace() else { return };
    let (mut tally, line) = (Tally::default(), "append ticks.jsonl");
    desk.ok("init");
    desk.ok("import closes.csv --as quote --series B");
    let (files, before) = (snapshot(&desk.path("ledger")), verified_position(&desk, "ledger"));
    let calls =
        ["fsync", "write", "pwrite64", "fdatasync", "/rename", "/mkdir", "/unlink", "ftruncate", "sync_file_range"];
    for harm in ["error=ENOSPC:when={}+", "error=EIO:when={}", "signal=KILL:when={}"] {
        for call in calls.iter().take(trials(2) as usize) {
            for nth in 1..=trials(3) {
                restore(&desk.path("ledger"), &files);
                let harm = harm.replace("{}", &nth.to_string());
                let (output, trace) = strace(&desk, &format!("-e trace={call} -e inject={call}:{harm}"), line).unwrap();
                if !trace.iter().any(|call| call.contains("INJECTED") || call.contains("SIGKILL")) {
                    break;
                }
                let (said, position) = (String::from_utf8_lossy(&output.stderr), verified_position(&desk, "ledger"));
                let whole = position == before + 10 || (position == before && !output.status.success());
                assert!(whole && output.status.code() != Some(101) && !said.contains("panic"), "{call} {harm}: {said}");
                desk.ok(line);
                let verified = desk.json("verify");
                assert_eq!(
                    (&verified["position"], verified["notes"].as_array().unwrap().len()),
                    (&(before + 10).into(), 1)
                );
                tally
                    .count((harm.split(':').next().unwrap(), if position == before { "not stored" } else { "stored" }));
            }
        }
    }
}
