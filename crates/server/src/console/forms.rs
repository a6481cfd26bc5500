//! An operation as a form: blank, with what it would do, refused, or done.
//!
//! Nothing is kept between two steps. A form carries all its fields, the position that its author saw, and the proof that
//! it came from this console.

use super::link::root_from;
use super::page::{Content, Page, time};
use super::sheet::message;
use crate::operations::fields::{Control, UNSHOWN, field};
use crate::operations::{Operation, Outcome};
use crate::parameters::Parameters;
use crate::reply::{self, Answer, Problem};
use crate::route::{Call, unmarked};
use crate::submission::{FILE, FORM, MULTIPART, Submission, Upload};
use base64::prelude::{BASE64_STANDARD, Engine};
use hyper::StatusCode;
use index_ledger_core::{AsOf, View};
use index_ledger_events::{Record, Seq};
use index_ledger_indices::{Table, row};
use index_ledger_report::{Part, Present, printable};
use maud::{Markup, html};

/// What a form sends besides the operation's fields. `edit` asks for the form back, and `held` is a file sent before.
pub const OWN_FIELDS: &str = "seen proof edit held held_name";

/// A form in the making.
struct Form<'a> {
    operation: &'a Operation,
    page: Page<'a>,
    sent: &'a Submission,
}

pub fn blank(operation: &Operation, call: &Call, view: &View) -> Answer {
    let (page, mut sent) = (Page::new(call, view)?, Submission { given: call.parameters.clone(), file: None });
    // A change may move more indices than a link has room for, so the link names only the change.
    if let Some(seq) = call.parameters.optional::<Seq>("awaiting")? {
        let awaiting = view.awaiting(&[])?.into_iter().find(|it| it.change.seq == seq);
        let it = awaiting.ok_or_else(|| Problem::not_found(format!("#{seq} awaits no decision now")))?;
        let fields = [
            ("index", page.roots(&it.indices).join("\n")),
            ("from", it.from.to_string()),
            ("changes", seq.to_string()),
        ];
        sent.given.0.extend(fields.map(|(name, value)| (name.to_owned(), value)));
    }
    Form { operation, page, sent: &sent }.editable(html! {})
}

pub fn submit(operation: &Operation, call: &Call, mut sent: Submission) -> Answer {
    require_proof(call, &sent.given)?;
    sent.given.required::<Seq>("seen")?;
    if let Some((name, held)) =
        sent.given.text("held_name").zip(sent.given.text("held")).filter(|_| sent.file.is_none())
    {
        let content =
            BASE64_STANDARD.decode(held).map_err(|_| Problem::bad("the file was damaged: choose it again"))?;
        sent.file = Some(Upload::new(name, content)?);
    }
    // It is taken first, so that a form never claims to have seen more than its dry run did.
    let before = call.service.ledger.view(AsOf::Latest)?;
    let outcome = (!sent.given.or_default::<bool>("edit")?).then(|| operation.perform(call, &sent));
    let is_dry_run = sent.given.or_default("dry_run")?;
    let view = if is_dry_run { before } else { call.service.ledger.view(AsOf::Latest)? };
    let form = Form { operation, page: Page::new(call, &view)?, sent: &sent };
    match outcome {
        None => form.editable(html! {}),
        Some(Err(problem)) => form.refused(&problem, html! {}),
        Some(Ok(Outcome { refusal: Some(problem), sheet, .. })) => form.refused(&problem, form.page.sheet(&sheet)),
        Some(Ok(outcome)) if is_dry_run => form.rehearsed(&outcome),
        Some(Ok(Outcome { page: Some(link), .. })) => {
            reply::see_other(&format!("{}{}", root_from(&call.path), &link.to_string()[1..]))
        }
        Some(Ok(outcome)) => form.done(&outcome),
    }
}

/// Refuses a form that was not on one of this server's pages, made for this caller.
pub fn require_proof(call: &Call, given: &Parameters) -> Answer<()> {
    let proof = call.caller.as_ref().zip(given.text("proof"));
    if proof.is_some_and(|(grant, proof)| call.service.gate.sessions.is_proof(grant.hash, proof)) {
        return Ok(());
    }
    let cause = "that form did not come from this console, or the server has started again since";
    Err(Problem::new(StatusCode::FORBIDDEN, format!("nothing was recorded: {cause}. Open it afresh")))
}

pub fn proof(call: &Call) -> Markup {
    html! { @if let Some(grant) = &call.caller { (hidden("proof", &call.service.gate.sessions.proof(grant.hash))) } }
}

fn hidden(name: &str, value: &str) -> Markup {
    html! { input type="hidden" name=(name) value=(value); }
}

fn event_table(records: &[Record]) -> Table {
    let rows = records.iter().map(|it| {
        row![
            it.seq,
            it.known_at,
            it.actor.as_str(),
            it.event.word(),
            it.event.subject(),
            it.event.at(),
            it.event.summary()
        ]
    });
    Table::new("events", &["seq", "known_at", "actor", "kind", "subject", "at", "summary"], rows)
}

impl Form<'_> {
    /// Those that a person fills in, each with its mark.
    fn fields(&self) -> impl Iterator<Item = &'static str> {
        self.operation.takes.split_whitespace().filter(|marked| !UNSHOWN.contains(&unmarked(marked)))
    }

    fn value(&self, name: &str) -> String {
        let values = self.sent.given.0.iter().filter(|(given, _)| given == name).map(|(_, value)| value.as_str());
        values.collect::<Vec<_>>().join("\n")
    }

    fn framed(&self, body: Markup) -> Answer {
        Ok(self.page.framed_without_clocks(&Content::new(self.operation.title, body).subtitle(self.operation.summary)))
    }

    fn form(&self, inside: Markup) -> Markup {
        let takes_a_file = self.fields().any(|marked| unmarked(marked) == FILE);
        html! {
            form.operation method="post" action=(self.operation.link()) enctype=(if takes_a_file { MULTIPART } else { FORM }) {
                (proof(self.page.call)) (hidden("seen", &self.page.view.position().to_string()))
                @if let Some(file) = &self.sent.file {
                    (hidden("held_name", &file.name)) (hidden("held", &BASE64_STANDARD.encode(&file.content)))
                }
                (inside)
            }
        }
    }

    fn control(&self, marked: &str) -> Markup {
        let (name, is_required) = (unmarked(marked), marked.contains('!'));
        let (field, value, id) = (field(name), self.value(name), format!("field-{name}"));
        html! {
            label for=(id) { (field.label) @if !is_required && !matches!(field.control, Control::Tick) { span { " optional" } } }
            div {
                @match field.control {
                    Control::Line => input id=(id) name=(name) value=(value) required[is_required] spellcheck="false";,
                    Control::Lines => textarea id=(id) name=(name) rows="2" required[is_required] { (value) },
                    Control::Tick => input id=(id) type="checkbox" name=(name) value="true" checked[value == "true"];,
                    Control::File => {
                        input id=(id) type="file" name=(name) required[self.sent.file.is_none()];
                        @if let Some(file) = &self.sent.file { p { "Unless you choose another: " (printable(&file.name)) } }
                    }
                    Control::Choice(words) => select id=(id) name=(name) required[is_required] {
                        option value="" {}
                        @for word in words() { option value=(word) selected[word == value] { (word.replace('_', " ")) } }
                    },
                }
                @if !field.hint.is_empty() { p.muted { (field.hint) } }
            }
        }
    }

    /// What the form is about, as it stands.
    fn subject(&self) -> Markup {
        let (page, given) = (&self.page, &self.sent.given);
        let first = given.optional::<Seq>("seq").ok().flatten().and_then(|seq| page.view.show(seq).ok());
        let last = given.optional::<Seq>("last_seq").ok().flatten();
        let together =
            first.as_ref().zip(last).and_then(|(first, last)| page.view.to_sign(&[first.record.seq..=last]).ok());
        let complaint =
            given.text("id").and_then(|id| page.view.complaint(id).ok().zip(page.view.investigation(id).ok()));
        html! {
            @if let Some(shown) = &first {
                (page.table("", &event_table(std::slice::from_ref(&shown.record))))
                @if let Some(by) = shown.superseded_by.and_then(|by| page.view.record(by).ok()) {
                    p.alert { "It was corrected on " (time(by.known_at)) ", by " (page.seq(by.seq)) ": " (page.prose(&by.event.summary())) }
                }
            }
            @if let Some(signing) = together { (page.parts(signing.sheet().parts.iter().filter(|it| matches!(it, Part::Table(..))))) }
            @if let Some((shown, investigation)) = complaint {
                p.note { (printable(shown.complaint.summary.as_str())) }
                (page.parts(investigation.sheet().parts.iter().filter(|it| matches!(it, Part::Table(..)))))
            }
        }
    }

    fn editable(&self, above: Markup) -> Answer {
        let fields = self.form(html! {
            @for marked in self.fields() { (self.control(marked)) }
            div.buttons {
                @if self.operation.has_dry_run() {
                    button.primary name="dry_run" value="true" { "See what it would do" }
                    span.muted { "Nothing is recorded yet." }
                } @else {
                    button.primary { "Record" }
                }
            }
        });
        self.framed(html! { (above) (self.subject()) (fields) })
    }

    fn refused(&self, problem: &Problem, shown: Markup) -> Answer {
        let mut reply = self.editable(html! {
            p.alert role="alert" { (message(&self.in_its_own_words(&problem.error))) }
            (self.page.table("What has changed", &event_table(&problem.changed)))
            (shown)
        })?;
        *reply.status_mut() = problem.status;
        Ok(reply)
    }

    /// A message with each field called by its label.
    fn in_its_own_words(&self, error: &str) -> String {
        let relabel = |text: String, name: &str| {
            let label = field(name).label;
            text.replace(&format!("parameter `{name}`"), label)
                .replace(&format!("(`{name}`)"), &format!("(under \"{label}\")"))
        };
        let relabelled = self.fields().map(unmarked).fold(error.to_owned(), relabel);
        relabelled.replacen("nothing was recorded", "Nothing was recorded", 1)
    }

    /// What it would do, and a button to do just that.
    fn rehearsed(&self, outcome: &Outcome) -> Answer {
        let given: Vec<_> =
            self.fields().map(unmarked).map(|name| (name, self.value(name))).filter(|it| !it.1.is_empty()).collect();
        let buttons = self.form(html! {
            @for (name, value) in given.iter().chain(&outcome.expectations) { (hidden(name, value)) }
            div.buttons {
                @if outcome.is_empty { span.muted { "There is nothing to record." } } @else { button.primary { "Record this" } }
                button name="edit" value="true" { "Change it" }
            }
        });
        self.framed(html! {
            p.note { strong { "Nothing has been recorded yet." } " This is what would happen." }
            (self.subject())
            dl { @for (name, value) in &given { dt { (field(name).label) } dd { (printable(&value.replace('\n', ", "))) } } }
            (self.page.sheet(&outcome.sheet))
            (buttons)
        })
    }

    fn done(&self, outcome: &Outcome) -> Answer {
        self.framed(html! {
            div.verdict.good { p { "Done. The log is at position " (outcome.sheet.position) "." } }
            (self.page.sheet(&outcome.sheet))
            p { a href="/attention" { "Go to what needs attention." } }
        })
    }
}
