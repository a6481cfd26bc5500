//! Who is let in.

use super::{Served, close, eventually, restated, token};
use crate::harness::Desk;

/// These say nothing of what the ledger holds.
const OPEN: [&str; 4] = ["/api/v1/health", "/console.css", "/icon.svg", "/sign-in"];

#[test]
fn every_route_refuses_no_token_and_a_wrong_one() {
    let desk = restated();
    let (reader, writer) = (token(&desk, "auditor"), token(&desk, "feed --role writer"));
    let stored = std::fs::read_to_string(desk.path("tokens.json")).unwrap();
    assert!(!stored.contains(&reader[4..]) && !stored.contains(&writer[4..]));
    let hash = desk.json("token list")[1]["hash"].as_str().unwrap().to_owned();
    let served = Served::start(&desk, "--write --tokens tokens.json");
    let position = desk.json("indices")["position"].clone();

    for (method, pattern) in index_ledger_server::paths().into_iter().filter(|route| *route != ("POST", "/sign-in")) {
        let path = pattern.replace("{index}", "FTSE100-LEV2").replace("{seq}", "1").replace(['{', '}'], "");
        let status =
            |client: &super::Client| client.open(method, &path, &close("A", "2024-03-04", 1)).unwrap().status();
        for stranger in [served.client.clone(), served.with("ilt_wrong"), served.with(&hash), served.with("")] {
            assert_eq!(status(&stranger), if OPEN.contains(&pattern) { 200 } else { 401 }, "{method} {path}");
        }
        let as_reader = status(&served.with(&reader)).as_u16();
        let is_reserved =
            (method == "POST" && pattern != "/sign-out") || pattern.contains("/items/") || pattern.starts_with("/do/");
        let expected: &[u16] = if is_reserved { &[403] } else { &[200, 400, 404] };
        assert!(expected.contains(&as_reader), "{method} {path}: {as_reader}");
        assert_eq!(status(&served.with(&writer).header("host", "elsewhere.example")), 421, "{method} {path}");
    }
    served.client.get("/no-such-page").expect(401);
    assert_eq!(desk.json("indices")["position"], position);
}

#[test]
fn a_browser_may_read_with_a_password_but_never_write() {
    use base64::prelude::{BASE64_STANDARD, Engine};
    let desk = Desk::new();
    let pair = BASE64_STANDARD.encode(format!("anyone:{}", token(&desk, "feed --role writer")));
    let served = Served::start(&desk, "--write --tokens tokens.json");
    assert!(served.client.get("/").expect(401).headers["www-authenticate"].to_str().unwrap().starts_with("Basic"));
    let browser = served.client.clone().header("authorization", &format!("Basic {pair}"));
    assert!(browser.get("/").expect(200).text.contains("feed"));
    browser.append(&close("A", "2024-03-04", 1)).expect(401);
}

#[test]
fn a_running_server_follows_its_token_file_and_fails_closed() {
    let desk = Desk::new();
    let first = token(&desk, "first");
    assert!(desk.exits(2, "token add first").stderr.contains("has a token already"));
    let served = Served::start(&desk, "--tokens tokens.json");
    let comes_to = |token: &str, status| {
        eventually("the token file", || (served.with(token).get("/api/v1/indices").status == status).then_some(()));
    };
    comes_to(&first, 200);
    let second = token(&desk, "second");
    desk.ok("token revoke first");
    comes_to(&first, 401);
    comes_to(&second, 200);
    desk.write("tokens.json", "[{");
    comes_to(&second, 503);
}

#[test]
fn by_default_it_is_read_only_and_answers_only_to_loopback_names() {
    let desk = Desk::new();
    let served = Served::start(&desk, "");
    assert!(served.client.append(&close("A", "2024-03-04", 1)).expect(403).text.contains("read-only"));
    for (host, status) in [("localhost:9", 200), ("[::1]", 200), ("localhost.example", 421), ("192.0.2.1", 421)] {
        served.client.clone().header("host", host).get("/").expect(status);
    }
    let policy = served.client.get("/").headers["content-security-policy"].to_str().unwrap().to_owned();
    assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"));
    assert_eq!(served.client.send("DELETE", "/api/v1/events", "").expect(405).headers["allow"], "GET, POST");

    for options in ["--write", "--listen 0.0.0.0:0", "--host ledger.example"] {
        assert!(desk.exits(2, &format!("serve {options}")).stderr.contains("needs tokens"));
    }
    let writer = token(&desk, "feed --role writer");
    let named = Served::start(&desk, "--host ledger.example --tokens tokens.json");
    named.with(&writer).header("host", "Ledger.Example:443").get("/").expect(200);
    named.with(&writer).append(&close("A", "2024-03-04", 1)).expect(403);
}
