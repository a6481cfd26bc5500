//! Every index that the definitions in force give, across their versions.

use crate::{Halt, Index};
use index_ledger_events::facts::{Fact, Facts};
use index_ledger_events::{Definition, IndexCode, Invalid, Label, Scope};
use index_ledger_finance::Date;
use std::{collections::BTreeMap, sync::Arc};

/// One index through its changes of method.
pub struct Lineage {
    pub code: IndexCode,
    first: Arc<Index>,
    /// The date it first appears, if a later version brought it in.
    since: Date,
    /// Each later version from its effective date. `None` if that version drops the index.
    later: Vec<(Date, Option<Arc<Index>>)>,
}

impl Lineage {
    /// The method on a date, or the nearest to it if the index has none then.
    pub fn on(&self, date: Date) -> &Index {
        let in_force = self.later.iter().rev().filter(|(from, _)| *from <= date);
        in_force.filter_map(|(_, index)| index.as_deref()).next().unwrap_or(&self.first)
    }

    pub fn latest(&self) -> &Index {
        self.on(Date::MAX)
    }

    pub fn versions(&self) -> impl Iterator<Item = &Index> {
        std::iter::once(&*self.first).chain(self.later.iter().filter_map(|(_, index)| index.as_deref()))
    }

    /// The name of its definition.
    pub fn definition(&self) -> &Label {
        &self.first.definition.name
    }

    pub fn is_in(&self, scope: &Scope) -> bool {
        scope.covers(&self.code, self.definition())
    }

    /// The indices that any version of it reads.
    pub fn depends_on(&self) -> impl Iterator<Item = &IndexCode> {
        self.versions().flat_map(|index| &index.spec.depends_on)
    }

    /// Whether any version of it may read their levels of earlier days.
    pub fn looks_back(&self) -> bool {
        self.versions().any(|index| index.spec.looks_back)
    }

    /// Whether it is a part of another index of its definition, whose inputs take in all of its own.
    pub fn is_a_sub_index(&self, catalogue: &Catalogue) -> bool {
        let spec = &self.latest().spec;
        let is_sibling =
            |code: &IndexCode| catalogue.get(code.as_str()).is_some_and(|it| it.definition() == self.definition());
        spec.is_part && spec.depends_on.iter().any(is_sibling)
    }

    /// No level is earlier than this.
    pub fn base_date(&self) -> Date {
        self.first.spec.base_date.max(self.since)
    }

    /// No level is later than this.
    pub fn end_date(&self, facts: &Facts) -> Date {
        let dropped = self.later.iter().filter(|(_, index)| index.is_none()).map(|(from, _)| from.plus_days(-1));
        let ceased = facts.cessations.current().filter(|end| end.indices.iter().any(|scope| self.is_in(scope)));
        dropped.chain(ceased.map(|end| end.at)).min().unwrap_or(Date::MAX)
    }

    /// Its first day after a date, or its very first. `None` once it has ended.
    pub fn next_day(&self, facts: &Facts, after: Option<Date>) -> Result<Option<Date>, Halt> {
        if after == Some(Date::MAX) {
            return Ok(None);
        }
        let from = after.map_or(Date::MIN, |date| date.plus_days(1)).max(self.base_date());
        for date in from.through(self.end_date(facts)) {
            if self.on(date).clock(facts)?.0.is_business_day(date) {
                return Ok(Some(date));
            }
        }
        Ok(None)
    }

    /// Its last day on or before a date.
    pub fn last_day(&self, facts: &Facts, by: Date) -> Result<Option<Date>, Halt> {
        for date in self.base_date().through(by.min(self.end_date(facts))).rev() {
            if self.on(date).clock(facts)?.0.is_business_day(date) {
                return Ok(Some(date));
            }
        }
        Ok(None)
    }
}

/// The indices of a ledger, each after those it is built on.
#[derive(Default)]
pub struct Catalogue {
    lineages: Vec<Arc<Lineage>>,
    places: BTreeMap<IndexCode, usize>,
}

impl Catalogue {
    /// Compiles the definitions in force, and checks that they fit together.
    pub fn new(facts: &Facts) -> Result<Self, Invalid> {
        let mut definitions: Vec<Vec<_>> = facts.definitions.values().map(|it| it.current().collect()).collect();
        definitions.iter_mut().for_each(|versions| versions.sort_by_key(|version| version.version));
        definitions.sort_by_key(|versions| versions.first().map(|first| first.original));
        let mut unordered = Self::default();
        for lineage in
            definitions.iter().map(|versions| lineages(versions)).collect::<Result<Vec<_>, _>>()?.into_iter().flatten()
        {
            if let Some(other) = unordered.get(lineage.code.as_str()) {
                let cause = format!("the index {} is already defined, by `{}`", lineage.code, other.definition());
                return Err(Invalid::new("settings", cause));
            }
            unordered.push(Arc::new(lineage));
        }
        let mut ordered = Self::default();
        for lineage in &unordered.lineages {
            ordered.place(lineage, &unordered, &mut Vec::new())?;
        }
        Ok(ordered)
    }

    fn push(&mut self, lineage: Arc<Lineage>) {
        self.places.insert(lineage.code.clone(), self.lineages.len());
        self.lineages.push(lineage);
    }

    /// Adds a lineage after all that it depends on.
    fn place(&mut self, lineage: &Arc<Lineage>, all: &Self, path: &mut Vec<String>) -> Result<(), Invalid> {
        const DEEPEST: usize = 32;
        if self.places.contains_key(&lineage.code) {
            return Ok(());
        }
        let circular = path.iter().any(|code| code == lineage.code.as_str());
        path.push(lineage.code.to_string());
        if circular || path.len() > DEEPEST {
            let fault = if circular { "form a cycle" } else { "are more than 32 deep" };
            return Err(Invalid::new(
                "settings",
                format!("indices built on one another {fault}: {}", path.join(" > ")),
            ));
        }
        for code in lineage.depends_on() {
            let unknown =
                || Invalid::new("settings", format!("{} is built on {code}: define that first", lineage.code));
            self.place(all.get(code.as_str()).ok_or_else(unknown)?, all, path)?;
        }
        path.pop();
        self.push(lineage.clone());
        Ok(())
    }

    pub fn get(&self, code: &str) -> Option<&Arc<Lineage>> {
        self.lineages.get(*self.places.get(code)?)
    }

    /// Each after those it is built on, and otherwise as defined.
    pub fn all(&self) -> &[Arc<Lineage>] {
        &self.lineages
    }

    /// Some indices and all that they are built on, in order.
    pub fn with_upstream<'a>(&self, chosen: impl IntoIterator<Item = &'a IndexCode>) -> Vec<Arc<Lineage>> {
        let mut places = self.places_of(chosen);
        let mut done = usize::MAX;
        while let Some(&place) = places.range(..done).next_back() {
            places.extend(self.places_of(self.lineages[place].depends_on()));
            done = place;
        }
        places.into_iter().map(|place| self.lineages[place].clone()).collect()
    }

    /// Some indices and all that are built on them, in order.
    pub fn with_downstream<'a>(&self, chosen: impl IntoIterator<Item = &'a IndexCode>) -> Vec<Arc<Lineage>> {
        let mut places = self.places_of(chosen);
        for (place, lineage) in self.lineages.iter().enumerate() {
            if !self.places_of(lineage.depends_on()).is_disjoint(&places) {
                places.insert(place);
            }
        }
        places.into_iter().map(|place| self.lineages[place].clone()).collect()
    }

    fn places_of<'a>(&self, codes: impl IntoIterator<Item = &'a IndexCode>) -> std::collections::BTreeSet<usize> {
        codes.into_iter().filter_map(|code| self.places.get(code).copied()).collect()
    }
}

/// The indices of one definition, from its versions in order.
fn lineages(versions: &[&Fact<Definition>]) -> Result<Vec<Lineage>, Invalid> {
    for (earlier, later) in versions.iter().zip(versions.iter().skip(1)) {
        if (&earlier.family, earlier.base_date) != (&later.family, later.base_date) {
            let cause = format!(
                "every version of `{}` must keep its family and its base date, {}",
                later.name, earlier.base_date
            );
            return Err(Invalid::new("base_date", cause));
        }
        if later.effective <= earlier.effective {
            return Err(Invalid::new("effective", format!("must be after that of version {}", earlier.version)));
        }
    }
    if let Some(first) = versions.first().filter(|first| first.version != 1) {
        return Err(Invalid::new("version", format!("`{}` has no version 1: define that first", first.name)));
    }
    let mut lineages: Vec<Lineage> = Vec::new();
    let mut places = BTreeMap::new();
    for version in versions {
        let from = version.effective.unwrap_or(Date::MIN);
        let known = lineages.len();
        lineages.iter_mut().for_each(|lineage| lineage.later.push((from, None)));
        for index in Index::compile(version)? {
            let code = index.spec.code.clone();
            let place = *places.entry(code.clone()).or_insert(lineages.len());
            match lineages.get_mut(place).map(|lineage| lineage.later.last_mut()) {
                None => lineages.push(Lineage { code, first: Arc::new(index), since: from, later: Vec::new() }),
                Some(Some((_, slot @ None))) if place < known => *slot = Some(Arc::new(index)),
                Some(_) => return Err(Invalid::new("settings", format!("the code {code} is given twice"))),
            }
        }
    }
    Ok(lineages)
}
