//! What a formula index carries from one close to the next: its terms' earlier values, as they were used.

use super::program::Program;
use super::value::{Gap, Type, Value};
use crate::Carried;
use crate::state::{Show, encode};
use index_ledger_events::Label;
use index_ledger_finance::tape;
use index_ledger_finance::{Date, Level, Number};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A run of one term's values in a memory.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Remembered {
    pub term: Label,
    pub member: Option<Value>,
    pub type_of: Type,
    pub days: usize,
    /// What decides which inputs it is made from, apart from tables and the level. Its history holds only while this does.
    pub inputs: Arc<[Value]>,
    /// Whether it is another term than the level that follows from that, as a holding does. No warm-up can give it.
    pub follows_level: bool,
}

/// A term, and a member.
type RunName<'a> = (&'a Label, &'a Option<Value>);

#[derive(Clone, Serialize, Deserialize)]
pub struct Memory {
    runs: Arc<[Remembered]>,
    /// Each run's in turn, the latest first.
    values: Vec<Option<Value>>,
    /// The index's earlier days, the latest first.
    dates: Vec<Date>,
    /// On the first day of a new method: the terms whose history it needs, and has not got.
    #[serde(skip)]
    lost: Vec<Label>,
}

impl Carried for Memory {
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(self, bytes)
    }

    fn figures(&mut self, show: Show) {
        let mut rest = &mut self.values[..];
        for run in self.runs.iter() {
            let whose = run.member.as_ref().map(|member| format!(" of {member}")).unwrap_or_default();
            // The earliest first, as a window takes them.
            for (place, value) in rest.split_off_mut(..run.days).unwrap_or_default().iter_mut().enumerate().rev() {
                let _row = tape::row(&super::sheets::EARLIER, || format!("{}{whose}, {} back", run.term, place + 1));
                match value {
                    Some(Value::Number(number)) => *number = show(*number, "value"),
                    Some(Value::Truth(truth)) => {
                        let as_a_number = show(truth.choose(Number::ONE, Number::ZERO), "value");
                        *truth = tape::Comparison::Equal.of(as_a_number, Number::ONE);
                    }
                    _ => {}
                }
            }
        }
    }

    fn is_defined(&self) -> bool {
        true
    }

    fn size(&self) -> usize {
        const BYTES_A_VALUE: usize = 20;
        self.values.len() * BYTES_A_VALUE
    }
}

impl Memory {
    /// That of an index that has had no day.
    pub fn empty(program: &Program) -> Self {
        let values = vec![None; program.remembered.iter().map(|run| run.days).sum()];
        Self { runs: program.remembered.clone(), values, dates: Vec::new(), lost: Vec::new() }
    }

    /// Whether it holds what a program remembers. After a change of method it may not.
    pub fn suits(&self, program: &Program) -> bool {
        Arc::ptr_eq(&self.runs, &program.remembered) || self.runs == program.remembered
    }

    /// Each run, with its values.
    pub fn runs(&self) -> impl Iterator<Item = (&Remembered, &[Option<Value>])> {
        self.runs.iter().scan(&self.values[..], |rest, run| Some((run, rest.split_off(..run.days)?)))
    }

    fn run_of(&self) -> BTreeMap<RunName<'_>, (&Remembered, &[Option<Value>])> {
        self.runs().map(|(run, values)| ((&run.term, &run.member), (run, values))).collect()
    }

    /// The most days that another method remembers of a term which it makes from other inputs than this one did.
    pub fn days_outdated_by(&self, program: &Program) -> usize {
        let known = self.run_of();
        let is_outdated =
            |run: &&Remembered| known.get(&(&run.term, &run.member)).is_some_and(|(was, _)| was.inputs != run.inputs);
        program.remembered.iter().filter(is_outdated).map(|run| run.days).max().unwrap_or(0)
    }

    /// A term and a member of which something is held, where another method has the term and not the member.
    pub fn holding_dropped_by(&self, program: &Program) -> Option<(&Label, &Value)> {
        let kept: BTreeSet<_> = program.remembered.iter().map(|run| (&run.term, &run.member)).collect();
        let terms: BTreeSet<_> = kept.iter().map(|(term, _)| *term).collect();
        let is_held =
            |values: &[Option<Value>]| matches!(values, [Some(Value::Number(latest)), ..] if !latest.is_zero());
        let dropped = |run: &Remembered| {
            run.follows_level && terms.contains(&run.term) && !kept.contains(&(&run.term, &run.member))
        };
        self.runs()
            .filter(|(run, values)| dropped(run) && is_held(values))
            .find_map(|(run, _)| Some((&run.term, run.member.as_ref()?)))
    }

    pub fn has_lost(&self, term: &Label) -> bool {
        self.lost.contains(term)
    }

    /// Takes over the values of another method's terms, wherever name, member, type and inputs are the same.
    pub fn inherit(&mut self, earlier: &Self) {
        let known = earlier.run_of();
        let lasting: BTreeSet<_> = known.values().map(|(run, _)| (&run.term, &run.inputs)).collect();
        let mut rest = &mut self.values[..];
        for run in self.runs.iter() {
            let own = rest.split_off_mut(..run.days).unwrap_or_default();
            if !lasting.contains(&(&run.term, &run.inputs)) {
                let is_lost = run.follows_level && self.lost.last() != Some(&run.term);
                self.lost.extend(is_lost.then(|| run.term.clone()));
                continue;
            }
            let inherited = known.get(&(&run.term, &run.member)).map_or(&[][..], |(_, values)| values);
            for (own, inherited) in own.iter_mut().zip(inherited) {
                if inherited.as_ref().is_some_and(|value| value.type_of() == run.type_of) {
                    own.clone_from(inherited);
                }
            }
        }
        let older = self.dates.iter().filter(|date| earlier.dates.last().is_none_or(|oldest| *date < oldest));
        self.dates = earlier.dates.iter().chain(older).copied().collect();
    }

    /// Takes note of the index's last day, if the method remembers none.
    pub fn note_day(&mut self, date: Date) {
        if self.dates.is_empty() {
            self.dates.push(date);
        }
    }

    /// The index's earlier days, the latest first.
    pub fn dates(&self) -> &[Date] {
        &self.dates
    }

    /// Makes the last day the close that is chained from. Its level is remembered with all its digits, unless another
    /// stands in its place, as one that an earlier system published does.
    pub fn chain_from(&mut self, program: &Program, date: Date, level: Option<Level>) {
        self.note_day(date);
        let term = &program.terms[program.level];
        if let Some(own) = self.values.get_mut(term.first_remembered).filter(|_| term.days_back > 0)
            && own.as_ref().and_then(|own| Level::new(own.number().ok()?)) != level
        {
            *own = level.map(|level| Value::Number(level.value()));
        }
    }

    /// A term's value so many days back, from 1.
    #[inline]
    pub fn value(&self, program: &Program, term: usize, member: usize, days_back: usize) -> Result<&Value, Gap> {
        let own = &program.terms[term];
        let found = self.values.get(own.first_remembered + member * own.days_back + days_back - 1);
        found
            .filter(|_| days_back <= own.days_back)
            .and_then(Option::as_ref)
            .ok_or(Gap::History { term: Some(term), days_back })
    }

    /// The index's day so many days back, from 1.
    pub fn date(&self, days_back: usize) -> Result<Date, Gap> {
        self.dates.get(days_back - 1).copied().ok_or(Gap::History { term: None, days_back })
    }

    /// Takes in a day's values, and forgets the oldest.
    pub fn remember(&mut self, program: &Program, date: Date, values: &[Result<Value, Gap>]) {
        self.runs = program.remembered.clone();
        self.lost.clear();
        self.dates.insert(0, date);
        self.dates.truncate(program.dates_back.max(program.terms.iter().map(|term| term.days_back).max().unwrap_or(0)));
        let mut rest = &mut self.values[..];
        for term in program.terms.iter().filter(|term| term.days_back > 0) {
            for value in values.iter().skip(term.first_value).take(term.values) {
                if let Some(run @ [_, ..]) = rest.split_off_mut(..term.days_back) {
                    run.rotate_right(1);
                    run[0] = value.as_ref().ok().cloned();
                }
            }
        }
    }
}
