//! A log, with the caches that all views of it share.

use crate::calculation::States;
use crate::knowledge::Folds;
use crate::lookup::{Lookup, Reader, Residents};
use crate::progress::Reporter;
use index_ledger_events::{Digest, Seq};
use index_ledger_log::Log;
use std::sync::{Arc, Mutex};

pub(crate) struct Store {
    pub log: Log,
    pub states: States,
    pub folds: Folds,
    pub reporter: Reporter,
    residents: Arc<Mutex<Residents>>,
}

impl Store {
    pub fn new(log: Log, states: States, reporter: Reporter) -> Self {
        let folds = Folds::new(Digest(log.genesis_block().hash().0));
        Self { log, states, folds, reporter, residents: Arc::default() }
    }

    /// The same log and decoded pages, with other states. Progress is its user's to report.
    pub fn with_states(&self, states: States) -> Self {
        Self { residents: self.residents.clone(), ..Self::new(self.log.clone(), states, Reporter::default()) }
    }

    pub fn reader<'a>(&'a self, lookup: &'a Lookup, bound: Seq) -> Reader<'a> {
        Reader { log: &self.log, lookup, residents: &self.residents, bound }
    }
}
