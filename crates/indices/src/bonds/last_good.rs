//! MTS 5.2 and Global 3.1.1: a bond's last good price.

use super::edition::edition;
use super::marks::MarketDay;
use super::rules::moves_beyond;
use crate::controls::Subject;
use crate::{Effect, Halt, LastGood, Lookup, Reading};
use index_ledger_events::{Check, Controlled, Series};
use index_ledger_finance::{At, Date, Instant, Number, tape};

/// How many closes give a price to start from, and the fewest that will do.
const HISTORY: (usize, usize) = (5, 3);
/// The most business days for which a new entrant's price is followed, whatever the limit on staleness.
const LONGEST_FOLLOWED: u32 = 60;

/// One bond being priced.
pub struct Pricing<'a> {
    pub at: MarketDay<'a>,
    pub isin: &'a Series,
}

impl Pricing<'_> {
    /// The quote that counts, and whether the bond is illiquid. `last_good` is that of the previous close, if the index
    /// held the bond then and its market limits moves.
    pub fn quote(&self, last_good: Option<Number>) -> Result<(Reading, bool), Halt> {
        let (MarketDay { day, market, calendar, date, instant, aggregate, .. }, isin) = (self.at, self.isin);
        let edition = edition(day);
        let reference = match last_good {
            None if market.quality.max_move.is_some() => (edition.entrants_last_good)(self)?,
            known => known,
        };
        let screen = |prices| market.quality.screen(prices, reference);
        let mut lookup = Lookup { date, instant, calendar, screen: &screen, ..day.lookup() };
        if aggregate.is_some() {
            lookup = (edition.in_own_market)(&self.at, isin, lookup)?;
        }
        let quote = day.require_quote(isin, &lookup)?;
        let is_illiquid = (edition.rely_on)(&self.at, &quote);
        let mid = quote.prices.mid();
        if tape::is_running() {
            market.quality.assume_good(isin, quote.prices, reference);
        }
        if let Some((limit, last)) = market.quality.flag_move.zip(last_good)
            && moves_beyond(limit, last, mid)
        {
            let subject =
                Subject { of: Controlled::Price, name: isin.as_str(), seq: Some(quote.seq), at: quote.at, value: mid };
            let percent = ((mid / last - Number::ONE) * Number::HUNDRED).abs();
            day.breach(subject.breach(Check::Move, percent, limit.0, Some(last), Effect::Warned));
            day.note(|| format!("{isin} moved more than {limit}%, from {last} to {mid}."));
        }
        day.inspect(&quote, &lookup, reference.map_or(LastGood::InTheLog, LastGood::Known))?;
        Ok((quote, is_illiquid))
    }

    /// The last good quote by a moment, tested against a price or against none.
    fn peek(
        &self,
        date: Date,
        instant: Option<Instant>,
        not_before: Date,
        last: Option<Number>,
    ) -> Result<Option<Reading>, Halt> {
        let MarketDay { day, market, calendar, .. } = self.at;
        let screen = |prices| market.quality.screen(prices, last);
        day.peek_quote(self.isin, &Lookup { date, instant, not_before, calendar, screen: &screen, ..day.lookup() })
    }
}

/// The median of a bond's latest quotes by a moment, since any one of them may be the bad one.
pub fn recent_median(pricing: &Pricing, mut date: Date, mut instant: Option<Instant>) -> Result<Option<Number>, Halt> {
    let MarketDay { day, calendar, .. } = pricing.at;
    let not_before = calendar.advance(date, -(day.stale_limit() as i32));
    let mut mids = Vec::new();
    while mids.len() < HISTORY.0 {
        let Some(quote) = pricing.peek(date, instant, not_before, None)? else { break };
        mids.push(quote.prices.mid());
        (date, instant) = (calendar.previous(quote.date), None);
    }
    mids.sort();
    Ok(mids.get(mids.len() / 2).copied().filter(|_| mids.len() >= HISTORY.1))
}

/// The last good price belongs to the bond, so an index that takes it in must have the one that its holders have.
/// They can have rejected its quotes for no longer than the limit on staleness, so it is followed from before that.
pub fn as_holders_have_it(pricing: &Pricing) -> Result<Option<Number>, Halt> {
    let MarketDay { day, market, calendar, date, instant, .. } = pricing.at;
    let days = day.stale_limit().min(LONGEST_FOLLOWED) as i32 + HISTORY.1 as i32;
    let start = calendar.advance(date, -days).max(market.base_date);
    let mut last = None;
    for close in calendar.business_days(start, date.plus_days(-1)) {
        last = last.map_or_else(|| recent_median(pricing, close, None), |known| Ok(Some(known)))?;
        let is_first_day = close == calendar.following(market.base_date);
        if last.is_some() || is_first_day {
            last = pricing.peek(close, None, close, last)?.map(|quote| quote.prices.mid()).or(last);
        }
    }
    last.map_or_else(|| recent_median(pricing, date, instant), |known| Ok(Some(known)))
}

/// A market's ticks count within its own session, and up to its own cut-off.
pub fn in_own_hours<'a>(at: &MarketDay<'a>, isin: &Series, lookup: Lookup<'a>) -> Result<Lookup<'a>, Halt> {
    match at.own_hours() {
        Ok(hours) => Ok(Lookup { hours, ..lookup }),
        // An earlier release did not record the market's zone with the aggregate, and closes need none.
        Err(no_zone) => match at.day.peek_quote(isin, &lookup)? {
            Some(Reading { at: At::Instant(_), .. }) => Err(no_zone),
            _ => Ok(lookup),
        },
    }
}

/// Global 4.3.2: a bond that is no longer quoted is carried to the month end. MTS has no such rule.
pub fn rely_on(at: &MarketDay, quote: &Reading) -> bool {
    if at.market.illiquid_weight.is_none() {
        at.day.rely_on(quote);
        return false;
    }
    at.day.rely_on_however_old(quote);
    quote.age > at.market.illiquid_after(at.day)
}
