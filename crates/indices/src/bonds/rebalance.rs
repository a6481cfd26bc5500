//! Moving an index from the bonds it holds to its part of a selection.

use super::holdings::Holdings;
use super::level::Growth;
use super::marks::{MarketDay, Pricer};
use super::portfolio::{Holding, IsinKey, Millions};
use super::rules::Book;
use super::selection::{Candidate, Selection};
use super::{BondIndex, Pricing};
use crate::{Halt, ObservationKind, Part, Table, row};
use index_ledger_events::{Flag, SelectionEntry};
use index_ledger_finance::{Date, Instant, Number, Span};
use std::{collections::BTreeSet, rc::Rc};

impl MarketDay<'_> {
    pub fn selection(&self, close: Date) -> Result<Rc<Selection>, Halt> {
        let rulings = self.day.rulings_for(self.calendar.next(close));
        let key = self.key(&format!("selection under {:?}", rulings.events()), close);
        self.day.shared(&key, || Selection::make(self, close, &rulings))
    }
}

impl BondIndex {
    /// Whether any bond of the market has ticked today by an instant. Its indices must all agree on that.
    pub(super) fn market_has_ticked(&self, at: &MarketDay, by: Instant) -> Result<bool, Halt> {
        let search = || {
            let morning = Span::between(at.day.zone().start_of(at.date), by);
            if !at.day.market().has_any(ObservationKind::Tick, morning)? {
                return Ok(false);
            }
            let bonds = self.bonds_of(at.market, at.day.market())?;
            bonds.iter().try_fold(false, |found, isin| Ok(found || at.day.has_tick(isin, at.date, by)?))
        };
        Ok(*at.day.shared(&at.key("ticked", at.date), search)?)
    }

    /// The holdings after the selection of a close. `first` is for an index that has never had a level.
    pub(super) fn rebalance(
        &self,
        pricer: &Pricer,
        close: Date,
        held: &Holdings,
        first: bool,
    ) -> Result<Holdings, Halt> {
        let MarketDay { day, market, aggregate, date, .. } = pricer.at;
        let selection = pricer.at.selection(close)?;
        let own = || selection.candidates.iter().filter(|bond| self.filter.admits(bond));
        own().filter_map(|bond| bond.ruling.as_ref()).for_each(|ruling| day.apply(ruling));
        let factors = if own().any(|bond| bond.chosen) { self.cap_factors(day)? } else { None };
        let capped = |bond: &Candidate| factors.as_ref().map_or(bond.nominal, |factors| factors.nominal_of(bond));
        let chosen = own().filter(|bond| bond.chosen).map(|bond| (bond.isin, capped(bond)));
        let mut holdings = self.buy(pricer, chosen, held, first)?;
        if holdings.is_empty() && !held.is_empty() && self.book == Book::Mts {
            day.flag(Flag::Held);
            day.note(|| "No bond is eligible, so the portfolio is held as it is (6.1.3).".to_owned());
            holdings = held.clone();
        }
        if !holdings.is_empty() || !held.is_empty() {
            day.flag(Flag::Rebalanced);
            if close < date {
                day.flag(Flag::Late);
                day.note(|| format!("The selection of {} for {close} is taken up today.", market.portfolio));
            }
        }
        // Each market's own indices put its selection on record. An empty sub-index leaves that to its parent.
        let idle = holdings.is_empty() && held.is_empty() && self.weighed_against.is_some();
        if aggregate.is_none() && !idle && !selection.candidates.is_empty() {
            day.select(market.portfolio.clone(), selection.entries.clone());
            if self.weighed_against.is_some() {
                day.select_part(|| self.part_of(&selection, held, &holdings));
            }
        }
        if day.explaining() {
            let concerned = |isin| held.find(isin).is_some() || holdings.find(isin).is_some();
            selection.candidates.iter().filter(|bond| concerned(bond.isin)).for_each(|bond| bond.cite(day));
            show_changes(&pricer.at, &selection, held, &holdings);
        }
        Ok(holdings)
    }

    /// What a sub-index holds before a selection and after it, with the bonds that it would hold if they were chosen.
    fn part_of(&self, selection: &Selection, held: &Holdings, chosen: &Holdings) -> Part {
        let mut part = Part::default();
        for bond in &selection.candidates {
            let entry = |holdings: &Holdings, reason: &str| SelectionEntry {
                name: (&bond.terms.isin).into(),
                holding: holdings.find(bond.isin).map(|it| it.nominal.amount()),
                reason: reason.to_owned(),
            };
            if self.filter.admits(bond) {
                part.after.push(entry(chosen, &bond.reason));
            } else if held.find(bond.isin).is_some() {
                let moves = if bond.chosen { "it moves to another sub-index; " } else { "" };
                part.after.push(entry(chosen, &format!("{moves}{}", bond.reason)));
            }
            part.before.push(entry(held, ""));
        }
        part
    }

    /// Lists the ratings, actions and exceptions behind the selection that is held since an earlier close.
    pub(super) fn cite_selection(&self, at: &MarketDay, close: Date) -> Result<(), Halt> {
        at.day.cite_standing(&format!("it bore on the selection of {close}"), || {
            let selection = at.selection(close)?;
            let own = selection.candidates.iter().filter(|bond| self.filter.admits_country(&bond.terms));
            own.for_each(|bond| bond.cite_changes(at.day));
            Ok(())
        })
    }

    /// Holds the bonds wanted. MTS 5.1: one new to this index is bought at its offer, except at the start.
    pub(super) fn buy(
        &self,
        pricer: &Pricer,
        wanted: impl Iterator<Item = (IsinKey, Millions)>,
        held: &Holdings,
        first: bool,
    ) -> Result<Holdings, Halt> {
        let mut holdings = Vec::with_capacity(held.len());
        for (isin, nominal) in wanted {
            if let Some(holding) = held.find(isin) {
                holdings.push(Holding { nominal, ..holding.clone() });
                continue;
            }
            let marked = pricer.marked(isin, None, None)?;
            pricer.adopt(&marked);
            let mark = &marked.mark;
            if mark.exit.is_none() {
                let mut holding = self.holding(pricer, isin, nominal, mark.clone());
                if self.pricing != Pricing::Mid && !first {
                    holding.price = mark.prices.offer();
                }
                holdings.push(holding);
            }
        }
        Ok(holdings.into())
    }

    /// MTS 5.1: the part of a mid-priced index lost by selling its leavers at bid.
    pub(super) fn exit_cost(&self, held: &Holdings, chosen: &Holdings, growth: Growth) -> Number {
        let leavers = held.iter().filter(|it| self.pricing == Pricing::MidWithCosts && chosen.find(it.isin).is_none());
        let shortfall = |it: &Holding| Some((it.price - it.mark.as_ref()?.prices.bid()) * it.nominal.0);
        let cost: Number = leavers.filter_map(shortfall).sum();
        if cost.is_zero() { Number::ZERO } else { cost / growth.closing }
    }
}

/// Additions, deletions and changes of amount, and the share of the index's value that they trade.
fn show_changes(at: &MarketDay, selection: &Selection, before: &Holdings, after: &Holdings) {
    let day = at.day;
    let value = |holding: &Holding| (holding.price + holding.interest) * holding.nominal.0;
    let [total_before, total_after] = [before, after].map(|holdings| holdings.iter().map(value).sum::<Number>());
    let (mut rows, mut traded) = (Vec::new(), Number::ZERO);
    for isin in before.iter().chain(after.iter()).map(|holding| holding.isin).collect::<BTreeSet<_>>() {
        let (old, new) = (before.find(isin), after.find(isin));
        let weight = |holding: Option<&Holding>, total| holding.map_or(Number::ZERO, |it| value(it) / total);
        traded += (weight(new, total_after) - weight(old, total_before)).abs();
        let change = match (old, new) {
            (Some(old), Some(new)) if old.nominal == new.nominal => continue,
            (Some(_), Some(_)) => "amount",
            (Some(_), None) => "deletion",
            (None, _) => "addition",
        };
        let reason = match selection.get(isin) {
            Some(bond) if bond.chosen && new.is_none() => format!("it moves to another sub-index; {}", bond.reason),
            Some(bond) => bond.reason.clone(),
            None => "its terms no longer place it in this market".to_owned(),
        };
        let [nominal_before, nominal] = [old, new].map(|holding| holding.map(|it| it.nominal.amount()));
        rows.push(row![isin.to_string(), change, nominal_before, nominal, new.or(old).map(|it| it.price), reason]);
    }
    let columns = ["isin", "change", "previous_nominal", "nominal", "price", "reason"];
    if !rows.is_empty() {
        day.working(|| Table::new("changes", &columns, rows));
    }
    if at.aggregate.is_none() {
        day.term("selection_day", selection.research_date, "the day whose data chose the bonds held after this close");
        day.term("life_from", selection.life_from, "the date that their life is measured from");
    }
    if at.aggregate.is_none() && !before.is_empty() && !after.is_empty() {
        day.term("turnover", (traded * Number::from(50)).round(6), "half the sum of the changes in weight, in percent");
    }
}
