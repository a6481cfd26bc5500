//! Indices whose levels are on record, although no definition gives them any more.

use crate::Result;
use index_ledger_engine::Prefix;
use index_ledger_engine::lookup::EventClass;
use index_ledger_events::{Flag, IndexCode};
use index_ledger_finance::Date;

/// Those that had not ceased, in order of code.
pub(crate) fn undefined_indices(prefix: &Prefix) -> Result<Vec<IndexCode>> {
    let (catalogue, reader) = (prefix.catalogue()?, prefix.reader());
    let mut undefined = Vec::new();
    for (_, class, name) in reader.keys().all() {
        if class == EventClass::Publication && catalogue.get(name.as_str()).is_none() {
            let last = reader.last_close(&name.as_str().parse()?, Date::MAX)?;
            undefined.extend(last.filter(|it| !it.flags.has(Flag::Ceased)).map(|it| it.index.clone()));
        }
    }
    undefined.sort();
    Ok(undefined)
}
