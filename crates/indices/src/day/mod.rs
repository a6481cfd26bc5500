//! One index on one day: all that a calculation may read, and where it writes its explanation.

mod aside;
mod closes;
mod controls;
mod edition;
mod exceptions;
mod hours;
mod observations;
mod overrides;
mod reading;
mod reference;
mod shared;
mod taping;
mod ticks;
mod version_1;

pub use aside::Marks;
pub use controls::LastGood;
pub(crate) use exceptions::Rulings;
pub use hours::Hours;
pub use reading::{Lookup, Reading};
pub use shared::Shared;

use crate::{Breach, Cell, Detail, Halt, Index, InputUse, Listing, Market, Member, Part, Request, Table, Term, Trace};
use index_ledger_events::{Exception, Flag, Flags, Label, SelectionEntry, Seq, facts::Fact};
use index_ledger_finance::{At, Calendar, Date, Instant, Number, Span, Zone};
use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

/// What a calculation leaves behind besides its result.
#[derive(Clone, Debug, Default)]
pub(crate) struct Effects {
    pub flags: Flags,
    pub doubts: Vec<String>,
    pub breaches: Vec<Breach>,
    pub selection: Option<(Label, Arc<Vec<SelectionEntry>>)>,
    pub part: Option<Box<Part>>,
}

/// The context of one calculation.
pub struct Day<'a> {
    pub(crate) index: &'a Index,
    pub(crate) market: &'a dyn Market,
    pub(crate) request: &'a Request<'a>,
    pub(crate) calendar: &'a Calendar,
    pub(crate) zone: &'a Zone,
    /// The first instant of the local day.
    pub(crate) start: Instant,
    pub(crate) cut_off: Instant,
    /// The instants of the day at which a tick counts, once they have been asked for.
    pub(crate) ticking: OnceCell<Span>,
    /// The date of the close that it chains from, and the position that close was calculated at.
    pub(crate) previous: Option<(Date, Seq)>,
    /// Those in force that cover this index, and start by today.
    pub(crate) exceptions: Vec<&'a Fact<Exception>>,
    pub(crate) effects: RefCell<Effects>,
    pub(crate) trace: Option<RefCell<Trace>>,
}

impl<'a> Day<'a> {
    pub fn date(&self) -> Date {
        self.request.date
    }

    /// The instant of a real-time level. `None` at the close.
    pub fn instant(&self) -> Option<Instant> {
        self.request.instant
    }

    /// The date for a close, else the instant.
    pub fn at(&self) -> At {
        self.instant().map_or(self.date().into(), At::from)
    }

    /// The index's own business days.
    pub fn calendar(&self) -> &'a Calendar {
        self.calendar
    }

    pub fn zone(&self) -> &'a Zone {
        self.zone
    }

    pub fn base_date(&self) -> Date {
        self.index.spec.base_date
    }

    pub fn base_value(&self) -> Number {
        self.setting("base_value", self.index.spec.conventions.base_value.unwrap_or(Number::UNDEFINED))
    }

    /// For how many business days an input may be carried.
    pub fn stale_limit(&self) -> u32 {
        self.index.definition.stale_limit.into()
    }

    /// The version of the calculation to apply: the latest, unless a publication is being replayed.
    pub fn calculation_version(&self) -> u32 {
        self.request.calculation_version.unwrap_or(self.index.calculation_version())
    }

    /// Of a table of rules for each version of the calculation, oldest first, the one to apply.
    pub(crate) fn edition<'t, T>(&self, [first, latest]: [&'t T; 2]) -> &'t T {
        if self.calculation_version() == 1 { first } else { latest }
    }

    pub fn flag(&self, flag: Flag) {
        let effects = &mut *self.effects.borrow_mut();
        effects.flags = effects.flags.with(flag);
    }

    pub(crate) fn is_flagged(&self, flag: Flag) -> bool {
        self.effects.borrow().flags.has(flag)
    }

    /// Stops the level from being published, and says which input is at fault and what to do.
    pub fn doubt(&self, why: String) {
        self.flag(Flag::Doubtful);
        let doubts = &mut self.effects.borrow_mut().doubts;
        if !doubts.contains(&why) {
            doubts.push(why);
        }
    }

    /// Gives the selection or roll that the rules make today, to be recorded with the publication.
    /// Every index that names the same portfolio must give the same entries from the same facts.
    pub fn select(&self, portfolio: Label, entries: Arc<Vec<SelectionEntry>>) {
        self.flag(Flag::Rebalanced);
        self.effects.borrow_mut().selection = Some((portfolio, entries));
    }

    /// Gives a sub-index's own part of that selection, if this is a preview.
    pub fn select_part(&self, part: impl FnOnce() -> Part) {
        if self.request.data_through.is_some() {
            self.effects.borrow_mut().part = Some(Box::new(part()));
        }
    }

    /// Whether anyone will read the explanation. Nothing that affects level, state or flags may depend on this.
    #[inline]
    pub fn explaining(&self) -> bool {
        self.trace.is_some()
    }

    /// Whether anyone will read its inputs and workings too.
    #[inline]
    pub fn explaining_in_full(&self) -> bool {
        self.request.detail.is_full()
    }

    fn explain(&self, write: impl FnOnce(&mut Trace)) {
        if let Some(trace) = &self.trace {
            write(&mut trace.borrow_mut());
        }
    }

    /// Runs `make` only when explaining, and outside any borrow, so that it may read the day too.
    fn explain_with<T>(&self, make: impl FnOnce() -> T, list: fn(&mut Trace) -> &mut Vec<T>) {
        if self.explaining() {
            let item = make();
            self.explain(|trace| list(trace).push(item));
        }
    }

    /// States the formula, and the rule book's title and clause.
    pub fn formula(&self, formula: &str) {
        self.explain(|trace| trace.formula = formula.to_owned());
    }

    /// Shows a term of the formula. Names are snake case, and are output fields that stay for good.
    pub fn term(&self, name: &str, value: impl Into<Cell>, meaning: &str) {
        self.whole_term(|| Term::new(name, value.into(), meaning));
    }

    pub(crate) fn whole_term(&self, term: impl FnOnce() -> Term) {
        if self.explaining() {
            let term = term();
            taping::list_term(&term);
            self.explain(|trace| trace.terms.push(term));
        }
    }

    /// Shows a statistic in `state`. Guard costly ones with [`Day::explaining`].
    pub fn analytic(&self, name: &str, value: impl Into<Cell>, meaning: &str) {
        self.explain_with(|| Term::new(name, value.into(), meaning), |it| &mut it.analytics);
    }

    /// Shows a table in `explain`.
    pub fn working(&self, table: impl FnOnce() -> Table) {
        if self.explaining_in_full() {
            self.explain_with(table, |it| &mut it.workings);
        }
    }

    /// The same, unless that very table has been shown.
    pub(crate) fn working_once(&self, table: impl FnOnce() -> Table) {
        if self.explaining_in_full() {
            let table = table();
            self.explain(|trace| trace.workings.extend((!trace.workings.contains(&table)).then_some(table)));
        }
    }

    /// Shows a table in `state`. The first is what CSV output gives.
    pub fn holdings(&self, table: impl FnOnce() -> Table) {
        self.explain_with(table, |it| &mut it.holdings);
    }

    /// Whether a delivery is being made.
    #[inline]
    pub fn lists_members(&self) -> bool {
        self.request.detail == Detail::Members
    }

    /// Adds to one of the lists of constituents. What is read only to make it leaves no mark on the level.
    pub fn list_members(
        &self,
        listing: Listing,
        members: impl FnOnce() -> Result<Vec<Member>, Halt>,
    ) -> Result<(), Halt> {
        if self.lists_members() {
            let members = self.aside(members).0?;
            self.explain(|trace| trace.members.entry(listing).or_default().extend(members));
        }
        Ok(())
    }

    pub fn note(&self, note: impl FnOnce() -> String) {
        self.explain_with(note, |it| &mut it.notes);
    }

    fn input(&self, input: impl FnOnce() -> InputUse) {
        if self.explaining_in_full() {
            self.explain_with(input, |it| &mut it.inputs);
        }
    }
}
