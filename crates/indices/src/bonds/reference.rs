//! A bond's amount, rating, industry and fate, as effective on a date.

use super::rules::Take;
use index_ledger_events::facts::{Fact, Facts, History};
use index_ledger_events::{ActionKind, Agency, Bond, CorporateAction, Notch, Rating, Series};
use index_ledger_finance::Date;

type Action = Fact<CorporateAction>;

/// The latest action of a kind up to a date, unless later terms have replaced it.
pub fn latest_action<'a>(facts: &'a Facts, terms: &Bond, kind: ActionKind, by: Date) -> Option<&'a Action> {
    let actions = facts.actions.get(terms.isin.as_str())?.current();
    actions.filter(|it| it.action == kind && (terms.at..=by).contains(&it.at)).max_by_key(|it| (it.at, it.original))
}

/// The first action of a kind up to a date. Later terms do not undo a default or a redemption.
pub fn first_action<'a>(facts: &'a Facts, isin: &Series, kind: ActionKind, by: Date) -> Option<&'a Action> {
    facts.actions_of(isin).filter(|it| it.action == kind && it.at <= by).min_by_key(|it| (it.at, it.original))
}

/// Global 1.4.4: each agency's rating of the bond or, if none rates it, of its issuer.
pub fn ratings<'a>(facts: &'a Facts, terms: &Bond, date: Date) -> Vec<&'a Fact<Rating>> {
    let standing = |name: &str| -> Vec<_> {
        let by = |agency: &Agency| {
            let all = facts.ratings.get(name).into_iter().flat_map(History::current);
            all.filter(|it| it.agency == *agency && it.at <= date).max_by_key(|it| it.at)
        };
        Agency::ALL.iter().filter_map(by).filter(|it| it.notch().is_some()).collect()
    };
    match (standing(terms.isin.as_str()), &terms.issuer) {
        (own, Some(issuer)) if own.is_empty() => standing(issuer.as_str()),
        (own, _) => own,
    }
}

/// The rating that counts.
pub fn composite(ratings: &[Fact<Rating>], take: Take) -> Option<Notch> {
    let notches = ratings.iter().filter_map(|rating| rating.notch());
    match take {
        Take::Lowest => notches.max(),
        Take::Highest => notches.min(),
    }
}
