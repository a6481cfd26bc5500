//! Each bond's price and interest at one moment, worked out once for all the indices that hold it.

use super::portfolio::{Holding, IsinKey};
use super::reference::{Actions, terms_on};
use super::revaluation::Revaluations;
use super::rules::{BondMarket, moves_beyond};
use super::{Pricing, SleeveRules};
use crate::{Day, Halt, Lookup, Marks, Reading, Usage};
use index_ledger_events::facts::Fact;
use index_ledger_events::{ActionKind, Bond, CorporateAction, Flag, Label, Prices, Seq, Series};
use index_ledger_finance::bond::{Accrual, Schedule};
use index_ledger_finance::{At, Calendar, Date, Instant, Number};
use std::{cell::RefCell, rc::Rc, sync::Arc};

/// How many closes give a new entrant its last good price, and the fewest that will do.
const HISTORY: (usize, usize) = (5, 3);

/// Why a bond leaves inside the month.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Redeemed,
    Defaulted,
}

/// A bond at one moment, per 100 nominal.
pub struct Mark {
    pub terms: Fact<Bond>,
    pub schedule: Schedule,
    pub prices: Prices,
    pub mid: Number,
    /// The event that gave the price.
    pub seq: Seq,
    pub accrual: Accrual,
    /// Global Appendix B's A + CP.
    pub interest: Number,
    /// The last coupon that settlement has reached since the previous close, and the sum of all such: G.
    pub coupons: Option<(Date, Number)>,
    pub exit: Option<(Exit, Date)>,
}

impl Mark {
    /// The price at which an index holds it.
    pub(super) fn price(&self, pricing: Pricing) -> Number {
        if pricing == Pricing::Bid { self.prices.bid() } else { self.mid }
    }
}

/// A mark, with the flags and doubts that fall on the indices that use it.
#[derive(Clone)]
pub struct Marked {
    pub mark: Arc<Mark>,
    /// Absent if there are none.
    pub marks: Option<Rc<Marks>>,
}

/// A bond, and the digits of its last good price.
type MarkKey = (IsinKey, Option<(i128, u32)>);

/// What has been worked out for one market at one moment.
#[derive(Default)]
pub struct Known {
    /// By bond, and by the last good price that its quote was tested against.
    #[allow(clippy::disallowed_types, reason = "only ever looked up, never iterated")]
    marks: RefCell<rustc_hash::FxHashMap<MarkKey, Marked>>,
    pub revaluations: RefCell<Revaluations>,
}

/// A market at the moment being calculated.
#[derive(Clone, Copy)]
pub struct MarketDay<'a> {
    pub day: &'a Day<'a>,
    pub market: &'a BondMarket,
    pub calendar: &'a Calendar,
    /// The aggregate that it is seen from, if any.
    pub aggregate: Option<&'a Label>,
    /// Its latest business day.
    pub date: Date,
    pub instant: Option<Instant>,
    pub settlement: Date,
}

impl<'a> MarketDay<'a> {
    pub fn new(day: &'a Day<'a>, rules: &'a SleeveRules) -> Result<Self, Halt> {
        let (market, aggregate) = (&*rules.market, rules.conversion.as_ref().map(|it| &it.aggregate));
        let calendar =
            if aggregate.is_some() { day.calendar_named(&market.conventions.calendar)? } else { day.calendar() };
        let (date, instant) = (calendar.preceding(day.date()), day.instant());
        // The footnote to Global 1.4.2: Turkey's morning trades settle the same day.
        let same_day = instant.zip(market.same_day_settlement_until);
        let same_day = same_day.is_some_and(|(now, until)| now < day.zone().instant(date, until));
        let settlement = if same_day { date } else { market.settlement(date, calendar) };
        Ok(Self { day, market, calendar, aggregate, date, instant, settlement })
    }

    /// Its latest month's last business day (Global 4.1.1).
    pub fn month_end(&self) -> Date {
        match self.calendar.last_of_month(self.date) {
            close if close <= self.date => close,
            _ => self.calendar.previous(self.date.month_start()),
        }
    }

    /// A key for [`Day::shared`].
    pub fn key(&self, work: &str, date: Date) -> String {
        let (instant, days) = (self.instant.map(Instant::nanos), date.epoch_days());
        format!("{}\n{}\n{work} {days} {instant:?}", self.market.portfolio, self.aggregate.map_or("", Label::as_str))
    }

    /// Prices for holdings whose interest has run to the settlement date `since`.
    pub fn pricer(self, since: Date) -> Result<Pricer<'a>, Halt> {
        let known = self.day.shared(&self.key("marks", since), || Ok(Known::default()))?;
        Ok(Pricer { at: self, since, known })
    }
}

pub struct Pricer<'a> {
    pub at: MarketDay<'a>,
    since: Date,
    pub known: Rc<Known>,
}

impl<'a> Pricer<'a> {
    fn no_terms(&self, isin: IsinKey) -> Halt {
        Halt::Missing(format!("{isin} is held, yet has no terms on {}: append them, or exclude it", self.at.date))
    }

    /// Whether an exception keeps a bond out today.
    #[inline]
    pub fn is_excluded(&self, holding: &Holding) -> bool {
        holding.series().is_some_and(|series| self.at.day.excluded(&series).is_some())
    }

    /// A bond's mark, which is adopted by whoever uses it. `earlier` is its last, if that is to hand.
    pub fn marked(&self, isin: IsinKey, last_good: Option<Number>, earlier: Option<&Mark>) -> Result<Marked, Halt> {
        let key = (isin, last_good.and_then(Number::parts));
        if let Some(marked) = self.known.marks.borrow().get(&key) {
            return Ok(marked.clone());
        }
        let (mark, marks) = self.at.day.for_any_index(|| self.work_out(isin, last_good, earlier).map(Arc::new));
        // What a failure asked for goes on the record of whichever index met it first, so that it is on some record.
        let mark = mark.inspect_err(|_| self.at.day.repeat(&marks.reads))?;
        let marked = Marked { mark, marks: (!marks.is_empty()).then(|| Rc::new(marks)) };
        self.known.marks.borrow_mut().insert(key, marked.clone());
        Ok(marked)
    }

    /// Makes room for the marks of so many bonds.
    pub fn expect(&self, bonds: usize) {
        let marks = &mut *self.known.marks.borrow_mut();
        marks.reserve(bonds.saturating_sub(marks.len()));
    }

    /// Leaves a mark's flags and doubts on the index being calculated.
    #[inline]
    pub fn adopt(&self, marked: &Marked) {
        if let Some(marks) = &marked.marks {
            self.at.day.adopt(marks);
        }
    }

    fn work_out(&self, key: IsinKey, last_good: Option<Number>, earlier: Option<&Mark>) -> Result<Mark, Halt> {
        let MarketDay { day, calendar, date, settlement, .. } = self.at;
        let isin: &Series = &match earlier {
            Some(earlier) => (&earlier.terms.isin).into(),
            None => key.to_string().parse().map_err(|_| self.no_terms(key))?,
        };
        let terms = terms_on(day.market(), isin, date)?.ok_or_else(|| self.no_terms(key))?;
        let schedule = match earlier.filter(|earlier| Arc::ptr_eq(&earlier.terms.value, &terms.value)) {
            Some(earlier) => earlier.schedule,
            None => terms.schedule().map_err(|it| Halt::Impossible(format!("{isin} cannot be valued: {it}")))?,
        };
        day.cite(&terms);

        let actions = Actions::of(day.market(), isin, settlement.max(date))?;
        let default = actions.first(ActionKind::Default, date).filter(|_| day.retained(isin).is_none());
        let redemption = actions.first(ActionKind::Redemption, settlement.min(schedule.maturity()));
        let (exit, fixed) = match (default, redemption) {
            (Some(action), _) => {
                self.cite(action, action.at <= calendar.previous(date));
                (Some((Exit::Defaulted, action.at)), action.price.map(|price| (price, action.seq)))
            }
            (None, Some(action)) => {
                self.cite(action, action.at <= self.since);
                (Some((Exit::Redeemed, action.at)), Some((action.price.unwrap_or(Number::HUNDRED), action.seq)))
            }
            _ if settlement >= schedule.maturity() => {
                (Some((Exit::Redeemed, schedule.maturity())), Some((Number::HUNDRED, terms.seq)))
            }
            _ => (None, None),
        };
        let (prices, seq) = match fixed {
            Some((price, seq)) => (Prices::Single(price), seq),
            None => self.quote(isin, last_good).map(|quote| (quote.prices, quote.seq))?,
        };
        // Interest stops at a redemption. A defaulted bond is sold flat, and pays nothing from that day.
        let (accrual, paid_through) = match exit {
            None => (schedule.accrual(settlement, calendar), settlement),
            Some((Exit::Redeemed, end)) => (schedule.accrual(end, calendar), end),
            Some((Exit::Defaulted, end)) => (Accrual::default(), end.plus_days(-1)),
        };
        let coupons = schedule.coupons(self.since, paid_through).reduce(|sum, next| (next.0, sum.1 + next.1));
        let (mid, interest) = (prices.mid(), accrual.accrued + accrual.ex_coupon);
        Ok(Mark { terms, schedule, prices, mid, seq, accrual, interest, coupons, exit })
    }

    fn cite(&self, action: &Fact<CorporateAction>, late: bool) {
        let (usage, reason) = if late { (Usage::Late, "recorded after its date") } else { (Usage::Used, "") };
        self.at.day.cite_as(action, usage, reason);
    }

    /// MTS 5.2 and Global 3.1.1: the last good price.
    fn quote(&self, isin: &Series, last_good: Option<Number>) -> Result<Reading, Halt> {
        let MarketDay { day, market, calendar, date, instant, aggregate, .. } = self.at;
        let reference = match last_good {
            None if market.quality.max_move.is_some() => self.recent_median(isin)?,
            known => known,
        };
        let screen = |prices| market.quality.screen(prices, reference);
        let mut lookup = Lookup { date, instant, calendar, screen: &screen, ..day.lookup() };
        if aggregate.is_some() && day.peek_quote(isin, &lookup)?.is_some_and(|quote| matches!(quote.at, At::Instant(_)))
        {
            // Ticks count up to the market's own cut-off, not the aggregate's.
            let zone = &market.conventions.zone;
            let missing = || Halt::Missing(format!("the time zone `{zone}` is not in the log: append it"));
            lookup.instant =
                Some(day.market().zone(zone).ok_or_else(missing)?.instant(date, market.conventions.cut_off));
        }
        let quote = day.quote_by(isin, &lookup)?;
        if let Some((limit, last)) = market.quality.flag_move.zip(last_good)
            && moves_beyond(limit, last, quote.prices.mid())
        {
            day.flag(Flag::UnexplainedMove);
            day.note(|| format!("{isin} moved more than {limit}%, from {last} to {}.", quote.prices.mid()));
        }
        Ok(quote)
    }

    /// A bond new to an index has no last good price there. The median of its latest quotes stands in, since
    /// any one of them may be the bad one.
    fn recent_median(&self, isin: &Series) -> Result<Option<Number>, Halt> {
        let MarketDay { day, market, calendar, date, instant, .. } = self.at;
        let screen = |prices| market.quality.screen(prices, None);
        let mut lookup = Lookup { date, instant, calendar, screen: &screen, ..day.lookup() };
        lookup.not_before = calendar.advance(date, -(day.stale_limit() as i32));
        let mut mids = Vec::new();
        while mids.len() < HISTORY.0 {
            let Some(quote) = day.peek_quote(isin, &lookup)? else { break };
            mids.push(quote.prices.mid());
            (lookup.date, lookup.instant) = (calendar.previous(quote.date), None);
        }
        mids.sort();
        Ok(mids.get(mids.len() / 2).copied().filter(|_| mids.len() >= HISTORY.1))
    }
}
