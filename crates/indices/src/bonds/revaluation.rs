//! Carrying each holding from the previous close to now, once for all the indices that hold it alike.

use super::attribution::Attribution;
use super::level::Growth;
use super::marks::{Exit, Mark, Marked, Memo, Pricer};
use super::portfolio::{Held, Holding, IsinKey, Millions};
use super::{BondIndex, Pricing};
use crate::Halt;
use index_ledger_events::Flag;
use index_ledger_finance::Number;
use std::sync::Arc;

/// One holding's part in a day's return.
struct Revaluation {
    before: Held,
    after: Held,
    growth: Growth,
    coupon: Number,
    leaves: bool,
    marked: Marked,
}

/// The revaluations made so far on one basis.
#[derive(Default)]
struct Table {
    list: Vec<Revaluation>,
    /// Places in the list. Each holding named here is kept alive by it, so no other can take its address.
    by_address: Memo<usize, usize>,
    by_isin: Memo<IsinKey, usize>,
}

/// What decides a revaluation, besides the holding.
#[derive(Clone, Copy, PartialEq)]
struct Basis {
    total_return: bool,
    pricing: Pricing,
}

#[derive(Default)]
pub struct Revaluations(Vec<(Basis, Table)>);

impl Revaluations {
    fn on(&mut self, basis: Basis) -> &mut Table {
        let place = self.0.iter().position(|(own, _)| *own == basis).unwrap_or(self.0.len());
        if place == self.0.len() {
            self.0.push((basis, Table::default()));
        }
        &mut self.0[place].1
    }
}

impl Table {
    /// The place of this very holding or, failing that, of one with the same figures.
    #[inline]
    fn place_of(&self, before: &Held) -> Option<usize> {
        if let Some(place) = self.by_address.get(&before.address()) {
            return Some(*place);
        }
        self.by_isin.get(&before.isin).copied().filter(|place| self.list[*place].before.is_identical_to(before))
    }

    fn add(&mut self, revaluation: Revaluation) -> usize {
        let place = self.list.len();
        self.by_address.insert(revaluation.before.address(), place);
        self.by_isin.insert(revaluation.before.isin, place);
        self.list.push(revaluation);
        place
    }
}

impl BondIndex {
    /// A bond as it is held from a mark on.
    pub(super) fn holding(&self, pricer: &Pricer, isin: IsinKey, nominal: Millions, mark: &Arc<Mark>) -> Holding {
        let quality = &pricer.at.market.quality;
        Holding {
            isin,
            nominal,
            price: mark.price(self.pricing),
            interest: if self.total_return { mark.interest } else { Number::ZERO },
            last_good: quality.max_move.or(quality.flag_move).map(|_| mark.mid),
            unpaid: None,
            mark: Some(mark.clone()),
        }
    }

    /// Values holdings afresh, and gives those that remain. What the others fetch, like a coupon, is
    /// reinvested across the index, since the next return is that of the remainder.
    pub(super) fn revalue(
        &self,
        pricer: &Pricer,
        holdings: &[Held],
        attribution: &mut Attribution,
    ) -> Result<(Growth, Vec<Held>), Halt> {
        let day = pricer.at.day;
        let has_rulings = day.has_rulings();
        let mut revaluations = pricer.known.revaluations.borrow_mut();
        let table = revaluations.on(Basis { total_return: self.total_return, pricing: self.pricing });
        let mut growth = Growth::default();
        let mut remaining = Vec::with_capacity(holdings.len());
        for before in holdings {
            if has_rulings && pricer.is_excluded(before) {
                day.note(|| format!("{} is excluded: it left at its price of the previous close.", before.isin));
                continue;
            }
            let place = match table.place_of(before) {
                Some(place) => place,
                None => table.add(self.revalue_one(pricer, before)?),
            };
            let own = &table.list[place];
            pricer.adopt(&own.marked);
            growth.opening += own.growth.opening;
            growth.closing += own.growth.closing;
            if day.explaining_in_full() {
                attribution.add(day, before, &own.after, own.coupon, &own.marked.mark);
            }
            if own.leaves {
                day.flag(Flag::Rebalanced);
            } else {
                remaining.push(own.after.clone());
            }
        }
        Ok((growth, remaining))
    }

    fn revalue_one(&self, pricer: &Pricer, before: &Held) -> Result<Revaluation, Halt> {
        let marked = pricer.marked(before.isin, before.last_good, before.mark.as_deref())?;
        let mark = &marked.mark;
        let mut after = self.holding(pricer, before.isin, before.nominal, mark);
        let nominal = before.nominal.0;
        let mut coupon = Number::ZERO;
        let growth = if self.total_return {
            coupon = mark.coupons.map_or(coupon, |(_, sum)| sum);
            after.unpaid = mark.coupons.or(before.unpaid).filter(|(due, _)| *due > pricer.at.date);
            // The missed coupon had been counted, since settlement reached it first.
            if let (Some((Exit::Defaulted, date)), Some((due, amount))) = (mark.exit, before.unpaid)
                && due >= date
            {
                coupon -= amount;
            }
            Growth {
                opening: (before.price + before.interest) * nominal,
                closing: (after.price + after.interest + coupon) * nominal,
            }
        } else {
            Growth { opening: before.price * nominal, closing: after.price * nominal }
        };
        let leaves = mark.exit.is_some();
        Ok(Revaluation { before: before.clone(), after: after.into(), growth, coupon, leaves, marked })
    }
}
