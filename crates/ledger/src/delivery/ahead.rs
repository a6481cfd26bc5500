//! What is on record for the days after a delivery: corporate actions, selections and reviews.

use super::{Announced, ComingAction, DeliveredIndex};
use crate::Result;
use index_ledger_engine::{Door, Prefix};
use index_ledger_events::{ActionKind, CorporateAction, Event, Rebalance, Scope, SelectionEntry, Series};
use index_ledger_finance::{Date, Span};
use index_ledger_indices::reads::Topic;
use index_ledger_indices::{Catalogue, Lineage, Market, Query};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// How many calendar days ahead corporate actions are listed.
const DAYS_AHEAD: i32 = 35;

fn held(indices: &[DeliveredIndex]) -> BTreeSet<&str> {
    indices.iter().flat_map(|it| it.closing.iter().chain(&it.next)).map(|member| member.id.as_str()).collect()
}

/// An addition or a deletion is for all the indices of a definition. It names any of them, or the stem of their codes.
fn is_addressed(catalogue: &Catalogue, lineage: &Lineage, scope: &Scope) -> bool {
    let mut siblings = catalogue.all().iter().filter(|it| it.definition() == lineage.definition());
    siblings.any(|it| it.is_in(scope) || it.code.as_str().rsplit_once('-').is_some_and(|(stem, _)| scope.matches(stem)))
}

/// By date: additions, and the actions of whatever is held or is to be, under any name.
pub(super) fn actions(
    prefix: &Prefix,
    lineages: &[Arc<Lineage>],
    indices: &[DeliveredIndex],
    selections: &[Announced],
    date: Date,
) -> Result<Vec<ComingAction>> {
    let (door, catalogue) = (Door::on(prefix, None), prefix.catalogue()?);
    let (market, ahead): (&dyn Market, _) = (&door, Span::days(date.plus_days(1), date.plus_days(DAYS_AHEAD)));
    let mut all = market.standing::<CorporateAction>(&Query::all(Topic::Action, ahead))?;
    all.extend(market.standing::<CorporateAction>(&Query::all(Topic::Dividend, ahead))?);
    all.sort_by_key(|it| (it.at, it.seq));
    all.dedup_by_key(|it| it.seq);
    all.retain(|it| {
        it.index.as_ref().is_none_or(|scope| lineages.iter().any(|own| is_addressed(catalogue, own, scope)))
    });

    let mut held = held(indices);
    for announced in selections {
        let chosen = announced.entries.iter().filter(|it| announced.is_a_review || it.holding.is_some());
        held.extend(chosen.map(|it| it.name.as_str()));
    }
    for action in &all {
        if action.action == ActionKind::Addition {
            held.insert(action.instrument.as_str());
        } else if held.contains(action.instrument.as_str()) {
            held.extend(action.into.as_ref().map(Series::as_str));
        }
    }
    let coming = all.iter().filter(|it| held.contains(it.instrument.as_str()));
    Ok(coming.map(|it| ComingAction { seq: it.seq, action: CorporateAction::clone(it) }).collect())
}

/// The next of each portfolio, as it was last announced.
pub(super) fn selections(
    prefix: &Prefix,
    lineages: &[Arc<Lineage>],
    indices: &[DeliveredIndex],
    date: Date,
) -> Result<Vec<Announced>> {
    let (held, mut all) = (held(indices), BTreeMap::new());
    for record in prefix.announcements()? {
        let Event::Selection(selection) = record.event else { continue };
        let definition = prefix.catalogue()?.get(selection.index.as_str()).map(|it| it.definition());
        // A definition may have several markets, each with a selection of its own.
        let is_theirs = lineages.iter().any(|it| it.code == selection.index)
            || (lineages.iter().any(|it| Some(it.definition()) == definition)
                && selection.entries.iter().any(|entry| held.contains(entry.name.as_str())));
        if is_theirs && selection.at > date {
            let (portfolio, at, entries) = (selection.portfolio.clone(), selection.at, selection.entries.clone());
            all.insert(
                (portfolio.clone(), at),
                Announced { seq: record.seq, portfolio, at, is_a_review: false, entries },
            );
        }
    }
    let door = Door::on(prefix, None);
    let later = Query::all(Topic::Review, Span::days(date.plus_days(1), Date::MAX));
    for review in (&door as &dyn Market).standing::<Rebalance>(&later)? {
        if lineages.iter().any(|it| it.on(review.at).check_review(&review).is_some()) {
            let (portfolio, at) = (review.index.clone(), review.at);
            all.insert(
                (portfolio.clone(), at),
                Announced { seq: review.seq, portfolio, at, is_a_review: true, entries: entries_of(&review) },
            );
        }
    }
    let mut next: Vec<_> = all.into_values().collect();
    next.dedup_by(|later, first| later.portfolio == first.portfolio);
    Ok(next)
}

fn entries_of(review: &Rebalance) -> Vec<SelectionEntry> {
    let entry = |member: &index_ledger_events::Constituent| SelectionEntry {
        name: (&member.series).into(),
        holding: review.gives_shares().then_some(member.shares),
        reason: match member.weight {
            Some(weight) => format!("a member, with a weight of {weight}%"),
            None if review.gives_shares() => format!("a member, with a free float of {}", member.free_float),
            None => "a member".to_owned(),
        },
    };
    review.constituents.iter().map(entry).collect()
}
