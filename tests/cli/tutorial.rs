//! `docs/tutorial.md`, as written.

use crate::harness::{Desk, repository};
use std::process::Command;

#[test]
fn the_tutorial_runs_as_written() {
    let (desk, page) = (Desk::empty(), std::fs::read_to_string(repository().join("docs/tutorial.md")).unwrap());
    let parts: Vec<_> = page.split("```").collect();
    for pair in parts.chunks_exact(2) {
        let (language, block) = pair[1].split_once('\n').unwrap();
        if language != "sh" {
            desk.write(pair[0].rsplit('`').nth(1).unwrap(), block);
            continue;
        }
        for line in block.lines() {
            let (command, comment) = line.split_once('#').unwrap_or((line, ""));
            match command.strip_prefix("index-ledger ") {
                Some(command) => drop(desk.exits(comment.contains("exits 1").into(), command)),
                None => assert!(
                    Command::new("sh").args(["-c", line]).current_dir(desk.path("")).status().unwrap().success()
                ),
            }
        }
    }
    let levels: Vec<_> = desk.csv("levels").iter().map(|row| format!("{} {}", row["rounded"], row["status"])).collect();
    assert_eq!(levels, ["100.00", "100.78", "101.76", "99.59", "99.10", "100.78"].map(|it| format!("{it} published")));
}
