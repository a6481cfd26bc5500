//! Swaps against an overnight rate that is compounded over each period.
//!
//! Such a leg is worth what the curve itself earns, so one curve from today gives both its payments and their values.

use super::{Curve, Deposit, ParRate, Payment, Period, Pillar, Terms, Unbootstrappable, Valuation};
use crate::tape::{self, Comparison, Figure, Heading, Real, Truth};
use crate::{Calendar, Date};

/// The search for a discount factor ends when a swap of 1 is worth less than this, which takes a few steps.
const PAR: f64 = 1e-15;
const MOST_STEPS: usize = 40;
/// What is accepted if rounding keeps it from that.
const NEARLY_PAR: f64 = 1e-13;
/// A workbook has room for this many steps, whether or not they were needed, since a changed rate may need more.
const STEPS_SHOWN: usize = 6;

const SEARCH: Heading = Heading {
    title: "Bootstrap",
    key: "swap and step",
    note: "The secant method finds the logarithm of each last discount factor at which the quoted swap is worth nothing: \
           floating leg − rate × annuity = 0. A step changes nothing once that holds.",
};

/// The conventions of a market's overnight swaps. Both legs have the fixed one's periods.
#[derive(Clone, Copy)]
pub struct OvernightSwaps<'a> {
    pub terms: Terms,
    /// Business days from a period's end to its payment.
    pub payment_days: u8,
    pub calendar: &'a Calendar,
}

#[derive(Clone, Copy)]
struct Accrual {
    start: Date,
    end: Date,
    /// The day that it is paid, and the fixed leg's years.
    paid: Period,
}

/// Both legs of a swap of 1.
#[derive(Clone, Copy, Default)]
struct Legs {
    annuity: Real,
    floating: Real,
}

impl OvernightSwaps<'_> {
    /// Periods are counted back from the end. From a month's last business day they run to other months' last.
    fn accruals(self, start: Date, months: usize) -> Vec<Accrual> {
        let Self { terms, payment_days, calendar } = self;
        let is_month_end = calendar.last_of_month(start) == start;
        let mut ends: Vec<usize> = (1..=months).rev().step_by(terms.fixed_months.max(1).into()).collect();
        ends.reverse();
        let accrual = |from: &mut Date, months: usize| {
            let unadjusted = start.plus_months(months as i32);
            let end =
                if is_month_end { calendar.last_of_month(unadjusted) } else { calendar.modified_following(unadjusted) };
            let start = std::mem::replace(from, end);
            let paid =
                Period { end: calendar.advance(end, payment_days.into()), accrual: terms.fixed_years(start, end) };
            Some(Accrual { start, end, paid })
        };
        ends.into_iter().scan(start, accrual).collect()
    }

    /// The end of a swap's last period.
    pub fn maturity(self, start: Date, years: u8) -> Date {
        self.accruals(start, usize::from(years) * 12).last().map_or(start, |last| last.end)
    }

    /// Discount factors from today, at which each quoted swap from spot is worth nothing. As much is built as the rates
    /// allow. `short` are the swaps of under a year, and both lists rise in tenor.
    pub fn bootstrap(self, today: Date, spot: Date, short: &[Deposit], swaps: &[ParRate]) -> Curve {
        let mut curve = Curve::starting(today, spot);
        let short =
            short.iter().enumerate().map(|(place, it)| (it.months.into(), it.rate, Unbootstrappable::Deposit(place)));
        let long = swaps
            .iter()
            .enumerate()
            .map(|(place, it)| (usize::from(it.years) * 12, it.rate, Unbootstrappable::ParRate(place)));
        let mut reached = 0;
        for (months, rate, fault) in short.chain(long) {
            if add_node(&mut curve, months, &self.accruals(spot, months), rate).is_none() {
                curve.fault = Some(fault);
                break;
            }
            reached = months;
        }
        let mut legs = Legs::default();
        for accrual in self.accruals(spot, reached / 12 * 12) {
            let Some(longer) = legs.with(&curve, &accrual) else { break };
            legs = longer;
            let par_rate = 100.0 * legs.floating / legs.annuity;
            curve.pillars.push(Pillar {
                maturity: accrual.paid.end,
                accrual: accrual.paid.accrual,
                par_rate,
                annuity: legs.annuity,
            });
        }
        curve
    }

    /// The swaps that start on a date, as far as the curve reaches. `earned` is what 1 has grown to from then until
    /// the curve's first day, if they have started. `None` if their first period is over.
    pub fn valuation(self, curve: &Curve, start: Date, earned: Real) -> Option<Valuation> {
        let (today, months) = (curve.nodes().first()?.date, curve.nodes().last()?.months / 12 * 12);
        let (mut fixed, mut floating) = (Vec::<Payment>::new(), Vec::new());
        for accrual in self.accruals(start, months) {
            let Some(discount) = curve.discount(accrual.paid.end) else { break };
            let at_start = if accrual.start < today { earned } else { curve.discount(accrual.start)? };
            let growth = at_start / curve.discount(accrual.end).filter(|_| accrual.end > today)?;
            let annuity = fixed.last().map_or(Real::default(), |last| last.annuity) + accrual.paid.accrual * discount;
            fixed.push(Payment { period: accrual.paid, discount, annuity });
            floating.push(100.0 * (growth - 1.0));
        }
        Some(Valuation { fixed, floating: super::Floating::Compounded(floating) })
    }
}

impl Legs {
    /// With one more period.
    fn with(self, curve: &Curve, accrual: &Accrual) -> Option<Self> {
        let discount = curve.discount(accrual.paid.end)?;
        let interest = curve.discount(accrual.start)? / curve.discount(accrual.end)? - 1.0;
        Some(Self {
            annuity: self.annuity + accrual.paid.accrual * discount,
            floating: self.floating + interest * discount,
        })
    }
}

/// Finds the discount factor of a swap's last payment by the secant method, on its logarithm.
fn add_node(curve: &mut Curve, months: usize, accruals: &[Accrual], rate: Real) -> Option<()> {
    let (date, last) = (accruals.last()?.paid.end, *curve.nodes().last()?);
    let (known, open) = accruals.split_at(accruals.partition_point(|it| it.paid.end <= last.date));
    let known = known.iter().try_fold(Legs::default(), |legs, accrual| legs.with(curve, accrual))?;
    let nodes = curve.nodes().len();
    let mut value_at = |step: usize, logarithm: Real| {
        let _row = tape::row(&SEARCH, || format!("{months} months, {step}"));
        curve.nodes.truncate(nodes);
        curve.add_node(months, date, logarithm.noted("logarithm tried").exp().noted("discount factor"))?;
        let legs = open.iter().try_fold(known, |legs, accrual| legs.with(curve, accrual))?;
        let (floating, annuity) = (legs.floating.noted("floating leg"), legs.annuity.noted("annuity"));
        Some((floating - rate.noted("rate") / 100.0 * annuity).noted("value of the swap"))
    };
    let mut search = || {
        let mut earlier = last.logarithm - rate / 100.0 * date.days_since(last.date) / 365.0;
        let mut guess = earlier - 1e-4;
        let (mut earlier_value, mut value) = (value_at(1, earlier)?, value_at(2, guess)?);
        for step in 0..MOST_STEPS {
            let is_found = has_ended(value, earlier_value);
            if is_found.holds && !(is_found.is_taped() && step < STEPS_SHOWN) {
                break;
            }
            let better = is_found.choose(guess, guess - value * (guess - earlier) / (value - earlier_value));
            earlier = std::mem::replace(&mut guess, better);
            earlier_value = std::mem::replace(&mut value, value_at(step + 3, guess)?);
        }
        let in_words = |_| format!("the search finds the discount factor of the swap of {months} months");
        Comparison::Below.of(value.abs(), NEARLY_PAR.into()).decides(in_words).then_some(())
    };
    let found = search();
    if found.is_none() {
        curve.nodes.truncate(nodes);
    }
    found
}

/// Whether a swap is at par, or the last step brought it no nearer.
#[inline]
fn has_ended(value: Real, earlier_value: Real) -> Truth {
    let (is_at_par, is_stuck) =
        (Comparison::Below.of(value.abs(), PAR.into()), Comparison::Equal.of(value, earlier_value));
    let either = Truth::from(is_at_par.holds || is_stuck.holds);
    if value.is_taped() { either.by_function("OR", &[is_at_par.operand(), is_stuck.operand()]) } else { either }
}
