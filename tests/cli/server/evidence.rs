//! Checkpoints, proofs, reports and complaints over HTTP.

use super::{MARKUP, Served, restated, token};

fn escaped(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02x}")).collect()
}

#[test]
fn what_the_server_signs_and_proves_checks_out_without_it() {
    let desk = restated();
    desk.ok("key log.key");
    let served = Served::start(&desk, "--key log.key");
    let earlier = served.client.get("/api/v1/checkpoint?known_at=2024-03-07").expect(200).json();
    let (note, key) = (earlier["note"].as_str().unwrap(), earlier["key"].as_str().unwrap());
    let keyless = Served::start(&desk, "");
    for (server, path, option) in [
        (&served, "events/5/proof".to_owned(), "proof"),
        (&served, format!("consistency?extends={}", escaped(note)), "proof"),
        (&served, "report?index=FTSE100-LEV2".to_owned(), "report"),
        (&keyless, format!("events/5/proof?checkpoint={}", escaped(note)), "proof"),
    ] {
        desk.write("answer.json", server.client.get(&format!("/api/v1/{path}")).expect(200).text);
        desk.ok(&format!("verify --{option} answer.json --key {key} --name test"));
    }
    keyless.client.get("/api/v1/checkpoint").expect(404);
    keyless.client.get("/api/v1/events/5/proof").expect(400);
    let longer = note.replacen(&format!("\n{}\n", earlier["blocks"]), "\n9999\n", 1);
    keyless.client.get(&format!("/api/v1/events/5/proof?checkpoint={}", escaped(&longer))).expect(409);

    let root = served.client.get("/api/v1/checkpoint").json()["root"].as_str().unwrap().to_owned();
    assert!(keyless.client.get("/events/5/proof").expect(200).text.contains(&root));
}

#[test]
fn a_complainants_details_are_shown_only_to_a_token_made_for_them() {
    const DETAILS: &str = "A fund manager <b>at 1 Example Street</b>";
    let desk = restated();
    desk.write("complainant.html", DETAILS);
    desk.ok(&format!("complaint open FTSE100-LEV2 --from 2024-03-05 --summary '{MARKUP}' --details complainant.html"));
    let seq = desk.json("log --kind complaint")["events"][0]["seq"].clone();
    let tokens = ["auditor", "feed --role writer", "investigator --complaints"].map(|name| token(&desk, name));
    let (served, open) = (Served::start(&desk, "--tokens tokens.json"), Served::start(&desk, ""));
    let (item, event) = (format!("/api/v1/complaints/C-1/items/{seq}"), format!("/events/{seq}"));

    for plain in [served.with(&tokens[0]), served.with(&tokens[1]), open.client.clone()] {
        plain.get(&item).expect(403);
        let pages =
            ["/complaints", "/complaints/C-1", "/attention", &event, "/api/v1/report?index=FTSE100-LEV2&format=html"];
        for path in pages.into_iter().chain(["/api/v1/complaints/C-1", "/api/v1/status"]) {
            let text = plain.get(path).expect(200).text;
            assert!(!text.contains("Example Street") && !text.contains("complainant.html"), "{path}");
            assert!(!pages.contains(&path) || text.contains("&lt;img src=x") && !text.contains("<img"), "{path}");
        }
    }
    let investigator = served.with(&tokens[2]);
    assert!(investigator.get("/complaints/C-1").text.contains("&lt;b&gt;at 1 Example Street"));
    let download = investigator.get(&item).expect(200);
    assert_eq!(
        (&*download.text, download.headers["content-type"].to_str().unwrap()),
        (DETAILS, "application/octet-stream")
    );

    desk.ok("complaint erase C-1 --reason 'On request'");
    investigator.get(&format!("{item}?position={seq}")).expect(404);
    assert!(!investigator.get(&format!("/complaints/C-1?position={seq}")).expect(200).text.contains("Example Street"));
}

#[test]
fn a_workbook_is_offered_for_download() {
    let desk = restated();
    let served = Served::start(&desk, "");
    let answer = served
        .client
        .open("GET", "/api/v1/report?index=FTSE100-LEV2&from=2024-03-05&to=2024-03-05&format=xlsx", "")
        .unwrap();
    assert!(answer.headers()["content-disposition"].to_str().unwrap().ends_with(".xlsx\""));
    desk.ok("report FTSE100-LEV2 --at 2024-03-05 --output day.xlsx");
    assert!(answer.into_body().read_to_vec().unwrap() == std::fs::read(desk.path("day.xlsx")).unwrap());
}
