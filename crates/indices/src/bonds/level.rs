//! The level: the previous one times the growth of the bonds held since.
//!
//! Global Appendix B gives it in that form. MTS Appendix B divides by a divisor that is the previous value
//! over the previous level, which is the same thing.

use super::attribution::Attribution;
use super::edition::edition;
use super::holdings::Holdings;
use super::marks::MarketDay;
use super::members::{members, paid_out};
use super::portfolio::{IsinKey, Pause, Portfolio, Sleeve};
use super::rules::{Book, Cash};
use super::{BondIndex, SleeveRules, sheets};
use crate::{Day, Halt, Listing, Outcome, Previous};
use index_ledger_events::{Flag, IndexCode, listed};
use index_ledger_finance::tape::{self, Figure};
use index_ledger_finance::{At, Date, Level, Number};

/// Of price times millions: far below a cent, and above the rounding of any sum.
const CASH_DECIMALS: u32 = 12;

/// Sums of price times nominal in millions.
#[derive(Clone, Copy, Default)]
pub struct Growth {
    pub opening: Number,
    /// With the day's coupons.
    pub closing: Number,
}

impl Growth {
    /// Cash earns nothing, so it is in both sums alike.
    fn add_cash(&mut self, cash: Number) {
        if !cash.is_zero() {
            self.opening += cash;
            self.closing += cash;
        }
    }

    fn factor(self) -> Number {
        if self.opening.is_zero() { Number::ONE } else { self.closing / self.opening }
    }
}

/// One index's calculation under way.
struct Calculation<'a> {
    index: &'a BondIndex,
    day: &'a Day<'a>,
    previous_date: Option<Date>,
    /// What the growth applies to: the previous level, or that at a morning's rebalance, less any cost of selling.
    level: Number,
    growth: Growth,
    /// The bonds that are carried past the limit, each with its part of `growth.closing`.
    illiquid: Vec<(IsinKey, Number)>,
    attribution: Attribution,
    next: Portfolio,
}

impl BondIndex {
    pub(super) fn calculate(
        &self,
        day: &Day,
        previous: Option<Previous<Portfolio>>,
    ) -> Result<Outcome<Portfolio>, Halt> {
        let (previous_date, level) =
            (previous.as_ref().map(|it| it.date), previous.as_ref().and_then(|it| it.level).map(Level::value));
        let mut before = previous.map(|it| it.state).unwrap_or_default();
        let was_running = !before.is_empty();
        let mut calculation = Calculation {
            index: self,
            day,
            previous_date,
            level: level.unwrap_or(Number::UNDEFINED),
            growth: Growth::default(),
            illiquid: Vec::new(),
            attribution: Attribution::default(),
            next: Portfolio::default(),
        };
        for rules in &self.sleeves {
            calculation.advance(rules, &mut before)?;
        }
        calculation.limit_illiquid_weight();
        let Calculation { level: start, growth, attribution, mut next, .. } = calculation;
        let level = if was_running {
            self.show_in_workbook(day, (level, start), growth);
            attribution.show(self, day, (level, start), growth);
            let level = start * growth.factor();
            if next.is_empty() && day.instant().is_none() {
                next.pause = Some(Pause { level: level.round(Level::DECIMALS), parent_level: self.parent_level(day)? });
            }
            Some(level)
        } else {
            next.pause = before.pause.map(|pause| Pause { level: level.unwrap_or(pause.level), ..pause });
            self.start(day, previous_date.is_none(), &mut next)?
        };
        if day.explaining() {
            self.show_holdings(day, &next)?;
        }
        Ok(Outcome { level, state: next })
    }

    /// The terms as they are worked out, in millions. `explain` rounds them, and has them in units.
    fn show_in_workbook(&self, day: &Day, (previous, start): (Option<Number>, Number), growth: Growth) {
        day.workbook_term("previous_level", || previous.unwrap_or(start), "the level at the previous close");
        if previous != Some(start) {
            day.workbook_term(
                "starting_level",
                || start,
                "the same after any rebalance this morning, and less the cost of selling",
            );
        }
        day.workbook_term("previous_value", || growth.opening, "Σ the previous values, as price × millions");
        day.workbook_term("value_and_cash", || growth.closing, "Σ the values now, with the day's coupons");
        if self.book == Book::Mts {
            day.workbook_term("divisor", || growth.opening / start, "previous_value / the level that it starts from");
        }
        day.workbook_term("growth", || growth.factor(), "value_and_cash / previous_value");
    }

    /// Its parent, unless the definition's `only` has left that out.
    fn parent(&self, day: &Day) -> Option<&IndexCode> {
        self.parent.as_ref().filter(|parent| day.is_built_on(parent))
    }

    fn parent_level(&self, day: &Day) -> Result<Option<Number>, Halt> {
        let Some(parent) = self.parent(day) else { return Ok(None) };
        let upstream = day.upstream(parent)?;
        if self.stands_alone && upstream.is_none_or(|it| it.at != At::Date(day.date())) {
            return Err(Halt::Missing(format!(
                "it starts or pauses at the level of {parent}, which has none for today"
            )));
        }
        Ok(upstream.and_then(|it| it.level).map(Level::value))
    }

    /// The level of an index that held nothing at the previous close (Global 1.4.5 and 4.5.3).
    fn start(&self, day: &Day, first_day: bool, next: &mut Portfolio) -> Result<Option<Number>, Halt> {
        if next.is_empty() {
            day.formula("no level until a month-end selection gives it a bond: `rebalance` says why each is out");
            return Ok(None);
        }
        let parent = if self.stands_alone && first_day { None } else { self.parent_level(day)? };
        if self.parent(day).is_some() && parent.is_none() && !first_day {
            day.formula("no level: it cannot start while its parent has none, so it waits for the next selection");
            next.sleeves.iter_mut().for_each(|sleeve| sleeve.holdings = Holdings::default());
            return Ok(None);
        }
        let Some(pause) = next.pause.take() else {
            day.formula(match parent {
                Some(_) => "level = the parent's level (Global Bond Index Series ground rules, 1.4.5)",
                None => "level = base value",
            });
            return Ok(Some(parent.unwrap_or(day.base_value())));
        };
        day.term("last_level", pause.level, "the level when it was emptied");
        let Some((now, then)) = parent.zip(pause.parent_level) else {
            day.formula("level = last_level");
            return Ok(Some(pause.level));
        };
        day.formula("level = last_level × parent / parent_then (Global Bond Index Series ground rules, 4.5.3)");
        day.term("parent_then", then, "the parent's level when it was emptied");
        day.term("parent", now, "the parent's level now");
        Ok(Some(pause.level * now / then))
    }
}

/// Any such bond has flagged the level, so most days need no search.
fn illiquid_among(holdings: &Holdings, day: &Day) -> Vec<(IsinKey, Number)> {
    if !day.is_flagged(Flag::Stale) {
        return Vec::new();
    }
    let illiquid = holdings.iter().filter(|it| it.mark.as_ref().is_some_and(|mark| mark.is_illiquid));
    illiquid.map(|it| (it.isin, (it.price + it.interest) * it.nominal.0)).collect()
}

impl Calculation<'_> {
    /// Global 4.3.2: illiquid bonds are carried until the month end, unless they are too much of the index.
    fn limit_illiquid_weight(&self) {
        let limit = self.index.sleeves.first().and_then(|sleeve| sleeve.market.illiquid_weight);
        let Some(limit) = limit.filter(|_| !self.illiquid.is_empty()) else { return };
        let value: Number = self.illiquid.iter().map(|(_, value)| *value).sum();
        let (weight, bonds) =
            (value * Number::HUNDRED / self.growth.closing, listed(self.illiquid.iter().map(|(isin, _)| isin)));
        self.day.note(|| format!("Illiquid, and carried until a selection drops them: {bonds}."));
        if weight > limit.0 {
            self.day.doubt(format!(
                "{}% of the index is stale beyond the limit, and at most {limit}% may be: {bonds}. Record later quotes, or \
                 an exception",
                weight.round(2)
            ));
        }
    }

    /// Brings one market's holdings up to now.
    fn advance(&mut self, rules: &SleeveRules, before: &mut Portfolio) -> Result<(), Halt> {
        let Self { index, day, .. } = *self;
        let place = before.sleeves.iter().position(|sleeve| sleeve.market == rules.market.portfolio);
        let held = place.map(|place| before.sleeves.swap_remove(place));
        let Some(at) = index.market_day(day, rules)? else { return Ok(()) };
        // The month end can be an earlier day, if the market was open and an aggregate was not, or a holiday came late.
        let due = match held.as_ref().map(|sleeve| sleeve.selected).or(self.previous_date) {
            None => Some(at.date),
            Some(selected) => Some(at.month_end()).filter(|close| *close > selected && at.instant.is_none()),
        };
        let mut sleeve = held.unwrap_or_else(|| Sleeve {
            market: rules.market.portfolio.clone(),
            selected: at.date,
            settlement: at.settlement,
            exchange_rate: Number::ONE,
            holdings: Holdings::default(),
            cash: Number::ZERO,
        });
        if tape::is_running() {
            day.name_date(&format!("settlement in {}", rules.market.portfolio), at.settlement);
        }
        let was_empty = sleeve.is_empty();
        if !was_empty || due.is_some() {
            let at_last_close = sleeve.clone();
            let exit_cost = self.open(at, &mut sleeve, before)?;
            self.level *= Number::ONE - exit_cost;
            let pricer = at.pricer(sleeve.settlement)?;
            let (mut growth, remaining) = index.revalue(&pricer, &sleeve.holdings, &mut self.attribution)?;
            let missed = if was_empty { Vec::new() } else { (edition(day).missed)(index, &at, &at_last_close)? };
            for coupon in missed {
                let coupon = coupon.in_proportion(growth.opening);
                let _row = tape::row(&sheets::MISSED, || format!("{} of {}", coupon.isin, coupon.due));
                growth.closing -=
                    (coupon.amount.noted("per 100") * coupon.nominal.0.noted("nominal in millions")).noted("value");
                self.attribution.give_back(day, &coupon);
            }
            let illiquid = illiquid_among(&remaining, day);
            sleeve.holdings = remaining;
            self.keep_cash(rules, &mut sleeve, &mut growth);
            if !was_empty && day.explaining_in_full() {
                index.cite_selection(&at, sleeve.selected)?;
            }
            let at_the_close = day.lists_members().then(|| sleeve.clone());
            if let Some(close) = due {
                let first = was_empty && before.pause.is_none();
                let chosen = index.rebalance(&pricer, close, &sleeve.holdings, first)?;
                self.next.exit_cost = index.exit_cost(&sleeve.holdings, &chosen, growth);
                let outgoing = std::mem::replace(&mut sleeve.holdings, chosen);
                let reinvested = std::mem::take(&mut sleeve.cash);
                if index.rebalance_time.is_some() {
                    self.next.outgoing = outgoing;
                    self.next.outgoing_cash = reinvested;
                }
                sleeve.selected = close;
            }
            let rate_before = sleeve.exchange_rate;
            if let Some(conversion) = rules.conversion.as_ref().filter(|_| !was_empty || !sleeve.holdings.is_empty()) {
                sleeve.exchange_rate = conversion.rate(day)?;
            }
            if let Some(closing) = at_the_close {
                let closing = Sleeve { exchange_rate: sleeve.exchange_rate, ..closing };
                day.list_members(Listing::AtClose, || members(day, rules, &closing))?;
                day.list_members(Listing::AtClose, || Ok(Vec::from_iter(paid_out(&closing, growth.closing))))?;
                day.list_members(Listing::AfterClose, || members(day, rules, &sleeve))?;
            }
            self.attribution.convert(rate_before, sleeve.exchange_rate);
            let _row = rules.conversion.as_ref().map(|_| tape::row(&sheets::MARKETS, || &rules.market.portfolio));
            let opening = growth.opening.noted("previous value") * rate_before.noted("previous rate");
            self.growth.opening += opening.noted("previous value, converted");
            let closing = growth.closing.noted("value") * sleeve.exchange_rate.noted("rate");
            self.growth.closing += closing.noted("value, converted");
            self.illiquid.extend(illiquid.into_iter().map(|(isin, value)| (isin, value * sleeve.exchange_rate)));
        }
        // A holiday withdrawn can bring settlement back a day, and a coupon must not count twice.
        sleeve.settlement = sleeve.settlement.max(at.settlement);
        if at.aggregate.is_none() || !sleeve.is_empty() {
            self.next.sleeves.push(sleeve);
        }
        Ok(())
    }

    /// Counts the cash that is waiting in the day's growth, and adds to it whatever the bonds have paid or fetched.
    fn keep_cash(&mut self, rules: &SleeveRules, sleeve: &mut Sleeve, growth: &mut Growth) {
        let waiting = std::mem::take(&mut sleeve.cash);
        growth.add_cash(waiting);
        self.attribution.add_cash(waiting);
        if rules.market.cash == Cash::Hold {
            sleeve.cash = (growth.closing - waiting - sleeve.value()).round(CASH_DECIMALS) + waiting;
        }
    }

    /// MTS 6.1.2 before 30 November 2020: on a first business day with ticks by the rebalance time, the old
    /// bonds are held until then. Gives the cost of selling that the day bears.
    fn open(&mut self, at: MarketDay, sleeve: &mut Sleeve, before: &mut Portfolio) -> Result<Number, Halt> {
        let Self { index, day, .. } = *self;
        let outgoing = std::mem::take(&mut before.outgoing);
        let Some(time) = index.rebalance_time.filter(|_| !outgoing.is_empty()) else { return Ok(before.exit_cost) };
        let instant = day.zone().instant(at.date, time);
        if at.instant.is_some_and(|now| now <= instant) {
            sleeve.holdings = outgoing;
            sleeve.cash = before.outgoing_cash;
            return Ok(Number::ZERO);
        }
        if !index.market_has_ticked(&at, instant)? {
            return Ok(before.exit_cost);
        }
        day.flag(Flag::Rebalanced);
        let _stage = tape::stage(|| "at this morning's rebalance");
        let pricer = MarketDay { instant: Some(instant), ..at }.pricer(sleeve.settlement)?;
        let mut morning = Attribution::default();
        let (mut growth, remaining) = index.revalue(&pricer, &outgoing, &mut morning)?;
        growth.add_cash(before.outgoing_cash);
        let wanted = sleeve.holdings.iter().filter(|holding| !pricer.is_excluded(holding));
        let wanted: Vec<_> = wanted.map(|holding| (holding.isin, holding.nominal)).collect();
        sleeve.holdings = index.buy(&pricer, wanted.into_iter(), &remaining, false)?;
        sleeve.settlement = at.settlement;
        self.level *= growth.factor();
        self.attribution.follow(morning, growth, self.level);
        Ok(index.exit_cost(&remaining, &sleeve.holdings, growth))
    }
}
