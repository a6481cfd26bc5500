//! What staff do through the API and the console's forms, without a browser.

use super::{Client, MARKUP, Response, Served, close, eventually, restated, token};
use crate::harness::Desk;
use serde_json::{Value, json};

const FORM: &str = "application/x-www-form-urlencoded";

fn encoded(fields: &[(&str, &str)]) -> String {
    let escaped = |text: &str| text.bytes().map(|byte| format!("%{byte:02x}")).collect::<String>();
    fields.iter().map(|(name, value)| format!("{name}={}", escaped(value))).collect::<Vec<_>>().join("&")
}

fn post(client: &Client, path: &str, fields: &[(&str, &str)]) -> Response {
    client.clone().header("content-type", FORM).send("POST", path, &encoded(fields))
}

fn signed_in(served: &Served, token: &str) -> Client {
    let answer = post(&served.client, "/sign-in", &[("token", token)]).expect(303);
    let cookie = answer.headers["set-cookie"].to_str().unwrap();
    assert!(cookie.contains("HttpOnly") && cookie.contains("SameSite") && !cookie.contains(token));
    served.client.clone().header("cookie", cookie.split(';').next().unwrap())
}

fn hidden<'a>(page: &'a str, name: &str) -> &'a str {
    page.split_once(&format!(r#"name="{name}" value=""#)).unwrap().1.split('"').next().unwrap()
}

fn position(desk: &Desk) -> u64 {
    desk.json("indices")["position"].as_u64().unwrap()
}

/// The close of 6 March, in the ledger of `restated`.
fn last_close(desk: &Desk) -> String {
    desk.json("series FTSE100 --from 2024-03-06")["values"][0]["seq"].to_string()
}

#[test]
fn every_operation_is_tried_under_each_role_and_none() {
    let desk = restated();
    let roles = ["reader", "writer", "operations", "compliance"];
    let tokens = roles.map(|role| token(&desk, &format!("{role} --role {role}")));
    let (served, before) = (Served::start(&desk, "--write --tokens tokens.json"), position(&desk));
    let read_only = Served::start(&desk, "--tokens tokens.json");
    let is_one = |path: &str| path.starts_with("/do/") || path.contains("/operations/");
    let routes: Vec<_> = index_ledger_server::paths().into_iter().filter(|(_, path)| is_one(path)).collect();
    assert_eq!(routes.len(), 33);
    for (method, path) in routes {
        let allowed: &[&str] = match path.rsplit('/').next().unwrap() {
            "confirm" | "correct" | "import" | "publish" | "restate" | "carry-forward" => &["operations"],
            "review" | "open-complaint" => &["operations", "compliance"],
            "assign-complaint" | "investigate-complaint" | "close-complaint" => &["compliance"],
            other => panic!("who may {other}?"),
        };
        let body = r#"{"seen": "none"}"#;
        served.client.send(method, path, body).expect(401);
        for (role, token) in roles.iter().zip(&tokens) {
            let (with_token, with_cookie) = (served.with(token), signed_in(&served, token));
            let answers = [&with_token, &with_cookie].map(|client| client.send(method, path, body));
            let expected = match (path.starts_with("/api/"), allowed.contains(role), method) {
                (true, true, _) => [400, 401],
                (true, false, _) => [403, 401],
                (false, true, "GET") => [200, 200],
                _ => [403, 403],
            };
            assert_eq!(answers.each_ref().map(|it| it.status), expected, "{role}: {method} {path}");
            if (method, expected) == ("POST", [403, 403]) {
                let cause = if allowed.contains(role) { "did not come from this console" } else { "needs the role" };
                assert!(answers[1].text.contains(cause), "{role}: {path}");
            }
            read_only.with(token).send(method, path, body).expect(403);
        }
    }
    assert_eq!(position(&desk), before);
    for (role, token) in roles.iter().zip(&tokens) {
        let has_forms = signed_in(&served, token).get("/attention").expect(200).text.contains("do/");
        assert_eq!(has_forms, ["operations", "compliance"].contains(role), "{role}");
    }
    served.with(&tokens[3]).append(&close("A", "2024-03-04", 1)).expect(403);
    served.with(&tokens[2]).append(&close("A", "2024-03-04", 1)).expect(200);
}

#[test]
fn a_form_needs_its_own_proof_and_site_and_goes_through_once() {
    let desk = restated();
    let (own, other) = (token(&desk, "desk --role operations"), token(&desk, "other --role operations"));
    let (served, seq, before) =
        (Served::start(&desk, "--write --tokens tokens.json"), last_close(&desk), position(&desk));
    let browser = signed_in(&served, &own);
    let (page, theirs) = (browser.get("/do/correct").text, signed_in(&served, &other).get("/do/correct").text);
    let fields =
        |proof| [("proof", proof), ("seen", hidden(&page, "seen")), ("seq", &seq), ("value", "98"), ("reason", MARKUP)];
    post(&browser, "/do/correct", &fields("")).expect(403);
    post(&browser, "/do/correct", &fields(hidden(&theirs, "proof"))).expect(403);
    let fields = fields(hidden(&page, "proof"));
    post(&browser.clone().header("sec-fetch-site", "cross-site"), "/do/correct", &fields).expect(403);
    let preview = post(&browser, "/do/correct", &[&fields[..], &[("dry_run", "true")]].concat()).expect(200).text;
    assert!(preview.contains("9600") && !preview.contains("<img"), "{preview}");
    assert_eq!(position(&desk), before);

    let mut answers = std::thread::scope(|scope| {
        [(); 4].map(|()| scope.spawn(|| post(&browser, "/do/correct", &fields))).map(|sent| sent.join().unwrap())
    });
    answers.sort_by_key(|it| it.status);
    assert_eq!(answers.each_ref().map(|it| it.status), [303, 409, 409, 409]);
    assert_eq!(answers[0].headers["location"], format!("../impact?seq={}", before + 1));
    assert!(answers[1].text.contains("is your own") && answers[1].text.contains("was 99, now 98"));
    assert_eq!((position(&desk), &desk.json(&format!("show {}", before + 1))["actor"]), (before + 1, &json!("desk")));
}

#[test]
fn a_session_ends_with_signing_out_or_its_token_and_leads_to_no_other_site() {
    let desk = Desk::new();
    let own = token(&desk, "desk --role operations");
    let served = Served::start(&desk, "--write --tokens tokens.json");
    assert!(served.client.get("/attention").expect(401).text.contains(r#"name="next" value="attention""#));
    assert!(!post(&served.client, "/sign-in", &[("token", "wrong")]).expect(401).headers.contains_key("set-cookie"));
    for (next, location) in [
        ("attention?at=2024-03-05", "./attention?at=2024-03-05"),
        ("/example.com", "./"),
        ("https://example.com", "./"),
    ] {
        assert_eq!(post(&served.client, "/sign-in", &[("token", &own), ("next", next)]).headers["location"], location);
    }
    let [first, second] = [(); 2].map(|()| signed_in(&served, &own));
    post(&first, "/sign-out", &[]).expect(403);
    post(&first, "/sign-out", &[("proof", hidden(&first.get("/").text, "proof"))]).expect(303);
    assert!(!first.get("/").expect(401).headers.contains_key("www-authenticate"));
    second.get("/api/v1/indices").expect(200);
    desk.ok("token revoke desk");
    eventually("the token file", || (second.get("/").status == 401).then_some(()));
}

#[test]
fn an_operation_is_refused_only_if_a_later_event_bears_on_it() {
    let desk = restated();
    let own = token(&desk, "desk --role operations");
    let served = Served::start(&desk, "--write --tokens tokens.json");
    let (api, seq) = (served.with(&own), last_close(&desk));
    let changed = |name: &str, fields: Value| -> Vec<String> {
        let (before, refusal) = (position(&desk), api.operate(name, fields).expect(409).json());
        assert_eq!(position(&desk), before);
        refusal["changed"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["event"]["type"].as_str().unwrap().to_owned())
            .collect()
    };
    let correction = |value: f64, seen: u64| json!({"seq": seq, "value": value, "reason": "Wrong", "seen": seen});

    let seen = position(&desk);
    api.append(&[close("OTHER", "2024-03-06", 1), close("FTSE100", "2024-03-07T10:00:00Z", 99)].join("\n")).expect(200);
    assert_eq!(api.operate("correct", correction(98.1, seen)).expect(200).json()["now"]["price"], "98.1");
    assert_eq!(changed("correct", correction(97., seen)), ["correction"]);

    // The notice that was read is no longer the one that would go out.
    let seen = position(&desk);
    let restatement =
        |seen: u64| json!({"index": ["FTSE100-LEV2"], "from": "2024-03-05", "reason": "Wrong", "seen": seen});
    let mut draft = restatement(seen);
    draft["dry_run"] = true.into();
    let draft = api.operate("restate", draft).expect(200).json();
    assert_eq!((&draft["notice"]["levels"][0]["new"], position(&desk)), (&json!("9620.0000"), seen), "{draft}");
    desk.ok("correct FTSE100 --at 2024-03-05 --value 101 --reason 'Wrong too'");
    assert_eq!(changed("restate", restatement(seen)), ["correction"]);
    assert_eq!(changed("carry-forward", json!({"reason": "Small", "seen": seen})), ["correction"]);
    let seen = position(&desk);
    api.operate("restate", restatement(seen)).expect(200);
    assert!(changed("restate", restatement(seen)).contains(&"restatement".to_owned()));
    // Its impact was seen before those levels were published.
    assert!(changed("correct", correction(97., seen)).iter().all(|kind| kind == "publication"));
    api.operate("correct", correction(97., 999_999)).expect(400);
    desk.ok("audit");
}

#[test]
fn nothing_that_came_unseen_is_published_confirmed_or_decided() {
    let desk = restated();
    let (own, second) = (token(&desk, "desk --role operations"), token(&desk, "risk --role compliance"));
    let served = Served::start(&desk, "--write --tokens tokens.json");
    let (api, risk) = (served.with(&own), served.with(&second));
    let seen = position(&desk);
    api.append(&close("FTSE100", "2024-03-07", 99_999)).expect(200);
    let confirmation = json!({"index": "leveraged", "from": "2024-03-07", "reason": "Right", "seen": seen});
    api.operate("confirm", confirmation.clone()).expect(409);
    api.operate("confirm", crate::making::with(confirmation, json!({"series": "FTSE100"}))).expect(409);
    api.operate("publish", json!({"seen": seen})).expect(409);

    // A tick stands in for the close, so only the form's digest shows that the level is another.
    desk.ok("correct FTSE100 --at 2024-03-07 --value 100 --reason 'A slip'");
    let page = api.get("/do/publish").text;
    let fields = [("proof", hidden(&page, "proof")), ("seen", hidden(&page, "seen"))];
    let preview = post(&api, "/do/publish", &[fields[0], fields[1], ("dry_run", "true")]).expect(200).text;
    let foreseen = api.operate("publish", json!({"dry_run": true})).expect(200).json();
    api.append(&close("FTSE100", "2024-03-08T16:30:00Z", 101)).expect(200);
    api.operate("publish", json!({"seen": foreseen["position"]})).expect(409);
    api.operate("publish", json!({"seen": foreseen["position"], "shown": foreseen["shown"]})).expect(409);
    let as_shown = [fields[0], fields[1], ("shown", hidden(&preview, "shown"))];
    assert!(post(&api, "/do/publish", &as_shown).expect(409).text.contains("other levels are now due"));
    let foreseen = api.operate("publish", json!({"dry_run": true})).expect(200).json();
    api.append(&close("UNREAD", "2024-03-08T16:31:00Z", 1)).expect(200);
    let done = api.operate("publish", json!({"seen": foreseen["position"], "shown": foreseen["shown"]})).expect(200);
    assert_eq!(done.json()["published"], foreseen["published"]);

    risk.operate("open-complaint", json!({"about": "FTSE100-LEV2", "from": "2024-03-06", "summary": "Too high"}))
        .expect(200);
    risk.operate("assign-complaint", json!({"id": "C-1", "investigator": "risk"})).expect(200);
    let seen =
        risk.operate("investigate-complaint", json!({"id": "C-1", "finding": "No error"})).json()["position"].take();
    api.operate("correct", json!({"seq": last_close(&desk), "value": 98, "reason": "Wrong"})).expect(200);
    risk.operate("close-complaint", json!({"id": "C-1", "outcome": "rejected", "reason": "None", "seen": seen}))
        .expect(409);
    let refusal = api
        .operate("restate", json!({"index": "*", "from": "2024-03-06", "reason": "Wrong", "seen": seen}))
        .expect(409);
    assert!(!refusal.text.contains("your own"), "{}", refusal.text);
}

#[test]
fn a_file_is_shown_as_understood_and_then_imported_once() {
    let desk = restated();
    let own = token(&desk, "desk --role operations");
    let served = Served::start(&desk, "--write --tokens tokens.json");
    let upload = |content: &str, fields: &[(&str, &str)]| {
        let part = |(name, value): &(&str, &str)| {
            format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n")
        };
        let file = format!(
            "--edge\r\nContent-Disposition: form-data; name=\"file\"; filename=\"../up/late.csv\"\r\n\r\n{content}\r\n--edge--\r\n"
        );
        let body = [("as", "quote"), ("series", "FTSE100")].iter().chain(fields).map(part).collect::<String>() + &file;
        served.with(&own).header("content-type", "multipart/form-data; boundary=edge").send(
            "POST",
            "/api/v1/operations/import",
            &body,
        )
    };
    let (file, before) = ("Date;Close\r\n07/03/2024;98,5\r\n08/03/2024;97,25\r\n", position(&desk));
    let ambiguous = upload(file, &[]).expect(422).text;
    assert!(ambiguous.contains("late.csv") && ambiguous.contains("dmy"), "{ambiguous}");
    upload(file, &[("options", "mapping = \"tokens.json\"")]).expect(422);
    let shown = upload(file, &[("date_order", "dmy"), ("dry_run", "true")]).expect(200).json();
    assert_eq!(
        (&shown["appended"], &shown["preview"]["latest"], position(&desk)),
        (&json!(2), &json!("2024-03-08"), before)
    );
    let as_shown = [("options", "date_order = \"dmy\""), ("appended", "2"), ("keep", "true")];
    assert_eq!(upload(file, &as_shown).expect(200).json()["file"], "late.csv");
    assert!(upload(file, &as_shown).expect(409).text.contains("add 0 where it was to add 2"));
    assert!(desk.ok(&format!("original --seq {}", before + 1)).contains("98,5"));

    let revised = "Date,Close\n2024-03-08,97.5\n";
    assert!(upload(revised, &[]).expect(422).text.contains("reason for corrections"));
    let seen = position(&desk).to_string();
    desk.ok("correct FTSE100 --at 2024-03-08 --value 97 --reason 'By telephone'");
    assert!(upload(revised, &[("correct", "Republished"), ("seen", &seen)]).expect(409).text.contains("By telephone"));
    assert_eq!(upload(revised, &[("correct", "Republished")]).expect(200).json()["corrected"], 1);
    upload(&"1".repeat(9 << 20), &[]).expect(413);
}

#[test]
fn under_a_committee_a_second_person_reviews_and_members_are_given_the_command() {
    let desk = restated();
    for name in ["chair", "deputy"] {
        desk.ok(&format!("key {name} --name {name}"));
    }
    desk.ok("committee register --quorum 2 --chair chair=chair.pub --deputy deputy=deputy.pub");
    let (own, second) = (token(&desk, "desk --role operations"), token(&desk, "risk --role compliance"));
    let served = Served::start(&desk, "--write --tokens tokens.json");
    let (api, risk) = (served.with(&own), served.with(&second));
    let seq = api.operate("correct", json!({"seq": last_close(&desk), "value": "98", "reason": "Wrong"})).json()["seq"]
        .clone();
    let offer = format!("do/review?seq={seq}");
    assert!(risk.get("/attention").text.contains(&offer) && !api.get("/attention").text.contains(&offer));
    assert!(api.operate("review", json!({"seq": seq})).expect(400).text.contains("a second person"));
    risk.operate("review", json!({"seq": seq, "seen": seq})).expect(200);
    risk.operate("review", json!({"seq": seq, "seen": seq})).expect(409);

    let proposal = api
        .operate("restate", json!({"index": "FTSE100-LEV2", "from": "2024-03-06", "reason": "Wrong"}))
        .expect(200)
        .json();
    let command = format!("index-ledger sign {} --key", proposal["seq"]);
    assert_eq!(proposal["standing"], "proposed");
    assert!(risk.get("/attention").text.contains(&command));
    let tasks = api.get("/attention").text;
    assert!(tasks.contains("See the proposal") && !tasks.contains("do/restate"));
    let page = risk.get(&format!("/events/{}", proposal["seq"])).text;
    assert!(page.contains(&command) && page.contains("DRAFT notice"));
    risk.operate("review", json!({"seq": proposal["seq"]})).expect(400);
}
