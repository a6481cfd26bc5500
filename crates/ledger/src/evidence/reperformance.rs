//! The calculations behind a workbook: each day's, with the arithmetic that it did.

use super::report::{MOST_DAYS, quoted};
use crate::questions::explain::{Traced, publication_at, traced, traced_publication};
use crate::questions::levels::levels;
use crate::{Error, Figure, LevelView, LevelsQuery, ReportQuery, Result};
use index_ledger_engine::{Prefix, Published};
use index_ledger_events::{Flag, IndexCode, Record, Seq};
use index_ledger_finance::tape::Origin;
use index_ledger_finance::{At, Date, Instant};
use index_ledger_indices::{Detail, Taped, Trace};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The most steps in one workbook, which bounds its memory. Four days of 3,000 shares fit, in about 550 MB.
const MOST_STEPS: usize = 1_500_000;
/// An index that reads more others than this takes their levels as inputs. Each has a workbook of its own.
const MOST_WORKED_UPSTREAM: usize = 12;

/// An index's days, ready to be written as a workbook.
#[derive(Clone, Debug)]
pub struct Reperformance {
    pub position: Seq,
    /// The knowledge time of the event at that position.
    pub known_at: Instant,
    pub ledger: String,
    pub index: IndexCode,
    pub title: String,
    pub from: Date,
    pub to: Date,
    /// Each after any that it chains from, or is built on.
    pub calculations: Vec<Reperformed>,
    /// Every event that they read, and the restatements.
    pub events: BTreeMap<Seq, Record>,
    /// Why the days end early.
    pub stopped: Vec<String>,
    /// The command that gives it again.
    pub reproduce: String,
}

/// One level.
#[derive(Clone, Debug)]
pub struct Reperformed {
    pub figure: Figure,
    pub trace: Trace,
    pub taped: Arc<Taped>,
    /// Absent on the index's first day.
    pub chains_from: Option<PreviousClose>,
    /// The publication that has replaced or withdrawn it.
    pub replaced_by: Option<Seq>,
    /// Whether that withdrew it, so that the day has no level.
    pub is_withdrawn: bool,
    /// The decision under which it replaced another.
    pub restatement: Option<Seq>,
}

#[derive(Clone, Copy, Debug)]
pub struct PreviousClose {
    pub date: Date,
    /// Absent if it is provisional.
    pub publication: Option<Seq>,
}

struct Gathering<'a> {
    prefix: &'a Prefix,
    calculations: Vec<Reperformed>,
    steps: usize,
}

/// Every publication of each close in a range, withdrawals too, in log order.
pub(super) fn closes(
    prefix: &Prefix,
    index: &IndexCode,
    from: Date,
    to: Date,
) -> Result<BTreeMap<Date, Vec<Published>>> {
    let mut closes = BTreeMap::<_, Vec<_>>::new();
    for published in prefix.reader().publications(index, from, to)?.into_iter().filter(|it| it.slot.is_none()) {
        closes.entry(published.date).or_default().push(published);
    }
    Ok(closes)
}

pub(crate) fn reperform(prefix: &Prefix, query: &ReportQuery) -> Result<Reperformance> {
    let (index, first_day) = (&query.index, query.first_day(prefix)?);
    let mut days = closes(prefix, index, first_day.unwrap_or(Date::MIN), query.to.unwrap_or(Date::MAX))?;
    let asked = LevelsQuery { indices: vec![index.into()], from: first_day, to: query.to, ..LevelsQuery::default() };
    let official = levels(prefix, &asked)?;
    for row in official.levels.iter().filter(|row| row.index == *index) {
        days.entry(row.date).or_default();
    }
    let stopped: Vec<_> = official.stopped.iter().filter(|it| it.index == *index).map(|it| it.reason.clone()).collect();
    let Some((&from, &to)) = days.keys().next().zip(days.keys().next_back()) else {
        let why = stopped.first().map_or("`levels` lists those it has", String::as_str);
        return Err(Error::NoLevel(format!("{index} has no level on those dates: {why}")));
    };
    if days.len() > MOST_DAYS {
        let count = days.len();
        return Err(Error::Invalid(format!(
            "a workbook covers at most {MOST_DAYS} days, not {count}: split the range"
        )));
    }

    let mut gathering = Gathering { prefix, calculations: Vec::new(), steps: 0 };
    for (done, (date, publications)) in (1..).zip(&days) {
        if publications.is_empty() {
            gathering.add_provisional(index, *date)?;
        }
        for published in publications.iter().filter(|it| !it.is_withdrawn()) {
            gathering.add_published(published)?;
        }
        let expected = gathering.steps / done * days.len();
        if days.len() > 1 && (gathering.steps > MOST_STEPS || (done >= 5 && expected > 2 * MOST_STEPS)) {
            let fit = (MOST_STEPS * done / gathering.steps).max(1);
            return Err(Error::Invalid(format!(
                "those days take too many formulas for one workbook, which has room for about {fit} of them: split the \
                 range, or draw a sample with --sample"
            )));
        }
    }
    let (calculations, position) = (gathering.calculations, prefix.position());
    let dates = if from == to { format!("--at {from}") } else { format!("--from {from} --to {to}") };
    Ok(Reperformance {
        position,
        known_at: prefix.record(position)?.known_at,
        ledger: prefix.log().genesis().name.clone(),
        index: index.clone(),
        title: prefix.lineage(index.as_str())?.on(to).spec.title.clone(),
        from,
        to,
        events: events_of(prefix, &calculations)?,
        calculations,
        stopped,
        reproduce: format!(
            "index-ledger report {} {dates} --position {position} --output workbook.xlsx",
            quoted(index)
        ),
    })
}

impl Gathering<'_> {
    fn has(&self, index: &str, date: Date, publication: Option<Seq>) -> bool {
        let is_it = |it: &Figure| it.publication == publication && it.date == date && it.index.as_str() == index;
        self.calculations.iter().rev().any(|it| is_it(&it.figure))
    }

    fn add_published(&mut self, published: &Published) -> Result<()> {
        let (prefix, date) = (self.prefix, published.date);
        let later = closes(prefix, &published.index, date, date)?.remove(&date).unwrap_or_default();
        let replaced_by = later.iter().find(|it| it.seq > published.seq);
        let previous = prefix.predecessor(published)?;
        let chains_from = previous.map(|it| PreviousClose { date: it.date, publication: Some(it.seq) });
        let traced = traced_publication(prefix, published, Detail::Formulae)?;
        self.add(traced, chains_from, replaced_by, published.restatement)
    }

    fn add_provisional(&mut self, index: &IndexCode, date: Date) -> Result<()> {
        let (prefix, lineage) = (self.prefix, self.prefix.lineage(index.as_str())?);
        let published = prefix.reader().close_before(index, date)?;
        let day_before =
            lineage.last_day(prefix.facts(), date.plus_days(-1))?.max(published.as_ref().map(|it| it.date));
        let publication = published.filter(|it| Some(it.date) == day_before).map(|it| it.seq);
        let traced = traced(prefix, lineage, date.into(), LevelView::Official, Detail::Formulae)?;
        self.add(traced, day_before.map(|date| PreviousClose { date, publication }), None, None)
    }

    fn add(
        &mut self,
        Traced { figure, trace, tape }: Traced,
        chains_from: Option<PreviousClose>,
        replaced_by: Option<&Published>,
        restatement: Option<Seq>,
    ) -> Result<()> {
        let taped = tape.ok_or_else(|| Error::Failed(format!("{} left no record of its steps", figure.index)))?;
        self.add_upstream(&figure, &taped)?;
        self.steps += taped.tape.graph.nodes().len();
        let (is_withdrawn, replaced_by) =
            (replaced_by.is_some_and(Published::is_withdrawn), replaced_by.map(|it| it.seq));
        self.calculations.push(Reperformed {
            figure,
            trace,
            taped,
            chains_from,
            replaced_by,
            is_withdrawn,
            restatement,
        });
        Ok(())
    }

    /// Works the same day's levels of the indices that a level is built on, so that their inputs move it too.
    fn add_upstream(&mut self, figure: &Figure, taped: &Taped) -> Result<()> {
        let of_the_day = taped.tape.graph.nodes().iter().filter_map(|node| match &node.origin {
            Origin::Level { index, at, event } if *at == At::Date(figure.date) => Some((index, event.map(Seq))),
            _ => None,
        });
        let upstream: Vec<_> = of_the_day.collect();
        for (index, publication) in upstream.iter().filter(|_| upstream.len() <= MOST_WORKED_UPSTREAM) {
            match publication {
                _ if self.has(index, figure.date, *publication) => {}
                Some(seq) => {
                    let published = publication_at(self.prefix, *seq)?;
                    // What an earlier system published does not follow from our steps.
                    if !published.flags.has(Flag::Migrated) {
                        self.add_published(&published)?;
                    }
                }
                None if figure.publication.is_none() => {
                    self.add_provisional(&self.prefix.lineage(index)?.code.clone(), figure.date)?;
                }
                None => {}
            }
        }
        Ok(())
    }
}

fn events_of(prefix: &Prefix, calculations: &[Reperformed]) -> Result<BTreeMap<Seq, Record>> {
    let mut read = BTreeSet::new();
    for calculation in calculations {
        read.extend(calculation.trace.inputs.iter().filter_map(|input| input.seq).chain(calculation.restatement));
        read.extend(calculation.taped.tape.graph.nodes().iter().filter_map(|node| match node.origin {
            Origin::Input { event, .. } | Origin::Level { event: Some(event), .. } => Some(Seq(event)),
            _ => None,
        }));
    }
    Ok(prefix.records(read)?.into_iter().map(|record| (record.seq, record)).collect())
}
