//! What each operator and function gives. This is frozen: a row may be added, but none changed.

use super::{CODE, day, market};

const TABLES: &str = "
[settings.tables.shares]
key = 'share'
columns = ['share', 'size']
rows = [['A', 60], ['B', 25], [7203, 10], ['0700', 5], ['E', 25]]
[settings.tables.fees]
columns = ['from', 'fee']
rows = [['2024-01-09', '2%'], ['2020-01-01', '1%']]
[settings.parameters]
half = '0.5'
";

/// On Monday 8 January 2024.
fn value_of(formula: &str) -> String {
    let terms = [&format!("it = {formula}"), "level = half + count(shares) + fee"];
    match market(TABLES, &terms).try_at(CODE, &day(8)) {
        Ok(step) => step.term("it", 15),
        Err(halt) => halt.to_string().replace("the term `it` ", ""),
    }
}

fn check(rows: &[(&str, &str)]) {
    for (formula, expected) in rows {
        assert_eq!(value_of(formula), *expected, "{formula}");
    }
}

#[test]
fn arithmetic() {
    check(&[
        ("=1 + 2 * 3 - 4 / 8", "6.5"),
        ("10 − 4 − 3 × 4 ÷ 2 / 3", "4"),
        ("0.1 + 0.2 = 0.3", "true"),
        ("2 * -3 + (-2) ^ 2 + -(2 ^ -1)", "-2.5"),
        ("2.5% * 1e3 + .5", "25.5"),
        ("ABS(-3) + sign(-0.2) + sign(0)", "2"),
        ("sqrt(2)", "1.414213562373095"),
        ("power(1.21, half) + ln(exp(2))", "3.1"),
        ("round(2.5, 0) + round(-2.345, 2)", "0.65"),
        ("round(1250, -2)", "1300"),
        ("rounddown(-2.349, 2)", "-2.34"),
        ("roundup(-2.341, 2) + roundup(1.5, 1)", "-0.85"),
        ("int(-2.5) + int(2.5)", "-1"),
        ("mod(-1, 12) + mod(7.5, 2)", "12.5"),
        ("min(3, 1, 2) + max(3, 1) + sum(1, 2) + product(2, 3)", "13"),
        ("average(1, 2, 6) + median(9, 1, 2) + median(1, 2, 3, 10)", "7.5"),
        ("stdev(1, 3, 5) + stdevp(2, 4, 4, 4, 5, 5, 7, 9)", "4"),
    ]);
}

#[test]
fn conditions_and_text() {
    check(&[
        ("1 < 2 and 2 <= 2 and 3 > 2 and 3 ≥ 3 and 1 <> 2 and 1.0 == 1", "true"),
        ("true or true and false", "true"),
        ("not 1 = 2 and NOT(false)", "true"),
        ("and(true, or(false, false))", "false"),
        ("one_of(month(date), 3, 1)", "true"),
        ("if(first_day, 1, 1 / 0)", "1"),
        ("first_day or 1 / 0 > 1", "true"),
        ("'VX.' & \"H\" & 24", "VX.H24"),
        ("'U' & 0.5 * 4 & 1.50", "U21.5"),
        ("real_time", "false"),
    ]);
}

#[test]
fn dates() {
    check(&[
        ("date + 30", "2024-02-07"),
        ("date - 2023-12-31 + (base_date - date)", "8"),
        ("date(2024, 2, 29) - 1", "2024-02-28"),
        ("year(date) + month(date) + day(date)", "2033"),
        ("edate(2024-01-31, 1)", "2024-02-29"),
        ("eomonth(date, -2)", "2023-11-30"),
        ("max(date, 2024-03-01)", "2024-03-01"),
        ("falls_on(date, 'monday')", "true"),
        ("nth_weekday(date, 3, 'friday')", "2024-01-19"),
        ("nth_weekday(date, -1, 'wednesday')", "2024-01-31"),
        ("yearfrac(2024-01-31, 2024-07-31, 'ACT/360') * 360", "182"),
        ("yearfrac(2024-01-31, 2024-07-31, 'ACT/365') * 365", "182"),
        ("yearfrac(2024-01-15, 2024-07-31, '30/360') * 360", "196"),
        ("yearfrac(2024-01-15, 2024-07-31, '30E/360') * 360", "195"),
        // 184/365 + 182/366
        ("yearfrac(2023-07-01, 2024-07-01, 'ACT/ACT')", "1.001377348603937"),
        ("is_business_day(date - 1)", "false"),
        ("workday(date, -1)", "2024-01-05"),
        ("workday(2024-01-06, 0, 'other')", "2024-01-06"),
        ("networkdays(date, date + 7) + networkdays(date, date - 1)", "6"),
        ("following(2024-03-30)", "2024-04-01"),
        ("modified_following(2024-03-30)", "2024-03-29"),
        ("preceding(2024-06-01)", "2024-05-31"),
        ("modified_preceding(2024-06-01)", "2024-06-03"),
        ("first_business_day(2024-06-15)", "2024-06-03"),
        ("last_business_day(2024-06-15)", "2024-06-28"),
    ]);
}

#[test]
fn ranges() {
    check(&[
        ("sum(shares, size) + count(where(shares, size > 10))", "128"),
        ("sum(where(shares, size > 99), size) + product(where(shares, false), size)", "1"),
        ("first(shares, share) & last(shares, share) & nth(shares, 3, share) & nth(shares, -2, share)", "AE72030700"),
        ("lookup(shares, '7203', size * 2)", "20"),
        ("sum(shares, rank(shares, size) * size)", "250"),
        // 60 is cut to 30%, and the other 65 share 70%.
        (
            "lookup(shares, 'A', capped(shares, size, 30%)) + lookup(shares, '0700', capped(shares, size, 30%)) * 13",
            "1",
        ),
        ("fee + first(in_force(fees, date + 1), fee)", "0.03"),
        ("sum(business_days(date - 3, date), day(day))", "13"),
        ("count(calendar_days(date - 3, date))", "4"),
        ("first(where(calendar_days(date, date + 9), falls_on(day, 'sunday')), day)", "2024-01-14"),
    ]);
}

#[test]
fn what_has_no_value_stops_the_day_with_the_cause() {
    check(&[
        ("5 / (half - 0.5)", "divides 5 by zero"),
        ("mod(5, 0)", "divides 5 by zero"),
        ("ln(0)", "takes the logarithm of 0"),
        ("sqrt(-1)", "takes the square root of -1"),
        ("(-8) ^ half", "raises -8 to the power 0.5, which has no value"),
        ("min(1, 1e28 * 10)", "overflows 28 digits: look for an input of the wrong size"),
        ("date + half", "needs a whole number, and has 0.5"),
        ("date + 99999", "gives a date outside the years 1800 to 2199"),
        ("edate(date, -9999)", "gives a date outside the years 1800 to 2199"),
        ("date(2023, 2, 29)", "asks for day 29 of month 2 of 2023, which is no date"),
        ("nth_weekday(date, 5, 'friday')", "asks for friday number 5 of the month of 2024-01-08, which has none"),
        ("average(where(shares, false), size)", "takes the `average` of nothing"),
        ("nth(shares, 6, size)", "needs item 6 of the table `shares`, and finds 5 that will do"),
        ("lookup(shares, 'Z', size)", "looks for Z in the table `shares`, which has no such row"),
        ("sum(shares, capped(shares, size, 10%))", "cannot keep each of 5 members to a share of 0.10"),
        ("quote('A', date + 1)", "reads A for 2024-01-09, which is still to come"),
        (
            "sum(calendar_days(date, date + 9999), count(calendar_days(day, day + 9999)))",
            "takes the day past the limit of 5000000 steps: go through fewer members or days",
        ),
    ]);
}
