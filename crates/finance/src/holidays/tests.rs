use super::*;
use crate::Calendar;
use crate::market_data::market_data;
use std::collections::BTreeSet;

fn date(text: &str) -> Date {
    text.parse().unwrap()
}

fn calendar(name: &str) -> Calendar {
    Calendar::with_holidays(built_in(name).unwrap().holidays)
}

/// The days from `first` to `last` that only one of the two closes.
fn differences(name: &str, theirs: &BTreeSet<Date>, first: Date, last: Date) -> Vec<Date> {
    let ours = calendar(name);
    first.through(last).filter(|day| !day.is_weekend() && ours.is_business_day(*day) == theirs.contains(day)).collect()
}

#[test]
fn every_calendar_holds_weekdays_in_order_and_in_range() {
    for name in NAMES {
        let BuiltIn { from, to, holidays } = built_in(name).unwrap();
        assert!(holidays.is_sorted_by(|a, b| a < b), "{name}");
        assert!(holidays.iter().all(|day| !day.is_weekend() && (from..=to).contains(day)), "{name}");
        assert_eq!((holidays[0].year(), holidays[holidays.len() - 1].year()), (from.year(), to.year()), "{name}");
    }
    assert_eq!(built_in("atlantis"), None);
}

#[test]
fn easter_falls_on_its_known_dates() {
    for easter in ["1981-04-19", "2008-03-23", "2011-04-24", "2038-04-25", "2049-04-18", "2076-04-19"].map(date) {
        assert_eq!(Year::new(easter.year()).easter(), easter);
    }
}

#[test]
fn known_days_are_open_or_closed() {
    for (name, day, open) in [
        ("london", "2022-09-19", false),
        ("london", "2020-05-04", true),
        ("us-government-bond", "2023-04-07", true),
        ("sofr", "2023-04-07", false),
        ("us-government-bond", "2024-03-29", false),
        ("new-york", "2021-12-24", true),
        ("nyse", "2021-12-24", false),
        ("nyse", "2021-12-31", true),
        ("nyse", "2025-01-09", false),
        ("sofr", "2025-01-09", true),
        ("tokyo", "2015-09-22", false),
        ("tokyo", "2021-08-09", false),
        ("copenhagen", "2023-05-05", false),
        ("copenhagen", "2024-04-26", true),
        ("warsaw", "2025-12-24", false),
        ("istanbul", "2007-01-03", false),
        ("shanghai", "2020-01-31", false),
    ] {
        assert_eq!(calendar(name).is_business_day(date(day)), open, "{name} {day}");
    }
}

#[test]
fn settlement_skips_holidays_and_weekends() {
    assert_eq!(calendar("target").advance(date("2026-06-20"), 2), date("2026-06-23"));
    let mut london = calendar("london");
    assert_eq!(london.advance(date("2022-09-16"), 1), date("2022-09-20"));
    // As it stood before the state funeral was announced.
    london.set_closed(date("2022-09-19"), false);
    assert_eq!(london.advance(date("2022-09-16"), 1), date("2022-09-19"));
}

#[test]
fn london_is_the_government_s_list() {
    let Some(text) = market_data("calendars/bank-holidays.json") else { return };
    let england = text.split("\"scotland\"").next().unwrap();
    let listed: BTreeSet<Date> = england.split('"').filter_map(|word| word.parse().ok()).collect();
    assert!(listed.len() > 100);
    assert_eq!(differences("london", &listed, date("2012-01-01"), date("2028-12-31")), []);
}

#[test]
fn calendars_are_open_exactly_when_their_overnight_rates_were_fixed() {
    // Then where a row has its year, month, day and rate.
    for (name, file, fields) in [
        ("sofr", "overnight/nyfed_sofr.csv", [2, 0, 1, 4]),
        ("tokyo", "overnight/boj_FM01_tona.csv", [0, 1, 2, 3]),
        ("target", "overnight/eonia.csv", [2, 1, 0, 4]),
    ] {
        let Some(text) = market_data(file) else { continue };
        let fixing_day = |row: &str| {
            let row = row.replacen(['/', '-'], ",", 2);
            let [year, month, day, rate] = fields.map(|place| row.split([',', ';']).nth(place).unwrap_or_default());
            rate.parse::<crate::Number>().ok()?;
            Date::from_ymd(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?)
        };
        let fixed: BTreeSet<Date> = text.lines().filter_map(fixing_day).collect();
        let open = calendar(name).business_days(*fixed.first().unwrap(), *fixed.last().unwrap()).collect();
        assert!(fixed.len() > 1_500, "{name}");
        assert_eq!(fixed.symmetric_difference(&open).next(), None, "{name}");
    }
}

#[test]
fn the_only_differences_from_quantlib_are_those_in_the_manual() {
    let Some(text) = market_data("calendars/holidays.csv") else { return };
    let rows: Vec<_> = text.lines().skip(1).map(|row| row.split_once(',').unwrap()).collect();
    let manual = include_str!("../../../../docs/calendars.md");
    let manual = manual.split("## Differences").nth(1).unwrap();
    let (mut found, mut listed) = (BTreeSet::new(), BTreeSet::new());
    for name in rows.iter().map(|row| row.0).collect::<BTreeSet<_>>() {
        let theirs = rows.iter().filter(|row| row.0 == name).map(|row| date(row.1)).collect();
        found.extend(differences(name, &theirs, date("1997-01-01"), date("2050-12-31")).iter().map(|day| (name, *day)));
        for row in manual.lines().filter(|row| row.starts_with(&format!("| `{name}`"))) {
            let days = row.split('|').nth(2).unwrap().split([' ', ',']).filter_map(|word| word.parse::<Date>().ok());
            listed.extend(days.map(|day| (name, day)));
        }
    }
    assert_eq!(found, listed);
}
