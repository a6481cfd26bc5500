//! A multiple of an underlying index's daily return, less the cost of borrowing.
//!
//! Clauses are those of the Ground Rules for the Management of the FTSE 100 and FTSE 250 Leveraged Indices.

use crate::state::{Show, chained, encode};
use crate::{
    Carried, Conventions, Day, Family, Halt, LastGood, Market, Outcome, Previous, Reading, Spec, Table, Unreadable,
    Upstream, row,
};
use index_ledger_events::{CalendarName, Controlled, Flag, IndexCode, Invalid, Series, business_days};
use index_ledger_finance::{At, Date, DayBasis, Instant, Level, Number, Percent};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Settings of the `leveraged` family.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    conventions: Conventions,
    financing: Financing,
    /// The fall in the underlying, in percent, at which the real-time index resets.
    reset_fall: Percent,
    indices: Vec<Member>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Financing {
    rate: Series,
    /// The days on which the rate is fixed.
    calendar: CalendarName,
    basis: DayBasis,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Member {
    code: IndexCode,
    leverage: Number,
    /// A quoted series.
    underlying: Option<Series>,
    /// Or an index in the ledger.
    underlying_index: Option<IndexCode>,
}

enum Underlying {
    Quoted(Series),
    Index(IndexCode),
}

pub struct Leveraged {
    leverage: Number,
    /// What a workbook calls that, since one definition has many.
    leverage_name: String,
    underlying: Underlying,
    financing: Financing,
    reset_fall: Percent,
}

/// The underlying's close as it was used, and how many days it has been held for want of a level.
#[derive(Clone, Serialize, Deserialize)]
pub struct Close {
    underlying: Number,
    carried: u32,
}

impl Carried for Close {
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(self, bytes)
    }

    fn figures(&mut self, show: Show) {
        chained("underlying", &mut self.underlying, show);
    }
}

/// What the return is measured from: the last close, or the last reset.
#[derive(Clone, Copy)]
struct Reference {
    level: Number,
    underlying: Number,
    /// Interest on one unit borrowed.
    interest: Number,
}

impl Leveraged {
    fn leverage(&self, day: &Day) -> Number {
        day.setting(&self.leverage_name, self.leverage)
    }

    /// 2.1: the performance term and the financing term.
    fn terms(&self, day: &Day, from: Reference, underlying: Number) -> (Number, Number) {
        let leverage = self.leverage(day);
        let performance = from.level * (Number::ONE + leverage * (underlying / from.underlying - Number::ONE));
        (performance, from.level * (leverage - Number::ONE) * from.interest)
    }

    fn level(&self, day: &Day, from: Reference, underlying: Number) -> Number {
        let (performance, financing) = self.terms(day, from, underlying);
        let level = performance - financing;
        match from.level.is_zero() {
            true => Number::ZERO,
            false if level.is_defined() => Number::ZERO.max(level),
            false => level,
        }
    }

    /// The underlying now. 2.7.1: while it is suspended, its latest level serves.
    fn observe(&self, day: &Day, previous: Option<&Previous<Close>>) -> Result<Close, Halt> {
        let has_ceased = previous.and_then(|it| it.level).is_some_and(|level| level.value().is_zero());
        let previous = previous.map(|previous| &previous.state);
        let code = match &self.underlying {
            Underlying::Quoted(series) => {
                let reading = day.require_quote(series, &day.lookup())?;
                day.rely_on(&reading);
                // The return is measured from the close as it was used, whatever has been recorded since.
                let last = previous.map_or(LastGood::InTheLog, |close| LastGood::Known(close.underlying));
                day.inspect(&reading, &day.lookup(), if has_ceased { LastGood::None } else { last })?;
                return Ok(Close { underlying: reading.prices.mid(), carried: 0 });
            }
            Underlying::Index(code) => code,
        };
        let upstream = day.upstream(code)?;
        for flag in [Flag::Stale, Flag::UnexplainedMove] {
            upstream.filter(|it| it.flags.has(flag)).inspect(|_| day.flag(flag));
        }
        let level = upstream.and_then(|it| it.level).map(Level::value);
        let underlying = (level.filter(|level| previous.is_some() || level.is_positive()))
            .or(previous.map(|previous| previous.underlying))
            .ok_or_else(|| Halt::Missing(format!("{code} has no level on {}: choose a later base date", day.date())))?;
        let behind = upstream.is_some_and(|it| matches!(it.at, At::Date(date) if date < day.date()));
        if level.is_some() && !behind {
            return Ok(Close { underlying, carried: 0 });
        }
        let carried = previous.map_or(0, |previous| previous.carried).saturating_add(1);
        day.flag(Flag::Stale);
        day.note(|| format!("{code} has no level today, so its last one is carried."));
        if carried > day.stale_limit() {
            let carried = business_days(carried);
            day.doubt(format!(
                "{code} has had no level for {carried}, and the limit is {}. \
                 Publish it, or suspend or end this index too",
                day.stale_limit()
            ));
        }
        Ok(Close { underlying, carried })
    }

    /// The underlying at or below which the index resets.
    fn trigger(&self, reference: Reference) -> Number {
        reference.underlying * (Number::ONE - self.reset_fall.fraction())
    }

    /// 2.5.1: each fall of the reset size starts a new day, with no further financing.
    fn reset(&self, day: &Day, mut reference: Reference, until: Instant) -> Result<Reference, Halt> {
        let (mut resets, mut resetting_ticks) = (Vec::new(), Vec::new());
        let mut trigger = self.trigger(reference);
        let last_close = reference.underlying;
        // Meets one value of the underlying, and gives the trigger from then on.
        let mut meet = |at: At, underlying: Number, tick: Option<&Reading>| {
            if underlying.is_positive() && underlying <= self.trigger(reference) {
                let level = self.level(day, reference, underlying);
                resets.push(row![at, tick.map(|tick| tick.seq), reference.underlying, underlying, level]);
                resetting_ticks.extend(tick.cloned());
                reference = Reference { level, underlying, interest: Number::ZERO };
            }
            self.trigger(reference)
        };
        match &self.underlying {
            Underlying::Quoted(series) => {
                for tick in day.ticks(series, &day.lookup())? {
                    meet(tick.at, tick.prices.mid(), Some(&tick));
                }
            }
            Underlying::Index(code) => {
                let mut clear = clear_of(trigger);
                for point in day.upstream_path(code, until)?.iter().take_while(|point| point.at <= until) {
                    if clear.is_defined() && point.estimate.is_some_and(|estimate| estimate > clear) {
                        continue;
                    }
                    let upstream = day.market().upstream(code, point.at.into())?;
                    if let Some(Upstream { at: at @ At::Instant(_), level: Some(level), .. }) = upstream {
                        trigger = meet(at, level.value(), None);
                        clear = clear_of(trigger);
                    }
                }
            }
        }
        for tick in &resetting_ticks {
            day.rely_on(tick);
            day.inspect(tick, &day.lookup(), LastGood::Known(last_close))?;
        }
        if !resets.is_empty() {
            day.flag(Flag::Reset);
            day.working(|| Table::new("resets", &["at", "seq", "reference", "underlying", "level"], resets));
        }
        Ok(reference)
    }

    fn show_holdings(&self, day: &Day, underlying: Number) {
        day.analytic("leverage", self.leverage, "exposure to the underlying at each close");
        day.holdings(|| {
            let borrowed = (Number::ONE - self.leverage) * Number::HUNDRED;
            let rows = [
                row![self.underlying.name(), underlying, self.leverage * Number::HUNDRED],
                row![format!("borrowing at {}", self.financing.rate), None::<Number>, borrowed],
            ];
            Table::new("constituents", &["constituent", "price", "weight_percent"], rows)
        });
    }
}

/// An estimate above this is of a level above the trigger, however either was rounded.
fn clear_of(trigger: Number) -> Number {
    let margin = Number::new(1, 12);
    trigger * (Number::ONE + margin) + margin
}

impl Underlying {
    fn name(&self) -> &str {
        match self {
            Self::Quoted(series) => series.as_str(),
            Self::Index(code) => code.as_str(),
        }
    }
}

impl Family for Leveraged {
    const NAME: &'static str = "leveraged";
    type Settings = Settings;
    type State = Close;

    fn indices(settings: Settings, base_date: Date) -> Result<Vec<(Spec, Self)>, Invalid> {
        let Settings { conventions, financing, reset_fall, indices } = settings;
        if !reset_fall.0.is_positive() || reset_fall.0 >= Number::HUNDRED {
            return Err(Invalid::new("reset_fall", "must be between 0 and 100 percent"));
        }
        if conventions.session.as_ref().is_some_and(|session| session.close > conventions.cut_off) {
            return Err(Invalid::new("conventions.session.close", "cannot be after the cut-off in this family"));
        }
        let index = |(place, member): (usize, Member)| {
            let fault = |field: &str, cause: &str| Invalid::new(&format!("indices[{place}].{field}"), cause);
            if member.leverage < Number::ONE {
                return Err(fault("leverage", "must be at least 1"));
            }
            let depends_on = member.underlying_index.iter().cloned().collect();
            let underlying = match (member.underlying, member.underlying_index) {
                (Some(series), None) => Underlying::Quoted(series),
                (None, Some(code)) => Underlying::Index(code),
                _ => return Err(fault("underlying", "or `underlying_index` is needed, but not both")),
            };
            let title = format!("{} leveraged {} times", underlying.name(), member.leverage);
            let leverage_name = format!("leverage of {}", member.code);
            let spec = Spec {
                other_calendars: vec![financing.calendar.clone()],
                depends_on,
                gearing: member.leverage,
                ..Spec::new(member.code, title, base_date, conventions.clone())
            };
            Ok((
                spec,
                Self { leverage: member.leverage, leverage_name, underlying, financing: financing.clone(), reset_fall },
            ))
        };
        indices.into_iter().enumerate().map(index).collect()
    }

    fn quoted(&self, _: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        Ok(match &self.underlying {
            Underlying::Quoted(series) => vec![series.clone()],
            Underlying::Index(_) => Vec::new(),
        })
    }

    fn controlled(&self, market: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        let prices = self.quoted(market)?.into_iter().map(|series| (series, Controlled::Price));
        Ok(prices.chain([(self.financing.rate.clone(), Controlled::Rate)]).collect())
    }

    fn calculate(&self, day: &Day, previous: Option<Previous<Close>>) -> Result<Outcome<Close>, Halt> {
        let close = self.observe(day, previous.as_ref())?;
        self.show_holdings(day, close.underlying);
        let Some(previous) = previous else {
            day.formula("level = base value (Leveraged Indices ground rules, 2.2)");
            return Ok(Outcome { level: Some(day.base_value()), state: close });
        };

        // 2.6: simple interest at the previous business day's fixing.
        let fixing_days = day.calendar_named(&self.financing.calendar)?;
        let rate = day.fixing(&self.financing.rate, previous.date, fixing_days)?.rate();
        let days = day.date() - previous.date;
        let interest = rate.accrue(day.days_since(previous.date), self.financing.basis);
        let mut reference = Reference { level: previous.value(), underlying: previous.state.underlying, interest };
        // Once the day has closed, the close is the level, and it takes no account of resets.
        if let Some(instant) = day.instant().filter(|_| days > 0) {
            reference = self.reset(day, reference, instant)?;
        }
        let level = self.level(day, reference, close.underlying);
        if level.round(Level::DECIMALS).is_zero() {
            day.flag(Flag::Ceased);
        }

        let (performance, financing) = self.terms(day, reference, close.underlying);
        day.formula("level = performance − financing, and not below zero (Leveraged Indices ground rules, 2.1)");
        day.term("previous_level", reference.level, "the level at the previous close, or at the last reset");
        day.term("previous_underlying", reference.underlying, "the underlying then, as it was used");
        day.term("underlying", close.underlying, "the underlying now");
        day.term("leverage", self.leverage(day), "k");
        day.term("rate", rate, "the previous business day's fixing, in percent");
        day.term("days", days, "calendar days since the previous close");
        day.term("performance", performance, "previous_level × (1 + k × (underlying / previous_underlying − 1))");
        day.term("financing", financing, "previous_level × (k − 1) × rate / 100 × days / basis; none after a reset");
        Ok(Outcome { level: Some(level), state: close })
    }
}

#[cfg(test)]
mod tests;
