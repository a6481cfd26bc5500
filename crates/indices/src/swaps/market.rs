//! The day's curve, built once for all the indices of a definition.

use super::position::Position;
use super::quotes::{self, Rate, Tenor};
use super::settings::{ShortEnd, Sources};
use crate::compounded::nights::grown;
use crate::{Day, Halt, LastGood, Lookup};
use index_ledger_events::Controlled;
use index_ledger_finance::swap::{Curve, Deposit, OvernightSwaps, ParRate, Pillar, Terms, Unbootstrappable, Valuation};
use index_ledger_finance::tape::Real;
use index_ledger_finance::{Calendar, Date, Number};
use std::{cell::RefCell, rc::Rc};

pub struct SwapMarket {
    pub curve: Curve,
    /// By months: the deposits, or the swaps of under a year that are quoted.
    pub deposits: Vec<(u8, Rate)>,
    pub tenors: Vec<Tenor>,
    /// The fixing for the first floating period of a swap struck now.
    pub floating_rate: Real,
    /// How many of the curve's pillars fall within the recorded calendar.
    covered: usize,
    /// By the start and terms of the swaps valued. Indices differ in those only if some have been restated alone.
    valuations: RefCell<Vec<(Date, Terms, Rc<Valuation>)>>,
}

impl SwapMarket {
    pub fn read(day: &Day, sources: &Sources) -> Result<Self, Halt> {
        let (calendar, terms) = (day.calendar_named(&sources.calendar)?, sources.terms);
        let spot = calendar.following(calendar.advance(day.date(), sources.spot_days.into()));
        let (deposits, tenors) = (read_short_end(day, sources)?, quotes::read(day, sources)?);

        let cash: Vec<_> =
            deposits.iter().map(|(months, it)| Deposit { months: *months, rate: it.value.into() }).collect();
        let swaps: Vec<_> = quoted(&tenors).map(|(years, it)| ParRate { years, rate: it.value.into() }).collect();
        let curve = match terms.is_overnight() {
            true => overnight_swaps(sources, terms, calendar).bootstrap(day.date(), spot, &cash, &swaps),
            false => Curve::bootstrap(spot, terms, calendar, &cash, &swaps),
        };

        let recorded = day.market().calendar(&sources.calendar);
        let covered =
            curve.pillars().iter().take_while(|it| recorded.is_some_and(|days| days.covers(it.maturity))).count();
        let floating_rate =
            cash.iter().find(|it| it.months == terms.floating_months).map_or(Real::default(), |it| it.rate);
        Ok(Self { curve, deposits, tenors, floating_rate, covered, valuations: RefCell::default() })
    }

    /// Relies on the quotes that the curve is made of out to a tenor: those up to the first that is as long.
    pub fn rely_through(&self, day: &Day, years: u8) {
        for tenor in &self.tenors {
            day.adopt(&tenor.marks);
            if tenor.years >= years && tenor.rate.is_some() {
                break;
            }
        }
    }

    /// The par swap of a tenor, or why the curve does not reach it.
    pub fn pillar(&self, day: &Day, sources: &Sources, years: u8) -> Result<Pillar, Halt> {
        let payments = sources.terms.payments(years);
        match self.curve.pillars().get(payments.wrapping_sub(1)) {
            Some(pillar) if payments <= self.covered => Ok(*pillar),
            Some(pillar) => Err(Halt::Missing(format!(
                "the calendar `{}` does not cover every payment date up to {}: append a `calendar` event",
                sources.calendar, pillar.maturity
            ))),
            None => Err(self.shortfall(day, sources, years)),
        }
    }

    pub fn shortfall(&self, day: &Day, sources: &Sources, years: u8) -> Halt {
        let Some(fault) = self.curve.fault() else {
            let unusable = self.tenors.iter().find_map(|tenor| tenor.rate.as_ref()?.as_ref().err());
            let wanted = sources.swap_rates.iter().find(|it| it.0 >= years).map_or("", |it| it.1.as_str());
            return Halt::Missing(unusable.cloned().unwrap_or_else(|| {
                format!("there is no usable quote of {wanted} or a longer swap on or before {}: import it", day.date())
            }));
        };
        let swap_rate = |place: usize| quoted(&self.tenors).nth(place).map(|it| it.1);
        let (rate, before) = match fault {
            Unbootstrappable::Deposit(place) => (self.deposits.get(place).map(|it| &it.1), None),
            Unbootstrappable::ParRate(place) => {
                (swap_rate(place), place.checked_sub(1).map_or(self.deposits.last().map(|it| &it.1), swap_rate))
            }
        };
        Halt::Impossible(format!(
            "the curve cannot be bootstrapped: {}{} gives no discount factor above zero. Rates are in percent: correct \
             the wrong one",
            rate.map(Rate::to_string).unwrap_or_default(),
            before.map(|before| format!(", following {before},")).unwrap_or_default()
        ))
    }

    /// The discounted payment dates of the swaps in a position.
    pub fn valuation(&self, day: &Day, sources: &Sources, position: &Position) -> Result<Option<Rc<Valuation>>, Halt> {
        let (start, terms, calendar) = (position.start, position.terms, day.calendar_named(&sources.calendar)?);
        // Read by each index, since the fixings are among its inputs.
        let earned = if terms.is_overnight() { earned_since(day, sources, start, calendar)? } else { Number::ONE };
        let known = &mut *self.valuations.borrow_mut();
        if let Some((.., valuation)) = known.iter().find(|it| (it.0, it.1) == (start, terms)) {
            return Ok(Some(valuation.clone()));
        }
        let valuation = match terms.is_overnight() {
            true => overnight_swaps(sources, terms, calendar).valuation(&self.curve, start, earned.into()),
            false => Valuation::new(&self.curve, start, terms, calendar),
        };
        let valuation = valuation.map(Rc::new);
        known.extend(valuation.clone().map(|valuation| (start, terms, valuation)));
        Ok(valuation)
    }
}

pub fn overnight_swaps<'a>(sources: &Sources, terms: Terms, calendar: &'a Calendar) -> OvernightSwaps<'a> {
    OvernightSwaps { terms, payment_days: sources.overnight().map_or(0, |rate| rate.payment_days), calendar }
}

/// What 1 has grown to at the overnight rate, from a swap's start until today.
fn earned_since(day: &Day, sources: &Sources, start: Date, calendar: &Calendar) -> Result<Number, Halt> {
    let Some(rate) = sources.overnight() else {
        return Err(Halt::Impossible("a change of method cannot go from an overnight rate to a term rate".to_owned()));
    };
    let (mut from, mut growth) = (start, Number::ONE);
    while from < day.date() {
        let until = calendar.next(from).min(day.date());
        growth = grown(growth, &day.fixing(&rate.series, from, calendar)?, (from, until), rate.basis);
        from = until;
    }
    if start < day.date() {
        day.term("earned", growth, "what 1 has grown to at the overnight rate since the swaps started");
    }
    Ok(growth)
}

/// The tenors that have a rate, as far as the first whose rate cannot be made up.
pub fn quoted(tenors: &[Tenor]) -> impl Iterator<Item = (u8, &Rate)> {
    let with_rates = tenors.iter().filter_map(|tenor| Some((tenor.years, tenor.rate.as_ref()?)));
    with_rates.map_while(|(years, rate)| Some((years, rate.as_ref().ok()?)))
}

fn read_short_end(day: &Day, sources: &Sources) -> Result<Vec<(u8, Rate)>, Halt> {
    let mut rates = Vec::new();
    match &sources.short_end {
        // 2.1.1: on a holiday of their publisher the last fixings stand, and are not stale.
        ShortEnd::Deposits { fixings, calendar, fixed_at } => {
            let publisher = day.calendar_named(calendar)?;
            let not_yet_fixed = day.instant().is_some_and(|now| now < day.zone().instant(day.date(), *fixed_at));
            let date = day.date().plus_days(-i32::from(not_yet_fixed));
            for (months, series) in fixings {
                rates.push((*months, Rate::of(day.fixing(series, date, publisher)?)));
            }
        }
        ShortEnd::Overnight { quotes, .. } => {
            let lookup = Lookup { screen: Lookup::ANY, controlled: Controlled::Rate, ..day.lookup() };
            for (months, series) in quotes {
                if let Some(quote) = day.find_quote(series, &lookup)? {
                    day.rely_on(&quote);
                    day.inspect(&quote, &lookup, LastGood::InTheLog)?;
                    rates.push((*months, Rate::of(quote)));
                }
            }
        }
    }
    Ok(rates)
}
