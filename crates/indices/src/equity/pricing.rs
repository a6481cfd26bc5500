//! Share prices and exchange rates.

use super::basket::{Basket, Price, Standing};
use super::changes::Knowledge;
use super::edition::edition;
use super::holdings::Member;
use super::moves::{Move, Sieve};
use super::settings::Settings;
use super::units::{self, Major};
use crate::reads::Topic;
use crate::{Day, Halt, LastGood, Lookup, Query, Reading};
use index_ledger_events::{ActionKind, Controlled, CorporateAction, Currency, Flag, Kind, Series, business_days};
use index_ledger_finance::tape::{self, Figure};
use index_ledger_finance::{Date, Number, Span};

/// The currencies that a rate may be crossed through, in order of preference.
const VEHICLES: [&str; 2] = ["USD", "EUR"];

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
    // Under either version of the calculation.
    let mut majors =
        [units::first_known, units::all_known].map(|built_in| settings.major_unit(unit, built_in).0).to_vec();
    majors.dedup();
    let exchanges = majors.into_iter().flat_map(|major| routes(settings, major)).flatten();
    exchanges.flat_map(quoting).map(|(series, _)| series).collect()
}

/// Reads prices for a day's calculation, or for a rebuild that must leave no mark on it.
#[derive(Clone, Copy)]
pub struct Pricer<'a> {
    pub day: &'a Day<'a>,
    pub settings: &'a Settings,
    pub on_record: bool,
    /// For a rebuild: the published close that it is to be compared with.
    pub published: Option<&'a Basket>,
    pub knowledge: Knowledge<'a>,
}

impl<'a> Pricer<'a> {
    pub fn on_record(day: &'a Day<'a>, settings: &'a Settings) -> Self {
        Self { day, settings, on_record: true, published: None, knowledge: Knowledge::NOW }
    }

    pub fn off_record(self) -> Self {
        Self { on_record: false, ..self }
    }

    fn major_unit<'u>(&'u self, unit: &'u Currency) -> Major<'u> {
        self.settings.major_unit(unit, edition(self.day).minor_units)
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
        let (major, mut rate) = self.major_unit(unit);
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
                let lookup = Lookup { controlled: Controlled::ExchangeRate, ..*lookup };
                self.day.inspect(&reading, &lookup, LastGood::InTheLog)?;
            }
            rate = if inverted { rate / reading.prices.mid() } else { rate * reading.prices.mid() };
            shown = shown.filter(|other| other.kind == Kind::Exception).or(Some(reading));
        }
        let _row = tape::row(&super::sheets::RATES, || format!("{to} for one {unit} on {date}"));
        Ok((rate.noted("value"), shown))
    }

    /// Brings every price and rate, and the price index, from a close up to a moment. Gives those that may be beyond a
    /// limit.
    pub fn mark(&self, basket: &mut Basket, close: Date, lookup: &Lookup) -> Result<Vec<Move>, Halt> {
        let sieve = Sieve::new(self.day, self.settings.move_limit.percent.fraction());
        let mut moves = self.mark_rates(basket, lookup)?;
        let holdings = &basket.holdings;
        // A rebuild may take no quote later than the published close had, so it asks for each by name.
        let closes = match lookup.instant.is_none() && self.published.is_none() {
            true => self.day.plain_closes(holdings.roster(), lookup.date)?,
            false => Vec::new(),
        };
        let mut prices = holdings.prices().to_vec();
        for (place, (series, member)) in holdings.names().iter().zip(holdings.members()).enumerate() {
            let (price, from) = (&mut prices[place], holdings.prices()[place].value);
            let counts = member.standing != Standing::Excluded;
            let pricer = if counts { *self } else { self.off_record() };
            let trades = !member.terms.suspended && price.adjusted_on <= lookup.date;
            let suspect = match closes.get(place) {
                Some(Some(close)) if trades => {
                    if pricer.on_record {
                        self.day.rely_on_close(series, close, lookup)?;
                    }
                    price.value = close.prices.mid();
                    price.quoted_on = lookup.date;
                    let reading = || Reading::of_day(series, close.seq, Kind::Quote, lookup.date, close.prices);
                    sieve.takes(from, price.value).then(reading)
                }
                _ => {
                    let (carried, reading) = pricer.price_now(series, member, *price, close, lookup)?;
                    *price = carried;
                    // A figure that the committee has set needs no other explanation.
                    reading.filter(|reading| reading.kind != Kind::Exception)
                }
            };
            if let Some(reading) = suspect.filter(|_| counts) {
                let rate = basket.rate(member.terms.currency.as_ref());
                moves.push(Move { of: Controlled::Price, reading, from, to: price.value, rate });
            }
        }
        basket.holdings.reprice(prices);
        basket.lay_out(&super::sheets::MEMBERS);
        if basket.divisor.is_positive() {
            basket.price_level = basket.value() / basket.divisor;
        }
        Ok(moves)
    }

    fn mark_rates(&self, basket: &mut Basket, lookup: &Lookup) -> Result<Vec<Move>, Halt> {
        let (earlier_rates, mut moves) = (std::mem::take(&mut basket.rates), Vec::new());
        for unit in basket.holdings.units() {
            let (rate, reading) = self.rate(unit, lookup)?;
            if let Some((reading, earlier)) =
                reading.filter(|it| it.kind != Kind::Exception).zip(earlier_rates.get(unit))
            {
                let (_, whole) = self.major_unit(unit);
                let (from, to) = (*earlier / whole, rate / whole);
                moves.push(Move { of: Controlled::ExchangeRate, reading, from, to, rate: Number::ONE });
            }
            basket.rates.insert(unit.clone(), rate);
        }
        Ok(moves)
    }

    /// A holding's price at a moment, and the quote that it comes from. `held_at` is as it opened after `close`. A price
    /// that is carried is net of the dividends since.
    pub fn price_now(
        &self,
        series: &Series,
        member: &Member,
        held_at: Price,
        close: Date,
        lookup: &Lookup,
    ) -> Result<(Price, Option<Reading>), Halt> {
        let reading = self.usable_quote(series, member, held_at, lookup)?;
        let (price, as_of) = match &reading {
            Some(it) => (Price { value: it.prices.mid(), quoted_on: it.date, ..held_at }, it.date),
            None => (held_at, close),
        };
        let value = self.net(series, member.terms.currency.as_ref(), price.value, as_of, lookup.date)?;
        Ok((Price { value, ..price }, reading))
    }

    /// A price of one day, less the ordinary dividends that have gone ex by another. Dividends that would leave nothing
    /// are wrong, and the total return refuses them.
    pub fn net(
        &self,
        series: &Series,
        unit: Option<&Currency>,
        price: Number,
        of: Date,
        by: Date,
    ) -> Result<Number, Halt> {
        let dividends = (edition(self.day).dividends_gone)(self, series, unit, price, Span::days(of.plus_days(1), by))?;
        Ok(if dividends.is_nothing() || dividends >= price { price } else { price - dividends })
    }

    /// The quote that replaces a holding's price, unless that is to be carried.
    fn usable_quote(
        &self,
        series: &Series,
        member: &Member,
        held_at: Price,
        lookup: &Lookup,
    ) -> Result<Option<Reading>, Halt> {
        let (day, Price { value, quoted_on, adjusted_on }) = (self.day, held_at);
        if member.terms.suspended {
            // Only the committee's override passes a screen.
            let refuse = |_| Err("trading in it is suspended".to_owned());
            let set = self.quote(series, &Lookup { not_before: lookup.date, screen: &refuse, ..*lookup })?;
            if set.is_none() && self.on_record {
                day.flag(Flag::Stale);
                day.note(|| format!("{series} is suspended, and held at {value}."));
                self.cite_suspension(series, lookup.date)?;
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
                    "{series} has had no quote since {quoted_on}, and the limit is {}. \
                     Record one, a suspension or an exception",
                    business_days(day.stale_limit())
                ));
            }
        }
        if !usable && self.on_record {
            day.note(|| format!("{series} has no quote in its present terms, so it is carried at {value}."));
        }
        Ok(found.filter(|_| usable))
    }

    fn cite_suspension(&self, series: &Series, by: Date) -> Result<(), Halt> {
        if self.day.explaining_in_full() {
            let query = Query::of(Topic::Action, series, Span::through(by));
            let actions = self.day.market().standing::<CorporateAction>(&query)?;
            let suspensions = actions.iter().filter(|action| action.action == ActionKind::Suspension);
            if let Some(latest) = suspensions.max_by_key(|action| action.at) {
                self.day.cite(latest);
            }
        }
        Ok(())
    }
}
