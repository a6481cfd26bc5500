//! The committee and its decisions.

use super::writers::{requirement, writer_table};
use super::{counted, with_more};
use crate::{Present, Sheet};
use index_ledger_core::{Change, DecisionDetail, DecisionSummary, Decisions, Signing, Sitting};
use index_ledger_events::facts::Standing;
use index_ledger_events::{Committee, Event, Route, listed};
use index_ledger_indices::{Cell, Table, row};
use serde_json::Value;

fn signers(decision: &DecisionSummary) -> Cell {
    let names = decision.signatures.iter().map(|it| match it.route {
        Route::Urgent => format!("{} (urgent)", it.member),
        Route::Committee | Route::Review => it.member.to_string(),
    });
    names.collect::<Vec<_>>().join(", ").into()
}

pub(crate) fn decision_table<'a>(decisions: impl IntoIterator<Item = &'a DecisionSummary>) -> Table {
    let rows = decisions.into_iter().map(|it| {
        let (kind, standing, actor) = (it.kind.as_str(), it.standing.as_str(), it.actor.as_str());
        let clock = super::log::clock(it.asserted);
        row![it.seq, it.known_at, kind, it.subject.as_ref(), it.at, standing, actor, signers(it), &it.summary, clock]
    });
    Table::new(
        "decisions",
        &["seq", "known_at", "kind", "subject", "at", "standing", "actor", "signers", "summary", "clock"],
        rows,
    )
}

pub(super) fn change_table(changes: &[Change]) -> Table {
    let rows = changes.iter().map(|it| {
        let (kind, clock) = (it.kind.as_str(), super::log::clock(it.asserted));
        let summary = with_more(&it.summary, it.count, it.last_seq);
        row![it.seq, it.known_at, clock, kind, it.subject.as_ref(), it.at, it.actor.as_str(), summary]
    });
    Table::new("reviews", &["seq", "known_at", "clock", "kind", "subject", "at", "actor", "summary"], rows)
}

/// What a committee must sign, besides decisions.
fn waits(committee: &Committee) -> String {
    match listed(&committee.waits_for) {
        kinds if kinds.is_empty() => "Changes take effect at once, and a second person reviews them.".to_owned(),
        kinds => format!("These kinds of change wait for signatures: {kinds}. A second person reviews the rest."),
    }
}

impl Present for Signing {
    fn sheet(&self) -> Sheet {
        let (decisions, changes) = (decision_table(&self.decisions), change_table(&self.reviewed));
        let signed = self.decisions.iter().map(|it| row![it.seq, it.kind.as_str(), it.standing.as_str(), &it.summary]);
        let reviewed = self
            .reviewed
            .iter()
            .map(|it| row![it.seq, it.kind.as_str(), "reviewed", with_more(&it.summary, it.count, it.last_seq)]);
        let is_empty = self.decisions.is_empty() && self.reviewed.is_empty();
        Sheet::new("", self.position)
            .table("Decisions", decisions)
            .table("Reviewed", changes)
            .text(self.reviewed.iter().filter(|it| it.count > 1).map(|it| {
                format!("`log --after {}` lists each of the {} that go with #{}.", it.seq.previous(), it.count, it.seq)
            }))
            .warnings(is_empty.then(|| "None of those awaits a signature or a review, so nothing was recorded.".into()))
            .csv(Table::new("", &["seq", "kind", "standing", "summary"], signed.chain(reviewed)))
    }
}

fn members(committee: Option<&Committee>) -> Table {
    let members = committee.into_iter().flat_map(|it| &it.members);
    let rows = members.map(|it| row![it.name.as_str(), it.role.as_str(), it.key.to_string()]);
    Table::new("members", &["name", "role", "key"], rows)
}

/// Every value in a document, by its path.
fn flatten(path: &str, value: &Value, rows: &mut Vec<Vec<Cell>>) {
    let within = |key: &str| if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") };
    match value {
        Value::Object(fields) => fields.iter().for_each(|(key, value)| flatten(&within(key), value, rows)),
        Value::Array(items) if items.iter().any(Value::is_object) => {
            rows.extend(items.iter().zip(1..).map(|(item, place)| row![within(&place.to_string()), item.to_string()]));
        }
        Value::String(text) => rows.push(row![path, text]),
        Value::Null => {}
        other => rows.push(row![path, other.to_string()]),
    }
}

impl Present for Sitting {
    fn sheet(&self) -> Sheet {
        let title = match &self.committee {
            Some(it) => {
                format!("Version {} of the committee. A decision needs {} of its members.", it.version, it.quorum)
            }
            None => "There is no committee, so decisions take effect on their actor's word.".to_owned(),
        };
        Sheet::new(title, self.position)
            .main("", members(self.committee.as_ref()))
            .text(self.committee.as_ref().map(waits))
            .warnings(self.proposed.map(|seq| format!("A change awaits signatures: see `decisions {seq}`.")))
    }
}

impl Present for Decisions {
    fn sheet(&self) -> Sheet {
        let title = if self.decisions.is_empty() { "There is no such decision." } else { "" };
        Sheet::new(title, self.position).main("", decision_table(&self.decisions)).later_columns(1)
    }
}

impl Present for DecisionDetail {
    fn sheet(&self) -> Sheet {
        let (it, seq) = (&self.decision, self.decision.seq);
        let quorum = counted(self.quorum.unwrap_or_default(), "member", "members");
        let standing = match (self.superseded_by, it.standing) {
            (Some(by), _) => format!("#{seq} has been superseded by #{by}."),
            (_, Standing::ActorsWord) => {
                format!("#{seq} is in effect on its actor's word, since there was no committee.")
            }
            (_, Standing::Proposed) => {
                format!("#{seq} has no effect until it is signed by {quorum}, and not by its proposer alone.")
            }
            (_, Standing::Urgent) => {
                format!("#{seq} is in effect by the urgent route, and awaits ratification by {quorum}.")
            }
            (_, Standing::Approved) => format!("#{seq} is approved, and in effect."),
            (_, Standing::Displaced) => format!("#{seq} was replaced by a later proposal, and has no effect."),
        };
        let sheet = Sheet::new("", self.position).csv(decision_table([it])).later_columns(1).fields([
            ("decision", seq.into()),
            ("kind", it.kind.as_str().into()),
            ("proposed", format!("by {} at {}", it.actor, it.known_at).into()),
            ("clock", super::log::clock(it.asserted)),
            ("signers", signers(it)),
            ("content", self.content.map(|hash| hash.to_string()).into()),
        ]);
        let sheet = match (&self.event, &self.notice) {
            (_, Some(notice)) => sheet.then(notice.sheet()),
            (Event::Committee(next), _) => sheet
                .table(format!("Version {}, with a quorum of {}", next.version, next.quorum), members(Some(next)))
                .text([waits(next)])
                .text(next.reason.as_ref().map(|reason| format!("Reason: {reason}"))),
            (Event::Writers(next), _) => sheet
                .table(requirement(next.required), writer_table(&next.writers))
                .text(next.reason.as_ref().map(|reason| format!("Reason: {reason}"))),
            (event, _) => {
                let (mut rows, mut fields) = (Vec::new(), serde_json::json!(event));
                fields.as_object_mut().map(|fields| fields.remove("type"));
                flatten("", &fields, &mut rows);
                sheet.table("It says", Table::new("proposal", &["field", "value"], rows))
            }
        };
        sheet.text([standing])
    }
}
