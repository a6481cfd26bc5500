//! The functions of numbers and dates, which read nothing but a calendar.

use super::operators::{OUTSIDE_THE_CALENDAR, power, quotient};
use super::value::{Stop, Type, Value, fault};
use index_ledger_events::DayOfWeek;
use index_ledger_finance::{Calendar, Date, DayCount, Number, Rounding, Weekday};

/// What an argument must be.
#[derive(Clone, Copy)]
pub enum Argument {
    Of(Type),
    /// Constant text, from a list.
    Word(&'static [&'static str]),
}

pub enum Rule {
    Plain(fn(&[Value]) -> Result<Value, Stop>),
    /// It takes a calendar's name as a last argument, and otherwise uses the index's own.
    OfBusinessDays(fn(&[Value], &Calendar) -> Result<Value, Stop>),
}

pub struct Function {
    /// As it is written, with a word for each argument.
    pub usage: &'static str,
    pub arguments: &'static [Argument],
    pub result: Type,
    /// It is given as many values as `arguments` lists.
    pub rule: Rule,
}

/// The functions that a spreadsheet has too, with the same arguments.
const IN_A_SPREADSHEET: [&str; 7] = ["SIGN", "SQRT", "ROUND", "ROUNDDOWN", "ROUNDUP", "INT", "MOD"];

impl Function {
    /// What a workbook calls it, if the steps of its rule are not to be shown.
    pub fn spreadsheet_name(&self) -> Option<&'static str> {
        IN_A_SPREADSHEET.into_iter().find(|name| name.eq_ignore_ascii_case(self.name()))
    }

    pub fn name(&self) -> &'static str {
        self.usage.split('(').next().unwrap_or_default()
    }
}

const NUMBER: Argument = Argument::Of(Type::Number);
const DATE: Argument = Argument::Of(Type::Date);
const DAY_OF_WEEK: Argument =
    Argument::Word(&["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]);
const DAY_COUNT: Argument = Argument::Word(&["ACT/360", "ACT/365", "30/360", "30E/360", "ACT/ACT"]);
const MOST_BUSINESS_DAYS: u32 = 10_000;

const fn plain(
    usage: &'static str,
    arguments: &'static [Argument],
    result: Type,
    rule: fn(&[Value]) -> Result<Value, Stop>,
) -> Function {
    Function { usage, arguments, result, rule: Rule::Plain(rule) }
}

const fn of_business_days(
    usage: &'static str,
    arguments: &'static [Argument],
    result: Type,
    rule: fn(&[Value], &Calendar) -> Result<Value, Stop>,
) -> Function {
    Function { usage, arguments, result, rule: Rule::OfBusinessDays(rule) }
}

/// A function that moves a date to a business day.
const fn rolling(usage: &'static str, rule: fn(&[Value], &Calendar) -> Result<Value, Stop>) -> Function {
    of_business_days(usage, &[DATE], Type::Date, rule)
}

pub const FUNCTIONS: &[Function] = &[
    plain("not(condition)", &[Argument::Of(Type::Truth)], Type::Truth, |it| Ok(Value::Truth(!it[0].truth()?))),
    plain("abs(x)", &[NUMBER], Type::Number, |it| Value::defined(it[0].number()?.abs())),
    plain("sign(x)", &[NUMBER], Type::Number, |it| count(it[0].number()?.cmp(&Number::ZERO) as i32)),
    plain("sqrt(x)", &[NUMBER], Type::Number, |it| square_root(it[0].number()?)),
    plain("power(x, y)", &[NUMBER, NUMBER], Type::Number, |it| power(it[0].number()?, it[1].number()?)),
    plain("exp(x)", &[NUMBER], Type::Number, |it| Value::defined(it[0].number()?.exp())),
    plain("ln(x)", &[NUMBER], Type::Number, |it| logarithm(it[0].number()?)),
    plain("round(x, places)", &[NUMBER, NUMBER], Type::Number, |it| rounded(it, Number::round)),
    plain("rounddown(x, places)", &[NUMBER, NUMBER], Type::Number, |it| rounded(it, towards_zero)),
    plain("roundup(x, places)", &[NUMBER, NUMBER], Type::Number, |it| rounded(it, away_from_zero)),
    plain("int(x)", &[NUMBER], Type::Number, |it| Value::defined(floor(it[0].number()?))),
    plain("mod(x, y)", &[NUMBER, NUMBER], Type::Number, |it| remainder(it[0].number()?, it[1].number()?)),
    plain("date(year, month, day)", &[NUMBER, NUMBER, NUMBER], Type::Date, date_of),
    plain("year(date)", &[DATE], Type::Number, |it| count(it[0].date()?.year())),
    plain("month(date)", &[DATE], Type::Number, |it| count(it[0].date()?.month())),
    plain("day(date)", &[DATE], Type::Number, |it| count(it[0].date()?.day())),
    plain("edate(date, months)", &[DATE, NUMBER], Type::Date, |it| months_later(it).map(Value::Date)),
    plain("eomonth(date, months)", &[DATE, NUMBER], Type::Date, |it| Ok(Value::Date(months_later(it)?.month_end()))),
    plain("falls_on(date, day_of_week)", &[DATE, DAY_OF_WEEK], Type::Truth, |it| {
        Ok((it[0].date()?.weekday() == day_of_week(&it[1])?).into())
    }),
    plain("nth_weekday(date, n, day_of_week)", &[DATE, NUMBER, DAY_OF_WEEK], Type::Date, nth_weekday),
    plain("yearfrac(from, to, day_count)", &[DATE, DATE, DAY_COUNT], Type::Number, year_fraction),
    of_business_days("is_business_day(date)", &[DATE], Type::Truth, |it, days| {
        Ok(days.is_business_day(it[0].date()?).into())
    }),
    of_business_days("workday(date, days)", &[DATE, NUMBER], Type::Date, business_days_later),
    of_business_days("networkdays(from, to)", &[DATE, DATE], Type::Number, |it, days| {
        count(days.business_days(it[0].date()?, it[1].date()?).count())
    }),
    rolling("following(date)", |it, days| inside(days.following(it[0].date()?))),
    rolling("preceding(date)", |it, days| inside(days.preceding(it[0].date()?))),
    rolling("modified_following(date)", |it, days| inside(days.modified_following(it[0].date()?))),
    rolling("modified_preceding(date)", |it, days| inside(days.modified_preceding(it[0].date()?))),
    rolling("first_business_day(date)", |it, days| inside(days.first_of_month(it[0].date()?))),
    rolling("last_business_day(date)", |it, days| inside(days.last_of_month(it[0].date()?))),
];

fn count(count: impl Into<Number>) -> Result<Value, Stop> {
    Ok(Value::Number(count.into()))
}

/// Arithmetic on dates stops at the ends of their range, so one of those is no result.
fn inside(date: Date) -> Result<Value, Stop> {
    if date == Date::MIN || date == Date::MAX { fault(OUTSIDE_THE_CALENDAR) } else { Ok(Value::Date(date)) }
}

pub fn square_root(of: Number) -> Result<Value, Stop> {
    if of.is_negative() { fault(format!("takes the square root of {of}")) } else { power(of, Number::new(5, 1)) }
}

fn logarithm(of: Number) -> Result<Value, Stop> {
    if of.is_positive() { Value::defined(of.ln()) } else { fault(format!("takes the logarithm of {of}")) }
}

fn towards_zero(number: Number, places: u32) -> Number {
    number.round_by(places, Rounding::Truncate)
}

fn away_from_zero(number: Number, places: u32) -> Number {
    let cut = towards_zero(number, places);
    if cut == number { cut } else { cut + Number::new(if number.is_negative() { -1 } else { 1 }, places) }
}

fn floor(number: Number) -> Number {
    if number.is_negative() { away_from_zero(number, 0) } else { towards_zero(number, 0) }
}

/// Negative places round to tens, hundreds and so on.
fn rounded(arguments: &[Value], round: fn(Number, u32) -> Number) -> Result<Value, Stop> {
    let number = arguments[0].number()?;
    match arguments[1].whole()? {
        places @ 0..=28 => Value::defined(round(number, places.unsigned_abs())),
        places @ -27..0 => {
            let unit = Number::new(10_i128.pow(places.unsigned_abs()), 0);
            Value::defined(round(number / unit, 0) * unit)
        }
        places => fault(format!("rounds to {places} places, and there are only 28")),
    }
}

/// It has the divisor's sign, as in a spreadsheet.
fn remainder(dividend: Number, divisor: Number) -> Result<Value, Stop> {
    Value::defined(dividend - divisor * floor(quotient(dividend, divisor)?.number()?))
}

fn date_of(arguments: &[Value]) -> Result<Value, Stop> {
    let (year, month, day) = (arguments[0].whole()?, arguments[1].whole()?, arguments[2].whole()?);
    let date = month.try_into().ok().zip(day.try_into().ok()).and_then(|(month, day)| Date::from_ymd(year, month, day));
    date.map_or_else(|| fault(format!("asks for day {day} of month {month} of {year}, which is no date")), inside)
}

fn months_later(arguments: &[Value]) -> Result<Date, Stop> {
    inside(arguments[0].date()?.plus_months(arguments[1].whole()?))?.date()
}

fn day_of_week(word: &Value) -> Result<Weekday, Stop> {
    word.name().parse::<DayOfWeek>().map(Weekday::from).or_else(|error| fault(error.to_string()))
}

/// Of the date's month. A negative number counts from its end.
fn nth_weekday(arguments: &[Value]) -> Result<Value, Stop> {
    let (date, number, wanted) = (arguments[0].date()?, arguments[1].whole()?, day_of_week(&arguments[2])?);
    let mut days = date.month_start().through(date.month_end()).filter(|day| day.weekday() == wanted);
    let skipped = (number.unsigned_abs() as usize).checked_sub(1);
    let found = skipped.and_then(|skipped| if number > 0 { days.nth(skipped) } else { days.nth_back(skipped) });
    found.map_or_else(
        || fault(format!("asks for {} number {number} of the month of {date}, which has none", arguments[2])),
        inside,
    )
}

fn year_fraction(arguments: &[Value]) -> Result<Value, Stop> {
    let (from, to) = (arguments[0].date()?, arguments[1].date()?);
    Value::defined(match &*arguments[2].name() {
        "ACT/360" => DayCount::Actual360.year_fraction(from, to),
        "ACT/365" => DayCount::Actual365Fixed.year_fraction(from, to),
        "30/360" => DayCount::Thirty360Us.year_fraction(from, to),
        "30E/360" => DayCount::ThirtyE360.year_fraction(from, to),
        _ => Number::from(to.year() - from.year()) + part_of_its_year(to) - part_of_its_year(from),
    })
}

/// ACT/ACT is ISDA's: each day is a part of its own calendar year.
fn part_of_its_year(date: Date) -> Number {
    let first = Date::from_ymd(date.year(), 1, 1).unwrap_or(date);
    let is_leap = Date::from_ymd(date.year(), 2, 29).is_some();
    Number::from(date - first) / Number::from(365 + i32::from(is_leap))
}

fn business_days_later(arguments: &[Value], calendar: &Calendar) -> Result<Value, Stop> {
    let days = arguments[1].whole()?;
    if days.unsigned_abs() > MOST_BUSINESS_DAYS {
        return fault(format!("moves a date by {days} business days, and the limit is {MOST_BUSINESS_DAYS}"));
    }
    inside(calendar.advance(arguments[0].date()?, days))
}
