//! Files that are generated from the code must match it. `BLESS=1` rewrites them.

use crate::harness::{Desk, blessing, repository};
use std::fs;

fn check(path: &str, content: &str) {
    let file = repository().join(path);
    if blessing() {
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(&file, content).unwrap();
    }
    assert!(fs::read_to_string(&file).is_ok_and(|held| held == content), "{path} is stale: run the tests with BLESS=1");
}

#[test]
fn the_command_reference_is_current() {
    let reference = index_ledger_cli::command_reference();
    check("docs/commands.md", &reference);
    for section in reference.split("\n## ").skip(1).filter(|section| !section.contains("\nCommands:")) {
        assert!(section.contains("Examples:"), "no example in: {section}");
    }
}

#[test]
fn the_schemas_are_current() {
    for (name, schema) in index_ledger_cli::schemas() {
        check(&format!("schemas/{name}.json"), &(serde_json::to_string_pretty(&schema).unwrap() + "\n"));
    }
}

#[test]
fn the_openapi_file_is_current() {
    check("schemas/openapi.json", &format!("{:#}\n", index_ledger_server::openapi()));
}

#[test]
fn shells_get_completions() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(Desk::empty().ok(&format!("completions {shell}")).contains("carry-forward"));
    }
}
