//! One index under one version of its definition, whatever its family.

use crate::{Day, Family, Halt, Inputs, Market, Previous, Shared, Spec, Trace, Unreadable, Usage};
use index_ledger_events::facts::{Fact, Facts};
use index_ledger_events::{Definition, Digest, Flag, Flags, Invalid, Label, SelectionEntry, Seq, json};
use index_ledger_finance::{Calendar, Date, Instant, Level, Number, Zone};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::{cell::RefCell, collections::BTreeSet};

const STATE_LIMIT: usize = 256 << 20;

fn encode(value: &impl Serialize) -> Result<Vec<u8>, Halt> {
    bincode::serde::encode_to_vec(value, bincode::config::standard()).map_err(|_| undefined())
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let config = bincode::config::standard().with_limit::<STATE_LIMIT>();
    bincode::serde::decode_from_slice(bytes, config).ok().map(|(value, _)| value)
}

fn undefined() -> Halt {
    Halt::Impossible("a figure overflowed or was divided by zero: look for an input of the wrong size".to_owned())
}

/// An index after a close: all that the next day chains from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    pub date: Date,
    /// Absent while paused. It goes on being calculated through a suspension.
    pub level: Option<Level>,
    body: Vec<u8>,
}

impl State {
    /// The bytes that a snapshot keeps.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = encode(&(self.date, self.level)).unwrap_or_default();
        bytes.extend_from_slice(&self.body);
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let ((date, level), length) = bincode::serde::decode_from_slice(bytes, bincode::config::standard()).ok()?;
        Some(Self { date, level, body: bytes.get(length..)?.to_vec() })
    }

    /// Roughly how many bytes it takes.
    pub fn size(&self) -> usize {
        self.body.len()
    }

    /// What a publication pins.
    pub fn digest(&self) -> Digest {
        Digest::of(&self.to_bytes())
    }
}

/// How much of its explanation a calculation writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    None,
    /// Holdings and analytics, without the inputs and workings.
    Holdings,
    Full,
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
    /// The portfolio, and the selection that the rules made for it.
    pub selection: Option<(Label, Vec<SelectionEntry>)>,
    pub trace: Option<Trace>,
}

impl Step {
    /// The level to show.
    pub fn level(&self) -> Option<Level> {
        self.state.level.filter(|_| !self.flags.has(Flag::Suspended))
    }
}

/// A [`Family`] with its types erased.
trait Method: Send + Sync {
    fn version(&self) -> u32;
    fn holiday_reach_days(&self) -> i32;
    fn inputs(&self, facts: &Facts) -> Inputs;
    fn horizon(&self, market: &dyn Market, calendar: &Calendar, zone: &Zone) -> Result<Option<Date>, Unreadable>;
    fn calculate(&self, day: &Day, previous: Option<&State>) -> Result<State, Halt>;
}

impl<F: Family> Method for F {
    fn version(&self) -> u32 {
        F::CALCULATION_VERSION
    }

    fn holiday_reach_days(&self) -> i32 {
        F::HOLIDAY_REACH_DAYS
    }

    fn inputs(&self, facts: &Facts) -> Inputs {
        Family::inputs(self, facts)
    }

    fn horizon(&self, market: &dyn Market, calendar: &Calendar, zone: &Zone) -> Result<Option<Date>, Unreadable> {
        Family::horizon(self, market, calendar, zone)
    }

    // Every step goes through the state's bytes, so a snapshot cannot differ from a live calculation.
    fn calculate(&self, day: &Day, previous: Option<&State>) -> Result<State, Halt> {
        let foreign = || Halt::Impossible("the previous state is of another method: restate from the base date".into());
        let previous =
            previous.map(|it| decode(&it.body).map(|state| Previous { date: it.date, level: it.level, state }));
        let outcome = Family::calculate(self, day, previous.map(|it| it.ok_or_else(foreign)).transpose()?)?;
        let level = outcome.level.map(|level| Level::new(level).ok_or_else(undefined)).transpose()?;
        Ok(State { date: day.date(), level, body: encode(&outcome.state)? })
    }
}

type Compiled = Vec<(Spec, Box<dyn Method>)>;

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
            let indices = F::indices(json::from_value(&definition.settings)?, definition.base_date)?;
            Ok(indices.into_iter().map(|(spec, method)| (spec, Box::new(method) as Box<dyn Method>)).collect())
        },
    }
}

/// An index, ready to be calculated.
pub struct Index {
    pub spec: Spec,
    pub definition: Fact<Definition>,
    method: Box<dyn Method>,
}

impl Index {
    /// The indices of a definition.
    pub fn compile(definition: &Fact<Definition>) -> Result<Vec<Self>, Invalid> {
        let family =
            crate::FAMILIES.iter().find(|family| family.name == definition.family.as_str()).ok_or_else(|| {
                let known: Vec<_> = crate::FAMILIES.iter().map(|family| family.name).collect();
                Invalid::new("family", format!("`{}` is not one of: {}", definition.family, known.join(", ")))
            })?;
        let in_settings = |it: Invalid| Invalid::new(format!("settings.{}", it.field).trim_end_matches('.'), it.cause);
        let mut compiled = (family.compile)(definition).map_err(in_settings)?;
        for (spec, _) in &compiled {
            check_conventions(spec).map_err(|cause| Invalid::new("settings", format!("{}: {cause}", spec.code)))?;
        }
        if !definition.only.is_empty() {
            let unmatched = |scope| {
                compiled.iter().all(|(spec, _)| !index_ledger_events::Scope::matches(scope, spec.code.as_str()))
            };
            if let Some(scope) = definition.only.iter().find(|scope| unmatched(scope)) {
                return Err(Invalid::new("only", format!("`{scope}` matches none of the definition's indices")));
            }
            let named = |spec: &Spec| definition.only.iter().any(|scope| scope.matches(spec.code.as_str()));
            let mut kept: BTreeSet<_> = compiled.iter().filter(|it| named(&it.0)).map(|it| it.0.code.clone()).collect();
            let mut size = 0;
            while std::mem::replace(&mut size, kept.len()) != kept.len() {
                let needed =
                    compiled.iter().filter(|it| kept.contains(&it.0.code)).flat_map(|it| it.0.depends_on.clone());
                kept.extend(needed.collect::<Vec<_>>());
            }
            compiled.retain(|(spec, _)| kept.contains(&spec.code));
        }
        Ok(compiled.into_iter().map(|(spec, method)| Self { spec, definition: definition.clone(), method }).collect())
    }

    /// The latest version of its family's calculation.
    pub fn calculation_version(&self) -> u32 {
        self.method.version()
    }

    /// The first day whose level could depend on whether a date is a holiday.
    pub fn first_day_reading(&self, holiday: Date) -> Date {
        holiday.plus_days(-self.method.holiday_reach_days())
    }

    pub fn inputs(&self, facts: &Facts) -> Inputs {
        self.method.inputs(facts)
    }

    /// Its business days and its zone.
    pub fn clock<'a>(&self, facts: &'a Facts) -> Result<(&'a Calendar, &'a Zone), Halt> {
        let (calendar, zone) = (&self.spec.conventions.calendar, &self.spec.conventions.zone);
        let missing =
            |kind: &str, name: &str| Halt::Missing(format!("the {kind} `{name}` is not in the log: append it"));
        let days = facts.calendar(calendar).ok_or_else(|| missing("calendar", calendar.as_str()))?.days();
        Ok((days, facts.zone(zone).ok_or_else(|| missing("time zone", zone.as_str()))?.1))
    }

    /// The last day that its own inputs reach.
    pub fn horizon(&self, market: &dyn Market) -> Result<Option<Date>, Halt> {
        let (calendar, zone) = self.clock(market.facts())?;
        Ok(self.method.horizon(market, calendar, zone)?)
    }

    /// The publication figure.
    pub fn rounded(&self, level: Level) -> Number {
        level.rounded(self.spec.conventions.decimals.into(), self.spec.conventions.rounding)
    }

    /// Calculates from a close, given with the position that it was itself calculated at.
    pub fn step(&self, market: &dyn Market, previous: Option<(&State, Seq)>, request: &Request) -> Result<Step, Halt> {
        if let Some(version) = request.calculation_version.filter(|it| !(1..=self.calculation_version()).contains(it)) {
            return Err(Halt::Impossible(format!(
                "this release has no version {version} of the calculation: upgrade it"
            )));
        }
        let facts = market.facts();
        let (calendar, zone) = self.clock(facts)?;
        let covers = |scopes: &[index_ledger_events::Scope]| {
            scopes.iter().any(|it| it.covers(&self.spec.code, &self.definition.name))
        };
        let day = Day {
            index: self,
            market,
            request,
            calendar,
            zone,
            previous: previous.map(|(state, position)| (state.date, position)),
            exceptions: facts.exceptions.current().filter(|exception| covers(&exception.indices)).collect(),
            effects: RefCell::default(),
            trace: (request.detail != Detail::None).then(RefCell::default),
        };
        day.cite(&self.definition);
        day.calendar_named(&self.spec.conventions.calendar)?;
        let state = self.method.calculate(&day, previous.map(|(state, _)| state))?;
        if state.level.is_none() {
            day.flag(Flag::Paused);
        }
        if let Some(suspension) = day.suspension() {
            day.apply(suspension);
            day.flag(Flag::Suspended);
        } else {
            day.cite_resumption();
        }
        if let Some(end) =
            facts.cessations.current().find(|end| covers(&end.indices) && calendar.preceding(end.at) == request.date)
        {
            day.cite(end);
            day.flag(Flag::Ceased);
        }
        let mut effects = day.effects.take();
        if effects.flags.has(Flag::Suspended) {
            // No level goes out, so there is none to doubt.
            effects.doubts.clear();
            effects.flags = effects.flags.without(Flag::Doubtful);
        }
        let trace = day.trace.map(|trace| tidy(trace.into_inner()));
        Ok(Step { state, flags: effects.flags, doubts: effects.doubts, selection: effects.selection, trace })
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
    if !conventions.base_value.is_positive() || u32::from(conventions.decimals) > Level::DECIMALS {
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
