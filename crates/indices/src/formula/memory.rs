//! What a formula index carries from one close to the next: its terms' earlier values, as they were used.

use super::program::Program;
use super::value::{Gap, Type, Value};
use crate::Carried;
use crate::state::encode;
use index_ledger_events::Label;
use index_ledger_finance::{Date, Level};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A run of one term's values in a memory.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Remembered {
    pub term: Label,
    pub member: Option<Value>,
    pub type_of: Type,
    pub days: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Memory {
    runs: Arc<[Remembered]>,
    /// Each run's in turn, the latest first.
    values: Vec<Option<Value>>,
    /// The index's earlier days, the latest first.
    dates: Vec<Date>,
}

impl Carried for Memory {
    fn write(&self, bytes: &mut Vec<u8>) -> Option<()> {
        encode(self, bytes)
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
        Self { runs: program.remembered.clone(), values, dates: Vec::new() }
    }

    /// Whether it holds what a program remembers. After a change of method it may not.
    pub fn suits(&self, program: &Program) -> bool {
        Arc::ptr_eq(&self.runs, &program.remembered) || self.runs == program.remembered
    }

    /// Each run, with its values.
    pub fn runs(&self) -> impl Iterator<Item = (&Remembered, &[Option<Value>])> {
        self.runs.iter().scan(&self.values[..], |rest, run| Some((run, rest.split_off(..run.days)?)))
    }

    /// Takes over the values of another method's terms, wherever name, member and type are the same.
    pub fn inherit(&mut self, earlier: &Self) {
        let known: BTreeMap<_, _> = earlier.runs().map(|(run, values)| ((&run.term, &run.member), values)).collect();
        let mut rest = &mut self.values[..];
        for run in self.runs.iter() {
            let own = rest.split_off_mut(..run.days).unwrap_or_default();
            let inherited = known.get(&(&run.term, &run.member)).copied().unwrap_or_default();
            for (own, inherited) in own.iter_mut().zip(inherited) {
                if inherited.as_ref().is_some_and(|value| value.type_of() == run.type_of) {
                    own.clone_from(inherited);
                }
            }
        }
        let older = self.dates.iter().filter(|date| earlier.dates.last().is_none_or(|oldest| *date < oldest));
        self.dates = earlier.dates.iter().chain(older).copied().collect();
    }

    /// Makes the last day the close that is chained from. Its level is remembered with all its digits, unless another
    /// stands in its place, as one that an earlier system published does.
    pub fn chain_from(&mut self, program: &Program, date: Date, level: Option<Level>) {
        if self.dates.is_empty() {
            self.dates.push(date);
        }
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
