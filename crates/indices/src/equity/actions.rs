//! What each corporate action does to a holding.

use super::basket::{Holding, Price, Terms};
use super::dividends::{changes_of_the_day, per_new_share};
use super::opening::Opening;
use super::settings::{SpinOffs, Weighting};
use super::terms::{Repricing, inspect_exit};
use crate::Halt;
use index_ledger_events::facts::Fact;
use index_ledger_events::{ActionKind as A, CorporateAction, Series};
use index_ledger_finance::Number;
use index_ledger_finance::tape::{Comparison, Figure};

/// What an action gives for every `before` shares.
pub struct Exchange {
    after: Number,
    before: Number,
    cash: Number,
}

impl Opening<'_> {
    /// Applies an action that concerns the index, and gives what a share that leaves fetched above its previous
    /// close, in the index's currency. The caller settles the divisor.
    pub fn act(&mut self, action: &Fact<CorporateAction>) -> Result<Number, Halt> {
        let mut series = self.current_name(&action.instrument).clone();
        let held = self.basket.holdings.get(&series);
        let mut holding = match held {
            Some(holding) if action.action != A::Addition => holding,
            held => {
                let (shares, free_float) = (term(action.shares), action.free_float.unwrap_or(Number::ONE));
                self.check_addition(action, shares * free_float)?;
                let mut holding = self.hold(&series, held, shares, free_float, action.currency.as_ref())?;
                holding.terms.country = self.country(action.country.as_ref());
                holding
            }
        };
        let may_leave = matches!(action.action, A::IdentifierChange | A::ShareTakeover | A::CashTakeover | A::Deletion);
        if may_leave || action.into.is_some() {
            self.basket.holdings.remove(&series);
        }
        match (action.action, &action.into) {
            (A::Dividend, _) => {
                self.reprice(&series, &mut holding, action)?;
                self.basket.holdings.set_dividend(series, holding.dividend);
                return Ok(Number::ZERO);
            }
            (A::IdentifierChange, Some(into)) => {
                if self.basket.holdings.contains(into) {
                    return Err(refused(action, &format!("{into} is already a member; record a share takeover")));
                }
                // The new name may once have been another company's.
                holding.price.adjusted_on = action.at;
                self.renamed.insert(std::mem::replace(&mut series, into.clone()), into.clone());
            }
            (A::SpinOff, Some(into)) if self.pricer.settings.spin_offs == SpinOffs::Keep => {
                self.reprice(&series, &mut holding, action)?;
                let price = self.basket.convert(&holding, term(action.price));
                self.receive(into, &holding, action, Some(price))?;
            }
            (A::SpinOff, _) if action.price.is_some_and(Number::is_zero) => {
                return Err(refused(
                    action,
                    "the definition sells spin-offs, and at a price of zero holders would lose it",
                ));
            }
            (A::ShareTakeover, Some(into)) => {
                let shares = self.receive(into, &holding, action, None)?;
                let cash = self.basket.convert(&holding, action.amount.unwrap_or_default());
                return Ok(self.leave(series, &holding, action, shares + cash));
            }
            (A::Deletion, _) if self.retain(&series, &holding) => return Ok(Number::ZERO),
            (A::CashTakeover | A::Deletion, _) => {
                let price = action.price.map(|price| self.basket.convert(&holding, price));
                return Ok(price.map_or(Number::ZERO, |price| self.leave(series, &holding, action, price)));
            }
            (A::SharesChange, _) => {
                let before = std::mem::replace(&mut holding.terms.shares, term(action.shares));
                if self.tests(action) {
                    super::terms::inspect_shares(
                        self.pricer.day,
                        &series,
                        (action.seq, action.at),
                        before,
                        holding.terms.shares,
                    );
                }
            }
            (A::FloatChange, _) => holding.terms.free_float = term(action.free_float),
            (A::Suspension, _) => holding.terms.suspended = true,
            (A::Resumption, _) => (holding.terms.suspended, holding.price.adjusted_on) = (false, action.at),
            (A::Addition, _) => {}
            _ => self.reprice(&series, &mut holding, action)?,
        }
        self.basket.holdings.insert(series, holding);
        Ok(Number::ZERO)
    }

    /// The shares in issue would swamp an index that holds its members on some other footing.
    fn check_addition(&self, action: &Fact<CorporateAction>, shares: Number) -> Result<(), Halt> {
        match self.pricer.settings.weighting {
            Weighting::Target | Weighting::Equal => {
                Err(refused(action, "the index goes by weight, so a share joins by a review"))
            }
            Weighting::Price if shares != Number::ONE => {
                Err(refused(action, "the index goes by price, so `shares` must be 1"))
            }
            _ => Ok(()),
        }
    }

    /// As [`Opening::go_ex`], noting what that does to the price for the test of its terms.
    fn reprice(&mut self, series: &Series, holding: &mut Holding, action: &Fact<CorporateAction>) -> Result<(), Halt> {
        let before = holding.price.value - holding.dividend;
        if let Some(Exchange { after, before, cash }) = self.go_ex(holding, action)? {
            self.restate_withheld(series, after, before);
            self.withhold(series, holding, action, cash)?;
        }
        if self.tests(action) {
            let distributes = !action.action.changes_share_count() && action.action != A::Rights;
            let is_ambiguous =
                distributes && action.per.is_none() && !changes_of_the_day(&self.pricer, action)?.is_empty();
            let after = holding.price.value - holding.dividend;
            self.repricings.push(Repricing {
                series: series.clone(),
                action: action.clone(),
                before,
                after,
                is_ambiguous,
            });
        }
        Ok(())
    }

    /// Restates a holding's price and shares as of an ex-date. `None` for rights that lapse.
    pub fn go_ex(&mut self, holding: &mut Holding, action: &Fact<CorporateAction>) -> Result<Option<Exchange>, Halt> {
        let close = holding.price.value.noted("price before");
        let (after, before, cash) = match action.action {
            A::Rights => {
                let (new, held, price) = (term(action.new), term(action.held), term(action.price));
                let unit = holding.terms.currency.as_ref();
                let close = self.pricer.net(&action.instrument, unit, close, self.close, action.at)?;
                let in_words =
                    |lapse| format!("the rights of #{} {}", action.seq, if lapse { "lapse" } else { "are taken up" });
                if Comparison::AtLeast.of(price, close).decides(in_words) {
                    if self.pricer.on_record {
                        let series = &action.instrument;
                        self.pricer.day.note(|| format!("{series}'s rights at {price} lapse: it stood at {close}."));
                    }
                    return Ok(None);
                }
                (held + new, held, -new * price)
            }
            A::Split | A::Consolidation | A::Scrip => {
                let (after, before) = action.share_ratio().unwrap_or((Number::UNDEFINED, Number::UNDEFINED));
                (after, before, Number::ZERO)
            }
            A::SpinOff => (Number::ONE, Number::ONE, self.term_now(action, action.ratio)? * term(action.price)),
            _ if action.currency.is_none() => (Number::ONE, Number::ONE, self.term_now(action, action.amount)?),
            _ => {
                let conversion = self.rate(action.currency.as_ref())? / self.rate(holding.terms.currency.as_ref())?;
                (Number::ONE, Number::ONE, self.term_now(action, action.amount)? * conversion)
            }
        };
        before.noted("shares given");
        after.noted("shares received");
        cash.noted("cash");
        if cash >= close && !cash.is_zero() {
            return Err(refused(action, &format!("it pays {cash} a share, and the close was {close}; check the unit")));
        }
        if action.action == A::Dividend {
            holding.dividend += cash;
        } else {
            holding.price = Price { value: (close * before - cash) / after, adjusted_on: action.at, ..holding.price };
            holding.terms.shares = match self.pricer.settings.weighting {
                Weighting::Price => holding.terms.shares,
                // No new money goes into a member whose weight was set, so its rights are sold for more of it.
                Weighting::Target | Weighting::Equal if action.action == A::Rights => {
                    holding.terms.shares * close / holding.price.value
                }
                _ => holding.terms.shares * after / before,
            };
            holding.dividend = holding.dividend * before / after;
        }
        Ok(Some(Exchange { after, before, cash }))
    }

    /// A term that is so much a share, for each share as it is now.
    fn term_now(&self, action: &CorporateAction, value: Option<Number>) -> Result<Number, Halt> {
        per_new_share(&self.pricer, action, term(value))
    }

    /// Takes in `ratio` shares of another company for each of a holding's, and gives their worth.
    /// `price` is that of one, if they are new to the market. Both are in the index's currency.
    fn receive(
        &mut self,
        into: &Series,
        from: &Holding,
        action: &Fact<CorporateAction>,
        price: Option<Number>,
    ) -> Result<Number, Halt> {
        let (into, ratio) = (self.current_name(into).clone(), self.term_now(action, action.ratio)?);
        // A company that is spun off is of its parent's country, unless the action says otherwise.
        let country = self.country(action.country.as_ref()).or(from.terms.country.clone().filter(|_| price.is_some()));
        let issued = Terms { shares: from.terms.shares * ratio, suspended: false, country, ..from.terms.clone() };
        let is_by_price = self.pricer.settings.weighting == Weighting::Price;
        let unit = action.currency.as_ref().or(from.terms.currency.as_ref());
        let holding = match (self.basket.holdings.get(&into), price) {
            (Some(holding), _) if is_by_price => holding,
            (Some(mut holding), _) => {
                let own = &mut holding.terms;
                let floated = own.shares * own.free_float + issued.shares * issued.free_float;
                let index_shares = own.index_shares() + from.index_shares() * ratio;
                own.shares += issued.shares;
                (own.free_float, own.cap_factor) = (floated / own.shares, index_shares / floated);
                holding
            }
            (None, Some(price)) => {
                let currency = unit.filter(|unit| **unit != self.basket.currency).cloned();
                let price = Price { value: price / self.rate(unit)?, quoted_on: self.close, adjusted_on: action.at };
                Holding { standing: from.standing, ..Holding::new(Terms { currency, ..issued }, price) }
            }
            (None, None) => {
                let shares = if is_by_price { Number::ONE } else { issued.shares };
                let mut holding = self.hold(&into, None, shares, issued.free_float, unit)?;
                holding.terms.country = issued.country;
                (holding.terms.cap_factor, holding.standing) = (issued.cap_factor, from.standing);
                holding
            }
        };
        let worth = self.basket.convert(&holding, ratio * holding.price.value);
        self.basket.holdings.insert(into, holding);
        Ok(worth)
    }

    /// The gain on a share that leaves at a price. It keeps any dividend that goes ex the same day.
    fn leave(&mut self, series: Series, holding: &Holding, action: &Fact<CorporateAction>, price: Number) -> Number {
        if self.tests(action) {
            let own_unit = price / self.basket.convert(holding, Number::ONE);
            inspect_exit(self.pricer.day, action, own_unit, holding.price.value);
        }
        self.withhold_on_leaving(&series, holding);
        let dividend = self.basket.convert(holding, holding.index_shares() * holding.dividend);
        if !dividend.is_nothing() {
            self.other_income.push((series, dividend / self.basket.divisor));
        }
        (holding.index_shares() * price.noted("leaves at") - self.basket.value_of(holding)).noted("gain")
    }
}

/// A term that validation has made sure of.
fn term(value: Option<Number>) -> Number {
    value.unwrap_or(Number::UNDEFINED)
}

fn refused(action: &Fact<CorporateAction>, why: &str) -> Halt {
    let (seq, kind, series) = (action.seq, action.action, &action.instrument);
    Halt::Impossible(format!("the {kind} of {series} on {} cannot apply, so correct #{seq}: {why}", action.at))
}
