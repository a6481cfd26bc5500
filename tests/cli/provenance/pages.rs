//! Checking a report's page, and what a report says of its actors.

use super::{AS_OPERATIONS, publish, refused, with_writers};
use serde_json::{Value, json};
use std::fs;

#[test]
fn a_page_must_show_just_the_report_that_it_carries() {
    let desk = with_writers();
    publish(&desk, "--sign-with feed.key", "");
    desk.ok(&format!("correct FTSE100 --at 2024-03-05 --value 106 --reason '</template><b>' {AS_OPERATIONS}"));
    desk.ok("report FTSE100-LEV2 --key log.key --output r.html");
    desk.ok("report FTSE100-LEV2 --at 2024-03-04 --key log.key --output other.html");
    let [page, other] = ["r.html", "other.html"].map(|name| fs::read_to_string(desk.path(name)).unwrap());
    assert!(page.contains("feed (signed)") && page.contains("operations (claimed)"));
    desk.write("saved.html", format!("\u{feff}{}\r\n", page.replace('\n', "\r\n")));
    assert!(desk.ok("verify --report saved.html --key log.key.pub").contains("the page shows just that report"));

    let evidence = |page: &str| page[page.find("<template").unwrap()..].to_owned();
    for altered in [
        page.replacen(">105<", ">104<", 1),
        page.replacen("(claimed)", "(signed)", 1),
        page.replacen("</style>", "td{display:none}</style>", 1),
        page.clone() + "<p>All is well.</p>",
        page.replace(&evidence(&page), &evidence(&other)),
    ] {
        assert_ne!(altered, page);
        desk.write("altered.html", altered);
        refused(
            &desk,
            1,
            "verify --report altered.html --key log.key.pub",
            "does not show just what its evidence says",
        );
    }
    desk.write("bare.html", page.replace(&evidence(&page), ""));
    refused(&desk, 2, "verify --report bare.html --key log.key.pub", "carries no evidence");
    desk.exits(1, "verify --report r.html --key feed.key.pub");
}

/// The report is unsigned and goes with a checkpoint, so that nothing but its proofs stands against a change.
#[test]
fn the_administrator_cannot_say_that_an_event_was_signed_or_stamped() {
    let desk = with_writers();
    publish(&desk, "--sign-with feed.key", "");
    desk.ok("checkpoint --key log.key --output note");
    let (report, checking) =
        (desk.json("report FTSE100-LEV2"), "verify --report r.json --checkpoint note --key log.key.pub");
    desk.write("r.json", report.to_string());
    desk.ok(checking);
    let claimed =
        report["events"].as_array().unwrap().iter().position(|it| it["authentication"]["basis"] == "claimed").unwrap();
    let signed = json!({"basis": "signed", "writer": "operations"});
    let changes: [&dyn Fn(&mut Value); 4] = [
        &|it| it["events"][claimed]["authentication"] = signed.clone(),
        &|it| it["events"][claimed]["existed_by"] = json!("2024-03-04T00:00:00Z"),
        &|it| it["proofs"]["seals"] = json!([]),
        &|it| {
            it["events"][claimed]["authentication"] = signed.clone();
            let block = it["events"][claimed]["block"].clone();
            it["proofs"]["seals"][0]["covers"].as_array_mut().unwrap().push(json!({"height": block, "path": []}));
        },
    ];
    for change in changes {
        let mut changed = report.clone();
        change(&mut changed);
        desk.write("r.json", changed.to_string());
        refused(&desk, 1, checking, "is stated as");
    }
}

#[test]
fn a_page_opens_with_what_happened_and_folds_its_long_tables() {
    use crate::making::{append, quote, review};
    let desk = crate::harness::Desk::new();
    desk.ok("define --preset equity --base-date 2024-03-04");
    // Forty members at 100, of which one gains 8 and another loses 4: 2 points and 1 of the index's 1,000.
    let names: Vec<_> = (0..40).map(|number| format!("S{number}")).collect();
    let mut events = vec![review("2024-03-04", &names.iter().map(String::as_str).collect::<Vec<_>>())];
    for (place, name) in names.iter().enumerate() {
        events.push(quote(name, "2024-03-04", 100));
        events.extend((place != 2).then(|| quote(name, "2024-03-05", [108, 96].get(place).unwrap_or(&100))));
    }
    append(&desk, &events);
    desk.ok("publish --through 2024-03-05");
    desk.ok("report EQUITY-PR --output r.html");
    let page = fs::read_to_string(desk.path("r.html")).unwrap();
    let (opening, rest) = page.split_once("<nav>").unwrap();
    for sentence in [
        "went from 1000.00 on 2024-03-04 to 1001.00 on 2024-03-05, a rise of 1.00 (0.10%)",
        "S0 added 2.0000 points; S1 took away 1.0000 points.",
        "An input was carried from earlier (stale) on 2024-03-05.",
    ] {
        assert!(opening.contains(sentence), "{sentence}: {}", &opening[opening.find("What happened").unwrap()..]);
    }
    assert!(
        rest.contains("<summary>79 rows</summary>")
            && rest.contains("It closes at 16:00 America/New_York on the business days of nyse")
    );
    assert!(!rest.contains("settings.conventions"));

    let suspension = json!({"type": "exception", "action": "suspend", "indices": ["equity"], "from": "2024-03-06", "rationale": "r"});
    append(&desk, &[suspension, quote("S0", "2024-03-06", 100)]);
    desk.ok("report EQUITY-PR --from 2024-03-05 --to 2024-03-06 --output later.html");
    let page = fs::read_to_string(desk.path("later.html")).unwrap();
    assert!(page.contains("was suspended, and has no level, on 2024-03-06.") && page.contains("1 exception bears"));
    refused(&desk, 2, "report EQUITY-PR --at 2024-03-06", "it was suspended");
}
