//! What an index's clients get for a day. It is a function of the position, so it can be made again.

mod ahead;
mod constituents;

use crate::questions::held::snapshots_left_behind;
use crate::{Error, LevelStatus, Result, Stopped};
use constituents::constituents;
use index_ledger_engine::{Prefix, Published};
use index_ledger_events::{CorporateAction, Flag, IndexCode, Label, Scope, SelectionEntry, Seq, Text, listed};
use index_ledger_finance::{Date, Number};
use index_ledger_indices::{Lineage, Member, Term};
use rayon::prelude::*;
use std::sync::Arc;

/// One day's files, before they are laid out.
#[derive(Clone, Debug)]
pub struct Delivery {
    pub position: Seq,
    pub ledger: String,
    pub date: Date,
    pub indices: Vec<DeliveredIndex>,
    /// Levels of earlier days that have been restated or withdrawn since the close before was first published.
    pub replacements: Vec<DeliveredLevel>,
    pub actions: Vec<ComingAction>,
    pub selections: Vec<Announced>,
    /// The closes that were due and are not published, and the snapshots that were blocked.
    pub missing: Vec<Stopped>,
}

#[derive(Clone, Debug)]
pub struct DeliveredIndex {
    pub index: IndexCode,
    pub title: String,
    /// The snapshots, and then the close.
    pub levels: Vec<DeliveredLevel>,
    /// Of the close.
    pub analytics: Vec<Term>,
    pub closing: Vec<Member>,
    /// Absent if the index ends with this close.
    pub next_day: Option<Date>,
    pub next: Vec<Member>,
    /// Why there is no list for the next day, although the index goes on.
    pub lack: Option<String>,
}

#[derive(Clone, Debug)]
pub struct DeliveredLevel {
    pub published: Published,
    pub replaces: Option<Replaced>,
}

/// The publication that another has taken the place of.
#[derive(Clone, Debug)]
pub struct Replaced {
    pub publication: Seq,
    pub rounded: Option<Number>,
    pub reason: Option<Text>,
}

#[derive(Clone, Debug)]
pub struct ComingAction {
    pub seq: Seq,
    pub action: CorporateAction,
}

/// A selection or a review that is on record ahead of its day.
#[derive(Clone, Debug)]
pub struct Announced {
    pub seq: Seq,
    pub portfolio: Label,
    pub at: Date,
    /// A review lists only its members. A selection lists those that it leaves out too, with no holding.
    pub is_a_review: bool,
    pub entries: Vec<SelectionEntry>,
}

impl DeliveredLevel {
    /// `published`, `restated` or `withdrawn`.
    pub fn status(&self) -> &'static str {
        match self.published.restatement {
            _ if self.published.is_withdrawn() => "withdrawn",
            Some(_) => LevelStatus::Restated.as_str(),
            None => LevelStatus::Published.as_str(),
        }
    }
}

pub(crate) fn delivery(prefix: &Prefix, scopes: &[Scope], date: Date) -> Result<Delivery> {
    let (mut published, mut missing, mut openings) = (Vec::new(), Vec::new(), Vec::new());
    for lineage in prefix.lineages(scopes)? {
        let levels = last_of_each(prefix, prefix.reader().publications(&lineage.code, date, date)?)?;
        if let Some(close) = levels.last().map(|it| &it.published).filter(|it| it.slot.is_none()) {
            openings.extend(prefix.predecessor(close)?);
            published.push((lineage, levels));
        } else if is_due(prefix, &lineage, date)? && (!scopes.is_empty() || prefix.horizon(&lineage)?.is_some()) {
            let reason = "its close is not published: see `status`".to_owned();
            missing.push(Stopped { index: lineage.code.clone(), date: Some(date), reason });
        }
    }
    if published.is_empty() {
        return Err(Error::NoLevel(match missing.is_empty() {
            true => format!("{date} is not a day of any of those indices, so there is nothing to deliver"),
            false => format!(
                "no close is published for {date} of {}: see `status`",
                listed(missing.iter().map(|it| &it.index))
            ),
        }));
    }
    prefix.prepare(&openings)?;
    let (lineages, mut replacements): (Vec<_>, _) = (published.iter().map(|it| it.0.clone()).collect(), Vec::new());
    for lineage in &lineages {
        replacements.extend(replacements_of(prefix, lineage, date)?);
        for held in snapshots_left_behind(prefix, lineage, date, date, &mut Default::default())? {
            let reason = format!("its snapshot at {} is blocked: see `status`", listed(held.time));
            missing.push(Stopped { index: held.index, date: Some(date), reason });
        }
    }
    let indices: Vec<_> = published
        .into_par_iter()
        .map(|(lineage, levels)| constituents(prefix, &lineage, date, levels))
        .collect::<Result<_>>()?;
    let selections = ahead::selections(prefix, &lineages, &indices, date)?;
    Ok(Delivery {
        position: prefix.position(),
        ledger: prefix.log().genesis().name.clone(),
        date,
        actions: ahead::actions(prefix, &lineages, &indices, &selections, date)?,
        selections,
        indices,
        replacements,
        missing,
    })
}

fn is_due(prefix: &Prefix, lineage: &Lineage, date: Date) -> Result<bool> {
    let has_ceased = prefix.reader().close_before(&lineage.code, date)?.is_some_and(|it| it.flags.has(Flag::Ceased));
    Ok(!has_ceased && lineage.last_day(prefix.facts(), date)? == Some(date))
}

/// The last publication of each moment, in order of time, with the one that it replaced.
fn last_of_each(prefix: &Prefix, mut publications: Vec<Published>) -> Result<Vec<DeliveredLevel>> {
    publications.sort_by_key(|it| (it.when(), it.seq));
    let mut levels = Vec::new();
    for versions in publications.chunk_by(|a, b| a.when() == b.when()) {
        let [.., published] = versions else { continue };
        let decision = prefix.facts().restatements.all().iter().find(|it| Some(it.seq) == published.restatement);
        let replaces = versions.iter().rev().nth(1).map(|before| Replaced {
            publication: before.seq,
            rounded: before.rounded,
            reason: decision.map(|it| it.reason.clone()),
        });
        levels.push(DeliveredLevel { published: published.clone(), replaces });
    }
    Ok(levels)
}

/// What a client who has every delivery up to the day before has yet to hear of.
fn replacements_of(prefix: &Prefix, lineage: &Arc<Lineage>, date: Date) -> Result<Vec<DeliveredLevel>> {
    let own = prefix.facts().restatements.all().iter().filter(|it| it.indices.contains(&lineage.code));
    let Some(from) = own.map(|it| it.from).min().filter(|from| *from < date) else { return Ok(Vec::new()) };
    let earlier = prefix.reader().publications(&lineage.code, from, date.plus_days(-1))?;
    let first_closes = earlier.iter().filter(|it| it.slot.is_none() && it.restatement.is_none());
    let since = first_closes.map(|it| it.seq).max().unwrap_or(Seq::GENESIS);
    let mut levels = last_of_each(prefix, earlier)?;
    levels.retain(|it| it.published.restatement.is_some() && it.published.seq > since);
    Ok(levels)
}
