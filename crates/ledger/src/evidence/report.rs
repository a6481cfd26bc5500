//! The provenance of an index's levels over some days, with proofs.

use super::{ProvenBlock, ProvenSeal, checking::signed_message, seals::prove_seals};
use crate::BreachMet;
use crate::complaints::complaint_files;
use crate::evidence::proof::end_with_seal;
use crate::evidence::proof::statement;
use crate::governance::reviews::reviews_of;
use crate::outsiders::sightings::{existed_by, sightings};
use crate::questions::breaches::Breaches;
use crate::questions::explain::explain;
use crate::questions::explain::explain_publication;
use crate::questions::levels::levels;
use crate::recalculation::impact::awaiting;
use crate::writers::authentication::{Authenticator, changes_of_authority};
use crate::{ComplaintFile, DecisionSummary, Error, Explanation, LevelRow, LevelView, LevelsQuery, Result, Stopped};
use crate::{NoLevel, Sighting};
use index_ledger_engine::{Prefix, When};
use index_ledger_events::{Authentication, Event, IndexCode, Record, Seq};
use index_ledger_finance::{Date, Instant};
use index_ledger_log::{Hash, SignerKey};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The most days that one report covers.
pub(super) const MOST_DAYS: usize = 400;

/// What to report on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReportQuery {
    /// The index's code.
    pub index: IndexCode,
    /// The first date. By default, a month before the last.
    pub from: Option<Date>,
    /// The last date. By default, that of the index's last level.
    pub to: Option<Date>,
}

impl ReportQuery {
    /// An index's last month.
    pub fn new(index: IndexCode) -> Self {
        Self { index, from: None, to: None }
    }

    pub(super) fn first_day(&self, prefix: &Prefix) -> Result<Option<Date>> {
        let lineage = prefix.lineage(self.index.as_str())?;
        let last_published = prefix.reader().last_close(&self.index, Date::MAX)?.map(|close| close.date);
        let end = self.to.or(last_published.max(prefix.horizon(lineage)?));
        Ok(self.from.or(end.map(|end| end.plus_months(-1))))
    }
}

/// How an index's levels came about, and the proof that the log holds what it cites.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Report {
    /// The prefix of the log that this was computed from.
    pub position: Seq,
    /// The ledger's name.
    pub ledger: String,
    /// The index's code.
    pub index: IndexCode,
    /// What the index measures.
    pub title: String,
    /// The first day with a level.
    pub from: Date,
    /// The last day with a level.
    pub to: Date,
    /// The three levels of each day.
    pub days: Vec<ReportDay>,
    /// The days asked for on which it was suspended or paused.
    pub without_level: Vec<NoLevel>,
    /// Why levels end early.
    pub stopped: Vec<Stopped>,
    /// Each day's official level, worked; any first publication that it replaced; and the first recomputed level
    /// that differs.
    pub calculations: Vec<Explanation>,
    /// The corrections and late inputs that move these days, and are neither restated nor carried forward.
    pub awaiting: Vec<Seq>,
    /// The values behind its levels that are beyond a limit, and who confirmed them.
    pub breaches: Vec<BreachMet>,
    /// Changes among the events that one person made under a committee, and that no second person has reviewed.
    pub unreviewed: Vec<Seq>,
    /// The decisions that bear on these days, with their signers.
    pub decisions: Vec<DecisionSummary>,
    /// The complaints about these days, without personal details.
    pub complaints: Vec<ComplaintFile>,
    /// Every event cited above, in log order.
    pub events: Vec<Citation>,
    /// The command that gives this report again.
    pub reproduce: String,
    /// What the proofs do not show.
    pub limits: Vec<String>,
    /// That the log holds those events.
    pub proofs: ReportProofs,
    /// The checkpoint key's Ed25519 signature of all the other fields, in hexadecimal.
    pub signature: Option<String>,
}

/// A date's three levels.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ReportDay {
    /// The business day.
    pub date: Date,
    /// As first published.
    pub first: Option<LevelRow>,
    /// As it stands, or provisional.
    pub official: Option<LevelRow>,
    /// From the base date, with everything now known.
    pub recomputed: Option<LevelRow>,
}

/// An event that a report cites.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Citation {
    /// The event and its provenance.
    #[serde(flatten)]
    pub record: Record,
    /// The height of its block.
    pub block: u64,
    /// What its actor's name rests on.
    pub authentication: Authentication,
    /// The time by which an authority says that it existed.
    pub existed_by: Option<Instant>,
}

/// The blocks behind a report, each with its path to one root.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ReportProofs {
    /// How many blocks the tree covers, with genesis.
    pub size: u64,
    /// Its root, in hexadecimal.
    #[schemars(with = "String")]
    pub root: Hash,
    /// The signed note of that size and root. Absent if the report was made without a key.
    pub checkpoint: Option<String>,
    /// The blocks, whole: they may hold events that the report does not cite.
    pub blocks: Vec<ProvenBlock>,
    /// The writers' signatures of those blocks.
    pub seals: Vec<ProvenSeal>,
    /// The time stamps and cosignatures that the ledger had kept when the report was made.
    pub outsiders: Vec<Sighting>,
}

pub(super) const LIMITS: [&str; 2] = [
    "The proofs show that these events are in the log, not that none was left out. `audit` on an export shows that.",
    "Worked terms, and provisional and recomputed levels, are calculated and not recorded, so no block holds them. \
     The same command on an export calculates them again.",
];

impl Explanation {
    /// This explanation, then all that it is built on.
    #[doc(hidden)]
    pub fn with_upstream(&self) -> Vec<&Self> {
        std::iter::once(self).chain(self.built_on.iter().flat_map(Self::with_upstream)).collect()
    }

    /// Every event that it names, its own and its upstream's.
    pub(crate) fn cited(&self) -> impl Iterator<Item = Seq> {
        self.with_upstream().into_iter().flat_map(|it| {
            let inputs = it.trace.inputs.iter().filter_map(|input| input.seq);
            inputs.chain(it.figure.publication).chain(it.superseded.iter().map(|it| it.by))
        })
    }
}

/// An index's days in a range.
pub(crate) struct ThreeLevels {
    pub days: Vec<ReportDay>,
    /// Those that have no official level, since it was suspended or paused.
    pub without_level: Vec<NoLevel>,
    pub stopped: Vec<Stopped>,
}

/// The three levels of each of an index's days in a range.
pub(crate) fn three_levels(
    prefix: &Prefix,
    index: &IndexCode,
    from: Option<Date>,
    to: Option<Date>,
) -> Result<ThreeLevels> {
    let (mut days, mut without_level, mut stopped) = (BTreeMap::new(), Vec::new(), Vec::new());
    for view in [LevelView::First, LevelView::Official, LevelView::Recomputed] {
        let levels =
            levels(prefix, &LevelsQuery { indices: vec![index.into()], from, to, view, ..LevelsQuery::default() })?;
        stopped.extend(levels.stopped.into_iter().filter(|it| it.index == *index));
        if view == LevelView::Official {
            without_level.extend(levels.without_level.into_iter().filter(|it| it.index == *index));
        }
        for row in levels.levels.into_iter().filter(|row| row.index == *index) {
            let date = row.date;
            let day = days.entry(date).or_insert(ReportDay { date, first: None, official: None, recomputed: None });
            match view {
                LevelView::First => day.first = Some(row),
                LevelView::Official => day.official = Some(row),
                LevelView::Recomputed => day.recomputed = Some(row),
            }
        }
    }
    stopped.dedup();
    Ok(ThreeLevels { days: days.into_values().collect(), without_level, stopped })
}

/// The provenance of an index's levels, with proofs that lead to an unsigned root.
pub(crate) fn report(prefix: &Prefix, query: &ReportQuery) -> Result<Report> {
    let (index, lineage) = (&query.index, prefix.lineage(query.index.as_str())?);
    let start = query.first_day(prefix)?;
    let ThreeLevels { days, without_level, stopped } = three_levels(prefix, index, start, query.to)?;
    let Some((from, to)) = days.first().zip(days.last()).map(|(first, last)| (first.date, last.date)) else {
        let why =
            without_level.first().map(|it| format!("it was {}, which a report of a longer range shows", it.reason));
        let why =
            why.or(stopped.first().map(|stop| stop.reason.clone())).unwrap_or("`levels` lists those it has".into());
        return Err(Error::NoLevel(format!("{index} has no level on those dates: {why}")));
    };
    if days.len() > MOST_DAYS {
        let count = days.len();
        return Err(Error::Invalid(format!("a report covers at most {MOST_DAYS} days, not {count}: split the range")));
    }
    // What took a level away at either end bears on the report too.
    let (cited_from, cited_to) =
        without_level.iter().fold((from, to), |(from, to), it| (from.min(it.from), to.max(it.to)));
    let calculations = workings(prefix, index, &days)?;
    let upstream = prefix.catalogue()?.with_upstream([index]);
    let mut awaiting = awaiting(prefix, &[index.into()])?;
    awaiting.retain(|it| it.from <= to && it.indices.contains(index));
    let awaiting: Vec<_> = awaiting.iter().map(|it| it.change.seq).collect();
    let mut complaints = complaint_files(prefix);
    complaints.retain(|it| it.index == *index && it.from <= to && from <= it.to);

    let mut breaches = Breaches::default();
    for figure in calculations.iter().flat_map(Explanation::with_upstream).map(|it| &it.figure) {
        breaches.add(&figure.index, When { date: figure.date, slot: None }, &figure.breaches);
    }
    let breaches = breaches.traced(prefix)?;

    let mut cited: BTreeSet<_> = calculations.iter().flat_map(Explanation::cited).collect();
    cited.extend(breaches.iter().flat_map(|it| [it.breach.seq, it.breach.confirmation]).flatten());
    cited.extend(awaiting.iter().chain(complaints.iter().flat_map(|it| it.steps.iter().map(|step| &step.seq))));
    for lineage in &upstream {
        let versions = prefix.facts().definitions.get(lineage.definition());
        cited.extend(versions.into_iter().flat_map(|history| history.all()).map(|version| version.seq));
        let published = prefix.reader().publications(&lineage.code, from, to)?;
        cited.extend(published.iter().filter(|it| it.slot.is_none() && lineage.code == *index).map(|it| it.seq));
        cited.extend(published.iter().filter_map(|it| it.restatement));
    }
    let covers = |scopes: &[_]| upstream.iter().any(|lineage| scopes.iter().any(|scope| lineage.is_in(scope)));
    for decision in prefix.facts().decisions().values() {
        let Some(event) = decision.event() else { continue };
        let (bears, changes) = match event {
            Event::Exception(it) => {
                (covers(&it.indices) && it.from <= cited_to && cited_from <= it.last_day(), &[][..])
            }
            Event::Cessation(it) => (covers(&it.indices), &[][..]),
            Event::Policy(it) => (it.indices.is_empty() || covers(&it.indices), &[][..]),
            Event::Restatement(it) => {
                let proposed = decision.effective.is_none() && it.indices.contains(index) && it.from <= to;
                (proposed || cited.contains(&decision.proposal.seq), &it.absorbs[..])
            }
            // An error that is carried forward stays in every later level.
            Event::CarryForward(it) if it.indices.contains(index) => {
                let is_earlier = |change: &Record| change.event.at().is_none_or(|at| at.utc_date() <= to);
                (prefix.records(it.changes.iter().copied())?.iter().any(is_earlier), &it.changes[..])
            }
            _ => (false, &[][..]),
        };
        if bears {
            cited.extend(changes.iter().copied().chain([decision.proposal.seq]));
        }
    }
    if !prefix.facts().writers.all().is_empty() {
        cited.extend(changes_of_authority(prefix).iter().map(|(_, record)| record.seq));
    }
    let decisions = with_lineage_and_authority(prefix, &mut cited);
    let unreviewed = with_reviews(prefix, &mut cited)?;
    let (events, proofs) = prove_all(prefix, cited)?;
    let position = prefix.position();
    Ok(Report {
        position,
        ledger: prefix.log().genesis().name.clone(),
        index: index.clone(),
        title: lineage.on(to).spec.title.clone(),
        from,
        to,
        days,
        without_level,
        stopped,
        calculations,
        awaiting,
        breaches,
        unreviewed,
        decisions,
        complaints,
        events,
        reproduce: format!(
            "index-ledger report {} --from {cited_from} --to {cited_to} --position {position}",
            quoted(index)
        ),
        limits: LIMITS.map(String::from).into(),
        proofs,
        signature: None,
    })
}

/// The same, with a signed checkpoint, and signed as a whole.
pub(crate) fn signed_report(prefix: &Prefix, query: &ReportQuery, key: &SignerKey) -> Result<Report> {
    let mut report = report(prefix, query)?;
    prefix.log().confirm(end_with_seal(prefix)?)?;
    let (origin, size, root) = (report.ledger.clone(), report.proofs.size, report.proofs.root);
    report.proofs.checkpoint = Some(index_ledger_log::Checkpoint { origin, size, root }.sign(key));
    let document = serde_json::to_value(&report).map_err(|cause| Error::Invalid(cause.to_string()))?;
    Ok(Report { signature: Some(hex::encode(key.sign(&signed_message(document)))), ..report })
}

fn workings(prefix: &Prefix, index: &IndexCode, days: &[ReportDay]) -> Result<Vec<Explanation>> {
    let level = |row: &Option<LevelRow>| row.as_ref().map(|row| row.level);
    let publication = |row: &Option<LevelRow>| row.as_ref().and_then(|row| row.publication);
    let departs = days.iter().find(|day| day.recomputed.is_some() && level(&day.recomputed) != level(&day.official));
    let mut calculations = Vec::new();
    for day in days {
        if let Some(first) = publication(&day.first).filter(|first| Some(*first) != publication(&day.official)) {
            calculations.push(explain_publication(prefix, first)?);
        }
        if day.official.is_some() {
            calculations.push(explain(prefix, index.as_str(), day.date.into(), LevelView::Official)?);
        }
        if departs.is_some_and(|it| it.date == day.date) {
            calculations.push(explain(prefix, index.as_str(), day.date.into(), LevelView::Recomputed)?);
        }
    }
    Ok(calculations)
}

/// Adds each event's line of corrections, each decision's signatures, and the committees that hold their keys.
fn with_lineage_and_authority(prefix: &Prefix, cited: &mut BTreeSet<Seq>) -> Vec<DecisionSummary> {
    for original in cited.iter().map(|seq| prefix.original_of(*seq)).collect::<Vec<_>>() {
        cited.extend(prefix.corrections_of(original).into_iter().chain([original]));
    }
    let decisions = prefix.facts().decisions();
    let signed = cited.iter().filter_map(|seq| decisions.get(seq)?.approvals.last()).map(|it| it.seq).max();
    let committees = decisions.values().filter(|it| matches!(it.event(), Some(Event::Committee(_))));
    cited.extend(committees.filter(|it| it.effective.is_some() && it.effective < signed).map(|it| it.proposal.seq));
    let decisions: Vec<_> = cited.iter().filter_map(|seq| decisions.get(seq)).map(DecisionSummary::of).collect();
    cited.extend(decisions.iter().flat_map(|it| it.signatures.iter().map(|signature| signature.seq)));
    decisions
}

/// Adds each change's reviews, and gives the changes that need one and have none.
fn with_reviews(prefix: &Prefix, cited: &mut BTreeSet<Seq>) -> Result<Vec<Seq>> {
    let mut unreviewed = Vec::new();
    for record in prefix.records(cited.iter().copied().filter(|seq| prefix.facts().needs_review(*seq)))? {
        let reviews: Vec<_> = reviews_of(prefix, &record).map(|review| review.seq).collect();
        if reviews.is_empty() && record.event.change_kind().is_some() {
            unreviewed.push(record.seq);
        }
        cited.extend(reviews);
    }
    Ok(unreviewed)
}

fn prove_all(prefix: &Prefix, cited: BTreeSet<Seq>) -> Result<(Vec<Citation>, ReportProofs)> {
    let tree = prefix.tree(end_with_seal(prefix)?)?;
    let statement = statement(prefix, &tree)?;
    let (mut events, mut blocks, mut block, mut proven_to) = (Vec::new(), Vec::new(), 0, 0);
    let (mut authenticator, mut one_of_each) = (Authenticator::new(prefix)?, Vec::new());
    for record in prefix.records(cited)? {
        if record.seq.0 >= proven_to {
            let holder = prefix.block_of(record.seq)?;
            (block, proven_to) = (holder.height(), holder.end().next_seq);
            blocks.push(ProvenBlock::new(&holder, &tree, statement.size)?);
            one_of_each.push(record.seq);
        }
        events.push(Citation { authentication: authenticator.of(&record)?, record, block, existed_by: None });
    }
    let outsiders = sightings(prefix.log(), &tree, blocks.iter().map(|it| it.height))?;
    events.iter_mut().for_each(|it| it.existed_by = existed_by(&outsiders, it.block));
    let seals = prove_seals(prefix, &tree, &one_of_each)?;
    // A seal names its ledger by the hash of this.
    if !seals.is_empty() {
        blocks.insert(0, ProvenBlock::new(prefix.log().genesis_block(), &tree, statement.size)?);
    }
    Ok((
        events,
        ReportProofs { size: statement.size, root: statement.root, checkpoint: None, blocks, seals, outsiders },
    ))
}

/// A name as one word of a shell.
pub(super) fn quoted(name: &impl ToString) -> String {
    let name = name.to_string();
    let is_plain = name.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.+".contains(letter));
    if is_plain { name } else { format!("'{}'", name.replace('\'', r"'\''")) }
}
