//! The limits on inputs and levels, and what operations do about a breach.

use crate::harness::Desk;
use crate::making::{action, append, daily, define, exchange_rates, fixing, level, quote, review, with};
use serde_json::{Value, json};

const MONDAY: &str = "2024-03-04";
const TUESDAY: &str = "2024-03-05";
const WEDNESDAY: &str = "2024-03-06";

/// Twice the FTSE 100, which is at 1,000 on Monday, with one more control or none.
fn leveraged(control: &str) -> Desk {
    let desk = Desk::new();
    let controls = format!("controls = [{control}");
    define(&desk, "leveraged", &[("controls = [", &controls)], "--base-date 2024-03-04 --only FTSE100-LEV2");
    append(&desk, &[quote("FTSE100", MONDAY, 1000)]);
    append(&desk, &[MONDAY, TUESDAY, WEDNESDAY].map(|day| fixing("SONIA", day, "3.65")));
    desk
}

fn two_shares() -> Desk {
    let desk = Desk::new();
    desk.ok("define --preset equity --base-date 2024-03-04");
    append(&desk, &[review(MONDAY, &["A", "B"]), quote("A", MONDAY, 100)]);
    append(&desk, &daily("B", MONDAY, WEDNESDAY, 100));
    desk
}

/// Each breach that a dry run finds: its subject, check and effect.
fn breaches(desk: &Desk, through: &str) -> Vec<String> {
    let output = desk.run(&format!("publish --dry-run --through {through} --format json"));
    listed(&serde_json::from_str::<Value>(&output.stdout).expect(&output.stderr)["breaches"])
}

fn listed(breaches: &Value) -> Vec<String> {
    let words = |breach: &Value| ["subject", "check", "effect"].map(|field| breach[field].as_str().unwrap()).join(" ");
    breaches.as_array().unwrap().iter().map(words).collect()
}

#[test]
fn each_check_warns_or_blocks_as_the_definition_says() {
    let close = |price| quote("FTSE100", TUESDAY, price);
    let two_way = json!({"type": "quote", "series": "FTSE100", "at": TUESDAY, "bid": 990, "offer": 1010});
    for (check, limit, events) in [
        ("minimum", "995", vec![close(990)]),
        ("maximum", "1005", vec![close(1010)]),
        ("move", "2", vec![close(970)]),
        ("spread", "1", vec![two_way]),
        ("age", "0", vec![quote("FTSE100", WEDNESDAY, 1001)]),
        ("repeat", "0", vec![close(1000)]),
        ("sources", "\"0.1\"", vec![close(1001), with(close(1005), json!({"source": "backup"}))]),
    ] {
        for (key, effect, code) in [("warn", "warned", 0), ("block", "blocked", 1)] {
            let desk = leveraged(&format!(r#"{{ of = "price", check = "{check}", {key} = {limit} }},"#));
            append(&desk, &events);
            assert_eq!(breaches(&desk, TUESDAY), [format!("FTSE100 {check} {effect}")]);
            desk.exits(code, "publish --through 2024-03-05");
            desk.ok("audit");
        }
    }
}

#[test]
fn a_control_that_could_never_act_is_refused() {
    let desk = Desk::new();
    for (control, cause) in [
        (r#"{ of = "price", check = "forward", warn = 1 },"#, "does not apply"),
        (r#"{ of = "price", check = "move" },"#, "or `block` is needed"),
        (r#"{ of = "price", check = "move", warn = 9, block = 2 },"#, "could never warn"),
    ] {
        let preset = desk.ok("define --preset leveraged --print");
        desk.write("edited.toml", preset.replace("controls = [", &format!("controls = [{control}")));
        let refusal = desk.exits(2, "define edited.toml").stderr;
        assert!(refusal.contains("controls[0]") && refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_block_names_the_row_and_the_cause_and_import_warns_first() {
    let desk = leveraged("");
    desk.write("closes.csv", "date,close\n2024-03-05,100.1\n");
    let warning = desk.exits(0, "import closes.csv --as quote --series FTSE100");
    let said = warning.stdout + &warning.stderr;
    assert!(said.contains("Row 2: FTSE100 of 2024-03-05") && said.contains("hold a level back"), "{said}");

    let stopped = desk.exits(1, "publish --through 2024-03-05 --format json").stdout;
    for part in ["row 2 of closes.csv", "the limit is 150%", "a slipped decimal point", "exception confirm"] {
        assert!(stopped.contains(part), "{part} in {stopped}");
    }
    assert_eq!(listed(&desk.json("status")["breaches"])[0], "FTSE100 move blocked");
    desk.ok("correct FTSE100 --at 2024-03-05 --value 1001 --reason Slipped");
    desk.ok("publish --through 2024-03-05");
    assert_eq!(level(&desk, "FTSE100-LEV2", TUESDAY), "10019.0000");
}

#[test]
fn a_confirmation_changes_no_value_and_covers_only_what_was_on_record() {
    let desk = leveraged("");
    append(&desk, &[quote("FTSE100", TUESDAY, 3000)]);
    desk.exits(1, "publish --through 2024-03-05");
    desk.ok("--actor risk exception confirm leveraged --series FTSE100 --from 2024-03-05 --reason Checked");
    assert_eq!(breaches(&desk, TUESDAY), ["FTSE100 move confirmed", "FTSE100-LEV2 move confirmed"]);
    desk.ok("correct FTSE100 --at 2024-03-05 --value 4000 --reason Again");
    desk.exits(1, "publish --through 2024-03-05");

    desk.ok("--actor risk exception confirm leveraged --series FTSE100 --from 2024-03-05 --reason Rechecked");
    desk.ok("publish --through 2024-03-05");
    assert_eq!(level(&desk, "FTSE100-LEV2", TUESDAY), "69999.0000 exception unexplained_move");
    for answer in [desk.json("status"), desk.json("report FTSE100-LEV2 --at 2024-03-05")] {
        assert_eq!(answer["breaches"][0]["confirmed_by"], json!(["risk"]));
    }
    desk.ok("audit");
}

#[test]
fn a_dry_run_records_nothing_and_looks_past_the_first_block() {
    let desk = leveraged("");
    append(&desk, &[quote("FTSE100", TUESDAY, 100_000), quote("FTSE100", WEDNESDAY, 100_100)]);
    append(&desk, &[quote("FTSE100", "2024-03-07", 100_200), quote("FTSE100", "2024-03-08", 100_300)]);
    append(&desk, &[fixing("SONIA", "2024-03-07", 365)]);
    let position = || desk.json("verify")["position"].clone();
    let before = position();
    let found = breaches(&desk, "2024-03-08");
    assert!(
        ["FTSE100 move blocked", "SONIA maximum blocked"].iter().all(|it| found.contains(&it.to_string())),
        "{found:?}"
    );
    assert_eq!(position(), before);
}

#[test]
fn exchange_rates_upside_down_and_forward_points_are_held_back() {
    for (wrong, breach) in [
        (vec![("USDJPY", "0.006667"), ("USDJPY.1M", "0.006698")], "USDJPY move blocked"),
        (vec![("USDCHF", "1.1111"), ("USDCHF.1M", "1.1148")], "USDCHF slip blocked"),
        (vec![("EURUSD.1M", "1.3")], "EURUSD.1M forward blocked"),
    ] {
        let desk = Desk::new();
        desk.ok("define --preset carry-5 --base-date 2024-03-04 --only FRB5-USD-ER");
        let names: Vec<_> = wrong.iter().map(|(series, _)| *series).collect();
        append(&desk, &[exchange_rates(MONDAY, &[]), exchange_rates(TUESDAY, &names)].concat());
        append(&desk, &wrong.iter().map(|(series, rate)| quote(series, TUESDAY, rate)).collect::<Vec<_>>());
        assert!(breaches(&desk, TUESDAY).contains(&breach.to_owned()), "{:?}", breaches(&desk, TUESDAY));
        desk.exits(1, "publish --through 2024-03-05");
    }
}

#[test]
fn no_level_below_zero_is_published_even_if_its_inputs_are_confirmed() {
    let desk = Desk::new();
    desk.ok("define --preset carry-5 --base-date 2024-03-04 --only FRB5-USD-ER");
    append(&desk, &[exchange_rates(MONDAY, &[]), exchange_rates(TUESDAY, &["USDJPY", "USDJPY.1M"])].concat());
    for series in ["USDJPY", "USDJPY.1M"] {
        append(&desk, &[quote(series, TUESDAY, "0.0067")]);
        desk.ok(&format!("exception confirm carry-5 --series {series} --from 2024-03-05 --reason Careless"));
    }
    assert!(desk.exits(1, "publish --through 2024-03-05 --format json").stdout.contains("none below zero"));
}

#[test]
fn the_terms_of_an_action_are_held_to_the_share_s_price() {
    let on = |kind, terms, price: Option<u32>| {
        let desk = two_shares();
        append(&desk, &[action(kind, "A", TUESDAY, terms)]);
        price.into_iter().for_each(|price| append(&desk, &[quote("A", TUESDAY, price)]));
        breaches(&desk, TUESDAY).into_iter().filter(|it| it.ends_with("blocked")).collect::<Vec<_>>().join(", ")
    };
    assert_eq!(on("dividend", json!({"amount": 50}), Some(99)), "A terms blocked");
    assert_eq!(on("dividend", json!({"amount": 50}), None), "A terms blocked");
    assert_eq!(on("special_dividend", json!({"amount": 50}), Some(99)), "A terms blocked");
    assert_eq!(on("consolidation", json!({"ratio": "0.5"}), Some(50)), "A terms blocked");
    assert_eq!(on("cash_takeover", json!({"price": "1.10"}), None), "A exit_price blocked");
    // The market bears these out.
    assert_eq!(on("special_dividend", json!({"amount": 50}), Some(51)), "");
    assert_eq!(on("cash_takeover", json!({"price": 140}), None), "");
    assert_eq!(on("deletion", json!({"price": 0}), None), "");
}

#[test]
fn a_late_value_that_was_never_tested_does_not_vouch_for_the_next() {
    let desk = leveraged("");
    desk.ok("publish --through 2024-03-05");
    append(&desk, &[quote("FTSE100", TUESDAY, 100), quote("FTSE100", WEDNESDAY, 101)]);
    assert_eq!(breaches(&desk, WEDNESDAY)[0], "FTSE100 move blocked");

    let desk = Desk::new();
    desk.ok("define --preset sonia-compounded --base-date 2024-03-04");
    append(&desk, &[fixing("SONIA", MONDAY, "5.2")]);
    desk.ok("publish --through 2024-03-06");
    append(&desk, &[fixing("SONIA", TUESDAY, "0.052"), fixing("SONIA", WEDNESDAY, "0.052")]);
    assert_eq!(breaches(&desk, "2024-03-07"), ["SONIA move blocked"]);
}

#[test]
fn a_confirmation_covers_only_its_own_day_and_event() {
    let desk = Desk::new();
    desk.ok("define --preset sonia-compounded --base-date 2024-03-04");
    append(&desk, &[fixing("SONIA", MONDAY, "5.2"), fixing("SONIA", TUESDAY, 12), fixing("SONIA", WEDNESDAY, 520)]);
    desk.ok("exception confirm sonia-compounded --series SONIA --from 2024-03-06 --reason Mistaken");
    assert_eq!(breaches(&desk, WEDNESDAY), ["SONIA move blocked"]);

    let desk = leveraged("");
    append(&desk, &[quote("FTSE100", "2024-03-05T10:00:00Z", 100), quote("FTSE100", TUESDAY, 300)]);
    let close = desk.csv("series FTSE100").into_iter().find(|row| row["at"] == TUESDAY).unwrap();
    desk.ok(&format!(
        "exception confirm leveraged --series FTSE100 --from {TUESDAY} --seq {} --reason Real",
        close["seq"]
    ));
    desk.ok("publish --through 2024-03-05");
    assert!(desk.ok("explain FTSE100-LEV2 --at 2024-03-05T11:00:00Z").contains("blocked"));
}

#[test]
fn an_override_with_a_slipped_decimal_point_is_held_back() {
    let desk = leveraged("");
    desk.ok("exception override leveraged --series FTSE100 --from 2024-03-05 --price 100.1 --reason Outage");
    assert_eq!(breaches(&desk, TUESDAY)[0], "FTSE100 move blocked");
}

#[test]
fn a_first_quote_of_a_cross_is_tested_against_its_dollar_rates() {
    let desk = Desk::new();
    desk.ok("define --preset carry-5 --base-date 2024-03-04 --only FRB5-USD-ER");
    append(&desk, &[MONDAY, TUESDAY].map(|day| exchange_rates(day, &[])).concat());
    append(&desk, &["EURJPY", "EURJPY.1M"].map(|series| quote(series, TUESDAY, "0.00606")));
    assert_eq!(breaches(&desk, TUESDAY)[..2], ["EURJPY sources blocked", "EURJPY.1M sources blocked"]);
}

#[test]
fn a_newcomer_s_price_a_share_count_and_an_unquoted_dividend_are_tested() {
    let newcomer = vec![quote("C", MONDAY, 100), quote("C", TUESDAY, 10_000), review(TUESDAY, &["A", "B", "C"])];
    for (events, index, expected) in [
        (newcomer, "EQUITY-PR", "C move blocked"),
        (
            vec![action("shares_change", "B", WEDNESDAY, json!({"shares": 1_000_000_000}))],
            "EQUITY-PR",
            "B shares blocked",
        ),
        (vec![action("dividend", "A", WEDNESDAY, json!({"amount": 60}))], "EQUITY-PR", "A terms blocked"),
    ] {
        let desk = two_shares();
        append(&desk, &events);
        let output = desk.exits(1, &format!("publish {index} --through {WEDNESDAY} --format json"));
        assert_eq!(listed(&serde_json::from_str::<Value>(&output.stdout).unwrap()["breaches"])[0], expected);
    }
}

#[test]
fn a_strict_audit_takes_only_a_move_that_was_confirmed_before_it_went_out() {
    use crate::making::{append, daily, quote, review};
    let desk = Desk::new();
    desk.ok("define --preset equity --base-date 2024-03-04 --only EQUITY-PR");
    append(
        &desk,
        &[review("2024-03-04", &["A", "B", "C"]), quote("A", "2024-03-04", 100), quote("B", "2024-03-04", 100)],
    );
    append(&desk, &daily("C", "2024-03-04", "2024-03-07", 1000));
    for (day, a, b) in [("05", 130, 100), ("06", 170, 130), ("07", 230, 130)] {
        append(&desk, &[quote("A", &format!("2024-03-{day}"), a), quote("B", &format!("2024-03-{day}"), b)]);
    }
    desk.ok("exception confirm equity --series A --from 2024-03-05 --to 2024-03-06 --reason 'A bid'");
    desk.ok("publish");
    desk.ok("exception confirm equity --series A --from 2024-03-07 --reason 'Too late'");
    // On the 6th only one of two moves was confirmed.
    for (day, code, kind) in [("05", 0, "confirmed"), ("06", 1, "unexplained_move"), ("07", 1, "unexplained_move")] {
        let audit = desk.exits(code, &format!("audit --strict --from 2024-03-{day} --to 2024-03-{day}")).stdout;
        assert!(audit.contains(kind), "{audit}");
    }
}
