//! What staff may do through the server. Each is written once, and is both a form of the console and a route of the API.

mod complaints;
pub mod fields;
mod inputs;
mod levels;
mod since;
mod upload;

use crate::console::{Link, forms};
use crate::gate::Need;
use crate::parameters::Parameters;
use crate::reply::{self, Answer, Problem};
use crate::route::{Call, Gives, Handler, Route};
use crate::submission::{Submission, Upload};
use crate::tokens::Duty;
use hyper::StatusCode;
use index_ledger_core::{self as core, AsOf, Ledger, Stamp, Transaction, View};
use index_ledger_events::{Kind, Seq};
use index_ledger_report::{Imported, Present, Sheet};
use schemars::{JsonSchema, SchemaGenerator};
use serde::Serialize;
use since::Since;

pub struct Operation {
    /// The end of its paths.
    pub name: &'static str,
    pub title: &'static str,
    pub summary: &'static str,
    /// Its fields, as a route's parameters are given. One that takes `dry_run` is shown before it is recorded.
    pub takes: &'static str,
    pub duty: Duty,
    /// The kind of event that it records.
    records: Kind,
    perform: fn(&Request) -> Answer<Outcome>,
}

/// One operation that someone asks for.
pub struct Request<'a> {
    ledger: &'a Ledger,
    stamp: Stamp,
    records: Kind,
    given: &'a Parameters,
    file: Option<&'a Upload>,
    is_dry_run: bool,
    /// The position that they were looking at.
    seen: Option<Seq>,
}

/// What came of it, or would.
pub struct Outcome {
    json: Vec<u8>,
    pub sheet: Sheet,
    /// The page that shows what was recorded.
    pub page: Option<Link>,
    /// Fields to send with the real thing, by which it is known to be what a dry run showed.
    pub expectations: Vec<(&'static str, String)>,
    /// Why the real thing would be refused, where a dry run has something to show all the same.
    pub refusal: Option<Problem>,
    /// Whether it comes to no event.
    pub is_empty: bool,
}

impl Outcome {
    fn of(answer: &impl Present, page: Option<Link>) -> Answer<Self> {
        let mut json = Vec::new();
        index_ledger_report::write_json(answer, &mut json).map_err(Problem::internal)?;
        Ok(Self { json, sheet: answer.sheet(), page, expectations: Vec::new(), refusal: None, is_empty: false })
    }
}

impl Request<'_> {
    fn view(&self) -> Answer<View> {
        Ok(self.ledger.view(AsOf::Latest)?)
    }

    /// Refuses it if `bearing` finds any event in a view that came after the position seen.
    fn require_fresh(&self, view: View, bearing: impl Fn(&mut Since) -> Answer<()>) -> Answer<()> {
        let Some(seen) = self.seen.filter(|_| !self.is_dry_run) else { return Ok(()) };
        let mut since = Since::new(view, seen)?;
        bearing(&mut since)?;
        since.require_none(&self.stamp.actor, self.records)
    }

    /// Does some work in one commit, or rehearses it. Whether it is fresh is asked
    /// under the right to append, so of two people or two clicks only the first gets through.
    fn write<T>(
        &self,
        bearing: impl Fn(&mut Since) -> Answer<()>,
        work: impl Fn(&mut Transaction) -> Answer<T>,
    ) -> Answer<T> {
        let checked = |transaction: &mut Transaction| {
            self.require_fresh(transaction.view()?, &bearing)?;
            work(transaction)
        };
        if self.is_dry_run {
            self.ledger.rehearse(&self.stamp, checked)
        } else {
            self.ledger.write(&self.stamp, checked)
        }
    }
}

impl Operation {
    pub fn has_dry_run(&self) -> bool {
        self.takes.contains("dry_run")
    }

    /// Its form.
    pub fn link(&self) -> Link {
        Link::to("/do").under(self.name)
    }

    pub fn perform(&self, call: &Call, Submission { given, file }: &Submission) -> Answer<Outcome> {
        let (is_dry_run, seen) = (given.or_default("dry_run")?, given.optional("seen")?);
        let request = Request {
            ledger: &call.service.ledger,
            stamp: call.stamp()?,
            records: self.records,
            given,
            file: file.as_ref(),
            is_dry_run,
            seen,
        };
        (self.perform)(&request).map_err(|problem| match problem.status {
            // The ledger would not take it as things stand, which is no fault of the server's.
            StatusCode::INTERNAL_SERVER_ERROR => Problem { status: StatusCode::UNPROCESSABLE_ENTITY, ..problem },
            _ => problem,
        })
    }

    fn through_the_api(&self, call: &Call, submission: &Submission) -> Answer {
        let Outcome { json, refusal, .. } = self.perform(call, submission)?;
        refusal.map_or(Ok(reply::whole(reply::JSON, json)), Err)
    }
}

/// The answer of an operation whose dry run gives its effect.
#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "it only describes the two answers")]
enum OrForesight<Recorded> {
    Recorded(Recorded),
    DryRun(Box<core::Foresight>),
}

macro_rules! operations {
    ($($constant:ident: $name:literal, $duty:ident, $records:ident, $takes:literal, $perform:path => $answer:ty, $title:literal, $summary:literal;)+) => {
        $(pub const $constant: Operation =
            Operation { name: $name, title: $title, summary: $summary, takes: $takes, duty: Duty::$duty, records: Kind::$records, perform: $perform };)+

        pub static API_ROUTES: &[Route] = &[$(Route {
            path: concat!("/api/v1/operations/", $name),
            summary: concat!($title, ". ", $summary),
            takes: $takes,
            need: Need::Write(Duty::$duty),
            handler: Handler::Post("seen", |call, submission| $constant.through_the_api(call, &submission)),
            gives: Gives::Json(SchemaGenerator::subschema_for::<$answer>, None),
        }),+];

        pub static FORM_ROUTES: &[Route] = &[$(
            Route {
                path: concat!("/do/", $name),
                summary: "",
                takes: concat!($takes, " awaiting"),
                need: Need::Form(Duty::$duty),
                handler: Handler::Ask(|call, view| forms::blank(&$constant, call, view)),
                gives: Gives::Media(reply::HTML),
            },
            Route {
                path: concat!("/do/", $name),
                summary: "",
                takes: $takes,
                need: Need::Form(Duty::$duty),
                handler: Handler::Post(forms::OWN_FIELDS, |call, submission| forms::submit(&$constant, call, submission)),
                gives: Gives::Media(reply::HTML),
            }
        ),+];
    };
}

operations! {
    CONFIRM: "confirm", Operate, Exception, "index*! from! series seq reason! dry_run", inputs::confirm => OrForesight<core::DecisionDetail>,
        "Confirm a value", "It is right, although it is beyond a limit. Under a committee this is a proposal";
    CORRECT: "correct", Operate, Correction, "seq! value bid offer withdraw cause reason! dry_run", inputs::correct => OrForesight<core::Corrected>,
        "Correct an input", "No published level changes until it is restated";
    IMPORT: "import", Operate, Correction,
        "file! as series source column sheet date_order decimal_mark zone options correct keep appended corrected dry_run",
        upload::import => Imported,
        "Import a file", "All of its values are recorded, or none";
    PUBLISH: "publish", Operate, Publication, "index* through shown dry_run", levels::publish => levels::Published,
        "Publish what is due", "An input that has not come is carried, as far as the rules allow";
    RESTATE: "restate", Operate, Restatement, "index*! from! reason! dry_run", levels::restate => core::Decided,
        "Restate", "Levels are published again from a date, with those built on them. Under a committee this is a proposal";
    CARRY_FORWARD: "carry-forward", Operate, CarryForward, "index* changes* reason! dry_run", levels::carry_forward => core::Decided,
        "Carry forward", "Published levels stand, and the next chains from them. Under a committee this is a proposal";
    REVIEW: "review", Check, Signature, "seq! last_seq", inputs::review => core::Signing,
        "Review a change", "You have checked what another person recorded, and find it right";
    OPEN_COMPLAINT: "open-complaint", Check, Complaint, "about! from! to time expected summary! details", complaints::open => core::ComplaintShown,
        "Open a complaint", "The summary stays in the log for good. The details are kept beside it, and can be erased";
    ASSIGN_COMPLAINT: "assign-complaint", Investigate, Complaint, "id! investigator!", complaints::assign => core::ComplaintShown,
        "Assign a complaint", "The investigator must have had no hand in the disputed levels";
    INVESTIGATE_COMPLAINT: "investigate-complaint", Investigate, Complaint, "id! finding!", complaints::investigate => core::Investigation,
        "Record a finding", "The disputed days are replayed, and the changes that account for them are recorded with it";
    CLOSE_COMPLAINT: "close-complaint", Investigate, Complaint, "id! outcome! reason!", complaints::close => core::ComplaintShown,
        "Close a complaint", "Unless it is withdrawn, it needs a finding first";
}
