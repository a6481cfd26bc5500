//! What is refused when a definition is read, and where.

use super::{CODE, day, definition};
use crate::Catalogue;
use crate::fake::FakeMarket;
use index_ledger_events::Invalid;

const TABLE: &str = "[settings.tables.members]\nkey = 'member'\ncolumns = ['from', 'member', 'weight']\n\
                     rows = [['2020-01-01', 'A', 1], ['2021-01-01', 'B', 1]]";

fn read(settings: &str, terms: &[&str]) -> (FakeMarket, Option<Invalid>) {
    let mut market = FakeMarket::default();
    market.define_from(&definition(settings, terms), &day(8));
    let fault = Catalogue::new(market.facts()).err();
    (market, fault)
}

#[test]
fn a_mistake_in_a_formula_is_placed_at_its_character() {
    // The mistake is at the `@`.
    for (marked, cause) in [
        ("1 + @", "ends where a value should follow"),
        ("2 × @(1 + 3", "has a `(` that is never closed"),
        ("1 + 2@)", "has a `)` that closes nothing"),
        ("2 @price", "has `price` where an operator should be"),
        ("2 *@* 3", "For a power, write `^`"),
        ("max(1@; 2)", "part arguments with commas"),
        ("max(1, 2,@)", "has `)` where a value should be"),
        ("max(2, 1,@000)", "no comma between thousands"),
        ("@-price ^ 2", "could mean `-(a^b)` or `(-a)^b`"),
        ("2 ^ 3 @^ 2", "could mean `(a^b)^c`"),
        ("if(1 < price @< 3, 1, 0)", "compares three things at once"),
        ("quote(@'A)", "never closed"),
        ("date - @2024-2-30", "is not a date"),
        ("1 + @prise", "The nearest is `price`"),
        ("@sqr(2)", "The nearest is `sqrt`"),
        ("@log(2)", "The nearest is `ln`"),
        ("@round(2)", "write `round(x, places)`"),
        ("@fixing('SONIA')", "with the day that it is for"),
        ("date @* 2", "cannot multiply a date and a number"),
        ("1 @+ (price > 1)", "write `if(condition, 1, 0)`"),
        ("if(@price, 1, 0)", "has a number where a condition is needed"),
        ("if(true, 1, @date)", "has a date where a number is needed"),
        ("yearfrac(date, date, @'ACT/364')", "needs one of 'ACT/360'"),
        ("previous(price, @price)", "needs a fixed number of days"),
        ("sum(window(@0), price)", "a whole number from 1 to 1500"),
        ("previous(previous(price, @1000), 1000)", "a whole number from 0 to 500"),
        ("previous(@quote('A'))", "Make that a term of its own"),
        ("@sum(price)", "write `sum(range, x)`"),
        ("sum(@members, weight)", "write `in_force(members)`"),
        ("@weight", "has a value for each member of `members`"),
        ("@rank(ever(members), 1)", "no member of its range in hand"),
        ("day(@day)", "only in a range of days"),
        ("@quote('A' & year(date))", "cannot be known beforehand"),
        ("@quote('')", "is empty"),
        ("1 + @level", "needs its own value of the same day (level > level)"),
        ("sum(window(2), @level)", "needs its own value of the same day"),
    ] {
        let level = format!("level = {}", marked.replace('@', ""));
        let fault = read(TABLE, &["price = quote('A') + count(ever(members))", &level]).1.expect(marked);
        assert!(fault.cause.starts_with("`level` ") && fault.cause.contains(cause), "{marked}: {fault}");
        let offset = marked.chars().position(|letter| letter == '@');
        assert_eq!((fault.field.as_str(), fault.offset), ("settings.terms[1].formula", offset), "{marked}: {fault}");
    }
}

#[test]
fn a_definition_that_cannot_be_meant_is_refused() {
    let table = |rows: &str| format!("[settings.tables.t]\nkey = 'k'\ncolumns = ['k', 'v']\nrows = {rows}");
    let (long, deep, sum) = ("1".repeat(2001), "(".repeat(25), ["1"; 66].join("+"));
    for (settings, terms, cause) in [
        ("", &["price = 1"][..], "has no term named `level`"),
        ("", &["level = date"], "must be one number"),
        ("", &["level = 1", "level = 2"], "is already a term"),
        ("", &["level = 1", "date = 2"], "is already built into the language"),
        ("", &["level = 1", "a-b = 2"], "must be of letters"),
        ("", &["level = a", "a = b", "b = a"], "(a > b > a)"),
        ("", &["level = a", "a = previous(a) | date"], "is the level, so it must be one number"),
        ("", &["level = 1", "a = 2 | date"], "is a date here, and a number elsewhere"),
        ("", &["level = previous(a)", "a = level"], "needs a `base_value`"),
        ("", &["level = quote('A')", "base_value_ = 1"], "would have no effect"),
        ("", &["level = index('X')"], "form a cycle"),
        ("", &["level = index('Y')"], "define that first"),
        ("", &["level = quote(a)", "a = previous(a) & 'x' | 'A'"], "cannot be known beforehand"),
        ("parameters = { fee = 1 }", &["level = 1"], "is used by no formula"),
        ("parameters = { start = '2024-02-30' }", &["level = 1"], "is not a day of the calendar"),
        ("rates = ['B*']", &["level = quote('A')"], "matches no quote"),
        ("warm_up = 1501", &["level = 1"], "the limit is 1500"),
        (&table("[['A', 1]]"), &["level = 1"], "is used by no formula"),
        (&table("[['A', 1], ['A', 2]]"), &["level = sum(t, v)"], "lists A a second time"),
        (&table("[['A', 1], ['B', '1,5']]"), &["level = sum(t, v)"], "`1,5` is text, and the first row has a number"),
        (&table("[['A', 1], ['B']]"), &["level = sum(t, v)"], "has 1 values, and the table has 2 columns"),
        ("", &[&format!("level = {long}")], "longer than the limit of 2000"),
        ("", &[&format!("level = {deep}")], "brackets more than 24 deep"),
        ("", &[&format!("level = {sum}")], "operations more than 64 deep"),
    ] {
        let fault = read(settings, terms).1.unwrap_or_else(|| panic!("{terms:?} was accepted"));
        assert!(fault.cause.contains(cause), "{terms:?}: {fault}");
    }
}

#[test]
fn any_jumble_of_the_language_is_refused_or_worked_out_without_panic() {
    let words: Vec<_> =
        "( ( ) ) , , + - * / ^ & = < and not 0 1 2 -1 0.5 1e28 'A' 'friday' date day price level weight member \
                         members listed first_day previous( today( if( sum( nth( where( window( ever( in_force( quote( \
                         round( workday( lookup( rank( capped( calendar_days( min( stdev( edate( 2024-01-31 é"
            .split_whitespace()
            .collect();
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(19), 0);
    for _ in 0..4000 {
        let mut formula: String =
            (0..random.usize(1..8)).map(|_| format!("{} ", words[random.usize(..words.len())])).collect();
        formula += &")".repeat(formula.matches('(').count().saturating_sub(formula.matches(')').count()));
        let (mut market, fault) =
            read(TABLE, &["price = quote('A')", &format!("it[members] = {formula}"), "level = price"]);
        if fault.is_none() {
            accepted += 1;
            market.weekdays("A", 8, &["1", "2"]);
            assert!(market.try_at(CODE, &day(9)).map_or(true, |step| step.figure(0) == "2"), "{formula}");
        }
    }
    assert!(accepted > 100, "only {accepted} were accepted");
}
