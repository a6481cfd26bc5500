//! A bond's amount, rating, industry and fate, as effective on a date.

use super::rules::Take;
use crate::reads::Topic;
use crate::{Halt, Market, Query};
use index_ledger_events::facts::Fact;
use index_ledger_events::{ActionKind, Agency, Bond, CorporateAction, Notch, Rating, Series};
use index_ledger_finance::{Date, Span};

type Action = Fact<CorporateAction>;

/// Of a bond's standing terms, those effective on a date.
pub fn effective_on(terms: &[Fact<Bond>], date: Date) -> Option<&Fact<Bond>> {
    terms.iter().filter(|terms| terms.at <= date).max_by_key(|terms| terms.at)
}

/// A bond's terms as effective on a date.
pub fn terms_on(market: &dyn Market, isin: &Series, date: Date) -> Result<Option<Fact<Bond>>, Halt> {
    let terms = market.standing::<Bond>(&Query::of(Topic::Terms, isin, Span::through(date)))?;
    Ok(terms.into_iter().max_by_key(|terms| terms.at))
}

/// The corporate actions that stand for one bond.
pub struct Actions(Vec<Action>);

impl Actions {
    /// Those dated up to a day, which no later question may go beyond.
    pub fn of(market: &dyn Market, isin: &Series, by: Date) -> Result<Self, Halt> {
        Ok(Self(market.standing(&Query::of(Topic::Action, isin, Span::through(by)))?))
    }

    /// The latest of a kind up to a date, unless later terms have replaced it.
    pub fn latest(&self, terms: &Bond, kind: ActionKind, by: Date) -> Option<&Action> {
        let since_terms = self.0.iter().filter(|it| it.action == kind && (terms.at..=by).contains(&it.at));
        since_terms.max_by_key(|it| (it.at, it.original))
    }

    /// The first of a kind up to a date. Later terms do not undo a default or a redemption.
    pub fn first(&self, kind: ActionKind, by: Date) -> Option<&Action> {
        self.0.iter().filter(|it| it.action == kind && it.at <= by).min_by_key(|it| (it.at, it.original))
    }
}

/// Global 1.4.4: each agency's rating of the bond or, if none rates it, of its issuer.
pub fn ratings(market: &dyn Market, terms: &Bond, date: Date) -> Result<Vec<Fact<Rating>>, Halt> {
    let own = ratings_of(market, &(&terms.isin).into(), date)?;
    match &terms.issuer {
        Some(issuer) if own.is_empty() => ratings_of(market, issuer, date),
        _ => Ok(own),
    }
}

fn ratings_of(market: &dyn Market, name: &Series, date: Date) -> Result<Vec<Fact<Rating>>, Halt> {
    let all = market.standing::<Rating>(&Query::of(Topic::Rating, name, Span::through(date)))?;
    let latest_by = |agency: &Agency| all.iter().filter(|it| it.agency == *agency).max_by_key(|it| it.at);
    Ok(Agency::ALL.iter().filter_map(latest_by).filter(|it| it.notch().is_some()).cloned().collect())
}

/// The rating that counts.
pub fn composite(ratings: &[Fact<Rating>], take: Take) -> Option<Notch> {
    let notches = ratings.iter().filter_map(|rating| rating.notch());
    match take {
        Take::Lowest => notches.max(),
        Take::Highest => notches.min(),
    }
}
