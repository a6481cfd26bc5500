//! Working out what a file is never panics, and a file that is understood reads the same every time.
#![no_main]

use index_ledger_events::Entry;
use index_ledger_import::{Conventions, Error, Import, Input, Options, TableKind};

fn entries(import: &Import) -> Option<String> {
    let mut all: Vec<Entry> = Vec::new();
    import.read(|batch, _| Ok::<_, Error>(all.extend(batch))).map_err(|error| error.to_string()).ok()?;
    all.iter().for_each(|entry| _ = (entry.event.validate(), entry.event.summary()));
    Some(format!("{all:?}"))
}

libfuzzer_sys::fuzz_target!(
    // The default hook aborts, even on a panic in a spreadsheet library that the reader catches and reports.
    init: drop(std::panic::take_hook()),
    |bytes: &[u8]| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let input = || Input::File(file.path().into());
        let kind = TableKind::ALL[bytes.len() % TableKind::ALL.len()];
        let conventions = (kind == TableKind::Bond).then_some(Conventions::Gilt);
        let quotes = Options { series: Some("A".into()), ..Options::default() };
        let other = Options { kind: Some(kind), conventions, ..Options::default() };
        for import in [Import::table(input(), &quotes), Import::table(input(), &other), Import::events(input())] {
            if let Ok(import) = import.map_err(|error| error.to_string()) {
                assert!(entries(&import) == entries(&import));
            }
        }
    }
);
