//! Dates, times, numbers, units and encodings.

use crate::{assert_refused, read};
use index_ledger_finance::{Date, Number};

const A: &str = "series = 'A'";
const RATE: &str = "series = 'A', as = 'fixing'";

#[test]
fn one_cell_far_down_settles_the_whole_column() {
    let dates = format!("date,close\n{}02/13/2024,1\n", "01/02/2024,1\n".repeat(3000));
    assert_eq!(read(dates, A)[0], "A 2024-01-02 1");
    let numbers = format!("date;close\n{}2024-01-03;1,5\n", "2024-01-02;1.234\n".repeat(3000));
    assert_eq!(read(numbers, A)[0], "A 2024-01-02 1234");
}

#[test]
fn other_columns_settle_what_a_column_cannot() {
    assert_eq!(read("date;maturity;close;yield\n01/12/2023;18/12/2023;99,517;4,5\n", A), ["A 2023-12-01 99.517"]);
}

#[test]
fn what_stays_ambiguous_is_refused_with_the_option_that_settles_it() {
    for (text, option, key, expected) in [
        ("date,close\n01/02/2024,1\n", "--date-order", "date_order = 'dmy'", "A 2024-02-01 1"),
        ("date;close\n2024-02-01;1.234\n", "--decimal-mark", "decimal_mark = 'comma'", "A 2024-02-01 1234"),
        ("date,close\n2024-02-01,\"1,234\"\n", "--decimal-mark", "decimal_mark = 'comma'", "A 2024-02-01 1.234"),
        ("date,close\n24/03/14,1\n24/03/15,1\n", "--date-order ymd", "date_order = 'ymd'", "A 2024-03-14 1"),
        ("time,close\n2024-07-01 16:00,1\n", "--zone", "zone = 'Europe/London'", "A 2024-07-01T15:00:00Z 1"),
        ("time,close\n2024-07-01 16:00,1\n", "--daily", "daily = true", "A 2024-07-01 1"),
        ("date,close\n2024-02-01,1\n2024-02-02,closed\n", "--missing", "missing = 'Closed'", "A 2024-02-01 1"),
    ] {
        assert_refused(text, A, option);
        assert_eq!(read(text, &format!("{A}, {key}"))[0], expected);
    }
}

#[test]
fn a_column_in_two_spellings_is_refused() {
    assert_refused("date,close\n13/01/2024,1\n14/01/2024,1\n01/15/2024,1\n", A, "line 4");
    assert_refused("date;close\n2024-01-02;1,5\n2024-01-03;2,5\n2024-01-04;3.5\n", A, "has a decimal point");
    assert_refused("date,rate\n2024-01-02,4.25%\n2024-01-03,0.0425\n", RATE, "--unit");
}

#[test]
fn units_move_the_point_and_keep_the_digits() {
    for (header, cell, unit, expected) in [
        ("rate", "4.250%", "", "4.250"),
        ("rate", "\"4,210\"", "", "4.210"),
        ("Rate (bp)", "425.5", "", "4.255"),
        ("rate", "-12 bps", "", "-0.12"),
        ("rate", "0.04250", ", unit = 'fraction'", "4.250"),
    ] {
        let text = format!("date,{header}\n2024-01-02,{cell}\n");
        assert_eq!(read(text, &format!("{RATE}{unit}")), [format!("A 2024-01-02 {expected}%")]);
    }
    assert_eq!(read("date,close\n2024-01-02,609.6\n", "series = 'A', unit = 'pence'"), ["A 2024-01-02 6.096"]);
    assert_eq!(read("date,rate\n2024-01-02,0.000\n2024-01-03,1\n", &format!("{RATE}, missing = 0")).len(), 1);
    assert_refused("date,rate\n2024-01-02,1\n", &format!("{RATE}, unit = 'millions'"), "cannot be in millions");
}

#[test]
fn ticks_take_their_offset_or_the_zone() {
    let london = "series = 'A', zone = 'Europe/London'";
    let text = "date,time,bid,ask\n2026-03-06,16:00,1,2\n2026-03-30,4:00:00.25 PM,1,2\n2026-03-30,16:00-04:00,1,2\n";
    let times = ["03-06T16:00:00Z", "03-30T15:00:00.250Z", "03-30T20:00:00Z"];
    assert_eq!(read(text, london), times.map(|time| format!("A 2026-{time} 1 / 2")));
    assert_eq!(read("timestamp,price\n1710432000123,1\n", A), ["A 2024-03-14T16:00:00.123Z 1"]);
    assert_refused("time,price\n2026-03-29 01:30,1\n", london, "is skipped in Europe/London");
    assert_refused("time,price\n2026-10-25 01:30,1\n", london, "is repeated in Europe/London");
    assert_refused("time,price\n2026-10-25 03:30,1\n", "series = 'A', zone = 'London'", "`Europe/London`");
}

#[test]
fn midnights_are_dates_and_a_fixing_keeps_its_local_day() {
    assert_eq!(read("date,close\n2024-07-01 00:00:00+01:00,1\n", A), ["A 2024-07-01 1"]);
    let text = "date,rate\n2024-06-30T23:00:00Z,1\n";
    assert_refused(text, RATE, "--zone");
    assert_eq!(read(text, &format!("{RATE}, zone = 'Europe/London'")), ["A 2024-07-01 1%"]);
}

#[test]
fn encodings_give_the_same_name() {
    let text = "date\tseries\tclose\r\n2024-01-02\tCafé €\t1.5\r\n";
    let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [
        [b"\xef\xbb\xbf", text.as_bytes()].concat(),
        [&b"\xff\xfe"[..], &little].concat(),
        [&b"\xfe\xff"[..], &big].concat(),
        encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
        text.replace('é', "e\u{301}").into_bytes(),
    ] {
        assert_eq!(read(bytes, ""), ["Café € 2024-01-02 1.5"]);
    }
    let japanese = encoding_rs::SHIFT_JIS.encode("date,series,close\n2024-01-02,日経平均,1.5\n").0;
    assert_refused(&japanese, "", "--encoding");
    assert_eq!(read(&japanese, "encoding = 'shift_jis'"), ["日経平均 2024-01-02 1.5"]);
}

#[test]
fn any_spelling_of_a_table_reads_right_or_is_refused() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut accepted = 0;
    for _ in 0..300 {
        let (separator, end) =
            (*random.choice(&[",", ";", "\t", "|"]).unwrap(), *random.choice(&["\n", "\r\n", "\r"]).unwrap());
        let (style, comma, grouped, places) = (random.u8(0..5), random.bool(), random.bool(), random.u32(0..5));
        let (mut text, mut expected) = (format!("Date{separator}Close{end}"), Vec::new());
        let start = Date::from_ymd(2001, 1, 1).unwrap().plus_days(random.i32(0..8000));
        for date in start.through(start.plus_days(random.i32(0..15))) {
            let value = Number::new(random.i128(-99_999_999..99_999_999) / 10_i128.pow(random.u32(0..4)), places);
            let (year, month, day) = date.ymd();
            let when = match style {
                0 => format!("{day}/{month}/{year}"),
                1 => format!("{month:02}/{day:02}/{year}"),
                2 => format!("{day:02}.{month:02}.{:02}", year % 100),
                3 => (date.epoch_days() + 25_569).to_string(),
                _ => date.to_string(),
            };
            let mut figure = value.to_string().replace('.', if comma { "," } else { "." });
            let point = figure.find(['.', ',']).unwrap_or(figure.len());
            for place in (1 + usize::from(value.is_negative())..point).rev().skip(2).step_by(3).filter(|_| grouped) {
                figure.insert(place, if comma { '.' } else { ',' });
            }
            text += &format!("{when}{separator}\"{figure}\"{end}");
            expected.push(format!("A {date} {value}"));
        }
        match crate::import(&text, A) {
            Ok((entries, _)) => {
                assert_eq!(entries.iter().map(crate::shown).collect::<Vec<_>>(), expected, "{text}");
                accepted += 1;
            }
            Err(error) => assert!(
                ["--date-order", "--decimal-mark"].iter().any(|it| error.to_string().contains(it)),
                "{text}{error}"
            ),
        }
    }
    assert!(accepted > 220, "{accepted}");
}
