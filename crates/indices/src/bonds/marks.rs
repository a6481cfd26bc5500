//! Each bond's price and interest at one moment, worked out once for all the indices that hold it.

use super::edition::edition;
use super::last_good;
use super::portfolio::{Holding, IsinKey};
use super::reference::{Actions, effective_on};
use super::revaluation::Revaluations;
use super::rules::BondMarket;
use super::{Pricing, SleeveRules};
use crate::controls::Subject;
use crate::reads::Topic;
use crate::{Day, Halt, Hours, Marks, Query, Usage};
use index_ledger_events::facts::Fact;
use index_ledger_events::{ActionKind, Bond, Check, Controlled, CorporateAction, Label, Prices, Seq, Series};
use index_ledger_finance::bond::{Accrual, Schedule};
use index_ledger_finance::tape::{self, Figure};
use index_ledger_finance::{Calendar, Date, Instant, Number, Span};
use std::{cell::RefCell, rc::Rc, sync::Arc};

/// Why a bond leaves inside the month.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Redeemed,
    Defaulted,
    Deleted,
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
    /// Whether it has gone unquoted for longer than the limit.
    pub is_illiquid: bool,
}

/// What ends a bond's time in the indices, or its interest.
struct Fate {
    exit: Option<(Exit, Date)>,
    /// The price that it leaves at, if not its quote, and the event that gives it.
    price: Option<(Number, Seq)>,
    /// The day that interest runs to. Absent if it trades flat.
    accrues_to: Option<Date>,
    /// The last day whose coupon it pays.
    paid_through: Date,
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
    /// The days on which its indices are calculated.
    pub calendar: &'a Calendar,
    /// Those on which its bonds settle and pay.
    pub settling: &'a Calendar,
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
        let settling = market.settlement_calendar.as_ref().map_or(Ok(calendar), |name| day.calendar_named(name))?;
        let at = Self { day, market, calendar, settling, aggregate, date, instant, settlement: date };
        Ok(if same_day { at } else { Self { settlement: at.settlement_of(date), ..at } })
    }

    pub fn settlement_of(&self, trade_date: Date) -> Date {
        self.settling.advance(trade_date, self.market.settlement_days.into())
    }

    /// The market's own clock, which an aggregate's is not.
    pub fn own_hours(&self) -> Result<Hours<'a>, Halt> {
        let conventions = &self.market.conventions;
        let missing = || Halt::Missing(format!("the time zone `{}` is not in the log: append it", conventions.zone));
        let zone = self.day.market().zone(&conventions.zone).ok_or_else(missing)?;
        Ok(Hours { zone, calendar: self.calendar, conventions })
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
        let MarketDay { day, settling, date, .. } = self.at;
        let isin: &Series = &match earlier {
            Some(earlier) => (&earlier.terms.isin).into(),
            None => key.to_string().parse().map_err(|_| self.no_terms(key))?,
        };
        let all_terms = day.market().standing::<Bond>(&Query::of(Topic::Terms, isin, Span::through(date)))?;
        let terms = effective_on(&all_terms, date).ok_or_else(|| self.no_terms(key))?.clone();
        let schedule = match earlier.filter(|earlier| Arc::ptr_eq(&earlier.terms.value, &terms.value)) {
            Some(earlier) => earlier.schedule,
            None => terms.schedule().map_err(|it| Halt::Impossible(format!("{isin} cannot be valued: {it}")))?,
        };
        day.cite(&terms);

        let Fate { exit, price, accrues_to, paid_through } = self.fate(isin, &terms, &schedule, last_good)?;
        let (prices, seq, is_illiquid) = match price {
            Some((price, seq)) => (Prices::Single(price), seq, false),
            None => {
                let (quote, is_illiquid) = last_good::Pricing { at: self.at, isin }.quote(last_good)?;
                (quote.prices, quote.seq, is_illiquid)
            }
        };
        let _row = tape::row(&super::sheets::INTEREST, || key);
        tape::text("day count", || terms.day_count);
        tape::text("coupons a year", || terms.frequency);
        terms.coupon.noted("coupon rate");
        let mut accrual = accrues_to.map(|end| schedule.accrual(end, settling)).unwrap_or_default();
        let mut coupons = schedule.coupons(self.since, paid_through).reduce(|sum, next| (next.0, sum.1 + next.1));
        for (due, difference) in (edition(day).earned_before)(&all_terms, &terms, &schedule, self.since) {
            match &mut coupons {
                Some((_, sum)) if due <= paid_through => *sum += difference,
                _ if accrues_to.is_none() => {}
                _ if accrual.ex_coupon.is_zero() => accrual.accrued += difference,
                _ => accrual.ex_coupon += difference,
            }
        }
        accrual.accrued.noted("accrued");
        if !accrual.ex_coupon.is_zero() {
            accrual.ex_coupon.noted("coupon, if ex-dividend");
        }
        coupons.map(|(_, sum)| sum.noted("coupons reached"));
        let (mid, interest) = (prices.mid(), (accrual.accrued + accrual.ex_coupon).noted("interest"));
        Ok(Mark { terms, schedule, prices, mid, seq, accrual, interest, coupons, exit, is_illiquid })
    }

    /// Interest stops at a redemption. A defaulted bond is sold flat, and pays nothing from that day.
    fn fate(
        &self,
        isin: &Series,
        terms: &Fact<Bond>,
        schedule: &Schedule,
        last_good: Option<Number>,
    ) -> Result<Fate, Halt> {
        let MarketDay { day, calendar, settling, date, settlement, .. } = self.at;
        let actions = Actions::of(day, terms, settlement.max(date))?;
        let mut fate = Fate { exit: None, price: None, accrues_to: Some(settlement), paid_through: settlement };
        let default = actions.first(ActionKind::Default, date);
        let is_retained = |_: &&Fact<CorporateAction>| day.retained(isin).is_some();
        let (default, retained_default) = match default {
            Some(action) if is_retained(&action) => (None, Some(action).filter(|_| !edition(day).earns_after_default)),
            default => (default, None),
        };
        if let Some(action) = default {
            self.cite(action, action.at <= calendar.previous(date));
            fate.exit = Some((Exit::Defaulted, action.at));
            fate.price = self.exit_price(action, last_good);
        } else if let Some(action) = actions.first(ActionKind::Redemption, settlement.min(schedule.maturity())) {
            self.cite(action, action.at <= self.since);
            let price = self.exit_price(action, last_good).or(Some((Number::HUNDRED, action.seq)));
            fate = Fate {
                exit: Some((Exit::Redeemed, action.at)),
                price,
                accrues_to: Some(action.at),
                paid_through: action.at,
            };
        } else if settlement >= schedule.maturity() {
            let (end, price) = (schedule.maturity(), Some((Number::HUNDRED, terms.seq)));
            fate = Fate { exit: Some((Exit::Redeemed, end)), price, accrues_to: Some(end), paid_through: end };
        } else if let Some(action) = actions.first(ActionKind::Deletion, date).filter(|it| !is_retained(it)) {
            self.cite(action, action.at <= calendar.previous(date));
            fate.exit = Some((Exit::Deleted, action.at));
            fate.price = self.exit_price(action, last_good);
        }
        retained_default.into_iter().for_each(|action| day.cite(action));
        if let Some(action) = default.or(retained_default) {
            fate.accrues_to = None;
            fate.paid_through = (edition(day).last_paid)(settling, action.at);
        }
        Ok(fate)
    }

    /// The price that an action gives, if any, held to the controls against the last good one or else par.
    fn exit_price(&self, action: &Fact<CorporateAction>, last_good: Option<Number>) -> Option<(Number, Seq)> {
        let (day, price) = (self.at.day, action.price?);
        let (of, name) = (Controlled::Action, action.instrument.as_str());
        let subject = Subject { of, name, seq: Some(action.seq), at: action.at.into(), value: price };
        for control in day.controls(of, name).filter(|it| it.check == Check::ExitPrice) {
            subject.against(control, last_good.unwrap_or(Number::HUNDRED)).into_iter().for_each(|it| day.breach(it));
        }
        Some((price, action.seq))
    }

    fn cite(&self, action: &Fact<CorporateAction>, late: bool) {
        let (usage, reason) = if late { (Usage::Late, "recorded after its date") } else { (Usage::Used, "") };
        self.at.day.cite_as(action, usage, reason);
    }
}
