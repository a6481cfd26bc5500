//! Seeded tests of numbers, dates, instants, zones and calendars, each against a second way to the answer.

use crate::{At, Calendar, Date, Instant, Number, Rounding, TimeOfDay, Weekday, Zone, ZoneChange};
use fastrand::Rng;

fn any_date(rng: &mut Rng) -> Date {
    Date::MIN.plus_days(rng.i32(0..=Date::MAX - Date::MIN))
}

fn any_number(rng: &mut Rng) -> Number {
    Number::new(rng.i128(1 - (1 << 96)..1 << 96) / (1 << rng.u32(..96)), rng.u32(..=28))
}

#[test]
fn any_decimal_of_28_digits_prints_as_it_was_written() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..5000 {
        let mut text: String =
            [rng.char('1'..='9')].into_iter().chain((0..rng.u32(..28)).map(|_| rng.digit(10))).collect();
        match rng.usize(..=text.len()) {
            0 => text.insert_str(0, "0."),
            point if point < text.len() => text.insert(point, '.'),
            _ => {}
        }
        text.insert_str(0, if rng.bool() { "-" } else { "" });
        assert_eq!(text.parse::<Number>().unwrap().to_string(), text);
    }
}

#[test]
fn sums_products_and_rounding_agree_with_integers() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..5000 {
        let [a, b] = [(); 2].map(|()| rng.i128(-99_999_999_999_999..=99_999_999_999_999));
        assert_eq!((Number::new(a, 6) * Number::new(b, 4)), Number::new(a * b, 10));
        assert_eq!((Number::new(a, 6) - Number::new(b, 4)), Number::new(a - b * 100, 6));
        assert_eq!(Number::new(a, 6).round_by(4, Rounding::Truncate).parts(), Some((a / 100, 4)));
        assert_eq!(Number::new(a, 6).round(4).parts(), Some(((a + 50 * a.signum()) / 100, 4)));
    }
}

#[test]
fn arithmetic_on_any_numbers_gives_one_that_reads_back_or_is_undefined() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..5000 {
        let (a, b) = (any_number(&mut rng), any_number(&mut rng));
        for result in
            [a + b, a - b, a * b, a / b, -a, a.round(rng.u32(..40)), Number::from_f64(a.to_f64(), rng.u32(..50))]
        {
            assert_eq!(result.to_string().parse::<Number>().ok().and_then(Number::parts), result.parts(), "{a} {b}");
        }
    }
}

#[test]
fn damaged_text_is_refused_or_reads_as_a_value_that_prints_and_reads_back() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..20_000 {
        let seed = rng.choice(["-1234.50e-3", "2008-09-18", "1800-01-01T00:30:00.25+00:30", "16:30:05"]).unwrap();
        let mut chars: Vec<_> = seed.chars().collect();
        let (place, other) =
            (rng.usize(..chars.len()), rng.choice("0129-+.:eTZ é€".chars().collect::<Vec<_>>()).unwrap());
        match rng.u8(..3) {
            0 => chars[place] = other,
            1 => chars.insert(place, other),
            _ => chars.truncate(place),
        }
        let text: String = chars.into_iter().collect();
        assert!(text.parse::<Number>().ok().is_none_or(|it| it.to_string().parse() == Ok(it)), "{text}");
        assert!(text.parse::<At>().ok().is_none_or(|it| it.to_string().parse() == Ok(it)), "{text}");
        assert!(text.parse::<TimeOfDay>().ok().is_none_or(|it| it.to_string().parse() == Ok(it)), "{text}");
    }
}

#[test]
fn dates_and_instants_read_back_and_sort_like_their_text() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..5000 {
        let (date, other) = (any_date(&mut rng), any_date(&mut rng));
        assert_eq!(date.to_string().parse(), Ok(date));
        assert_eq!(date.cmp(&other), date.to_string().cmp(&other.to_string()));
        assert_eq!(date.is_weekend(), matches!(date.weekday(), Weekday::Sat | Weekday::Sun));
        let instant = Instant::start_of(date).plus_nanos(rng.i64(0..86_400_000_000_000));
        assert_eq!((instant.to_string().parse(), instant.utc_date()), (Ok(instant), date));
    }
}

#[test]
fn business_days_counted_forward_count_back() {
    let mut rng = Rng::with_seed(6);
    let start: Date = "2020-01-01".parse().unwrap();
    let calendar = Calendar::with_holidays((0..300).map(|_| start.plus_days(rng.i32(0..1000))));
    for _ in 0..2000 {
        let (date, days) = (start.plus_days(rng.i32(0..1000)), rng.i32(1..30));
        let later = calendar.advance(date, days);
        assert!(calendar.is_business_day(later));
        assert_eq!(calendar.days_between(date, later), days as u32);
        assert_eq!(calendar.advance(later, -days), calendar.preceding(date));
    }
}

fn zone(changes: &[(&str, i32)]) -> Zone {
    Zone::new(changes.iter().map(|(from, hours)| ZoneChange(from.parse().unwrap(), hours * 3600)).collect())
}

#[test]
fn london_s_clock_through_2026() {
    let london = zone(&[("2025-10-26T01:00Z", 0), ("2026-03-29T01:00Z", 1), ("2026-10-25T01:00Z", 0)]);
    for (date, time, expected) in [
        ("2026-03-06", "16:00", "2026-03-06T16:00:00Z"),
        ("2026-03-16", "16:00", "2026-03-16T16:00:00Z"),
        ("2026-03-30", "16:00", "2026-03-30T15:00:00Z"),
        ("2026-03-30", "00:00", "2026-03-29T23:00:00Z"),
        // Skipped, and then repeated.
        ("2026-03-29", "01:30", "2026-03-29T01:30:00Z"),
        ("2026-10-25", "01:30", "2026-10-25T00:30:00Z"),
        ("2026-10-25", "02:00", "2026-10-25T02:00:00Z"),
    ] {
        assert_eq!(london.instant(date.parse().unwrap(), time.parse().unwrap()).to_string(), expected);
    }
}

#[test]
fn local_days_meet_end_to_end_even_where_the_clock_changes_at_midnight() {
    // São Paulo skipped midnight on 4 November 2018, and had 23:00 twice on 16 February 2019.
    let sao_paulo = zone(&[("2018-02-18T02:00Z", -3), ("2018-11-04T03:00Z", -2), ("2019-02-17T02:00Z", -3)]);
    let auckland = zone(&[("2018-03-31T14:00Z", 12), ("2018-09-29T14:00Z", 13), ("2019-04-06T14:00Z", 12)]);
    for zone in [sao_paulo, auckland] {
        for date in Date::from_ymd(2018, 9, 1).unwrap().through(Date::from_ymd(2019, 5, 1).unwrap()) {
            assert_eq!([zone.date_at(zone.start_of(date)), zone.date_at(zone.end_of(date))], [date; 2]);
        }
    }
}
