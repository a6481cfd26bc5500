//! The facts and indices of a prefix, folded once and shared.

use crate::{Error, Result, locked};
use index_ledger_events::{Digest, Event, Invalid, Kind, Record, Seq, facts::Facts, facts::Folded};
use index_ledger_indices::Catalogue;
use std::sync::{Arc, Mutex, OnceLock};

/// How many folds are kept to start others from.
const KEPT: usize = 8;

#[derive(Clone)]
pub(crate) struct Knowledge {
    pub facts: Facts,
    /// How many rules it has taken in, and the last of them.
    folded: usize,
    last: Option<Folded>,
    catalogue: Arc<OnceLock<Result<Catalogue, Invalid>>>,
}

impl Knowledge {
    pub fn catalogue(&self) -> Result<&Catalogue> {
        let compiled = self.catalogue.get_or_init(|| Catalogue::new(&self.facts)).as_ref();
        compiled.map_err(|fault| Error::Invalid(format!("the definitions do not fit together: {fault}")))
    }

    /// As it would be if these records took effect, signed or not.
    pub fn supposing(&self, records: &[Arc<Record>]) -> Self {
        let mut supposed = Self { catalogue: Arc::default(), ..self.clone() };
        records.iter().for_each(|record| supposed.facts.suppose(record));
        supposed
    }

    /// Staged events that were abandoned leave folds behind that belong to no log.
    fn leads_to(&self, rules: &[Folded]) -> bool {
        let Some(last) = &self.last else { return true };
        rules.get(self.folded - 1).is_some_and(|rule| rule.is_same(last))
    }

    fn advance(&mut self, rules: &[Folded]) {
        let defines = |event: &Event| match event {
            Event::Correction(correction) => correction.was.kind() == Kind::Definition,
            other => other.kind() == Kind::Definition,
        };
        for rule in &rules[self.folded..] {
            let subject = match rule.record().map(|record| &record.event) {
                Some(Event::Signature(it)) => self.facts.decisions().get(&it.proposal).and_then(|it| it.event()),
                event => event,
            };
            if subject.is_some_and(defines) {
                self.catalogue = Arc::default();
            }
            self.facts.apply(rule);
        }
        self.folded = rules.len();
        self.last = rules.last().cloned();
    }
}

/// Recent folds of one ledger.
pub(crate) struct Folds {
    empty: Arc<Knowledge>,
    kept: Mutex<Vec<Arc<Knowledge>>>,
}

impl Folds {
    pub fn new(ledger: Digest) -> Self {
        let empty = Knowledge { facts: Facts::new(ledger), folded: 0, last: None, catalogue: Arc::default() };
        Self { empty: Arc::new(empty), kept: Mutex::default() }
    }

    /// The knowledge at a position, from the nearest fold before it.
    pub fn at(&self, rules: &[Folded], position: Seq) -> Arc<Knowledge> {
        let rules = &rules[..rules.partition_point(|rule| rule.seq() <= position)];
        let nearest = {
            let kept = locked(&self.kept);
            let usable = kept.iter().filter(|fold| fold.leads_to(rules));
            usable.max_by_key(|fold| fold.folded).unwrap_or(&self.empty).clone()
        };
        if nearest.folded == rules.len() {
            return nearest;
        }
        let mut fold = Knowledge::clone(&nearest);
        fold.advance(rules);
        let (fold, mut kept) = (Arc::new(fold), locked(&self.kept));
        kept.truncate(KEPT - 1);
        kept.insert(0, fold.clone());
        fold
    }
}
