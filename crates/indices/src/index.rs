//! One index under one version of its definition, whatever its family.

use crate::taped::{self, Taped};
use crate::{Breach, Day, Family, Halt, Hours, Market, Previous, Shared, Spec, State, Tick, Trace, Unreadable, Usage};
use index_ledger_events::facts::{Fact, Facts, RecordedCalendar};
use index_ledger_events::{
    Controlled, Definition, ExceptionKind, Flag, Flags, Invalid, Label, Rebalance, Scope, SelectionEntry, Seq, Series,
    json,
};
use index_ledger_finance::{Calendar, Date, Instant, Level, Number, Percent, Zone, tape};
use std::cell::{OnceCell, RefCell};
use std::{collections::BTreeSet, sync::Arc};

fn undefined() -> Halt {
    Halt::Impossible("a figure overflowed or was divided by zero: look for an input of the wrong size".to_owned())
}

/// How much of its explanation a calculation writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    None,
    /// Holdings and analytics, without the inputs and workings.
    Holdings,
    /// The same, and the constituents as clients get them.
    Members,
    Full,
    /// All that, and the tape from which a workbook is written.
    Formulae,
}

impl Detail {
    #[inline]
    pub fn is_full(self) -> bool {
        matches!(self, Self::Full | Self::Formulae)
    }
}

/// What to calculate.
pub struct Request<'a> {
    pub date: Date,
    /// An instant of that day, in place of its close.
    pub instant: Option<Instant>,
    pub detail: Detail,
    /// That of a publication being replayed.
    pub calculation_version: Option<u32>,
    /// For a preview: inputs do not grow stale after this day.
    pub data_through: Option<Date>,
    pub shared: &'a Shared,
}

impl<'a> Request<'a> {
    /// A close, with no explanation.
    pub fn close(date: Date, shared: &'a Shared) -> Self {
        Self { date, instant: None, detail: Detail::None, calculation_version: None, data_through: None, shared }
    }
}

/// The result of one calculation.
#[derive(Clone, Debug)]
pub struct Step {
    pub state: State,
    pub flags: Flags,
    /// Why it may not be published.
    pub doubts: Vec<String>,
    /// The values that are beyond a limit.
    pub breaches: Vec<Breach>,
    /// The portfolio, and the selection that the rules made for it.
    pub selection: Option<(Label, Arc<Vec<SelectionEntry>>)>,
    /// In a preview of a sub-index, its own part of that.
    pub part: Option<Box<Part>>,
    pub trace: Option<Trace>,
    pub tape: Option<Arc<Taped>>,
}

/// What a sub-index holds before a selection, and after it.
#[derive(Clone, Debug, Default)]
pub struct Part {
    pub before: Vec<SelectionEntry>,
    pub after: Vec<SelectionEntry>,
}

impl Step {
    /// Why it may not be published, in so many sentences as a person can read. `None` if it may be.
    pub fn why_doubtful(&self) -> Option<String> {
        const MOST_SAID: usize = 20;
        let said = self.doubts.iter().take(MOST_SAID).cloned();
        let more = (self.doubts.len() > MOST_SAID).then(|| format!("and {} more", self.doubts.len() - MOST_SAID));
        (!self.doubts.is_empty()).then(|| said.chain(more).collect::<Vec<_>>().join("; "))
    }

    /// The level to show.
    pub fn level(&self) -> Option<Level> {
        self.state.level.filter(|_| !self.flags.has(Flag::Suspended))
    }
}

/// A [`Family`] with its types erased.
pub trait Method: Send + Sync {
    fn quoted(&self, market: &dyn Market) -> Result<Vec<Series>, Unreadable>;
    fn controlled(&self, market: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable>;
    fn move_limit(&self) -> Option<Percent>;
    fn heeds(&self, ruling: ExceptionKind) -> bool;
    fn check_review(&self, review: &Rebalance) -> Option<Result<(), Invalid>>;
    fn horizon(&self, market: &dyn Market, calendar: &Calendar, zone: &Zone) -> Result<Option<Date>, Unreadable>;
    fn calculate(&self, day: &Day, previous: Option<&State>) -> Result<State, Halt>;
    fn estimates(&self, day: &Day, previous: &State, ticks: &[Tick]) -> Result<Option<Vec<Number>>, Halt>;
}

impl<F: Family> Method for F {
    fn quoted(&self, market: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        Family::quoted(self, market)
    }

    fn controlled(&self, market: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        Family::controlled(self, market)
    }

    fn move_limit(&self) -> Option<Percent> {
        Family::move_limit(self)
    }

    fn heeds(&self, ruling: ExceptionKind) -> bool {
        Family::heeds(self, ruling)
    }

    fn check_review(&self, review: &Rebalance) -> Option<Result<(), Invalid>> {
        Family::check_review(self, review)
    }

    fn horizon(&self, market: &dyn Market, calendar: &Calendar, zone: &Zone) -> Result<Option<Date>, Unreadable> {
        Family::horizon(self, market, calendar, zone)
    }

    fn calculate(&self, day: &Day, previous: Option<&State>) -> Result<State, Halt> {
        let previous = previous.map(previous_of::<F>).transpose()?;
        let outcome = match tape::is_running() {
            true => taped::calculate(self, day, previous)?,
            false => Family::calculate(self, day, previous)?,
        };
        let level = outcome.level.map(|level| Level::new(level).ok_or_else(undefined)).transpose()?;
        let refuses_negative = *day.edition([&false, &!self.may_be_negative()]);
        if let Some(level) = level.filter(|level| refuses_negative && level.value().is_negative()) {
            day.doubt(format!("the level would be {level}, and none below zero is published: correct the wrong input, or give a formula a floor or `may_be_negative`"));
        }
        State::new(day.date(), level, outcome.state).ok_or_else(undefined)
    }

    fn estimates(&self, day: &Day, previous: &State, ticks: &[Tick]) -> Result<Option<Vec<Number>>, Halt> {
        Family::estimates(self, day, previous_of::<F>(previous)?, ticks)
    }
}

fn previous_of<F: Family>(state: &State) -> Result<Previous<F::State>, Halt> {
    let foreign = || Halt::Impossible("the previous state is of another method: restate from the base date".into());
    Ok(Previous { date: state.date, level: state.level, state: state.carried().ok_or_else(foreign)? })
}

pub type Compiled = Vec<(Spec, Box<dyn Method>)>;

/// A family's entry in the list of families.
pub(crate) struct Registration {
    pub name: &'static str,
    pub schema: fn() -> schemars::Schema,
    compile: fn(&Definition) -> Result<Compiled, Invalid>,
}

pub(crate) const fn register<F: Family>() -> Registration {
    Registration {
        name: F::NAME,
        schema: || schemars::schema_for!(F::Settings),
        compile: |definition| {
            let (mut compiled, mut companions) = (Compiled::new(), Compiled::new());
            for (spec, method) in F::indices(json::from_value(&definition.settings)?, definition.base_date)? {
                companions.extend(method.companions(&spec)?);
                compiled.push((spec, Box::new(method)));
            }
            compiled.extend(companions);
            Ok(compiled)
        },
    }
}

/// An index, ready to be calculated.
pub struct Index {
    pub spec: Spec,
    pub definition: Fact<Definition>,
    method: Box<dyn Method>,
    /// The series whose dates are its business days, if its calendar is of that kind.
    followed: Vec<Series>,
}

impl Index {
    /// The indices of a definition.
    pub fn compile(definition: &Fact<Definition>) -> Result<Vec<Self>, Invalid> {
        let family =
            crate::FAMILIES.iter().find(|family| family.name == definition.family.as_str()).ok_or_else(|| {
                let known: Vec<_> = crate::FAMILIES.iter().map(|family| family.name).collect();
                Invalid::new("family", format!("`{}` is not one of: {}", definition.family, known.join(", ")))
            })?;
        let in_settings =
            |it: Invalid| Invalid { field: format!("settings.{}", it.field).trim_end_matches('.').to_owned(), ..it };
        let mut compiled = (family.compile)(definition).map_err(in_settings)?;
        for (spec, _) in &compiled {
            check_conventions(spec).map_err(|cause| Invalid::new("settings", format!("{}: {cause}", spec.code)))?;
        }
        if let Some(deadline) = definition.deadline.filter(|deadline| deadline.days_later == 0)
            && let Some((spec, _)) = compiled.iter().find(|(spec, _)| deadline.time < spec.conventions.cut_off)
        {
            let (code, cut_off) = (&spec.code, spec.conventions.cut_off);
            let cause = format!("is before the cut-off of {code}, {cut_off}: give a later time, or `days_later`");
            return Err(Invalid::new("deadline", cause));
        }
        if !definition.only.is_empty() {
            let unmatched = |scope| compiled.iter().all(|(spec, _)| !Scope::matches(scope, spec.code.as_str()));
            if let Some(scope) = definition.only.iter().find(|scope| unmatched(scope)) {
                return Err(Invalid::new("only", format!("`{scope}` matches none of the definition's indices")));
            }
            let named = |spec: &Spec| definition.only.iter().any(|scope| scope.matches(spec.code.as_str()));
            let mut kept: BTreeSet<_> = compiled.iter().filter(|it| named(&it.0)).map(|it| it.0.code.clone()).collect();
            let mut size = 0;
            while std::mem::replace(&mut size, kept.len()) != kept.len() {
                let needed = compiled
                    .iter()
                    .filter(|it| kept.contains(&it.0.code) && !it.0.stands_alone)
                    .flat_map(|it| it.0.depends_on.clone());
                kept.extend(needed.collect::<Vec<_>>());
            }
            compiled.retain(|(spec, _)| kept.contains(&spec.code));
            for (spec, _) in compiled.iter_mut().filter(|(spec, _)| spec.stands_alone) {
                spec.depends_on.retain(|code| kept.contains(code));
            }
        }
        let index = |(spec, method): (Spec, _)| {
            let followed = spec.conventions.calendar.followed_series();
            Self { spec, definition: definition.clone(), method, followed }
        };
        Ok(compiled.into_iter().map(index).collect())
    }

    /// The latest version of the calculation.
    pub fn calculation_version(&self) -> u32 {
        crate::CALCULATION_VERSION
    }

    /// Whether any of some scopes names it, or its definition.
    pub fn is_in(&self, scopes: &[Scope]) -> bool {
        scopes.iter().any(|scope| scope.covers(&self.spec.code, &self.definition.name))
    }

    /// The series whose quotes make a day for it.
    pub fn quoted(&self, market: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        self.method.quoted(market)
    }

    /// See [`Family::controlled`].
    pub fn controlled(&self, market: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        self.method.controlled(market)
    }

    /// See [`Family::move_limit`].
    pub fn move_limit(&self) -> Option<Percent> {
        self.method.move_limit()
    }

    /// See [`Family::heeds`].
    pub fn heeds(&self, ruling: ExceptionKind) -> bool {
        self.method.heeds(ruling)
    }

    /// See [`Family::check_review`].
    pub fn check_review(&self, review: &Rebalance) -> Option<Result<(), Invalid>> {
        self.method.check_review(review)
    }

    /// Its business days and its zone.
    pub fn clock<'a>(&self, facts: &'a Facts) -> Result<(&'a Calendar, &'a Zone), Halt> {
        let conventions = &self.spec.conventions;
        self.require_clock(facts.calendar(&conventions.calendar), facts.zone(&conventions.zone).map(|(_, zone)| zone))
    }

    /// The times of its days.
    pub fn hours<'a>(&'a self, facts: &'a Facts) -> Result<Hours<'a>, Halt> {
        let (calendar, zone) = self.clock(facts)?;
        Ok(Hours { zone, calendar, conventions: &self.spec.conventions })
    }

    /// Its business days and its zone, asked of a market.
    pub fn clock_in<'a>(&self, market: &'a dyn Market) -> Result<(&'a Calendar, &'a Zone), Halt> {
        let conventions = &self.spec.conventions;
        self.require_clock(market.calendar(&conventions.calendar), market.zone(&conventions.zone))
    }

    fn require_clock<'a>(
        &self,
        calendar: Option<&'a RecordedCalendar>,
        zone: Option<&'a Zone>,
    ) -> Result<(&'a Calendar, &'a Zone), Halt> {
        let conventions = &self.spec.conventions;
        let missing =
            |kind: &str, name: &str| Halt::Missing(format!("the {kind} `{name}` is not in the log: append it"));
        let calendar = calendar.ok_or_else(|| missing("calendar", conventions.calendar.as_str()))?;
        Ok((calendar.days(), zone.ok_or_else(|| missing("time zone", conventions.zone.as_str()))?))
    }

    /// The last day that its own inputs reach.
    pub fn horizon(&self, market: &dyn Market) -> Result<Option<Date>, Halt> {
        let (calendar, zone) = self.clock_in(market)?;
        Ok(self.method.horizon(market, calendar, zone)?)
    }

    /// The publication figure.
    pub fn rounded(&self, level: Level) -> Number {
        level.rounded(self.spec.conventions.decimals.into(), self.spec.conventions.rounding)
    }

    fn day<'a>(
        &'a self,
        market: &'a dyn Market,
        previous: Option<(&State, Seq)>,
        request: &'a Request<'a>,
    ) -> Result<Day<'a>, Halt> {
        let (calendar, zone) = self.clock_in(market)?;
        Ok(Day {
            index: self,
            market,
            request,
            calendar,
            zone,
            start: zone.start_of(request.date),
            cut_off: Hours { zone, calendar, conventions: &self.spec.conventions }.cut_off(request.date),
            ticking: OnceCell::new(),
            previous: previous.map(|(state, position)| (state.date, position)),
            exceptions: market.exceptions(self, request.date),
            effects: RefCell::default(),
            trace: (request.detail != Detail::None).then(RefCell::default),
        })
    }

    /// See [`Family::estimates`].
    pub fn estimates(
        &self,
        market: &dyn Market,
        previous: (&State, Seq),
        request: &Request,
        ticks: &[Tick],
    ) -> Result<Option<Vec<Number>>, Halt> {
        tape::paused(|| self.method.estimates(&self.day(market, Some(previous), request)?, previous.0, ticks))
    }

    /// Calculates from a close, given with the position that it was itself calculated at.
    pub fn step(&self, market: &dyn Market, previous: Option<(&State, Seq)>, request: &Request) -> Result<Step, Halt> {
        match request.detail {
            Detail::Formulae => taped::step(previous, |previous| self.calculate(market, previous, request)),
            // Another index's workbook may be asking for this level.
            _ => tape::paused(|| self.calculate(market, previous, request)),
        }
    }

    fn calculate(&self, market: &dyn Market, previous: Option<(&State, Seq)>, request: &Request) -> Result<Step, Halt> {
        if let Some(version) = request.calculation_version.filter(|it| !(1..=self.calculation_version()).contains(it)) {
            return Err(Halt::Impossible(format!(
                "this release has no version {version} of the calculation: upgrade it"
            )));
        }
        let day = self.day(market, previous, request)?;
        day.cite(&self.definition);
        day.calendar_named(&self.spec.conventions.calendar)?;
        day.confirm_business_day(&self.followed)?;
        let state = self.method.calculate(&day, previous.map(|(state, _)| state))?;
        if state.level.is_none() {
            day.flag(Flag::Paused);
        }
        if let Some(level) = state.level {
            day.inspect_level(level.value(), previous.and_then(|(state, _)| state.level).map(Level::value));
        }
        day.conclude_controls();
        if let Some(suspension) = day.suspension() {
            day.apply(suspension);
            day.flag(Flag::Suspended);
        } else {
            day.cite_resumption();
        }
        // An index that ends on a holiday has its last level on the business day before.
        let ends = market.cessations(self, day.calendar.next(request.date).plus_days(-1));
        if let Some(end) = ends.into_iter().find(|end| day.calendar.preceding(end.at) == request.date) {
            day.cite(end);
            day.flag(Flag::Ceased);
        }
        let mut effects = day.effects.take();
        if effects.flags.has(Flag::Suspended) {
            // No level goes out, so there is none to doubt.
            effects.doubts.clear();
            effects.breaches.clear();
            effects.flags = effects.flags.without(Flag::Doubtful);
        }
        let trace = day.trace.map(|trace| tidy(trace.into_inner()));
        Ok(Step {
            state,
            flags: effects.flags,
            doubts: effects.doubts,
            breaches: effects.breaches,
            selection: effects.selection,
            part: effects.part,
            trace,
            tape: None,
        })
    }
}

/// Lists each input once for each way it was treated, market data before reference data.
fn tidy(mut trace: Trace) -> Trace {
    let mut seen = BTreeSet::new();
    trace.inputs.retain(|input| input.seq.is_none() || seen.insert((input.seq, input.usage)));
    let exceptions: BTreeSet<_> =
        trace.inputs.iter().filter(|it| it.usage == Usage::Exception).map(|it| it.seq).collect();
    trace.inputs.retain(|input| input.usage != Usage::Used || !exceptions.contains(&input.seq));
    trace.inputs.sort_by_key(|input| {
        matches!(input.kind, index_ledger_events::Kind::Calendar | index_ledger_events::Kind::Definition)
    });
    trace
}

fn check_conventions(spec: &Spec) -> Result<(), &'static str> {
    let conventions = &spec.conventions;
    if spec.code.as_str().contains('*') {
        return Err("an index code cannot contain `*`");
    }
    if spec.needs_base_value && conventions.base_value.is_none() {
        return Err("`base_value` is missing from its conventions: give the level on the first day");
    }
    if conventions.base_value.is_some_and(|value| !value.is_positive())
        || u32::from(conventions.decimals) > Level::DECIMALS
    {
        return Err("`base_value` must be above zero, and `decimals` at most 15");
    }
    let Some(session) = &conventions.session else { return Ok(()) };
    let in_hours = |time| (session.open..=session.close).contains(time);
    let ordered = session.open < session.close && session.snapshots.is_sorted_by(|a, b| a < b);
    let sound = ordered && session.snapshots.iter().all(|time| in_hours(time) && *time < conventions.cut_off);
    sound
        .then_some(())
        .ok_or("the session must open before it closes, with snapshots in order, in hours and before the cut-off")
}
