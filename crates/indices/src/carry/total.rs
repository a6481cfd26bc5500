//! The total return: the excess return, plus overnight interest in the base currency.

use super::settings::OvernightRate;
use crate::{Day, Halt, ObservationKind, Previous, Table, row};
use index_ledger_events::{CalendarName, Flag, IndexCode};
use index_ledger_finance::{At, Calendar, Date, Number, Percent, Span};

pub struct TotalReturn {
    pub excess: IndexCode,
    /// Earliest first.
    pub rates: Vec<OvernightRate>,
    pub centre: CalendarName,
}

impl TotalReturn {
    /// The level, and that of the excess return as it was used.
    pub fn calculate(&self, day: &Day, previous: Option<Previous<Number>>) -> Result<(Number, Number), Halt> {
        let excess = self.excess_level(day, previous.as_ref().map(|previous| previous.state))?;
        day.holdings(|| {
            let cash = day.for_any_index(|| self.rate_for(day, day.date())).0.ok();
            let cash = cash.map(|rate| row![format!("cash at {}", rate.series), None::<Number>, Number::HUNDRED]);
            let rows = [row![&self.excess, excess, Number::HUNDRED]].into_iter().chain(cash);
            Table::new("constituents", &["constituent", "price", "weight_percent"], rows)
        });
        day.note(|| format!("The forwards are those of {}: ask for its state or explanation.", self.excess));
        let Some(previous) = previous else {
            day.formula("level = base value (Currency FRB methodology, 3)");
            return Ok((day.base_value(), excess));
        };

        // 8.2: each day earns the rate then in force, with its spread.
        let source = self.rate_for(day, previous.date)?;
        let publisher = self.publisher(day, source)?;
        let spread = day.setting(&format!("spread over {}", source.series), source.spread);
        let rate = Percent(day.fixing(&source.series, previous.date, publisher)?.rate().0 + spread.0);
        let days = day.date() - previous.date;
        let interest = rate.accrue(day.days_since(previous.date), source.basis);

        day.formula(
            "level = previous_level × (excess_level / previous_excess_level + rate / 100 × days / basis) \
             (Currency FRB methodology, 1.2.6)",
        );
        day.term("previous_level", previous.level, "the level on the previous business day");
        day.term("previous_excess_level", previous.state, "the excess-return index then, as it was used");
        day.term("excess_level", excess, "the excess-return index now");
        day.term("rate", rate, "the latest fixing dated on or before that day, plus the spread, in percent");
        day.term("spread", spread, "in percent");
        day.term("days", days, "calendar days since");
        day.term("basis", source.basis.days(), "days in the year");
        Ok((previous.value() * (excess / previous.state + interest), excess))
    }

    fn publisher<'a>(&self, day: &Day<'a>, rate: &OvernightRate) -> Result<&'a Calendar, Halt> {
        day.calendar_named(rate.calendar.as_ref().unwrap_or(&self.centre))
    }

    /// The rate that a day earns. A fallback waits while the rate before it is fixed, or is the only one on record.
    fn rate_for(&self, day: &Day, date: Date) -> Result<&OvernightRate, Halt> {
        let mut started = self.rates.iter().rev().filter(|rate| rate.from <= Some(date));
        let latest = started.next().ok_or_else(|| Halt::Missing(format!("no overnight rate is defined for {date}")))?;
        let Some(earlier) = started.next().filter(|_| latest.fallback) else { return Ok(latest) };
        let has_any = |rate: &OvernightRate| {
            Ok::<_, Halt>(!day.market().latest(ObservationKind::Fixing, &rate.series, Span::through(date))?.is_empty())
        };
        let is_fixed = day.has_fixing(&earlier.series, self.publisher(day, earlier)?.preceding(date))?;
        Ok(if is_fixed || (!has_any(latest)? && has_any(earlier)?) { earlier } else { latest })
    }

    fn excess_level(&self, day: &Day, last: Option<Number>) -> Result<Number, Halt> {
        let upstream = day.upstream(&self.excess)?;
        if upstream.is_some_and(|it| it.flags.has(Flag::Stale)) {
            day.flag(Flag::Stale);
        }
        if upstream.is_some_and(|it| it.flags.has(Flag::UnexplainedMove)) {
            day.flag(Flag::UnexplainedMove);
        }
        let current = upstream.filter(|it| day.instant().is_some() || it.at == At::Date(day.date()));
        let absent = || format!("{} has no level on {}", self.excess, day.date());
        match (current.and_then(|it| it.level), last) {
            (Some(level), _) => Ok(level.value()),
            (None, Some(last)) => {
                day.flag(Flag::Stale);
                day.doubt(format!("{}: suspend or cease this index with it", absent()));
                Ok(last)
            }
            (None, None) => Err(Halt::Missing(absent())),
        }
    }
}
