//! Discount factors from deposit and swap rates.

use super::{Period, Terms};
use crate::tape::Real;
use crate::{Calendar, Date};

/// A money-market rate from spot.
#[derive(Clone, Copy, Debug)]
pub struct Deposit {
    pub months: u8,
    pub rate: Real,
}

/// The fixed rate at which a swap from spot is worth nothing.
#[derive(Clone, Copy, Debug)]
pub struct ParRate {
    pub years: u8,
    pub rate: Real,
}

/// A date whose discount factor is known without interpolation.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    /// From spot.
    pub months: usize,
    pub date: Date,
    pub discount: Real,
    pub logarithm: Real,
}

/// The swap from spot that ends on one of the fixed payment dates.
#[derive(Clone, Copy, Debug)]
pub struct Pillar {
    pub maturity: Date,
    /// The years of its last period.
    pub accrual: Real,
    pub par_rate: Real,
    /// The value of 1 a year on its fixed leg. Its basis-point value per 100 is a hundredth of this.
    pub annuity: Real,
}

/// The place in its list of the rate that gives no discount factor above zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unbootstrappable {
    Deposit(usize),
    /// The fault may also lie in the rate before, since those between are interpolated.
    ParRate(usize),
}

/// Discount factors from its first node, log-linear in calendar days between nodes.
#[derive(Clone, Debug)]
pub struct Curve {
    spot: Date,
    pub(super) nodes: Vec<Node>,
    pub(super) pillars: Vec<Pillar>,
    pub(super) fault: Option<Unbootstrappable>,
}

/// How far past its last node a curve reaches. A swap struck from a later spot date than today's, before a holiday
/// was withdrawn, ends a few days past it.
const EXTRAPOLATION_DAYS: i32 = 14;

impl Curve {
    /// Builds as much of the curve as the rates allow, so that a bad long rate does not spoil short swaps.
    ///
    /// Both lists rise in tenor. The deposits include each fixed payment date up to the longest of them, which is one;
    /// the par rates are all longer.
    pub fn bootstrap(spot: Date, terms: Terms, calendar: &Calendar, deposits: &[Deposit], swaps: &[ParRate]) -> Self {
        let mut curve = Self::starting(spot, spot);
        let longest = swaps.last().map_or(0, |swap| terms.payments(swap.years));
        curve.nodes.reserve(deposits.len() + longest);
        curve.pillars.reserve(longest);
        curve.fault = curve.extend(terms, calendar, deposits, swaps).err();
        curve
    }

    /// A curve that discounts to a day, and has yet to go beyond it.
    pub(super) fn starting(origin: Date, spot: Date) -> Self {
        let nodes = vec![Node { months: 0, date: origin, discount: 1.0.into(), logarithm: 0.0.into() }];
        Self { spot, nodes, pillars: Vec::new(), fault: None }
    }

    fn extend(
        &mut self,
        terms: Terms,
        calendar: &Calendar,
        deposits: &[Deposit],
        swaps: &[ParRate],
    ) -> Result<(), Unbootstrappable> {
        let mut periods = terms.fixed_periods(self.spot, calendar);
        let (mut annuity, mut par_rate) = (Real::default(), Real::default());
        for (place, deposit) in deposits.iter().enumerate() {
            let Period { end, accrual } = terms.cash_period(self.spot, deposit.months, calendar);
            let discount = 100.0 / (100.0 + deposit.rate * accrual);
            self.add_node(deposit.months.into(), end, discount).ok_or(Unbootstrappable::Deposit(place))?;
            if deposit.months.is_multiple_of(terms.fixed_months)
                && let Some(period) = periods.next()
            {
                annuity += period.accrual * discount;
                par_rate = 100.0 * (1.0 - discount) / annuity;
                self.pillars.push(Pillar { maturity: end, accrual: period.accrual, par_rate, annuity });
            }
        }
        for (place, swap) in swaps.iter().enumerate() {
            let (from, to, from_rate) = (self.pillars.len(), terms.payments(swap.years), par_rate);
            for (number, period) in (from + 1..=to).zip(&mut periods) {
                // Measured back from the quote, so that the quote itself is met exactly.
                par_rate = swap.rate - (swap.rate - from_rate) * (to - number) as f64 / (to - from) as f64;
                let discount = (100.0 - par_rate * annuity) / (100.0 + par_rate * period.accrual);
                let months = number * usize::from(terms.fixed_months);
                self.add_node(months, period.end, discount).ok_or(Unbootstrappable::ParRate(place))?;
                annuity += period.accrual * discount;
                self.pillars.push(Pillar { maturity: period.end, accrual: period.accrual, par_rate, annuity });
            }
        }
        Ok(())
    }

    pub(super) fn add_node(&mut self, months: usize, date: Date, discount: Real) -> Option<()> {
        let sound = discount.value.is_normal()
            && discount.value > 0.0
            && self.nodes.last().is_some_and(|last| last.date < date);
        sound.then(|| self.nodes.push(Node { months, date, discount, logarithm: discount.ln() }))
    }

    pub fn spot(&self) -> Date {
        self.spot
    }

    /// Spot, the deposits and the fixed payment dates.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// One for each fixed payment date.
    pub fn pillars(&self) -> &[Pillar] {
        &self.pillars
    }

    /// The rate at which the curve stopped short, if it did.
    pub fn fault(&self) -> Option<Unbootstrappable> {
        self.fault
    }

    /// `None` before its first node, or beyond the curve.
    pub fn discount(&self, date: Date) -> Option<Real> {
        let after = self.nodes.partition_point(|node| node.date < date).min(self.nodes.len().checked_sub(1)?);
        let later = self.nodes.get(after)?;
        if later.date == date {
            return Some(later.discount);
        }
        let earlier = self.nodes.get(after.checked_sub(1)?)?;
        (date - later.date <= EXTRAPOLATION_DAYS).then(|| earlier.towards(later, date))
    }
}

impl Node {
    /// The ground rules print this with the slope's sign reversed; their example's result, 0.8469, is as here.
    fn towards(&self, later: &Self, date: Date) -> Real {
        let share = Real::from(date.days_since(self.date)) / later.date.days_since(self.date);
        (self.logarithm + (later.logarithm - self.logarithm) * share).exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ground_rules_example_of_interpolation() {
        let date = |text: &str| text.parse::<Date>().unwrap();
        let mut curve =
            Curve::bootstrap(date("2007-08-10"), super::super::tests::DOLLAR, &Calendar::default(), &[], &[]);
        curve.add_node(36, date("2010-08-10"), 0.8638.into()).unwrap();
        curve.add_node(42, date("2011-02-10"), 0.8430.into()).unwrap();
        assert_eq!(format!("{:.4}", curve.discount(date("2011-01-06")).unwrap().value), "0.8469");
        assert_eq!(curve.discount(date("2007-08-09")), None);
        assert_eq!(curve.discount(date("2011-03-10")), None);
    }
}
