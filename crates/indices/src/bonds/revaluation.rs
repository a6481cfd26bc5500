//! Carrying each holding from the previous close to now, once for all the indices that hold it alike.

use super::attribution::Attribution;
use super::edition::edition;
use super::holdings::{Holdings, Table};
use super::level::Growth;
use super::marks::{Mark, Pricer};
use super::portfolio::{Holding, IsinKey, Millions};
use super::{BondIndex, Pricing};
use crate::{Halt, Marks};
use index_ledger_events::Flag;
use index_ledger_finance::Number;
use index_ledger_finance::tape::{self, Figure};
use std::{rc::Rc, sync::Arc};

/// A holding now, and its part in the day's return.
struct Revalued {
    after: Holding,
    growth: Growth,
    coupon: Number,
    /// What its mark leaves on the indices that hold it.
    marks: Option<Rc<Marks>>,
}

/// What is rare in a row's revaluation, and falls only on the indices that hold it.
enum Remark {
    Marks(Rc<Marks>),
    Leaves(Option<Rc<Marks>>),
    Fails(Halt),
}

/// A whole table, revalued on one basis. The lists are in the order of its rows.
struct Revaluation {
    total_return: bool,
    pricing: Pricing,
    before: Arc<Table>,
    after: Arc<Table>,
    growth: Vec<Growth>,
    remarks: Vec<Option<Box<Remark>>>,
}

/// The tables revalued so far, for one market at one moment.
#[derive(Default)]
pub struct Revaluations(Vec<Rc<Revaluation>>);

impl BondIndex {
    /// A bond as it is held from a mark on.
    pub(super) fn holding(&self, pricer: &Pricer, isin: IsinKey, nominal: Millions, mark: Arc<Mark>) -> Holding {
        let quality = &pricer.at.market.quality;
        Holding {
            isin,
            nominal,
            price: mark.price(self.pricing),
            interest: if self.total_return { mark.interest } else { Number::ZERO },
            last_good: quality.max_move.or(quality.flag_move).map(|_| mark.mid),
            unpaid: None,
            mark: Some(mark),
        }
    }

    /// Values holdings afresh, and gives those that remain. What the others fetch, like a coupon, is
    /// reinvested across the index, since the next return is that of the remainder.
    pub(super) fn revalue(
        &self,
        pricer: &Pricer,
        holdings: &Holdings,
        attribution: &mut Attribution,
    ) -> Result<(Growth, Holdings), Halt> {
        let day = pricer.at.day;
        let mut holdings = holdings.clone();
        if day.has_rulings() {
            holdings = holdings.only(|holding| {
                let is_excluded = pricer.is_excluded(holding);
                if is_excluded {
                    day.note(|| format!("{} is excluded: it left at its price of the previous close.", holding.isin));
                }
                !is_excluded
            });
        }
        if holdings.is_empty() {
            return Ok((Growth::default(), Holdings::default()));
        }
        // An explanation must speak of no bond but its own.
        let holdings = if day.explaining() { holdings.apart() } else { holdings };
        let (revaluation, mut places) = self.revaluation_for(pricer, &holdings, attribution);

        let mut growth = Growth::default();
        let mut any_leaves = false;
        for &place in places.iter() {
            let own = revaluation.growth[place as usize];
            growth.opening += own.opening;
            growth.closing += own.closing;
            match revaluation.remarks[place as usize].as_deref() {
                None => {}
                Some(Remark::Fails(halt)) => return Err(halt.clone()),
                Some(Remark::Marks(marks)) => day.adopt(marks),
                Some(Remark::Leaves(marks)) => {
                    marks.iter().for_each(|marks| day.adopt(marks));
                    day.flag(Flag::Rebalanced);
                    any_leaves = true;
                }
            }
        }
        if any_leaves {
            places =
                places.iter().copied().filter(|place| revaluation.after.rows()[*place as usize].is_some()).collect();
        }
        Ok((growth, Holdings::new(revaluation.after.clone(), places)))
    }

    /// A revaluation that covers some holdings, and their places in it: of their own table, or of another that has
    /// them all. Once two indices have shared one, they hold rows of the same table until the next rebalance.
    fn revaluation_for(
        &self,
        pricer: &Pricer,
        holdings: &Holdings,
        attribution: &mut Attribution,
    ) -> (Rc<Revaluation>, Arc<[u32]>) {
        let Revaluations(made) = &mut *pricer.known.revaluations.borrow_mut();
        let on_this_basis =
            || made.iter().filter(|it| it.total_return == self.total_return && it.pricing == self.pricing);
        if let Some(own) = on_this_basis().find(|it| Arc::ptr_eq(&it.before, holdings.table())) {
            return (own.clone(), holdings.places().clone());
        }
        for other in on_this_basis().filter(|it| it.before.rows().len() >= holdings.len()) {
            if let Some(places) = other.before.places_of(holdings) {
                return (other.clone(), places.into());
            }
        }
        let own = Rc::new(self.revalue_table(pricer, holdings.table(), attribution));
        made.push(own.clone());
        (own, holdings.places().clone())
    }

    fn revalue_table(&self, pricer: &Pricer, table: &Arc<Table>, attribution: &mut Attribution) -> Revaluation {
        let count = table.rows().len();
        pricer.expect(count);
        let mut rows = Vec::with_capacity(count);
        let mut growth = vec![Growth::default(); count];
        let mut remarks = Vec::with_capacity(count);
        for (place, before) in table.rows().iter().enumerate() {
            let (row, remark) = match before.as_ref().map(|before| (before, self.revalue_one(pricer, before))) {
                None => (None, None),
                Some((_, Err(halt))) => (None, Some(Remark::Fails(halt))),
                Some((before, Ok(Revalued { after, growth: own, coupon, marks }))) => {
                    growth[place] = own;
                    if let Some(mark) = after.mark.as_ref().filter(|_| pricer.at.day.explaining_in_full()) {
                        attribution.add(pricer.at.day, before, &after, coupon, mark);
                    }
                    match after.mark.as_ref().and_then(|mark| mark.exit) {
                        Some(_) => (None, Some(Remark::Leaves(marks))),
                        None => (Some(after), marks.map(Remark::Marks)),
                    }
                }
            };
            rows.push(row);
            remarks.push(remark.map(Box::new));
        }
        Revaluation {
            total_return: self.total_return,
            pricing: self.pricing,
            before: table.clone(),
            after: Arc::new(Table::new(rows)),
            growth,
            remarks,
        }
    }

    #[inline]
    fn revalue_one(&self, pricer: &Pricer, before: &Holding) -> Result<Revalued, Halt> {
        let marked = pricer.marked(before.isin, before.last_good, before.mark.as_deref())?;
        let (coupons, exit) = (marked.mark.coupons, marked.mark.exit);
        let mut after = self.holding(pricer, before.isin, before.nominal, marked.mark);
        let nominal = before.nominal.0;
        let mut coupon = Number::ZERO;
        let growth = if self.total_return {
            coupon = coupons.map_or(coupon, |(_, sum)| sum);
            after.unpaid = coupons.or(before.unpaid).filter(|(due, _)| *due > pricer.at.date);
            let given_back = (edition(pricer.at.day).given_back)(before, exit);
            if !given_back.is_zero() {
                coupon -= given_back;
            }
            Growth {
                opening: (before.price + before.interest) * nominal,
                closing: (after.price + after.interest + coupon) * nominal,
            }
        } else {
            Growth { opening: before.price * nominal, closing: after.price * nominal }
        };
        let revalued = Revalued { after, growth, coupon, marks: marked.marks };
        if tape::is_running() {
            self.lay_out(before, &revalued);
        }
        Ok(revalued)
    }

    #[cold]
    fn lay_out(&self, before: &Holding, Revalued { after, growth, coupon, .. }: &Revalued) {
        let _row = tape::row(&super::sheets::VALUES, || before.isin);
        let in_total_return = |figure: Number, column| self.total_return.then(|| figure.noted(column));
        before.nominal.0.noted("nominal in millions");
        before.price.noted("previous price");
        in_total_return(before.interest, "previous interest");
        growth.opening.noted("previous value");
        after.price.noted("price");
        in_total_return(after.interest, "interest");
        in_total_return(*coupon, "coupon");
        growth.closing.noted("value");
    }
}
