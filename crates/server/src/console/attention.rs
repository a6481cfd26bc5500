//! What needs attention, and beside each matter what the caller can do about it.

use super::link::Link;
use super::page::{Content, Page, time};
use super::sheet::{empty, message, tag};
use crate::operations::{self, Operation};
use crate::reply::Answer;
use index_ledger_core::{Attention, Awaiting, BreachMet, HoldCause};
use index_ledger_events::{Event, ExceptionKind, IndexCode, Seq, facts::Standing, listed};
use index_ledger_indices::Effect;
use index_ledger_report::{Part, Present};
use maud::{Markup, html};
use std::collections::{BTreeMap, BTreeSet};

/// The most matters of one kind that are offered. The tables below have them all.
const MOST_OFFERED: usize = 25;

/// One matter, and the forms that would settle it.
pub struct Task {
    word: &'static str,
    what: String,
    buttons: Vec<(&'static str, Option<Link>)>,
}

impl Page<'_> {
    /// An operation's form, if the caller may use it and is looking at the latest.
    pub fn offer(&self, operation: &Operation) -> Option<Link> {
        (self.call.may(operation.duty) && !self.is_past()).then(|| operation.link())
    }

    /// Those of some indices that are built on none of the others. A decision on these covers the rest.
    pub fn roots<'c>(&self, indices: &'c [IndexCode]) -> Vec<&'c str> {
        let Ok(catalogue) = self.view.catalogue() else { return Vec::new() };
        let is_a_root = |code: &&IndexCode| {
            catalogue.get(code.as_str()).is_none_or(|it| it.depends_on().all(|upstream| !indices.contains(upstream)))
        };
        indices.iter().filter(is_a_root).map(IndexCode::as_str).collect()
    }

    /// The definitions of some indices, so that a confirmation covers those that have yet to meet the value too.
    fn definitions(&self, indices: &[IndexCode]) -> String {
        let lineages = indices.iter().filter_map(|code| self.view.catalogue().ok()?.get(code.as_str()));
        Vec::from_iter(lineages.map(|it| it.definition().as_str()).collect::<BTreeSet<_>>()).join("\n")
    }

    /// The same matter with no forms, if a proposal that would settle it awaits signatures.
    fn unless_proposed(&self, task: Task, settles: impl Fn(&Event) -> bool) -> Task {
        let mut open = self.view.facts().decisions().values().filter(|it| it.standing == Standing::Proposed);
        let Some(seq) = open.find(|it| it.event().is_some_and(&settles)).map(|it| it.proposal.seq) else { return task };
        let is_offered = task.buttons.iter().any(|(_, link)| link.is_some());
        let what = format!("{}. #{seq} would settle it, once it is signed", task.what);
        Task { word: "proposed", what, buttons: vec![("See the proposal", is_offered.then(|| self.event(seq)))] }
    }

    fn breach_task(&self, met: &BreachMet) -> Task {
        let breach = &met.breach;
        let indices = if breach.seq.is_some() { self.definitions(&met.indices) } else { breach.subject.clone() };
        let confirm = |form: Link| form.with("index", indices).with("from", met.date).maybe("seq", breach.seq);
        let correct = self.offer(&operations::CORRECT).zip(breach.seq).map(|(form, seq)| form.with("seq", seq));
        let buttons = vec![("Confirm", self.offer(&operations::CONFIRM).map(confirm)), ("Correct", correct)];
        let task = Task { word: breach.effect.as_str(), what: format!("{breach}"), buttons };
        self.unless_proposed(task, |event| {
            matches!(event, Event::Exception(it) if (it.action, it.from, it.seq) == (ExceptionKind::Confirm, met.date, breach.seq))
        })
    }

    pub fn awaiting_task(&self, it: &Awaiting) -> Task {
        let change = &it.change;
        let form = |operation| self.offer(operation).map(|form| form.with("awaiting", change.seq));
        let more = if change.count > 1 {
            format!(" (and {} more, to #{})", change.count - 1, change.last_seq)
        } else {
            String::new()
        };
        let what = format!("#{}{more} moves {} from {}: {}", change.seq, listed(&it.indices), it.from, change.summary);
        let buttons =
            vec![("Restate", form(&operations::RESTATE)), ("Carry forward", form(&operations::CARRY_FORWARD))];
        self.unless_proposed(Task { word: "undecided", what, buttons }, |event| match event {
            Event::Restatement(own) => {
                own.absorbs.contains(&change.seq) && it.indices.iter().all(|code| own.indices.contains(code))
            }
            Event::CarryForward(own) => {
                own.changes.contains(&change.seq) && it.indices.iter().all(|code| own.indices.contains(code))
            }
            _ => false,
        })
    }

    fn tasks(&self, attention: &Attention) -> Vec<Task> {
        let unconfirmed = attention.breaches.iter().filter(|it| it.breach.effect != Effect::Confirmed);
        let (blocked, warned): (Vec<_>, Vec<_>) = unconfirmed.partition(|it| it.breach.effect == Effect::Blocked);
        let mut tasks: Vec<_> =
            blocked.into_iter().chain(warned).take(MOST_OFFERED).map(|it| self.breach_task(it)).collect();

        let mut waiting = BTreeMap::<_, Vec<_>>::new();
        for it in attention.held.iter().filter(|it| it.cause == HoldCause::Inputs && it.time.is_none()) {
            waiting.entry((it.date, &it.reason)).or_default().push(it.index.clone());
        }
        tasks.extend(waiting.into_iter().take(MOST_OFFERED).map(|((date, reason), indices)| {
            let named = Some(self.roots(&indices)).filter(|roots| roots.len() <= MOST_OFFERED);
            let named = named.map_or_else(|| self.definitions(&indices), |roots| roots.join("\n"));
            let publish = self.offer(&operations::PUBLISH).map(|form| form.with("index", named).with("through", date));
            let buttons = vec![("Import", self.offer(&operations::IMPORT)), ("Publish without", publish)];
            Task { word: "waiting", what: format!("The close of {} for {date}: {reason}", listed(&indices)), buttons }
        }));
        tasks.extend(attention.awaiting.iter().take(MOST_OFFERED).map(|it| self.awaiting_task(it)));

        let is_anothers = |actor| self.call.caller.as_ref().is_some_and(|grant| !grant.name.is_same_person(actor));
        tasks.extend(attention.unreviewed.iter().filter(|it| is_anothers(&it.actor)).take(MOST_OFFERED).map(|it| {
            let last = Some(it.last_seq).filter(|_| it.count > 1);
            let review = self.offer(&operations::REVIEW).map(|form| form.with("seq", it.seq).maybe("last_seq", last));
            Task {
                word: "unreviewed",
                what: format!("#{}, by {}: {}", it.seq, it.actor, it.summary),
                buttons: vec![("Review", review)],
            }
        }));
        tasks
    }

    /// Those that the caller can do something about.
    pub fn task_list(&self, mut tasks: Vec<Task>) -> Markup {
        tasks.retain(|task| task.buttons.iter().any(|(_, link)| link.is_some()));
        html! {
            @if !tasks.is_empty() {
                h2 { "For you to do" }
                ul.tasks { @for task in &tasks { li {
                    p { (tag(task.word)) (self.prose(&task.what)) }
                    nav.actions { @for (label, link) in &task.buttons { @if let Some(link) = link { a href=(link) { (label) } } } }
                } } }
            }
        }
    }
}

/// A member signs with their own key, which the server never has.
pub fn signing_command(proposals: &[Seq]) -> Markup {
    let numbers: Vec<_> = proposals.iter().map(Seq::to_string).collect();
    html! {
        @if !numbers.is_empty() {
            p { "Members of the committee sign with their own keys, where they can reach the ledger:" }
            pre { "index-ledger sign " (numbers.join(" ")) " --key MEMBER.key" }
        }
    }
}

fn publisher(page: &Page) -> Markup {
    let standing = page.call.service.publisher.as_ref().filter(|_| !page.is_past()).map(|it| it.standing());
    html! {
        @if let Some(standing) = standing {
            @for failure in standing.failures.values() { p.alert role="alert" { "This server cannot publish: " (message(failure)) } }
            @if let Some(at) = standing.looked_at { p.muted { "This server publishes unattended. It last looked at " (time(at)) "." } }
        }
    }
}

pub fn attention(page: &Page) -> Answer<Content> {
    let attention = page.view.attention(&[])?;
    let sheet = attention.sheet();
    let is_clear = !sheet.parts.iter().any(|part| matches!(part, Part::Table(_, table) if !table.rows.is_empty()));
    let proposals: Vec<_> = attention.decisions.iter().map(|it| it.seq).take(MOST_OFFERED).collect();
    let body = html! {
        (publisher(page))
        (page.task_list(page.tasks(&attention)))
        @for part in &sheet.parts {
            (page.parts([part]))
            @if matches!(part, Part::Table(_, table) if table.name == "decisions") { (signing_command(&proposals)) }
        }
        @if is_clear { (empty("No day is overdue, no input is stale, every change is decided and reviewed, and no decision or complaint is open.")) }
    };
    let impact = (!attention.awaiting.is_empty()).then(|| page.link("/impact"));
    Ok(Content::new("Attention", body)
        .subtitle(&sheet.title)
        .action("Import a file", page.offer(&operations::IMPORT))
        .action("Publish", page.offer(&operations::PUBLISH).filter(|_| !attention.overdue.is_empty()))
        .action("Open a complaint", page.offer(&operations::OPEN_COMPLAINT))
        .action("Impact", impact)
        .action("CSV", page.csv("status")))
}
