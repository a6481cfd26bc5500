//! Taking a file's events into a transaction, and saying what came of it.

use crate::{Glimpse, Imported};
use index_ledger_core::{Error, Screening, Transaction};
use index_ledger_events::{Entry, Text};
use index_ledger_import::Import;
use std::sync::Arc;

/// A file on its way into a ledger.
pub struct Load<'a> {
    pub import: &'a Import,
    /// Why values that differ from the ledger's are to be recorded as corrections.
    pub correct: Option<Text>,
    pub dry_run: bool,
    /// Is told how many bytes have been read.
    pub progress: &'a dyn Fn(u64),
}

impl Load<'_> {
    /// Reads it, with no ledger.
    pub fn read<E: From<index_ledger_import::Error>>(
        &self,
        mut sink: impl FnMut(Vec<Entry>) -> Result<(), E>,
    ) -> Result<Imported, E> {
        let mut glimpse = self.dry_run.then(Glimpse::default);
        let tally = self.import.read(|entries, done| {
            (self.progress)(done);
            glimpse.iter_mut().for_each(|glimpse| glimpse.take_in(&entries));
            sink(entries)
        })?;
        Ok(Imported::new(self.import, tally, glimpse))
    }

    /// What was read, and whether the ledger takes it.
    pub fn append<E: From<index_ledger_import::Error> + From<Error>>(
        &self,
        transaction: &mut Transaction,
    ) -> Result<(Imported, Result<(), Error>), E> {
        let start = transaction.position();
        let mut screening = Screening::of(&transaction.view()?)?;
        let mut intake =
            transaction.intake(Some(Arc::new(self.import.origin().clone()))).revising(self.correct.clone());
        let read = self.read(|entries| -> Result<(), E> {
            screening.take_in(&entries)?;
            Ok(intake.extend(entries)?)
        })?;
        let imported = Imported { position: start, suspects: screening.finish()?, ..read };
        Ok(match intake.finish() {
            Ok(appended) => (imported.with(appended), Ok(())),
            Err(error) => (imported, Err(error)),
        })
    }
}
