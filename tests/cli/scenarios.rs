//! Runs each transcript in `replay-fixtures/scenarios`. The README there gives their format.

use crate::harness::{Desk, blessing, repository};
use std::fs;
use std::path::{Path, PathBuf};

fn starts_a_step(line: &str) -> bool {
    line == "#" || ["# ", "$ ", "> ", "-- "].iter().any(|mark| line.starts_with(mark))
}

/// Hides what differs from run to run: hashes, and times read from the clock.
fn steady(text: &str) -> String {
    let now = index_ledger_core::system_time();
    let is_recent = |word: &str| {
        word.parse::<index_ledger_finance::Instant>().is_ok_and(|time| (now.plus_seconds(-3600)..=now).contains(&time))
    };
    let is_part = |letter: char| letter.is_ascii_alphanumeric() || "-:.".contains(letter);
    let hide = |piece: &str| match piece.trim_end_matches(|letter| !is_part(letter)).trim_end_matches([':', '.']) {
        word if word.len() == 64 && word.bytes().all(|byte| byte.is_ascii_hexdigit()) => {
            piece.replacen(word, "<hash>", 1)
        }
        word if is_recent(word) => piece.replacen(word, "<now>", 1),
        _ => piece.to_owned(),
    };
    text.split_inclusive(|letter| !is_part(letter)).map(hide).collect()
}

fn transcript(desk: &Desk, line: &str) -> String {
    let (line, wanted) = line.split_once(" | grep ").map_or((line, None), |(line, words)| (line, shlex::split(words)));
    let output = desk.run(line);
    let kept = output
        .stdout
        .lines()
        .filter(|line| wanted.as_ref().is_none_or(|words| words.iter().any(|word| line.contains(word))));
    let lines = kept.map(str::to_owned).chain(output.stderr.lines().map(|line| format!("! {line}")));
    let exit = (output.code != 0).then(|| format!("[exit {}]", output.code));
    steady(&lines.chain(exit).map(|line| line + "\n").collect::<String>())
}

pub fn all() -> Vec<PathBuf> {
    let files =
        fs::read_dir(repository().join("replay-fixtures/scenarios")).unwrap().map(|entry| entry.unwrap().path());
    let only = std::env::var("SCENARIO").unwrap_or_default();
    let mut files: Vec<_> = files.filter(|path| path.file_name().unwrap().to_string_lossy().contains(&only)).collect();
    assert!(!files.is_empty(), "no scenario's name contains `{only}`");
    files.sort();
    files
}

/// The ledger that a scenario leaves.
pub fn desk_after(path: &Path) -> Desk {
    let desk = Desk::new();
    perform(path, &desk, false);
    desk
}

fn check(path: &Path) -> Vec<String> {
    let desk = Desk::new();
    let (differences, printed) = perform(path, &desk, blessing());
    if let Some(folder) = std::env::var_os("TRANSCRIPTS") {
        fs::write(Path::new(&folder).join(path.file_name().unwrap()), printed).unwrap();
        desk.keep_at(&Path::new(&folder).join(path.file_stem().unwrap()).with_extension("desk"));
    }
    differences
}

/// The differences from the file, which is rewritten to match if blessing; and what was printed.
fn perform(path: &Path, desk: &Desk, is_blessing: bool) -> (Vec<String>, String) {
    let text = fs::read_to_string(path).unwrap();
    let (mut lines, mut rewritten, mut differences) = (text.lines().peekable(), String::new(), Vec::new());
    let mut printed = String::new();
    while let Some(line) = lines.next() {
        let mut body: String =
            std::iter::from_fn(|| lines.next_if(|line| !starts_a_step(line))).map(|line| format!("{line}\n")).collect();
        if let Some(name) = line.strip_prefix("-- ") {
            desk.write(name.trim(), body.trim_end().to_owned() + "\n");
        } else if let Some(command) = line.strip_prefix("> ") {
            let (command, file) = command.split_once(" > ").unwrap_or((command, ".output"));
            let output = desk.run(command);
            differences.extend(
                (output.code != 0).then(|| format!("{}: {line}\n{}{}", path.display(), output.stdout, output.stderr)),
            );
            desk.write(file, output.stdout);
        } else if let Some(command) = line.strip_prefix("$ ") {
            let actual = transcript(desk, command);
            printed.extend([line, "\n", &actual]);
            let words = |text: &str| {
                text.trim()
                    .lines()
                    .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
                    .collect::<Vec<_>>()
            };
            if words(&actual) != words(&body) {
                differences.extend(
                    (!is_blessing)
                        .then(|| format!("{}: {line}\n--- expected\n{body}--- actual\n{actual}", path.display())),
                );
                body = actual + if lines.peek().is_some() { "\n" } else { "" };
            }
        }
        rewritten.extend([line, "\n", &body]);
    }
    if is_blessing && rewritten != text {
        fs::write(path, rewritten).unwrap();
    }
    (differences, printed)
}

#[test]
fn every_scenario_gives_its_transcript() {
    let files = all();
    let differences: Vec<_> = std::thread::scope(|scope| {
        let halves: Vec<_> = files
            .chunks(files.len().div_ceil(2))
            .map(|half| scope.spawn(|| half.iter().flat_map(|path| check(path)).collect::<Vec<_>>()))
            .collect();
        halves.into_iter().flat_map(|half| half.join().unwrap()).collect()
    });
    assert!(differences.is_empty(), "\n{}", differences.join("\n"));
}
