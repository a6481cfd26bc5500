//! What the API answers.

use super::{Served, eventually, restated};
use crate::harness::Desk;
use serde_json::json;

#[test]
fn answers_are_the_command_lines_byte_for_byte() {
    let desk = restated();
    let served = Served::start(&desk, "");
    let restatement = desk.json("log --kind restatement")["events"][0]["seq"].clone();
    for (path, command) in [
        ("indices?", "indices"),
        ("levels?index=FTSE100-*&view=first&from=2024-03-05", "levels FTSE100-* --view first --from 2024-03-05"),
        ("levels?known_at=2024-03-08T10:30:00+01:00", "levels --known-at 2024-03-08T09:30:00Z"),
        ("levels?from=2024-03-06&every=3600", "levels --from 2024-03-06 --every 1h"),
        ("state?index=FTSE100-LEV2&at=2024-03-05", "state FTSE100-LEV2 --at 2024-03-05"),
        (
            "explain?index=FTSE100-LEV2&at=2024-03-06&view=recomputed",
            "explain FTSE100-LEV2 --at 2024-03-06 --view recomputed",
        ),
        ("replay?date=2024-03-05", "replay 2024-03-05"),
        ("impact?known_at=2024-03-08T09:30Z", "impact --known-at 2024-03-08T09:30:00Z"),
        ("series?series=FTSE100", "series FTSE100"),
        ("events?kind=quote&kind=correction&position=9", "log --kind quote,correction --position 9"),
        ("events/3?", "show 3"),
        (&format!("events/{restatement}/notice?"), &format!("notice {restatement}")),
    ] {
        for format in ["json", "csv"] {
            let answer = served.client.get(&format!("/api/v1/{path}&format={format}")).expect(200);
            assert_eq!(answer.text, desk.ok(&format!("{command} --format {format}")), "{path}");
        }
    }
}

#[test]
fn a_comparison_names_the_events_that_moved_the_level() {
    let desk = restated();
    let served = Served::start(&desk, "");
    let compare =
        |query: &str| served.client.get(&format!("/api/v1/compare?index=FTSE100-LEV2&{query}")).expect(200).json();
    let kinds = |list: &serde_json::Value, path: &str| -> Vec<_> {
        list.as_array().unwrap().iter().map(|it| it.pointer(path).unwrap().clone()).collect()
    };
    let official = compare("at=2024-03-06&earlier=2024-03-07");
    assert_eq!([&official["earlier"]["rounded"], &official["later"]["rounded"]], ["9600.0000", "9800.0000"]);
    assert_eq!(official["difference_bp"], "208.33");
    assert_eq!(kinds(&official["shifts"], "/event/kind"), ["publication"]);
    assert_eq!(kinds(&official["shifts"][0]["causes"], "/kind"), ["correction"]);
    assert_eq!(official["shifts"][0]["decision"], desk.json("log --kind restatement")["events"][0]["seq"]);

    let recomputed = compare("at=2024-03-06&earlier=2024-03-07&view=recomputed");
    assert_eq!(kinds(&recomputed["shifts"], "/event/kind"), ["correction"]);
    assert_eq!(recomputed["shifts"][0]["points"], recomputed["difference"]);
    assert_eq!(compare("at=2024-03-06&earlier=2024-03-07&view=first")["shifts"], json!([]));
    assert_eq!(compare("at=2024-03-06&earlier_position=0")["earlier"], json!(null));
}

#[test]
fn a_bad_request_says_what_is_wrong() {
    let desk = restated();
    let served = Served::start(&desk, "");
    for (path, status, cause) in [
        ("levels?knownat=2024-03-05", 400, "the nearest is `known_at`"),
        ("levels?from=5/3/24", 400, "parameter `from`"),
        ("levels?known_at=2024-03-05&position=3", 400, "give one"),
        ("levels?view=first&view=official", 400, "given twice"),
        ("levels?position=999999", 404, "the log ends at"),
        ("levels?format=xml", 400, "json, csv"),
        ("state?index=FTSE100-LEV2", 400, "`at` is missing"),
        ("state?index=FTSE100-LEV3&at=2024-03-05", 404, "the nearest is FTSE100-LEV2"),
        ("events?limit=10001", 400, "at most 10000"),
        ("events/%ff", 400, "not UTF-8"),
        ("compare?index=FTSE100-LEV2&at=2024-03-05&earlier=2024-03-09&known_at=2024-03-07", 400, "swap them"),
        ("stream?after=999999", 404, "the log ends at"),
        ("nothing", 404, "openapi.json"),
    ] {
        let problem = served.client.get(&format!("/api/v1/{path}")).expect(status).json();
        assert!(problem["error"].as_str().unwrap().contains(cause), "{path}: {problem}");
    }
}

#[test]
fn too_long_a_range_is_refused_and_a_short_csv_says_why() {
    let desk = Desk::new();
    desk.ok("define --preset leveraged");
    let served = Served::start(&desk, "");
    assert!(served.client.get("/api/v1/levels?to=2199-01-01").expect(400).text.contains("index-days"));
    let empty = served.client.get("/api/v1/levels?format=csv").expect(200);
    assert!(empty.headers["index-ledger-warning"].to_str().unwrap().contains("its inputs are absent"));
}

#[test]
fn health_and_metrics_follow_verification() {
    let desk = restated();
    let served = Served::start(&desk, "");
    eventually("verification", || served.client.get("/api/v1/health").json()["verified_at"].as_str().map(drop));
    let metrics = served.client.get("/metrics").expect(200).text;
    let position = format!("index_ledger_position {}", desk.json("indices")["position"]);
    assert!(
        metrics.lines().any(|line| line == position) && metrics.contains("\nindex_ledger_verified 1\n"),
        "{metrics}"
    );
    assert!(metrics.contains(r#"index_ledger_requests_total{method="GET",route="/api/v1/health",status="200"}"#));
    drop(served);

    // Only a verification reads the second copy.
    std::fs::remove_dir_all(desk.path("ledger/sled")).unwrap();
    let served = Served::start(&desk, "");
    eventually("verification", || (served.client.get("/api/v1/health").status == 503).then_some(()));
    assert!(served.client.get("/").expect(200).text.contains("Does not verify"));
}

#[test]
fn the_openapi_file_describes_every_route_and_parameter() {
    let description = index_ledger_server::openapi();
    for (method, path) in index_ledger_server::paths().into_iter().filter(|(_, path)| path.starts_with("/api/")) {
        for parameter in description["paths"][path][method.to_lowercase()]["parameters"].as_array().unwrap() {
            assert_ne!(parameter["description"], "", "{path}: {parameter}");
        }
    }
    for reference in description.to_string().split(r##""$ref":"#"##).skip(1) {
        let pointer = reference.split('"').next().unwrap();
        assert!(description.pointer(pointer).is_some(), "{pointer}");
    }
}
