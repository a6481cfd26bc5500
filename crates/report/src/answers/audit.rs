//! The verdict of `audit`: what it covered, what it found, and what it leaves open.

use super::counted;
use crate::{Present, Sheet, words};
use index_ledger_core::{Audit, Coverage, Shortfall};
use index_ledger_events::listed;
use index_ledger_indices::{Table, row};

pub(crate) fn meaning(kind: Shortfall) -> &'static str {
    match kind {
        Shortfall::Unpublished => "days were due and not published",
        Shortfall::Suspended => "days have no level, since the index was suspended",
        Shortfall::Late => "closes were published after the definition's deadline",
        Shortfall::Stale => "levels were published on a carried input",
        Shortfall::UnexplainedMove => "levels were published on a value beyond a limit",
        Shortfall::Disregarded => "levels were published with an input set aside",
        Shortfall::Undefined => "the index has lost its definition, so it cannot be recomputed",
        Shortfall::Migrated => "levels are an earlier system's, and agree only within a tolerance",
        Shortfall::Asserted => "the times of publication are the writer's word",
        Shortfall::AssertedInputs => "the times at which inputs were known are the writer's word",
        Shortfall::AssertedDecisions => "the times of decisions, signatures or complaints are the writer's word",
        Shortfall::Undecided => "a change is undecided, and no policy gives it more time",
        Shortfall::Unratified => "an urgent decision is not ratified",
        Shortfall::Unreviewed => "one person's change has not been reviewed by a second",
        Shortfall::OverdueComplaint => "a complaint was open for longer than the policy allows",
        Shortfall::SnapshotWithheld => "snapshots were blocked, and the value was neither corrected nor confirmed",
        Shortfall::Confirmed => "levels were published on a value beyond a limit, once a decision had confirmed it",
        _ => "",
    }
}

pub(crate) fn verdict(audit: &Audit) -> String {
    let observations = counted(audit.observations.len(), "observation", "observations");
    match audit.passed {
        true if !audit.has_levels() => "No level was audited, since none is published here.".to_owned(),
        true if audit.observations.is_empty() => "Audit passed: all that was checked follows from the log.".to_owned(),
        true => format!("Audit passed: all that was checked follows from the log. It has {observations}."),
        false if audit.failures == 0 => format!(
            "AUDIT FAILED as a strict one, with {observations} and {} checked.",
            counted(audit.publications, "publication", "publications")
        ),
        false => format!("AUDIT FAILED, with {}.", counted(audit.failures, "finding", "findings")),
    }
}

pub(crate) fn findings(audit: &Audit) -> Table {
    let rows = audit
        .findings
        .iter()
        .map(|it| row![it.seq, it.index.as_ref(), it.date, it.published, it.recomputed, it.difference, &it.problem]);
    Table::new("findings", &["seq", "index", "date", "published", "recomputed", "difference", "problem"], rows)
}

/// The indices that had levels to audit.
pub(crate) fn audited(audit: &Audit) -> Vec<&Coverage> {
    audit.coverage.iter().filter(|it| it.from.is_some()).collect()
}

/// What a reader must know to weigh this audit, as against any other.
pub(crate) fn reservations(audit: &Audit) -> Vec<String> {
    let mut sentences = Vec::new();
    let unlisted = audit.failures.saturating_sub(audit.findings.len() as u64);
    if unlisted > 0 {
        sentences.push(format!("{} not listed.", counted(unlisted, "more finding is", "more findings are")));
    }
    if audit.untrusted_timestamps > 0 {
        let stamps = counted(audit.untrusted_timestamps, "time stamp was", "time stamps were");
        sentences
            .push(format!("{stamps} set aside, as not from a trusted authority whose certificates are still valid."));
    }
    if !audit.pending.is_empty() {
        let changes = listed(audit.pending.iter().map(|seq| format!("#{seq}")));
        sentences.push(format!(
            "Official levels differ from the recomputed ones, pending a decision on {changes}: see `impact`."
        ));
    }
    if !audit.accepted.is_empty() {
        let decisions = listed(audit.accepted.iter().map(|seq| format!("#{seq}")));
        sentences.push(format!(
            "Differences from the recomputed levels are accepted by {decisions}: `impact` gives their size."
        ));
    }
    if let Some(from) = audit.from.filter(|_| audit.earlier_days_unchecked) {
        sentences.push(format!(
            "Days before {from} were not checked: each index starts from the state that its last close before then pins."
        ));
    }
    sentences
}

/// What it did not look at.
pub(crate) fn limits(audit: &Audit) -> Vec<String> {
    let mut sentences = Vec::new();
    if let Some(shard) = audit.shard {
        sentences
            .push(format!("Not checked: the shares of every shard but {shard}. `audit --merge` gives the verdict."));
    } else if !audit.compared {
        sentences.push("Not checked: official levels against those that follow from everything now known.".to_owned());
    }
    let without_levels = listed(audit.coverage.iter().filter(|it| it.from.is_none()).map(|it| &it.index));
    if !without_levels.is_empty() {
        sentences.push(format!("Not checked, since nothing is published in the period: {without_levels}."));
    }
    let without_deadline = listed(audited(audit).iter().filter(|it| !it.has_deadline).map(|it| &it.index));
    if !without_deadline.is_empty() {
        sentences.push(format!("Not checked for lateness, since no deadline is defined: {without_deadline}."));
    }
    if audit.rounds > 0 {
        sentences.push("Not checked: that a real-time level went out at every interval. `replay` shows gaps.".into());
    }
    if audit.claimed > 0 {
        let events = counted(audit.claimed, "event", "events");
        sentences.push(format!("Not checked: who wrote the {events} that nobody signed."));
    }
    match audit.stamped_through {
        None if audit.shard.is_some() => {}
        None => sentences.push("Not checked: when any block was written, since no time stamp counts.".into()),
        Some(last) if last < audit.position => {
            sentences
                .push(format!("Not checked: when the events after #{last} were written, which no time stamp covers."));
        }
        Some(_) => {}
    }
    if audit.timestamps > 0 && !audit.authorities_checked {
        sentences.push("Not checked: who made the time stamps (--authority).".into());
    }
    sentences
        .push("Not checked: that the inputs were true, or that the log's end is whole (`verify --checkpoint`).".into());
    sentences
}

/// The indices and dates that it covered, in a few words.
pub(crate) fn covered(audit: &Audit) -> Option<String> {
    let indices = audited(audit);
    let from = indices.iter().filter_map(|it| it.from).min().filter(|_| audit.shard.is_none())?;
    let to = indices.iter().filter_map(|it| it.to).max()?;
    Some(format!("{}, {from} to {to}", counted(indices.len(), "index", "indices")))
}

impl Present for Audit {
    fn sheet(&self) -> Sheet {
        let observations = self
            .observations
            .iter()
            .map(|it| row![it.kind.as_str(), it.index.as_ref(), it.from, it.to, it.count, it.seq, meaning(it.kind)]);
        let observed = ["kind", "index", "from", "to", "count", "first", "meaning"];
        Sheet::new(verdict(self), self.position)
            .fields([
                ("shard", words(self.shard)),
                ("from", self.from.into()),
                ("to", self.to.into()),
                ("covered", covered(self).into()),
                ("publications", self.publications.into()),
                ("real_time_levels", Some(self.real_time_levels).filter(|_| self.rounds > 0).into()),
                ("selections", self.selections.into()),
                ("corrections", self.corrections.into()),
                ("signatures", self.signatures.into()),
                ("authenticated", Some(self.authenticated).filter(|count| *count > 0).into()),
                ("timestamps", Some(self.timestamps).filter(|count| *count > 0).into()),
                ("head", self.head.to_string().into()),
            ])
            .main("Findings", findings(self))
            .table("Observations", Table::new("observations", &observed, observations))
            .warnings(reservations(self))
            .text(limits(self))
    }
}
