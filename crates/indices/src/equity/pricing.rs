//! Share prices and exchange rates, and the test for moves that nothing explains.

use super::basket::{Basket, Holding, Price, Standing};
use super::settings::{Breach, Settings};
use crate::{Day, Halt, Lookup, Reading, Table, row};
use index_ledger_events::{ActionKind, Currency, Flag, Kind, Seq, Series};
use index_ledger_finance::{Date, Number};
use std::collections::BTreeSet;

/// Hundredths that shares are quoted in, and their currencies.
const MINOR_UNITS: [(&str, &str); 7] =
    [("GBX", "GBP"), ("GBp", "GBP"), ("ZAC", "ZAR"), ("ZAc", "ZAR"), ("ILA", "ILS"), ("ILa", "ILS"), ("USX", "USD")];

/// The currencies that a rate may be crossed through, in order of preference.
const VEHICLES: [&str; 2] = ["USD", "EUR"];

/// A unit's currency, and its worth in it.
pub fn major_unit(unit: &Currency) -> (&str, Number) {
    let minor = MINOR_UNITS.iter().find(|minor| minor.0 == unit.as_str());
    minor.map_or((unit.as_str(), Number::ONE), |minor| (minor.1, Number::new(1, 2)))
}

/// The ways from a currency to the index's, each as the exchanges on the way.
fn routes<'a>(settings: &'a Settings, from: &'a str) -> Vec<Vec<(&'a str, &'a str)>> {
    let to = settings.currency.as_str();
    if from == to {
        return vec![Vec::new()];
    }
    let crosses = VEHICLES.iter().filter(|via| ![from, to].contains(via)).map(|via| vec![(from, *via), (*via, to)]);
    [vec![(from, to)]].into_iter().chain(crosses).collect()
}

/// The series that quote an exchange: as it is wanted, and upside down.
fn quoting((from, to): (&str, &str)) -> impl Iterator<Item = (Series, bool)> {
    [(format!("{from}{to}"), false), (format!("{to}{from}"), true)]
        .into_iter()
        .filter_map(|(name, inverted)| Some((name.parse().ok()?, inverted)))
}

/// Every series that could give a unit's rate.
pub fn pairs(settings: &Settings, unit: &Currency) -> Vec<Series> {
    routes(settings, major_unit(unit).0).into_iter().flatten().flat_map(quoting).map(|(series, _)| series).collect()
}

/// A price or rate beyond the limit from its adjusted previous close.
pub struct Move {
    series: Series,
    seq: Seq,
    from: Number,
    to: Number,
    /// The unit that a share is quoted in, in the index's currency.
    rate: Number,
}

/// Reads prices for a day's calculation, or for a rebuild that must leave no mark on it.
#[derive(Clone, Copy)]
pub struct Pricer<'a> {
    pub day: &'a Day<'a>,
    pub settings: &'a Settings,
    pub on_record: bool,
    /// For a rebuild: the published close that it is to be compared with.
    pub published: Option<&'a Basket>,
}

impl<'a> Pricer<'a> {
    pub fn on_record(day: &'a Day<'a>, settings: &'a Settings) -> Self {
        Self { day, settings, on_record: true, published: None }
    }

    pub fn off_record(self) -> Self {
        Self { on_record: false, ..self }
    }

    pub fn close_of(&self, date: Date) -> Lookup<'a> {
        Lookup { date, instant: None, ..self.day.lookup() }
    }

    pub fn standing_of(&self, series: &Series) -> Option<Standing> {
        Some(self.published?.holdings.get(series)?.standing)
    }

    fn find(&self, series: &Series, lookup: &Lookup) -> Result<Option<Reading>, Halt> {
        if self.on_record {
            return self.day.find_quote(series, lookup);
        }
        // A quote that the published close lacked will count when the index itself comes to it.
        let seen = self.published.and_then(|basket| basket.holdings.get(series)).map(|it| it.price.quoted_on);
        self.day.peek_quote(series, &Lookup { date: lookup.date.min(seen.unwrap_or(Date::MAX)), ..*lookup })
    }

    /// The last good quote, relied on.
    pub fn quote(&self, series: &Series, lookup: &Lookup) -> Result<Option<Reading>, Halt> {
        Ok(self.find(series, lookup)?.inspect(|reading| self.rely_on(reading)))
    }

    fn rely_on(&self, reading: &Reading) {
        if self.on_record {
            self.day.rely_on(reading);
        }
    }

    /// The index's currency for one of a unit, by the route with the most recent quotes, and one of those quotes.
    pub fn rate(&self, unit: &Currency, lookup: &Lookup) -> Result<(Number, Option<Reading>), Halt> {
        let (major, mut rate) = major_unit(unit);
        let mut best: Option<(Date, Vec<(Reading, bool)>)> = None;
        for route in routes(self.settings, major) {
            let mut legs = Vec::new();
            for exchange in &route {
                let mut found = Vec::new();
                for (series, inverted) in quoting(*exchange) {
                    found.extend(self.day.peek_quote(&series, lookup)?.map(|reading| (reading, inverted)));
                }
                legs.extend(found.into_iter().min_by_key(|(reading, _)| lookup.date - reading.date));
            }
            let oldest = legs.iter().map(|(reading, _)| reading.date).min().unwrap_or(lookup.date);
            if legs.len() == route.len() && best.as_ref().is_none_or(|(date, _)| oldest > *date) {
                best = Some((oldest, legs));
                if oldest == lookup.date {
                    break;
                }
            }
        }
        let (to, date) = (&self.settings.currency, lookup.date);
        let missing =
            || format!("there is no usable quote of {major}{to} or {to}{major} on or before {date}: import it");
        let mut shown: Option<Reading> = None;
        for (reading, inverted) in best.ok_or_else(|| Halt::Missing(missing()))?.1 {
            if self.on_record {
                self.quote(&reading.series, lookup)?;
            }
            rate = if inverted { rate / reading.prices.mid() } else { rate * reading.prices.mid() };
            shown = shown.filter(|other| other.kind == Kind::Exception).or(Some(reading));
        }
        Ok((rate, shown))
    }

    /// Brings every price and rate, and the price index, up to a moment, and gives those that moved beyond the limit.
    pub fn mark(&self, basket: &mut Basket, lookup: &Lookup) -> Result<Vec<Move>, Halt> {
        let mut moves = Vec::new();
        let limit = self.settings.move_limit.percent.fraction();
        // A figure that the committee has set needs no other explanation.
        let mut test = |reading: &Reading, from: Number, to: Number, rate| {
            if (to - from).abs() > from * limit && reading.kind != Kind::Exception {
                moves.push(Move { series: reading.series.clone(), seq: reading.seq, from, to, rate });
            }
        };
        let earlier = std::mem::take(&mut basket.rates);
        let units: BTreeSet<_> = basket.holdings.values().filter_map(|it| it.terms.currency.as_ref()).collect();
        for unit in units {
            let (rate, reading) = self.rate(unit, lookup)?;
            if let Some((reading, from)) = reading.zip(earlier.get(unit)) {
                let whole = major_unit(unit).1;
                test(&reading, *from / whole, rate / whole, Number::ONE);
            }
            basket.rates.insert(unit.clone(), rate);
        }
        for (series, holding) in &mut basket.holdings {
            let counts = holding.standing != Standing::Excluded;
            let pricer = if counts { *self } else { self.off_record() };
            if let Some(reading) = pricer.price(series, holding, lookup)? {
                let (price, unit) = (&mut holding.price, holding.terms.currency.as_ref());
                if counts {
                    let rate = unit.and_then(|unit| basket.rates.get(unit)).copied().unwrap_or(Number::ONE);
                    test(&reading, price.value, reading.prices.mid(), rate);
                }
                (price.value, price.quoted_on) = (reading.prices.mid(), reading.date);
            }
            holding.dividend = Number::ZERO;
        }
        if basket.divisor.is_positive() {
            basket.price_level = basket.value() / basket.divisor;
        }
        Ok(moves)
    }

    /// The quote that replaces a holding's price, unless that is to be carried.
    fn price(&self, series: &Series, holding: &Holding, lookup: &Lookup) -> Result<Option<Reading>, Halt> {
        let (day, Price { value, quoted_on, adjusted_on }) = (self.day, holding.price);
        if holding.terms.suspended {
            // Only the committee's override passes a screen.
            let refuse = |_| Err("trading in it is suspended".to_owned());
            let set = self.quote(series, &Lookup { not_before: lookup.date, screen: &refuse, ..*lookup })?;
            if set.is_none() && self.on_record {
                day.flag(Flag::Stale);
                day.note(|| format!("{series} is suspended, and held at {value}."));
                let suspensions = day.facts().actions_of(series).filter(|it| it.action == ActionKind::Suspension);
                suspensions.filter(|it| it.at <= lookup.date).max_by_key(|it| it.at).inspect(|it| day.cite(it));
            }
            return Ok(set);
        }
        let found = self.find(series, lookup)?;
        let usable = found.as_ref().is_some_and(|reading| reading.date >= adjusted_on);
        if let Some(reading) = found.as_ref().filter(|reading| usable || reading.date == quoted_on) {
            self.rely_on(reading);
        } else if self.on_record {
            day.flag(Flag::Stale);
            let until = lookup.date.min(day.request.data_through.unwrap_or(Date::MAX));
            if day.calendar().days_between(quoted_on, until) > day.stale_limit() {
                day.doubt(format!(
                    "{series} has had no quote since {quoted_on}, and the limit is {} business days. \
                     Record one, a suspension or an exception",
                    day.stale_limit()
                ));
            }
        }
        if !usable && self.on_record {
            day.note(|| format!("{series} has no quote in its present terms, so it is carried at {value}."));
        }
        Ok(found.filter(|_| usable))
    }

    /// Flags the moves that an ordinary dividend since the previous close does not account for either.
    pub fn police(&self, moves: &[Move], previous: Date) {
        let (day, limit) = (self.day, &self.settings.move_limit);
        let mut rows = Vec::new();
        for Move { series, seq, from, to, rate } in moves {
            let mut expected = *from;
            for action in day.facts().actions_of(series).filter(|it| it.action == ActionKind::Dividend) {
                if previous < action.at && action.at <= day.date() {
                    let paid_in = action.currency.as_ref().map(|unit| self.off_record().rate(unit, &day.lookup()));
                    let conversion = paid_in.and_then(Result::ok).map_or(Number::ONE, |(paid, _)| paid / *rate);
                    expected -= action.amount.unwrap_or_default() * conversion;
                    day.cite(action);
                }
            }
            if (*to - expected).abs() <= *from * limit.percent.fraction() {
                continue;
            }
            let percent = ((*to / *from - Number::ONE) * Number::HUNDRED).round(2);
            let hint = likely_cause(*to / *from);
            day.flag(Flag::UnexplainedMove);
            if limit.breach == Breach::Block {
                day.doubt(format!(
                    "{series} moved {percent}% with no action to explain it, and the limit is {}%: {hint}. \
                     Record the action, correct quote #{seq}, or confirm it with an `override` exception",
                    limit.percent
                ));
            }
            rows.push(row![series, *seq, *from, *to, percent, hint]);
        }
        if !rows.is_empty() {
            let columns = ["series", "seq", "adjusted_close", "price", "move_percent", "likely_cause"];
            day.working(|| Table::new("unexplained_moves", &columns, rows));
        }
    }
}

fn likely_cause(ratio: Number) -> &'static str {
    let factor = ratio.max(Number::ONE / ratio);
    match ratio < Number::ONE {
        _ if (Number::from(80)..=Number::from(125)).contains(&factor) => "a wrong unit, such as pounds for pence",
        true => "a missed split, issue or distribution, or a wrong price",
        false => "a missed consolidation, an action recorded in error, or a wrong price",
    }
}
