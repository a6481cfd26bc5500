//! Sharing many indices out into runs that have nothing to do with each other.
//!
//! A run takes all its indices a day at a time. With hundreds of definitions their methods no longer fit in the
//! processor's cache, so smaller runs are faster even on one thread.

use index_ledger_events::{IndexCode, Label};
use index_ledger_indices::Catalogue;
use std::collections::{BTreeMap, BTreeSet};

/// A batch takes no further group of related definitions once it has this many.
const DEFINITIONS: usize = 32;

/// Some indices in batches. Those of one definition stay together, and with those that they are built on.
pub(super) fn batches<'a>(catalogue: &Catalogue, indices: impl Iterator<Item = &'a IndexCode>) -> Vec<Vec<IndexCode>> {
    let mut by_definition: BTreeMap<&Label, Vec<IndexCode>> = BTreeMap::new();
    for lineage in indices.filter_map(|code| catalogue.get(code.as_str())) {
        by_definition.entry(lineage.definition()).or_default().push(lineage.code.clone());
    }
    let mut groups: Vec<Group> = Vec::new();
    for indices in by_definition.into_values() {
        let definitions = catalogue.with_upstream(&indices).iter().map(|it| it.definition().clone()).collect();
        let mut own = Group { definitions, indices };
        let related: Vec<_> = groups.extract_if(.., |other| !other.definitions.is_disjoint(&own.definitions)).collect();
        related.into_iter().for_each(|other| own.take_in(other));
        groups.push(own);
    }
    let mut batches: Vec<Group> = Vec::new();
    for group in groups {
        match batches.last_mut().filter(|batch| batch.definitions.len() < DEFINITIONS) {
            Some(batch) => batch.take_in(group),
            None => batches.push(group),
        }
    }
    batches.into_iter().map(|batch| batch.indices).collect()
}

struct Group {
    /// Those of its indices, and of all that they are built on.
    definitions: BTreeSet<Label>,
    indices: Vec<IndexCode>,
}

impl Group {
    fn take_in(&mut self, other: Self) {
        self.definitions.extend(other.definitions);
        self.indices.extend(other.indices);
    }
}
