//! The test for moves that nothing explains.

use super::pricing::Pricer;
use super::settings::Breach;
use crate::controls::Subject;
use crate::reads::Topic;
use crate::{Day, Effect, Halt, LastGood, Query, Reading, Table, row};
use index_ledger_events::{ActionKind, Check, Controlled, CorporateAction};
use index_ledger_finance::{Date, Number, Span};

/// A price or rate that may be beyond a limit.
pub struct Move {
    pub of: Controlled,
    pub reading: Reading,
    /// The adjusted previous close.
    pub from: Number,
    pub to: Number,
    /// The unit that a share is quoted in, in the index's currency.
    pub rate: Number,
}

/// Tells the few prices that are worth a closer look from the many that are not.
pub struct Sieve {
    /// A fraction of the previous price.
    limit: Number,
    /// Whether some control could be breached by a price that has not moved.
    takes_all: bool,
}

impl Sieve {
    pub fn new(day: &Day, move_limit: Number) -> Self {
        let least = day.least_price_move();
        // A control measures a fall against the lower price.
        let as_a_fall = least.map(|percent| percent / (Number::HUNDRED + percent));
        Self {
            limit: as_a_fall.map_or(move_limit, |it| it.min(move_limit)),
            takes_all: least.is_some_and(Number::is_zero),
        }
    }

    #[inline]
    pub fn takes(&self, from: Number, to: Number) -> bool {
        self.takes_all || (to - from).abs() > from * self.limit
    }
}

impl Pricer<'_> {
    /// Holds the first day's prices to the controls that need no earlier one.
    pub fn police_first_day(&self, moves: &[Move]) -> Result<(), Halt> {
        let mut shares = moves.iter().filter(|it| it.of == Controlled::Price);
        shares.try_for_each(|it| self.day.inspect(&it.reading, &self.day.lookup(), LastGood::None))
    }

    /// Flags the moves that an ordinary dividend since the previous close does not account for either.
    pub fn police(&self, moves: &[Move], previous: Date) -> Result<(), Halt> {
        let (day, limit) = (self.day, &self.settings.move_limit);
        let mut rows = Vec::new();
        for moved @ Move { of, reading, from, to, rate } in moves {
            // A company spun off at zero has had no price to move from.
            if from.is_zero() {
                day.inspect(reading, &day.lookup(), LastGood::None)?;
                continue;
            }
            let is_beyond = |expected: Number| (*to - expected).abs() > *from * limit.percent.fraction();
            let has_moved = is_beyond(*from) || day.least_price_move().is_some();
            let mut expected = if has_moved { *from - self.dividends_since(reading, previous, *rate)? } else { *from };
            if is_beyond(expected) && *of == Controlled::Price {
                expected -= self.spun_off_since(reading, previous, *rate)?;
            }
            if is_beyond(*from) && is_beyond(expected) {
                let percent = self.note_breach(moved);
                rows.push(row![&reading.series, reading.seq, *from, *to, percent, likely_cause(*to / *from)]);
            }
            if *of == Controlled::Price {
                let nearer = if (*to - expected).abs() < (*to - *from).abs() { expected } else { *from };
                day.inspect(reading, &day.lookup(), LastGood::Known(nearer))?;
            }
        }
        if !rows.is_empty() {
            let columns = ["series", "seq", "adjusted_close", "price", "move_percent", "likely_cause"];
            day.working(|| Table::new("unexplained_moves", &columns, rows));
        }
        Ok(())
    }

    /// Holds a move of an earlier day, on which the share had no action, to the limit.
    pub fn police_limit(&self, moved: &Move) {
        if (moved.to - moved.from).abs() > moved.from * self.settings.move_limit.percent.fraction() {
            self.note_breach(moved);
        }
    }

    /// Gives the move in percent.
    fn note_breach(&self, Move { of, reading, from, to, .. }: &Move) -> Number {
        let (day, limit) = (self.day, &self.settings.move_limit);
        let percent = ((*to / *from - Number::ONE) * Number::HUNDRED).round(2);
        let effect = if limit.breach == Breach::Block { Effect::Blocked } else { Effect::Warned };
        let subject =
            Subject { of: *of, name: reading.series.as_str(), seq: Some(reading.seq), at: reading.at, value: *to };
        let mut breach = subject.breach(Check::Move, percent.abs(), limit.percent.0, Some(*from), effect);
        breach.likely_cause = likely_cause(*to / *from).to_owned();
        day.breach(breach);
        percent
    }

    /// What the companies that a share has spun off at a price of zero are now quoted at, in the share's unit.
    fn spun_off_since(&self, reading: &Reading, previous: Date, rate: Number) -> Result<Number, Halt> {
        let (day, mut sum) = (self.day, Number::ZERO);
        let since = Query::of(Topic::Action, &reading.series, Span::days(previous.plus_days(1), day.date()));
        for action in day.market().standing::<CorporateAction>(&since)? {
            let is_unpriced = action.action == ActionKind::SpinOff && action.price.is_some_and(Number::is_zero);
            let Some(into) = action.into.as_ref().filter(|_| is_unpriced) else { continue };
            let Some(quote) = day.peek_quote(into, &day.lookup())? else { continue };
            let unit = action.currency.as_ref().map(|unit| self.off_record().rate(unit, &day.lookup())).transpose()?;
            let ratio = super::dividends::per_new_share(self, &action, action.ratio.unwrap_or_default())?;
            sum += ratio * quote.prices.mid() * unit.map_or(Number::ONE, |(own, _)| own / rate);
        }
        Ok(sum)
    }

    /// In the share's unit, which is worth `rate`.
    fn dividends_since(&self, reading: &Reading, previous: Date, rate: Number) -> Result<Number, Halt> {
        let (day, mut sum) = (self.day, Number::ZERO);
        let since = Query::of(Topic::Dividend, &reading.series, Span::days(previous.plus_days(1), day.date()));
        for action in day.market().standing::<CorporateAction>(&since)? {
            let conversion = match action.currency.as_ref().map(|unit| self.off_record().rate(unit, &day.lookup())) {
                Some(Ok((paid, _))) => paid / rate,
                Some(Err(unreadable @ Halt::Unreadable(_))) => return Err(unreadable),
                Some(Err(_)) | None => Number::ONE,
            };
            sum += super::dividends::per_new_share(self, &action, action.amount.unwrap_or_default())? * conversion;
            day.cite(&action);
        }
        Ok(sum)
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
