//! Other weekends, weekend sessions, half days, and calendars that follow a series.

use crate::harness::Desk;
use crate::making::{append, daily, define, level, quote, write_preset};
use serde_json::json;

/// The underlying itself, from Monday 4 March 2024.
fn tracker(desk: &Desk, calendar: &str) {
    let calendar = format!("calendar = \"{calendar}\"");
    let edits = [("calendar = \"london\"", calendar.as_str()), ("points = 50", "points = 0")];
    define(desk, "decrement", &edits, "--base-date 2024-03-04 --only DECREMENT-50PT");
}

const INDEX: &str = "DECREMENT-50PT";

fn closes(desk: &Desk, days: &[u32]) {
    append(desk, &days.iter().map(|day| quote("UNDERLYING", &format!("2024-03-{day:02}"), 100)).collect::<Vec<_>>());
}

fn days(desk: &Desk, options: &str) -> Vec<u32> {
    desk.csv(&format!("levels {options}")).iter().map(|row| row["date"][8..].parse().unwrap()).collect()
}

#[test]
fn a_weekend_lasts_through_later_holidays_and_a_weekend_day_can_open() {
    let desk = Desk::new();
    let span =
        |from: &str, to: &str| json!({"type": "calendar", "name": "riyadh", "from": from, "to": to, "holidays": []});
    let (mut year, mut week) = (span("2024-01-01", "2024-12-31"), span("2024-03-04", "2024-03-17"));
    year["weekend"] = json!(["friday", "saturday"]);
    week["holidays"] = json!(["2024-03-05"]);
    week["open"] = json!(["2024-03-16"]);
    append(&desk, &[year, week]);
    tracker(&desk, "riyadh");
    closes(&desk, &Vec::from_iter(4..=17));
    assert_eq!(days(&desk, ""), [4, 6, 7, 10, 11, 12, 13, 14, 16, 17]);
}

#[test]
fn a_table_gives_holidays_weekend_sessions_and_half_days() {
    let desk = Desk::new();
    desk.write("days.csv", "date,session,closes\n2024-03-05,,\n2024-03-09,true,\n2024-03-11,,12:30\n");
    desk.ok("import days.csv --as holiday --series own --map open=session --map close=closes --set weekend=saturday --set weekend=sunday");
    let event = &desk.json("show 1")["event"];
    let (holidays, open, half_days) = (&event["holidays"], &event["open"], &event["half_days"]);
    assert_eq!(
        json!([holidays, open, half_days]),
        json!([["2024-03-05"], ["2024-03-09"], [{"at": "2024-03-11", "close": "12:30"}]]),
        "{event}"
    );
}

#[test]
fn a_half_day_closes_early_for_ticks_snapshots_and_publication() {
    let desk = Desk::new();
    let known = |time: &str, line: &str| desk.run(&format!("{line} --known-at 2024-03-05T{time}:00Z"));
    write_preset(
        &desk,
        "decrement",
        &[("\"16:35\" }", "\"16:35\", snapshots = [\"10:00\", \"14:00\"] }"), ("points = 50", "points = 0")],
    );
    known("07:00", "define edited.toml --base-date 2024-03-04 --only DECREMENT-50PT");
    let half_day = json!({
        "type": "calendar", "name": "london", "from": "2024-03-05", "to": "2024-03-05", "holidays": [],
        "half_days": [{"at": "2024-03-05", "close": "12:35"}],
    });
    let ticks = [("09:00", 101), ("12:30", 102), ("12:40", 109)]
        .map(|(time, price)| quote("UNDERLYING", &format!("2024-03-05T{time}:00Z"), price));
    let events = [&[half_day, quote("UNDERLYING", "2024-03-04", 100)][..], &ticks].concat();
    desk.write("events.jsonl", events.iter().map(|event| format!("{event}\n")).collect::<String>());
    known("12:41", "append events.jsonl");
    assert_eq!(known("12:45", "publish --through 2024-03-05").code, 0);
    let rows = desk.csv("levels --from 2024-03-05 --snapshots");
    let shown: Vec<_> =
        rows.iter().map(|row| ["time", "rounded", "status", "flags"].map(|it| row[it].as_str()).join(" ")).collect();
    // The last tick before the close is fresh, and the one after it does not count.
    assert_eq!(shown, ["10:00 1010.0000 published ", " 1020.0000 published "]);
    assert_eq!(desk.csv("levels --from 2024-03-05 --every 1h").len(), 5);
    desk.ok("audit");
}

#[test]
fn a_calendar_follows_its_series_and_a_day_added_late_awaits_a_decision() {
    let desk = Desk::new();
    tracker(&desk, "dates:UNDERLYING");
    closes(&desk, &[4, 6, 9]);
    assert_eq!(days(&desk, ""), [4, 6, 9]);
    // Monday may be a business day, but nothing says so yet.
    let held = desk.exits(1, "publish --through 2024-03-11");
    assert!(format!("{}{}", held.stdout, held.stderr).contains("there is none for 2024-03-11"));
    closes(&desk, &[12]);
    desk.ok("publish --through 2024-03-12");
    desk.ok("status");

    closes(&desk, &[5]);
    assert_eq!((days(&desk, ""), days(&desk, "--view recomputed")), (vec![4, 6, 9, 12], vec![4, 5, 6, 9, 12]));
    assert!(desk.run("status").stdout.contains("calendar"));
    desk.ok("correct UNDERLYING --at 2024-03-09 --withdraw --reason 'Not a trading day'");
    desk.ok(&format!("restate {INDEX} --from 2024-03-05 --reason 'The days were wrong'"));
    assert_eq!(days(&desk, ""), [4, 5, 6, 12]);
    desk.ok("audit");
}

#[test]
fn a_long_gap_is_not_taken_for_holidays_and_what_is_stated_outranks_the_series() {
    let desk = Desk::new();
    append(
        &desk,
        &[daily("UNDERLYING", "2024-03-04", "2024-03-08", 100), daily("UNDERLYING", "2024-04-08", "2024-04-12", 100)]
            .concat(),
    );
    tracker(&desk, "dates:UNDERLYING");
    assert_eq!(level(&desk, INDEX, "2024-03-11"), "1000.0000 stale doubtful");
    append(
        &desk,
        &[
            json!({"type": "calendar", "name": "dates:UNDERLYING", "from": "2024-03-11", "to": "2024-03-11", "holidays": []}),
        ],
    );
    assert_eq!(level(&desk, INDEX, "2024-03-11"), "1000.0000 stale");
}

#[test]
fn a_formula_counts_no_business_days_beyond_its_calendar_and_takes_no_ruling_that_it_ignores() {
    for formula in
        ["networkdays(date, 2024-04-30)", "(workday(date, 40) - date)", "count(business_days(date, 2024-04-30))"]
    {
        let desk = Desk::new();
        append(
            &desk,
            &[json!({"type": "calendar", "name": "short", "from": "2024-01-01", "to": "2024-03-31", "holidays": []})],
        );
        let price = format!("{formula} * if(in_ledger");
        define(&desk, "decrement", &[("\"london\"", "\"short\""), ("if(in_ledger", &price)], "--base-date 2024-03-04");
        closes(&desk, &[4]);
        assert!(desk.run("levels").stdout.contains("`short` does not cover 2024-04-"), "{formula}");
        let ruling = json!({
            "type": "exception", "action": "exclude", "series": "UNDERLYING", "indices": [INDEX], "from": "2024-03-04",
            "rationale": "r",
        });
        desk.write("ruling.jsonl", ruling.to_string());
        assert!(desk.exits(2, "append ruling.jsonl").stderr.contains("would have no effect"));
    }
}

#[test]
fn a_new_underlying_on_a_new_calendar_is_measured_from_the_indexs_own_last_day() {
    let desk = Desk::new();
    write_preset(&desk, "decrement", &[("points = 50", "points = 0")]);
    let change = "[[changes]]\nannounced = '2024-03-01'\neffective = '2024-04-02'\nreason = 'r'\n\
                  settings.parameters.underlying = 'OTHER'\nsettings.conventions.calendar = 'nyse'\n";
    desk.write("edited.toml", std::fs::read_to_string(desk.path("edited.toml")).unwrap() + change);
    desk.ok("define edited.toml --base-date 2024-03-28 --only DECREMENT-50PT");
    // London is closed on Easter Monday, and New York is not.
    let others =
        [("2024-03-28", 50), ("2024-04-01", 54), ("2024-04-02", 55)].map(|(at, price)| quote("OTHER", at, price));
    append(&desk, &[&others[..], &[quote("UNDERLYING", "2024-03-28", 100)]].concat());
    assert_eq!(level(&desk, INDEX, "2024-04-02").trim(), "1100.0000");
}
