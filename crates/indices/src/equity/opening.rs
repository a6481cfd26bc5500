//! The previous close, adjusted for all that takes effect before the open.

use super::Equity;
use super::basket::{Basket, Holding, Price, Standing, Terms};
use super::changes::{self, Change, Due};
use super::edition::edition;
use super::pricing::Pricer;
use super::settings::Weighting;
use super::tax::Withheld;
use super::terms::{Repricing, inspect_shares};
use super::universe::is_addressed;
use super::{sheets, weighting};
use crate::reads::Topic;
use crate::{Day, Halt, LastGood, Query, Usage};
use index_ledger_events::facts::Fact;
use index_ledger_events::{ActionKind, CorporateAction, Currency, Flag, Rebalance, Seq, Series, counted};
use index_ledger_finance::tape::{self, Figure};
use index_ledger_finance::{Date, Number, Span};
use std::collections::{BTreeMap, BTreeSet};

/// One step from the previous close to the open, as `explain` shows it.
pub struct Adjustment {
    pub seq: Option<Seq>,
    pub subject: String,
    pub cause: String,
    pub divisors: [Number; 2],
    /// The move in the price index, which only a gain or loss to holders makes.
    pub points: Number,
}

pub struct Opening<'a> {
    pub equity: &'a Equity,
    pub pricer: Pricer<'a>,
    pub basket: Basket,
    /// The day whose prices the basket has.
    pub close: Date,
    /// Kept only when explaining.
    pub adjustments: Vec<Adjustment>,
    /// Dividends that no holding carries, in points: those known late, and those of shares that have left.
    pub other_income: Vec<(Series, Number)>,
    /// The identifiers changed at this open, since its other actions may name either.
    pub renamed: BTreeMap<Series, Series>,
    /// The divisor before the first share left at this open. All leave together, so none gains from another's proceeds.
    pub departure_divisor: Option<Number>,
    /// For a rebuild: the actions that came late, whose terms have yet to be tested.
    pub untested: Option<&'a BTreeSet<Seq>>,
    /// What the actions to be tested have done since the basket was last priced.
    pub repricings: Vec<Repricing>,
    /// The tax on this open's dividends, in a net index.
    pub withheld: Vec<Withheld>,
}

impl<'a> Opening<'a> {
    pub fn new(equity: &'a Equity, pricer: Pricer<'a>, basket: Basket, close: Date) -> Self {
        Self {
            equity,
            pricer,
            basket,
            close,
            adjustments: Vec::new(),
            other_income: Vec::new(),
            renamed: BTreeMap::new(),
            departure_divisor: None,
            untested: None,
            repricings: Vec::new(),
            withheld: Vec::new(),
        }
    }

    /// Goes on to the open after a later close.
    pub fn move_to(&mut self, close: Date) -> Result<(), Halt> {
        let previous = std::mem::replace(&mut self.close, close);
        self.departure_divisor = None;
        self.renamed.clear();
        self.other_income.clear();
        self.withheld.clear();
        self.pricer.mark(&mut self.basket, previous, &self.pricer.close_of(close))?;
        (edition(self.pricer.day).inspect_terms)(self);
        Ok(())
    }

    /// Whether an action's terms are for this calculation to test.
    pub fn tests(&self, action: &Fact<CorporateAction>) -> bool {
        self.pricer.on_record || self.untested.is_some_and(|untested| untested.contains(&action.seq))
    }

    /// Applies what was known too late for earlier days, then today's changes, then the committee's rulings.
    pub fn open(&mut self, day: &'a Day<'a>) -> Result<(), Halt> {
        let Due { mut timely, late } = Due::find(self.equity, day, self.basket.started)?;
        self.catch_up(late)?;
        changes::sort(&mut timely);
        for change in &timely {
            if self.apply(change)? {
                change.cite(day, Usage::Used, "");
            }
        }
        self.follow_exceptions(day);
        Ok(())
    }

    /// Applies a change, and says whether it concerned the index.
    pub fn apply(&mut self, change: &Change) -> Result<bool, Halt> {
        if !self.concerns(change) {
            return Ok(false);
        }
        use ActionKind as A;
        let neutral =
            [A::Dividend, A::Split, A::Consolidation, A::Scrip, A::IdentifierChange, A::Suspension, A::Resumption];
        // One share is worth less after a split.
        let is_by_price = self.pricer.settings.weighting == Weighting::Price;
        let is_neutral = |kind: A| neutral.contains(&kind) && !(is_by_price && kind.changes_share_count());
        let before = (!change.kind().is_some_and(is_neutral)).then(|| self.basket.value());
        let divisor = self.basket.divisor;
        let mut gain = match change {
            Change::Review(review) => self.review(review).map(|()| Number::ZERO)?,
            Change::Action(action) => self.act_in_its_row(action)?,
        };
        let _row = tape::row(&sheets::DIVISOR, || named(change));
        if matches!(change.kind(), Some(A::ShareTakeover | A::CashTakeover | A::Deletion)) && !divisor.is_zero() {
            gain *= divisor / *self.departure_divisor.get_or_insert(divisor);
        }
        let points = before.map_or(Number::ZERO, |before| self.basket.settle(before, gain));
        if change.kind() != Some(A::Dividend) {
            self.adjusted(Some(change.seq()), divisor, points, || describe(change));
        }
        Ok(true)
    }

    fn act_in_its_row(&mut self, action: &Fact<CorporateAction>) -> Result<Number, Halt> {
        let name = || named(&Change::Action(action.clone()));
        let _row = tape::row(&sheets::ACTIONS, name);
        let gain = self.act(action)?;
        if tape::is_running() {
            self.basket.lay_out_after_action(self.current_name(&action.instrument));
            if let Some(into) = &action.into {
                let _row = tape::row(&sheets::ACTIONS, || format!("{}, for {into}", name()));
                self.basket.lay_out_after_action(self.current_name(into));
            }
        }
        Ok(gain)
    }

    pub fn concerns(&self, change: &Change) -> bool {
        let Change::Action(action) = change else { return true };
        let addressed = |scope| is_addressed(self.pricer.settings, self.pricer.day.market(), scope);
        let held = self.basket.holdings.contains(self.current_name(&action.instrument));
        let is_of_shares_in_issue = matches!(action.action, ActionKind::SharesChange | ActionKind::FloatChange);
        (held || action.action == ActionKind::Addition)
            && (!is_of_shares_in_issue || self.pricer.settings.weighting == Weighting::MarketValue)
            && action.action.applies_to_shares()
            && action.index.as_ref().is_none_or(addressed)
    }

    pub fn current_name<'s>(&'s self, series: &'s Series) -> &'s Series {
        self.renamed.get(series).unwrap_or(series)
    }

    /// Notes a step that started from `divisor`. `named` gives its subject and cause.
    pub fn adjusted(&mut self, seq: Option<Seq>, divisor: Number, points: Number, named: impl FnOnce() -> [String; 2]) {
        if self.pricer.on_record && self.pricer.day.explaining() {
            let [subject, cause] = named();
            self.adjustments.push(Adjustment { seq, subject, cause, divisors: [divisor, self.basket.divisor], points });
        }
    }

    fn review(&mut self, review: &Fact<Rebalance>) -> Result<(), Halt> {
        let settings = self.pricer.settings;
        weighting::check(settings, review)
            .map_err(|it| Halt::Impossible(format!("correct the review #{}: {it}", review.seq)))?;
        let (mut earlier, worth_before) = (self.basket.holdings.to_map(), self.basket.value());
        let mut holdings = BTreeMap::new();
        for member in &review.constituents {
            let held = earlier.remove(&member.series);
            if let Some(held) = held.as_ref().filter(|_| self.pricer.on_record && !member.shares.is_zero()) {
                inspect_shares(
                    self.pricer.day,
                    &member.series,
                    (review.seq, review.at),
                    held.terms.shares,
                    member.shares,
                );
            }
            let shares = if member.shares.is_zero() { Number::ONE } else { member.shares };
            let mut holding = self.hold(&member.series, held, shares, member.free_float, member.currency.as_ref())?;
            holding.terms.country = self.country(member.country.as_ref());
            holdings.insert(member.series.clone(), holding);
        }
        self.strike(review, &mut holdings)?;
        self.basket.holdings = holdings.into();
        for (series, holding) in &mut earlier {
            // A share that is kept in keeps about its weight.
            if settings.weighting.is_by_weight() && worth_before.is_positive() {
                holding.terms.shares *= Number::from(weighting::NOTIONAL) / worth_before;
            }
            self.retain(series, holding);
        }
        self.basket.lay_out(&sheets::REVIEW);
        if self.pricer.on_record {
            self.pricer.day.flag(Flag::Rebalanced);
        }
        Ok(())
    }

    /// Puts back a share that is being dropped, if an exception says so.
    pub fn retain(&mut self, series: &Series, holding: &Holding) -> bool {
        let retained = match self.pricer.on_record {
            true => self.pricer.day.retained(series).is_some(),
            false => self.pricer.standing_of(series) == Some(Standing::Retained),
        };
        if retained {
            self.basket.holdings.insert(series.clone(), Holding { standing: Standing::Retained, ..holding.clone() });
        }
        retained
    }

    /// A share on new terms: at the price it is held at, or else at its previous close.
    pub fn hold(
        &mut self,
        series: &Series,
        held: Option<Holding>,
        shares: Number,
        free_float: Number,
        unit: Option<&Currency>,
    ) -> Result<Holding, Halt> {
        let (rate, currency) = (self.rate(unit)?, unit.filter(|unit| **unit != self.basket.currency).cloned());
        let terms = Terms { shares, free_float, cap_factor: Number::ONE, currency, suspended: false, country: None };
        let Some(mut holding) = held else { return self.enter(series, terms) };
        if holding.terms.currency != terms.currency {
            holding.price.value = self.basket.convert(&holding, holding.price.value) / rate;
            holding.dividend = self.basket.convert(&holding, holding.dividend) / rate;
            holding.price.adjusted_on = self.close.plus_days(1);
        }
        if holding.standing == Standing::Retained {
            holding.standing = Standing::Member;
        }
        Ok(Holding { terms: Terms { suspended: holding.terms.suspended, ..terms }, ..holding })
    }

    /// A newcomer at its previous close, adjusted for any action since that price was quoted.
    fn enter(&mut self, series: &Series, mut terms: Terms) -> Result<Holding, Halt> {
        let query = Query::of(Topic::Action, series, Span::through(self.close));
        let mut actions = self.pricer.day.market().versions::<CorporateAction>(&query)?;
        actions.retain(|action| self.pricer.knowledge.has(action));
        actions.sort_by(|a, b| (a.at, a.action, &a.id).cmp(&(b.at, b.action, &b.id)));
        let halt = actions.iter().rfind(|it| matches!(it.action, ActionKind::Suspension | ActionKind::Resumption));
        let suspended_on = halt.filter(|it| it.action == ActionKind::Suspension).map(|it| it.at);
        terms.suspended = suspended_on.is_some();
        let last_traded = suspended_on.map_or(self.close, |date| self.pricer.day.calendar().previous(date));
        let Some(reading) = self.pricer.quote(series, &self.pricer.close_of(last_traded))? else {
            let known = self.pricer.published.and_then(|basket| basket.holdings.get(series));
            return known.map(|known| Holding::new(terms, known.price)).ok_or_else(|| {
                let code = &self.pricer.settings.code;
                Halt::Missing(format!(
                    "{series} joins {code} with no usable quote on or before {last_traded}: import it"
                ))
            });
        };
        // No index has tested the price at which it comes in.
        if self.pricer.on_record && !actions.iter().any(|it| it.at == reading.date && it.action.adjusts_price()) {
            self.pricer.day.inspect(&reading, &self.pricer.close_of(last_traded), LastGood::InTheLog)?;
        }
        let price = Price { value: reading.prices.mid(), quoted_on: reading.date, adjusted_on: Date::MIN };
        let mut holding = Holding::new(terms.clone(), price);
        for action in actions.iter().filter(|it| it.at > reading.date && it.action.adjusts_price()) {
            self.go_ex(&mut holding, action)?;
        }
        // The dividends before a later action are of other shares than these, and are left in.
        let as_of = reading.date.max(holding.price.adjusted_on.plus_days(-1));
        holding.price.value =
            self.pricer.net(series, terms.currency.as_ref(), holding.price.value, as_of, self.close)?;
        Ok(Holding { terms, ..holding })
    }

    /// The index's currency for one of a unit, at the previous close.
    pub fn rate(&mut self, unit: Option<&Currency>) -> Result<Number, Halt> {
        let unit = unit.filter(|unit| **unit != self.basket.currency);
        if let Some(unit) = unit.filter(|unit| !self.basket.rates.contains_key(*unit)) {
            let (rate, _) = self.pricer.rate(unit, &self.pricer.close_of(self.close))?;
            self.basket.rates.insert(unit.clone(), rate);
        }
        Ok(self.basket.rate(unit))
    }

    fn follow_exceptions(&mut self, day: &Day) {
        if !day.has_rulings() && self.basket.holdings.are_all_ordinary() {
            return;
        }
        let mut rulings = Vec::new();
        for (series, holding) in self.basket.holdings.names().iter().zip(self.basket.holdings.members()) {
            let ruling = match holding.standing {
                Standing::Member => day.excluded(series).map(|seq| (Some(seq), Some(Standing::Excluded), "excluded")),
                Standing::Excluded => {
                    day.excluded(series).is_none().then_some((None, Some(Standing::Member), "no longer excluded"))
                }
                Standing::Retained => day.retained(series).is_none().then_some((None, None, "no longer retained")),
            };
            rulings.extend(ruling.map(|ruling| (series.clone(), ruling)));
        }
        for (series, (seq, standing, cause)) in rulings {
            let (before, divisor) = (self.basket.value(), self.basket.divisor);
            if let Some((holding, standing)) = self.basket.holdings.remove(&series).zip(standing) {
                self.basket.holdings.insert(series.clone(), Holding { standing, ..holding });
            }
            let _row = tape::row(&sheets::DIVISOR, || format!("{series} is {cause}"));
            let points = self.basket.settle(before, Number::ZERO);
            self.adjusted(seq, divisor, points, || [series.to_string(), cause.to_owned()]);
        }
    }

    /// Each share's ordinary dividends in points, on the holdings as they stand for the open, and any tax.
    pub fn income(&self) -> Vec<(Series, Number)> {
        let basket = &self.basket;
        let paying = basket.holdings.paying().filter(|(_, it)| !it.index_shares().is_zero());
        let points = |series: &Series, it: &Holding| {
            let _row = tape::row(&sheets::DIVIDENDS, || series);
            let paid = it.index_shares().noted("index shares") * it.dividend.noted("dividend");
            (basket.convert(it, paid) / basket.divisor).noted("points")
        };
        let gross = paying.map(|(series, it)| (series.clone(), points(series, &it)));
        let gross = gross.chain(self.other_income.iter().cloned());
        gross.chain(self.withheld.iter().map(|it| (it.series.clone(), -self.tax_points(it)))).collect()
    }
}

/// A change's subject, and what it says.
pub fn describe(change: &Change) -> [String; 2] {
    let event = change.event();
    let cause = match change {
        Change::Review(review) => format!("review, {}", counted(review.constituents.len(), "member", "members")),
        Change::Action(_) => event.summary(),
    };
    [event.subject().unwrap_or_default().to_owned(), cause]
}

/// What a workbook calls a change.
fn named(change: &Change) -> String {
    match change {
        Change::Review(review) => format!("#{} review", review.seq),
        Change::Action(action) => format!("#{} {} of {}", action.seq, action.action, action.instrument),
    }
}
