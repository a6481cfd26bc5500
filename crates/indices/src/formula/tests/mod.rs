mod days;
mod language;
mod mistakes;

use crate::fake::FakeMarket;
use crate::{Catalogue, Step};

const CODE: &str = "X";

/// A day of January 2024, whose 1st is a Monday.
fn day(number: u32) -> String {
    format!("2024-01-{number:02}")
}

/// A definition with some settings, and terms written `name = formula`, `name[table] = formula | initial`.
fn definition(settings: &str, terms: &[&str]) -> String {
    let mut text = format!(
        "name = 'x'\nfamily = 'formula'\n[settings]\ncode = '{CODE}'\n{settings}\n\
         [settings.conventions]\ncalendar = 'own'\nzone = 'UTC'\ncut_off = '16:00'\ndecimals = 4\n"
    );
    if terms.iter().any(|term| term.contains("previous(level") || term.contains("base_value")) {
        text += "base_value = 100\nsession = { open = '08:00', close = '16:00' }\n";
    }
    for term in terms {
        let (name, formula) = term.split_once(" = ").unwrap();
        let (name, table) = name.trim_end_matches(']').split_once('[').unwrap_or((name, ""));
        let (formula, initial) = formula.split_once(" | ").unwrap_or((formula, ""));
        text += &format!("[[settings.terms]]\nname = '{name}'\nmeaning = 'a term'\nformula = {formula:?}\n");
        for (key, value) in [("for_each", table), ("initial", initial)].into_iter().filter(|(_, it)| !it.is_empty()) {
            text += &format!("{key} = {value:?}\n");
        }
    }
    text
}

/// From the 8th.
fn market(settings: &str, terms: &[&str]) -> FakeMarket {
    let mut market = FakeMarket::default();
    market.define_from(&definition(settings, terms), &day(8));
    if let Err(fault) = Catalogue::new(market.facts()) {
        panic!("{terms:?}: {fault}");
    }
    market
}

impl FakeMarket {
    /// A close for each weekday from one on. An empty one is left out.
    fn weekdays(&mut self, series: &str, first: u32, prices: &[&str]) {
        let days = (first..).filter(|number| !matches!(number % 7, 6 | 0));
        for (number, price) in days.zip(prices).filter(|(_, price)| !price.is_empty()) {
            self.quote(series, &day(number), price);
        }
    }

    fn on(&self, number: u32) -> Step {
        self.at(CODE, &day(number))
    }

    /// The level to six decimals and any flags, or why there is none.
    fn outcome(&self, number: u32) -> String {
        match self.try_at(CODE, &day(number)) {
            Ok(step) => format!("{} {}", step.figure(6), step.flags).trim_end().to_owned(),
            Err(halt) => halt.to_string(),
        }
    }
}
