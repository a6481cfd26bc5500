//! The series and instruments that an index reads for a day, from the record of its calculation.

use crate::{ErrorKind, Result};
use index_ledger_engine::{Door, Prefix, Run, Start};
use index_ledger_events::Label;
use index_ledger_finance::{Date, Instant};
use index_ledger_indices::reads::{Names, Precision, Reads, Recorder, Topic};
use index_ledger_indices::{Detail, Lineage, Shared};
use std::collections::BTreeSet;

/// What one index reads for one day.
#[derive(Default)]
pub(crate) struct NamesRead {
    /// Those that bear on the day under its own date, with every series whose quotes make a day for the index.
    pub of_the_day: BTreeSet<Label>,
    /// Fixings that it reads only for earlier dates.
    pub earlier_fixings: BTreeSet<Label>,
}

/// Calculates indices on record, sharing the work among those of one day.
pub(crate) struct Inquiry {
    recorder: Recorder,
    shared: Shared,
    /// Whether a day that is not published is calculated too, which may take all the days before it.
    with_unpublished: bool,
}

impl Inquiry {
    pub fn new(with_unpublished: bool) -> Self {
        Self { recorder: Recorder::new(Precision::Exact), shared: Shared::default(), with_unpublished }
    }

    pub fn names_read(&self, prefix: &Prefix, lineage: &Lineage, date: Date) -> Result<NamesRead> {
        let reads = match self.reads(prefix, lineage, date) {
            Err(error) if error.kind() == ErrorKind::Storage => return Err(error),
            // A day with no level has still asked for something.
            Err(_) => self.recorder.take(),
            Ok(reads) => reads,
        };
        let mut names = NamesRead::default();
        names.of_the_day.extend(lineage.on(date).quoted(&Door::on(prefix, None))?.iter().map(Label::from));
        reads.for_each(&mut |read| match (&read.names, read.topic) {
            (Names::One(name), Topic::Fixing) if read.span.to < Instant::start_of(date) => {
                names.earlier_fixings.insert(name.clone());
            }
            (Names::One(name), topic) if topic.is_market_data() && !names.of_the_day.contains(name) => {
                names.of_the_day.insert(name.clone());
            }
            _ => {}
        });
        Ok(names)
    }

    fn reads(&self, prefix: &Prefix, lineage: &Lineage, date: Date) -> Result<Reads> {
        let publications = prefix.reader().publications(&lineage.code, date, date)?;
        if let Some(close) = publications.iter().find(|it| it.slot.is_none() && !it.is_withdrawn()) {
            let previous = prefix.predecessor(close)?.map(|previous| prefix.close_of(&previous)).transpose()?;
            prefix.recalculate_on_record(close, previous.as_ref(), Detail::None, &self.shared, Some(&self.recorder))?;
            return Ok(self.recorder.take());
        }
        if !self.with_unpublished {
            return Ok(Reads::default());
        }
        let mut run = Run::of(prefix, &[(lineage.code.clone(), date)].into(), Start::From(date))?;
        run.recorder = Some(&self.recorder);
        let mut last = Reads::default();
        run.run(|moment| {
            let reads = self.recorder.take();
            if moment.lineage.code == lineage.code {
                last = reads;
            }
            Ok(None)
        })?;
        self.recorder.repeat(&last);
        Ok(self.recorder.take())
    }
}

/// Every name that an index, or one that it is built on, reads for its last day by a date.
pub(crate) fn names_read(prefix: &Prefix, index: &str, by: Date) -> Result<BTreeSet<Label>> {
    let inquiry = Inquiry::new(true);
    let mut names = BTreeSet::new();
    for lineage in prefix.catalogue()?.with_upstream([&prefix.lineage(index)?.code]) {
        let date = lineage.last_day(prefix.facts(), by)?.unwrap_or(by);
        let read = inquiry.names_read(prefix, &lineage, date)?;
        names.extend(read.of_the_day.into_iter().chain(read.earlier_fixings));
    }
    Ok(names)
}
