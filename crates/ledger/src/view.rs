//! One prefix of the log. Every question is put to a view, so every answer has a position.

use crate::*;
use crate::{WriterList, complaints, evidence, governance, questions, recalculation, writing};
use index_ledger_engine::{Door, Prefix};
use index_ledger_events::{
    Actor, Definition, Digest, Event, IndexCode, Label, Origin, Record, Route, Scope, Seq, Series, Signature,
    facts::Facts,
};
use index_ledger_finance::{At, Date, Instant, TimeOfDay};
use index_ledger_indices::{Catalogue, Index};
use index_ledger_log::{Checkpoint, SignerKey};
use std::collections::{BTreeMap, BTreeSet};
use std::{fmt, io::Read, num::NonZeroU32, ops::RangeInclusive, path::Path, sync::Arc};

/// Which prefix of the log to look at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum AsOf {
    /// All that has been acknowledged.
    #[default]
    Latest,
    /// Up to and including this event.
    Position(Seq),
    /// What was known by this instant, or by the end of this date in UTC.
    KnownAt(At),
}

/// The ledger as it stood at one position. Clones are cheap.
#[derive(Clone)]
pub struct View {
    pub(crate) prefix: Prefix,
    /// The time that it was asked for, which says what is overdue. For a position, that of its last event.
    pub(crate) now: Option<Instant>,
}

impl View {
    /// The last event in sight.
    pub fn position(&self) -> Seq {
        self.prefix.position()
    }

    pub(crate) fn now(&self) -> Result<Instant> {
        match (self.now, self.position()) {
            (Some(now), _) => Ok(now),
            (None, Seq::GENESIS) => Ok(Instant::MIN),
            (None, last) => Ok(self.prefix.record(last)?.known_at),
        }
    }

    /// One event, with its provenance.
    pub fn record(&self, seq: Seq) -> Result<Record> {
        self.prefix.record(seq)
    }

    /// What needs attention, for some indices or for all.
    pub fn attention(&self, indices: &[Scope]) -> Result<Attention> {
        questions::attention::attention(&self.prefix, indices, self.now()?)
    }

    /// Compares a level in this view with the same level at an earlier position.
    pub fn compare(&self, earlier: Seq, index: &str, at: At, view: LevelView) -> Result<Comparison> {
        questions::compare::compare(&self.prefix, earlier, index, at, view)
    }

    /// The events that pass a filter.
    pub fn events(&self, query: &EventQuery) -> Result<Events> {
        questions::events::events(&self.prefix, query)
    }

    /// One event, with its block, its corrections and its signatures.
    pub fn show(&self, seq: Seq) -> Result<Shown> {
        questions::events::show(&self.prefix, seq)
    }

    /// The quotes and fixings of a series between two times, as they stand after corrections.
    pub fn series(&self, name: &str, from: Option<At>, to: Option<At>) -> Result<SeriesValues> {
        questions::events::series(&self.prefix, name, from, to)
    }

    /// Every series, with its latest value.
    pub fn series_list(&self) -> Result<SeriesList> {
        questions::events::series_list(&self.prefix)
    }

    /// An index's level, holdings and analytics at a close or an instant.
    pub fn state(&self, index: &str, at: At, view: LevelView) -> Result<IndexState> {
        questions::explain::state(&self.prefix, index, at, view)
    }

    /// How an index's level at a close or an instant came about.
    pub fn explain(&self, index: &str, at: At, view: LevelView) -> Result<Explanation> {
        questions::explain::explain(&self.prefix, index, at, view)
    }

    /// How the level of one publication came about, whether or not it has since been restated.
    #[doc(hidden)]
    pub fn explain_publication(&self, seq: Seq) -> Result<Explanation> {
        questions::explain::explain_publication(&self.prefix, seq)
    }

    /// The indices in some scopes, or all of them.
    pub fn indices(&self, scopes: &[Scope]) -> Result<Indices> {
        questions::indices::indices(&self.prefix, scopes)
    }

    /// Levels over a range of dates.
    pub fn levels(&self, query: &LevelsQuery) -> Result<Levels> {
        questions::levels::levels(&self.prefix, query)
    }

    /// Real-time levels through each index's session on one day, a number of seconds apart.
    pub fn intraday(&self, indices: &[Scope], date: Date, seconds: NonZeroU32, view: LevelView) -> Result<Levels> {
        questions::levels::intraday(&self.prefix, indices, date, seconds, view)
    }

    /// Compares an index with someone else's levels, at their precision.
    pub fn reconcile(&self, index: &str, view: LevelView, theirs: Vec<TheirLevel>) -> Result<Reconciliation> {
        self.reconcile_by(index, view, theirs, crate::Matching::default())
    }

    /// The same, by returns or within a tolerance.
    #[doc(hidden)]
    pub fn reconcile_by(
        &self,
        index: &str,
        view: LevelView,
        theirs: Vec<TheirLevel>,
        matching: crate::Matching,
    ) -> Result<Reconciliation> {
        questions::reconcile::reconcile(&self.prefix, index, view, theirs, matching)
    }

    /// The levels that the versions of a definition would give, beside those of the one in force.
    #[doc(hidden)]
    pub fn trial(&self, versions: &[Definition], from: Option<Date>) -> Result<Trial> {
        questions::trial::trial(&self.prefix, versions, from)
    }

    /// The ledger as it would be under them. Only recomputed levels mean anything there.
    #[doc(hidden)]
    pub fn supposing(&self, versions: &[Definition]) -> Result<Self> {
        Ok(Self { prefix: questions::supposition::suppose(&self.prefix, versions, None)?.prefix, now: self.now })
    }

    /// Replays a day for some indices, or for all.
    pub fn replay(&self, date: Date, indices: &[Scope]) -> Result<Replay> {
        self.replay_to(date, None, indices)
    }

    /// The same, with what each index had last sent by a time on its own clock.
    #[doc(hidden)]
    pub fn replay_to(&self, date: Date, time: Option<TimeOfDay>, indices: &[Scope]) -> Result<Replay> {
        questions::replay::replay(&self.prefix, date, time, indices)
    }

    /// For each definition whose current round of real-time levels is not on record, the instant of that round.
    #[doc(hidden)]
    pub fn rounds_due(&self) -> Result<BTreeMap<Label, Instant>> {
        crate::real_time::sending::rounds_due(&self.prefix, self.now()?)
    }

    /// What recorded changes do to published levels.
    pub fn impact(&self, query: &ImpactQuery) -> Result<Impact> {
        recalculation::impact::impact(&self.prefix, query)
    }

    /// What a correction would do to published levels, if this actor recorded it at this time.
    pub fn impact_of(&self, amendment: &Amendment, actor: Actor, time: Instant, indices: &[Scope]) -> Result<Impact> {
        recalculation::impact::impact_of(&self.prefix, amendment, actor, time, indices)
    }

    /// The correction that an amendment comes to.
    #[doc(hidden)]
    pub fn correction(&self, amendment: &Amendment) -> Result<Event> {
        recalculation::foresight::correction_event(&self.prefix, amendment)
    }

    /// What a correction or an exception would do to published levels and to the next ones, once in effect.
    #[doc(hidden)]
    pub fn foresee(&self, event: Event, actor: Actor) -> Result<Foresight> {
        recalculation::foresight::foresee(&self.prefix, event, actor, self.now()?)
    }

    /// The corrections and late inputs that await a decision, oldest first.
    pub fn awaiting(&self, scopes: &[Scope]) -> Result<Vec<Awaiting>> {
        recalculation::impact::awaiting(&self.prefix, scopes)
    }

    /// The notice of a restatement, or the draft for one that awaits signatures.
    pub fn notice(&self, seq: Seq) -> Result<Notice> {
        recalculation::notice::notice(&self.prefix, seq)
    }

    /// The registered writers.
    pub fn writers(&self) -> Result<WriterList> {
        crate::writers::list::writers(&self.prefix)
    }

    /// The committee in office.
    pub fn committee(&self) -> Sitting {
        governance::committee::committee(&self.prefix)
    }

    /// Every decision, or only those that await signatures or ratification.
    pub fn decisions(&self, only_open: bool) -> Decisions {
        governance::decisions::decisions(&self.prefix, only_open)
    }

    /// One decision, in full.
    pub fn decision(&self, seq: Seq) -> Result<DecisionDetail> {
        governance::decisions::decision(&self.prefix, seq)
    }

    /// The signature that a key would add to a proposal, or `None` if it is there already. One that would be void is
    /// refused.
    #[doc(hidden)]
    pub fn signature(&self, proposal: Seq, key: &SignerKey, route: Route) -> Result<Option<Signature>> {
        governance::signing::signature(&self.prefix, proposal, key, route)
    }

    /// What signing some events would cover.
    #[doc(hidden)]
    pub fn to_sign(&self, events: &[RangeInclusive<Seq>]) -> Result<Signing> {
        governance::signing::to_sign(&self.prefix, events)
    }

    /// One complaint, with all that has been done about it.
    pub fn complaint(&self, id: &str) -> Result<ComplaintShown> {
        complaints::complaint(&self.prefix, id)
    }

    /// The complaints not yet closed, or all of them, with their ages on a day.
    pub fn complaints(&self, today: Date, with_closed: bool) -> Complaints {
        complaints::complaints(&self.prefix, today, with_closed)
    }

    /// Replays the days of a complaint as known then and as known now.
    pub fn investigation(&self, id: &str) -> Result<Investigation> {
        complaints::investigation::investigation(&self.prefix, id)
    }

    /// What an event of a complaint added, checked against its salted hash.
    #[doc(hidden)]
    pub fn attachment(&self, id: &str, seq: Seq) -> Result<Attachment> {
        complaints::personal::attachment(&self.prefix, id, seq)
    }

    /// Writes this prefix as one new file, which opens as a read-only ledger. The position must end a commit.
    pub fn export(&self, file: &Path, contents: Contents) -> Result<Exported> {
        evidence::export::export(&self.prefix, file, contents)
    }

    /// Every event, with from when and until when it stood.
    #[doc(hidden)]
    pub fn tenures(&self) -> Result<crate::Tenures> {
        crate::Tenures::of(&self.prefix)
    }

    /// Signs the log up to the end of the block that holds the position.
    #[doc(hidden)]
    pub fn checkpoint(&self, key: &SignerKey) -> Result<SignedCheckpoint> {
        evidence::proof::checkpoint(&self.prefix, key)
    }

    /// An event's block, with its path to the root of the log as it stands. Nothing is signed.
    #[doc(hidden)]
    pub fn audit_path(&self, seq: Seq) -> Result<(Checkpoint, ProvenBlock)> {
        evidence::proof::audit_path(&self.prefix, seq)
    }

    /// Proves that the log of a checkpoint holds an event.
    #[doc(hidden)]
    pub fn prove_inclusion(&self, seq: Seq, checkpoint: &str) -> Result<Proof> {
        evidence::proof::prove_inclusion(&self.prefix, seq, checkpoint)
    }

    /// Proves that the log of a checkpoint extends that of an earlier one.
    #[doc(hidden)]
    pub fn prove_consistency(&self, earlier: &str, checkpoint: &str) -> Result<Proof> {
        evidence::proof::prove_consistency(&self.prefix, earlier, checkpoint)
    }

    /// The three levels of each of an index's days in a range.
    #[doc(hidden)]
    pub fn three_levels(
        &self,
        index: &IndexCode,
        from: Option<Date>,
        to: Option<Date>,
    ) -> Result<(Vec<ReportDay>, Vec<Stopped>)> {
        evidence::report::three_levels(&self.prefix, index, from, to).map(|it| (it.days, it.stopped))
    }

    /// The provenance of an index's levels, with proofs that lead to an unsigned root.
    pub fn report(&self, query: &ReportQuery) -> Result<Report> {
        evidence::report::report(&self.prefix, query)
    }

    /// The calculations of an index's days, with the arithmetic that each did.
    #[doc(hidden)]
    pub fn reperform(&self, query: &ReportQuery) -> Result<crate::Reperformance> {
        evidence::reperformance::reperform(&self.prefix, query)
    }

    /// What the clients of some indices, or of all, get for a day.
    #[doc(hidden)]
    pub fn delivery(&self, indices: &[Scope], date: Date) -> Result<crate::Delivery> {
        crate::delivery::delivery(&self.prefix, indices, date)
    }

    /// The days of a period that an auditor is to test.
    #[doc(hidden)]
    pub fn sample(&self, query: &crate::SampleQuery) -> Result<crate::Sample> {
        evidence::sample::sample(&self.prefix, query)
    }

    /// A report with a signed checkpoint, and signed as a whole.
    #[doc(hidden)]
    pub fn signed_report(&self, query: &ReportQuery, key: &SignerKey) -> Result<Report> {
        evidence::report::signed_report(&self.prefix, query, key)
    }

    /// The hashes of the files that are kept.
    #[doc(hidden)]
    pub fn originals(&self) -> Result<Vec<Digest>> {
        writing::originals::originals(&self.prefix)
    }

    /// A kept file, once a first reading has shown that it has the hash that the log gives.
    #[doc(hidden)]
    pub fn original(&self, hash: Digest) -> Result<Box<dyn Read + Send>> {
        writing::originals::original(&self.prefix, hash)
    }

    /// The kept file that an event came from, and its row there.
    #[doc(hidden)]
    pub fn kept_origin(&self, seq: Seq) -> Result<(Arc<Origin>, u64)> {
        writing::originals::kept_origin(&self.prefix, seq)
    }

    /// The first selection of each portfolio on or after a date, or by default on or after its last input.
    pub fn preview_selections(&self, indices: &[Scope], from: Option<Date>) -> Result<Previews> {
        writing::selections::preview_selections(&self.prefix, indices, from)
    }

    /// The ledger as it stood earlier.
    #[doc(hidden)]
    pub fn earlier(&self, position: Seq) -> Self {
        Self { prefix: self.prefix.earlier(position), now: None }
    }

    #[doc(hidden)]
    pub fn facts(&self) -> &Facts {
        self.prefix.facts()
    }

    #[doc(hidden)]
    pub fn catalogue(&self) -> Result<&Catalogue> {
        self.prefix.catalogue()
    }

    /// Some events, in log order and each once.
    #[doc(hidden)]
    pub fn records(&self, seqs: impl IntoIterator<Item = Seq>) -> Result<Vec<Record>> {
        self.prefix.records(seqs)
    }

    /// The series whose quotes make a day for an index.
    #[doc(hidden)]
    pub fn quoted(&self, index: &Index) -> Result<Vec<Series>> {
        Ok(index.quoted(&Door::on(&self.prefix, None))?)
    }

    /// Every name that an index, or one that it is built on, reads for its last day by a date.
    #[doc(hidden)]
    pub fn names_read(&self, index: &str, by: Date) -> Result<BTreeSet<Label>> {
        questions::names_read::names_read(&self.prefix, index, by)
    }
}

impl fmt::Debug for View {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "View(at {})", self.position())
    }
}
