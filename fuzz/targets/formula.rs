//! Any text as a formula is refused, or is worked out for some days without panic.
#![no_main]

use index_ledger_core::{AsOf, Ledger, LevelView, Stamp, View};
use index_ledger_events::{Definition, json};
use serde_json::json;
use std::sync::LazyLock;

/// A week of two prices and a rate.
static MARKET: LazyLock<(tempfile::TempDir, View)> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let ledger = Ledger::create(folder.path().join("ledger"), "fuzz").unwrap();
    let mut events = vec![
        json!({"type": "calendar", "name": "own", "from": "2000-01-01", "to": "2030-01-01", "holidays": []}),
        json!({"type": "time_zone", "name": "UTC", "changes": []}),
    ];
    for day in 1..=5 {
        let at = format!("2024-01-0{day}");
        events.extend(["A", "B"].map(|series| json!({"type": "quote", "series": series, "at": at, "price": day})));
        events.push(json!({"type": "fixing", "series": "R", "at": at, "rate": 2 - day}));
    }
    let entries: Vec<_> = events.iter().map(|event| json::read_entry(&event.to_string()).unwrap()).collect();
    ledger.append(&Stamp::new("operations".parse().unwrap()), entries).unwrap();
    let view = ledger.view(AsOf::Latest).unwrap();
    (folder, view)
});

libfuzzer_sys::fuzz_target!(|formula: &str| {
    let rows = json!([["2020-01-01", "A", 1], ["2024-01-04", "A", "0.5"], ["2024-01-04", "B", 2]]);
    let definition = json!({"name": "x", "family": "formula", "base_date": "2024-01-03", "settings": {
        "code": "X", "warm_up": 2, "may_be_negative": true,
        "conventions": {"calendar": "own", "zone": "UTC", "cut_off": "16:00", "decimals": 4},
        "tables": {"members": {"key": "member", "columns": ["from", "member", "weight"], "rows": rows}},
        "terms": [
            {"name": "price", "formula": "quote(member)", "for_each": "members", "meaning": "a price"},
            {"name": "it", "formula": formula, "for_each": "members", "meaning": "the text"},
            {"name": "level", "formula": "sum(ever(members), price)", "meaning": "a level"},
        ],
    }});
    let definition: Definition = json::from_value(&definition).unwrap();
    let Ok(view) = MARKET.1.supposing(&[definition]) else { return };
    if let Ok(explanation) = view.explain("X", "2024-01-05".parse().unwrap(), LevelView::Recomputed) {
        assert_eq!(explanation.figure.rounded, Some(10.into()));
    }
});
