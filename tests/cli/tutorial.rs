//! `docs/tutorial.md` and the README's walk-through, as written.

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

#[cfg(unix)]
#[test]
fn the_readmes_walk_through_runs_as_written() {
    let (desk, page) = (Desk::empty(), std::fs::read_to_string(repository().join("README.md")).unwrap());
    std::os::unix::fs::symlink(repository().join("examples"), desk.path("examples")).unwrap();
    let block = page.split("```").find(|block| block.starts_with("sh\nindex-ledger init")).unwrap();
    for line in block.lines().skip(1).filter(|line| !line.is_empty()) {
        desk.ok(line.strip_prefix("index-ledger ").unwrap());
    }
    // 1011.57 × (1 + 2 × (7527.50 / 7545 − 1) − 5.19% / 365)
    assert!(std::fs::read_to_string(desk.path("delivery/levels.csv")).unwrap().contains(",1006.74,,restated,"));
    assert!(desk.path("workbook.xlsx").exists() && desk.path("report.html").exists());
}
