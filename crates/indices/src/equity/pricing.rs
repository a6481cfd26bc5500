//! Share prices and exchange rates, and the test for moves that nothing explains.

use super::basket::{Basket, Price, Standing};
use super::holdings::Member;
use super::settings::{Breach, Settings};
use crate::reads::Topic;
use crate::{Day, Halt, Lookup, Query, Reading, Table, row};
use index_ledger_events::{ActionKind, CorporateAction, Currency, Flag, Kind, Seq, Series};
use index_ledger_finance::{Date, Number, Span};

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

/// A share's new price.
struct Quoted {
    seq: Seq,
    kind: Kind,
    date: Date,
    value: Number,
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
        let limit = self.settings.move_limit.percent.fraction();
        let is_beyond_limit = |from: Number, to: Number| (to - from).abs() > from * limit;
        let mut moves = Vec::new();

        let earlier_rates = std::mem::take(&mut basket.rates);
        for unit in basket.holdings.units() {
            let (rate, reading) = self.rate(unit, lookup)?;
            // A figure that the committee has set needs no other explanation.
            if let Some((reading, earlier)) =
                reading.filter(|it| it.kind != Kind::Exception).zip(earlier_rates.get(unit))
            {
                let whole = major_unit(unit).1;
                let (from, to) = (*earlier / whole, rate / whole);
                if is_beyond_limit(from, to) {
                    moves.push(Move { series: reading.series, seq: reading.seq, from, to, rate: Number::ONE });
                }
            }
            basket.rates.insert(unit.clone(), rate);
        }

        let holdings = &basket.holdings;
        // A rebuild may take no quote later than the published close had, so it asks for each by name.
        let closes = match lookup.instant.is_none() && self.published.is_none() {
            true => self.day.plain_closes(holdings.roster(), lookup.date)?,
            false => Vec::new(),
        };
        let mut prices = holdings.prices().to_vec();
        for (place, (series, member)) in holdings.names().iter().zip(holdings.members()).enumerate() {
            let price = &mut prices[place];
            let counts = member.standing != Standing::Excluded;
            let pricer = if counts { *self } else { self.off_record() };
            let trades = !member.terms.suspended && price.adjusted_on <= lookup.date;
            let quoted = match closes.get(place) {
                Some(Some(close)) if trades => {
                    if pricer.on_record {
                        self.day.rely_on_close(series, close, lookup)?;
                    }
                    Quoted { seq: close.seq, kind: Kind::Quote, date: lookup.date, value: close.prices.mid() }
                }
                _ => match pricer.price(series, member, *price, lookup)? {
                    Some(it) => Quoted { seq: it.seq, kind: it.kind, date: it.date, value: it.prices.mid() },
                    None => continue,
                },
            };
            if counts && quoted.kind != Kind::Exception && is_beyond_limit(price.value, quoted.value) {
                let rate = basket.rate(member.terms.currency.as_ref());
                moves.push(Move { series: series.clone(), seq: quoted.seq, from: price.value, to: quoted.value, rate });
            }
            price.value = quoted.value;
            price.quoted_on = quoted.date;
        }
        basket.holdings.reprice(prices);
        if basket.divisor.is_positive() {
            basket.price_level = basket.value() / basket.divisor;
        }
        Ok(moves)
    }

    /// The quote that replaces a holding's price, unless that is to be carried.
    pub fn price(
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

    /// Flags the moves that an ordinary dividend since the previous close does not account for either.
    pub fn police(&self, moves: &[Move], previous: Date) -> Result<(), Halt> {
        let (day, limit) = (self.day, &self.settings.move_limit);
        let mut rows = Vec::new();
        for Move { series, seq, from, to, rate } in moves {
            let mut expected = *from;
            let since = Query::of(Topic::Dividend, series, Span::days(previous.plus_days(1), day.date()));
            for action in day.market().standing::<CorporateAction>(&since)? {
                let conversion = match action.currency.as_ref().map(|unit| self.off_record().rate(unit, &day.lookup()))
                {
                    Some(Ok((paid, _))) => paid / *rate,
                    Some(Err(unreadable @ Halt::Unreadable(_))) => return Err(unreadable),
                    Some(Err(_)) | None => Number::ONE,
                };
                expected -= action.amount.unwrap_or_default() * conversion;
                day.cite(&action);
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
        Ok(())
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
