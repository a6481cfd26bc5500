//! Reviews and actions that were recorded, amended or cancelled after their day was published.
//!
//! Applying or undoing them in place goes wrong as soon as anything else has happened since. So the index is
//! rebuilt from the review before: as the previous close knew it, and as it is known now. It takes on the
//! difference in holdings. A third rebuild tells what holders received and the level missed.

use super::basket::{Basket, Standing};
use super::changes::{self, Change, Knowledge};
use super::opening::{Opening, describe};
use super::rebuild::Rebuild;
use super::sheets;
use crate::{Halt, Table, Usage, row};
use index_ledger_events::{ActionKind as A, CorporateAction, Flag};
use index_ledger_finance::tape::{self, Figure};
use std::collections::BTreeSet;

/// Whether an action happens to a holder whatever the index does. The others are trades that the index makes
/// at the market's prices, and a trade cannot be backdated.
fn befalls_holders(action: &CorporateAction) -> bool {
    match action.action {
        A::Addition | A::SharesChange | A::FloatChange => false,
        A::Deletion | A::CashTakeover => action.price.is_some(),
        _ => true,
    }
}

impl<'a> Opening<'a> {
    /// Applies changes that the previous close did not know as they now stand, and undoes those it took in error.
    pub fn catch_up(&mut self, mut late: Vec<Change>) -> Result<(), Halt> {
        let day = self.pricer.day;
        let Some((_, position)) = day.previous.filter(|_| !late.is_empty()) else { return Ok(()) };
        changes::keep_to_universe(&mut late, self.pricer.settings, day, |series| {
            self.basket.holdings.contains(series)
        })?;
        changes::sort(&mut late);
        let Some(earliest) = late.first().map(|change| change.first_day()) else { return Ok(()) };

        let published = self.basket.clone();
        let actions = || late.iter().filter_map(|it| it.action()).filter(|action| action.at > published.started);
        let received: BTreeSet<_> = actions().filter(|it| befalls_holders(it)).map(|it| it.original).collect();
        let untested: BTreeSet<_> = actions().map(|action| action.seq).collect();
        let rebuild = Rebuild {
            equity: self.equity,
            day,
            published: Some(&published),
            from: earliest.plus_days(-1).max(published.started),
            close: self.close,
            dividends: actions().filter(|action| action.action == A::Dividend).cloned().collect(),
        };
        let was = rebuild.with(Knowledge { position: Some(position), except: None }, None)?;
        let held = rebuild.with(Knowledge { position: Some(position), except: Some(&received) }, None)?;
        let now = rebuild.with(Knowledge::NOW, Some(&untested))?;

        let among = |list: &[Change], change: &Change| list.iter().any(|it| it.seq() == change.seq());
        late.retain(|change| [&was, &held, &now].iter().any(|rebuilt| among(&rebuilt.applied, change)));
        if late.is_empty() {
            return Ok(());
        }
        let mut rows = Vec::new();
        for change in &late {
            let treatment = if among(&was.applied, change) { "undone" } else { "applied" };
            let ([subject, cause], due) = (describe(change), change.first_day());
            change.cite(day, Usage::Late, &format!("due on {due}, and {treatment} today"));
            if change.action().is_none() {
                day.flag(Flag::Rebalanced);
            }
            rows.push(row![change.seq(), subject, cause, due, treatment]);
        }
        day.working(|| Table::new("late_changes", &["seq", "subject", "cause", "due", "treatment"], rows));
        if was.basket.price_level.is_zero() {
            return Err(Halt::Impossible(format!(
                "the index has fallen to zero, so only a restatement from {earliest} can change it"
            )));
        }

        // The index's own points for each of a rebuild's.
        let scale = published.price_level / was.basket.price_level;
        self.other_income.extend(was.income.into_iter().map(|(series, points)| (series, -points * scale)));
        self.other_income.extend(held.income.into_iter().map(|(series, points)| (series, points * scale)));
        late.retain(|change| change.kind() != Some(A::Dividend));
        let Some(first) = late.first() else { return Ok(()) };
        self.take_difference(&was.basket, &now.basket)?;
        let points = (held.basket.price_level - was.basket.price_level) * scale;
        {
            let _stage = tape::stage(|| "after the late changes, at the previous close");
            self.basket.lay_out(&sheets::MEMBERS);
        }
        let _row = tape::row(&sheets::DIVISOR, || "late changes");
        published.divisor.noted("divisor before");
        self.basket.rebase(published.price_level + points.noted("points that the level had missed"));
        self.basket.divisor.noted("divisor after");
        self.adjusted((late.len() == 1).then(|| first.seq()), published.divisor, points, || match late.as_slice() {
            [only] => describe(only),
            several => {
                let each: Vec<_> = several.iter().map(|change| format!("#{}", change.seq())).collect();
                ["late changes".to_owned(), each.join(", ")]
            }
        });
        Ok(())
    }

    /// Changes the holdings wherever late knowledge does. The rest stay as they were used, prices included.
    fn take_difference(&mut self, was: &Basket, now: &Basket) -> Result<(), Halt> {
        for series in was.holdings.names().iter().filter(|series| !now.holdings.contains(series)) {
            if let Some(holding) = self.basket.holdings.remove(series) {
                self.retain(series, &holding);
            }
        }
        let mut holdings = self.basket.holdings.to_map();
        for (series, right) in now.holdings.iter() {
            self.rate(right.terms.currency.as_ref())?;
            match (was.holdings.get(series), holdings.get_mut(series)) {
                (Some(was), Some(holding)) => {
                    if was.terms != right.terms {
                        holding.terms = right.terms.clone();
                    }
                    if was.price.value != right.price.value {
                        holding.price = right.price;
                    }
                    if was.standing != right.standing && holding.standing != Standing::Excluded {
                        holding.standing = right.standing;
                    }
                }
                _ => {
                    self.pricer.quote(series, &self.pricer.close_of(self.close))?;
                    holdings.insert(series.clone(), right);
                }
            }
        }
        self.basket.holdings = holdings.into();
        Ok(())
    }
}
