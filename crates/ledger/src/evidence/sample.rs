//! The days that an auditor tests: some drawn by lot, and all that were irregular.

use super::reperformance::closes;
use super::report::quoted;
use crate::{Error, Result};
use index_ledger_engine::{Prefix, Published};
use index_ledger_events::{Flag, IndexCode, Label, Seq};
use index_ledger_finance::{Date, Level};
use sha2::{Digest, Sha256};
use std::collections::BTreeSet;
use std::num::NonZeroUsize;

/// What to draw.
#[derive(Clone, Debug)]
pub struct SampleQuery {
    pub index: IndexCode,
    pub from: Date,
    pub to: Date,
    pub size: NonZeroUsize,
    pub seed: Label,
}

#[derive(Clone, Debug)]
pub struct Sample {
    pub position: Seq,
    pub ledger: String,
    pub query: SampleQuery,
    /// Every day of the period with a published close, in order.
    pub population: Vec<SampledDay>,
    /// The command that gives it again.
    pub reproduce: String,
}

#[derive(Clone, Debug)]
pub struct SampledDay {
    pub date: Date,
    /// The SHA-256 of `SEED:DATE`, in hexadecimal. The lowest are drawn, so anyone can make the draw again.
    pub lot: String,
    pub is_drawn: bool,
    /// Whether it has been published more than once, or withdrawn.
    pub is_restated: bool,
    pub is_withdrawn: bool,
    /// Whether an exception applied to it, or to an index that it is built on.
    pub is_excepted: bool,
    /// Its last publication, and the level of that.
    pub publication: Seq,
    pub level: Option<Level>,
}

impl SampledDay {
    pub fn is_tested(&self) -> bool {
        self.is_drawn || self.is_restated || self.is_excepted
    }
}

pub(crate) fn sample(prefix: &Prefix, query: &SampleQuery) -> Result<Sample> {
    let SampleQuery { index, from, to, size, seed } = query;
    prefix.lineage(index.as_str())?;
    let mut excepted = BTreeSet::new();
    for lineage in prefix.catalogue()?.with_upstream([index]) {
        let publications = prefix.reader().publications(&lineage.code, *from, *to)?;
        // One that has no end is tested on the days that it changed something, or the sample would be every day.
        let bounded = prefix.facts().exceptions.current().filter(|it| it.last_day() < Date::MAX);
        let own: Vec<_> = bounded.filter(|it| it.indices.iter().any(|scope| lineage.is_in(scope))).collect();
        let is_excepted =
            |day: &&Published| day.flags.has(Flag::Exception) || own.iter().any(|it| it.applies_on(day.date));
        excepted.extend(publications.iter().filter(is_excepted).map(|it| it.date));
    }
    let day = |(date, publications): (Date, Vec<Published>)| {
        let last = publications.last()?;
        Some(SampledDay {
            date,
            lot: hex::encode(Sha256::digest(format!("{seed}:{date}"))),
            is_drawn: false,
            is_restated: publications.len() > 1 || last.restatement.is_some(),
            is_withdrawn: last.is_withdrawn(),
            is_excepted: excepted.contains(&date),
            publication: last.seq,
            level: last.level,
        })
    };
    let mut population: Vec<_> = closes(prefix, index, *from, *to)?.into_iter().filter_map(day).collect();
    if population.is_empty() {
        return Err(Error::NoLevel(format!(
            "{index} has no published close from {from} to {to}: `levels` lists those it has"
        )));
    }
    let mut by_lot: Vec<_> = population.iter_mut().collect();
    by_lot.sort_by(|a, b| a.lot.cmp(&b.lot));
    by_lot.into_iter().take(size.get()).for_each(|day| day.is_drawn = true);

    let (position, index, seed) = (prefix.position(), quoted(index), quoted(seed));
    let reproduce = format!(
        "index-ledger report {index} --from {from} --to {to} --sample {size} --seed={seed} --position {position} --output pack.zip"
    );
    Ok(Sample { position, ledger: prefix.log().genesis().name.clone(), query: query.clone(), population, reproduce })
}
