//! What a definition of swap indices says, and the checks on it.

use crate::Conventions;
use index_ledger_events::{CalendarName, Currency, Invalid, Label, Series};
use index_ledger_finance::{DayBasis, DayCount, Number, TimeOfDay, swap::Terms};
use schemars::JsonSchema;
use serde::Deserialize;

const LONGEST_YEARS: u8 = 60;

/// Settings of the `swaps` family.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub conventions: Conventions,
    pub currency: Currency,
    /// What every code starts with. The tenors follow, joined by `x`.
    pub prefix: Label,
    /// Tenors in years.
    #[serde(default)]
    pub outrights: Vec<u8>,
    /// The short leg and the long.
    #[serde(default)]
    pub spreads: Vec<[u8; 2]>,
    /// The short wing, the body and the long wing.
    #[serde(default)]
    pub butterflies: Vec<[u8; 3]>,
    /// In millions: the notional of a spread's long leg or a butterfly's body.
    pub notional: Number,
    /// In millions: the other legs' notionals are rounded to a multiple of this.
    pub notional_step: Number,
    swap: Swap,
    deposits: Deposits,
    swap_rates: Tenors,
    /// Lets a swap rate be given as a government yield plus a spread.
    treasuries: Option<Treasuries>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Swap {
    /// For the spot date and every payment date.
    calendar: CalendarName,
    /// Business days from trade to spot.
    spot_days: u8,
    /// Months between fixed payments.
    fixed_months: u8,
    fixed_day_count: DayCount,
    /// The tenor of the floating rate, which is one of the deposits.
    floating_months: u8,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Deposits {
    /// The fixings are named with `.1M`, `.2M` and so on after this.
    series: Series,
    months: Vec<u8>,
    basis: DayBasis,
    /// The days on which they are fixed.
    calendar: CalendarName,
    /// In the index's zone. A real-time level before this uses the day before's.
    fixed_at: TimeOfDay,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Tenors {
    /// The quotes, in percent, are named with `.2Y`, `.3Y` and so on after this.
    series: Series,
    years: Vec<u8>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Treasuries {
    /// The benchmarks' yields.
    yields: Tenors,
    /// Swap spreads, in basis points, are named like the swap rates after this.
    spreads: Series,
}

/// Where a curve comes from.
pub struct Sources {
    pub terms: Terms,
    pub calendar: CalendarName,
    pub spot_days: u8,
    /// By months.
    pub deposits: Vec<(u8, Series)>,
    pub fixing_calendar: CalendarName,
    pub fixed_at: TimeOfDay,
    /// These three by years. The spreads match the swap rates, or are absent.
    pub swap_rates: Vec<(u8, Series)>,
    pub spreads: Vec<(u8, Series)>,
    pub yields: Vec<(u8, Series)>,
}

fn named(field: &str, stem: &Series, tenors: &[u8], unit: char, longest: u8) -> Result<Vec<(u8, Series)>, Invalid> {
    if tenors.is_empty() || !tenors.is_sorted_by(|a, b| a < b) || tenors.iter().any(|it| !(1..=longest).contains(it)) {
        return Err(Invalid::new(field, format!("must list tenors from 1 to {longest}, shortest first, each once")));
    }
    let name = |&tenor: &u8| Ok((tenor, format!("{stem}.{tenor}{unit}").parse()?));
    let too_long = |error: index_ledger_finance::ParseError| Invalid::new(field, error.to_string());
    tenors.iter().map(name).collect::<Result<_, _>>().map_err(too_long)
}

impl Settings {
    pub fn sources(&self) -> Result<Sources, Invalid> {
        let Self { swap, deposits, swap_rates, .. } = self;
        let in_years = |field, stem, years| named(field, stem, years, 'Y', LONGEST_YEARS);
        let mut sources = Sources {
            terms: Terms {
                fixed_months: swap.fixed_months,
                fixed_day_count: swap.fixed_day_count,
                floating_months: swap.floating_months,
                cash_basis: deposits.basis,
            },
            calendar: swap.calendar.clone(),
            spot_days: swap.spot_days,
            deposits: named("deposits.months", &deposits.series, &deposits.months, 'M', 12)?,
            fixing_calendar: deposits.calendar.clone(),
            fixed_at: deposits.fixed_at,
            swap_rates: in_years("swap_rates.years", &swap_rates.series, &swap_rates.years)?,
            spreads: Vec::new(),
            yields: Vec::new(),
        };
        if let Some(Treasuries { yields, spreads }) = &self.treasuries {
            sources.spreads = in_years("treasuries.spreads", spreads, &swap_rates.years)?;
            sources.yields = in_years("treasuries.yields.years", &yields.series, &yields.years)?;
        }
        self.check_curve().map(|()| sources)
    }

    fn check_curve(&self) -> Result<(), Invalid> {
        let (period, months) = (self.swap.fixed_months, &self.deposits.months);
        let longest = months.last().copied().unwrap_or_default();
        let fault = |field, cause: &str| Err(Invalid::new(field, cause));
        if !12_u8.is_multiple_of(period) {
            return fault("swap.fixed_months", "must be 1, 2, 3, 4, 6 or 12");
        }
        if self.swap.spot_days > 10 {
            return fault("swap.spot_days", "must be at most 10");
        }
        if !months.contains(&self.swap.floating_months) {
            return fault("swap.floating_months", "must be one of `deposits.months`");
        }
        if !longest.is_multiple_of(period) || (period..longest).step_by(period.into()).any(|it| !months.contains(&it)) {
            return fault("deposits.months", "must end on a fixed payment date, and include each one before it");
        }
        if longest == 12 && self.swap_rates.years.contains(&1) {
            return fault("swap_rates.years", "cannot include 1 beside a 12-month deposit: remove one of them");
        }
        Ok(())
    }

    /// The tenors of each index, shortest first.
    pub fn portfolios(&self) -> Result<Vec<Vec<u8>>, Invalid> {
        if !self.notional_step.is_positive() || self.notional < self.notional_step {
            return Err(Invalid::new("notional_step", "must be above zero, and no more than `notional`"));
        }
        let longest = self.swap_rates.years.last().copied().unwrap_or_default();
        let lists: [(&str, Vec<Vec<u8>>); 3] = [
            ("outrights", self.outrights.iter().map(|years| vec![*years]).collect()),
            ("spreads", self.spreads.iter().map(Vec::from).collect()),
            ("butterflies", self.butterflies.iter().map(Vec::from).collect()),
        ];
        let mut all = Vec::new();
        for (field, portfolios) in lists {
            for (place, tenors) in portfolios.into_iter().enumerate() {
                if !tenors.is_sorted_by(|a, b| a < b) || tenors.iter().any(|years| !(1..=longest).contains(years)) {
                    let cause = format!("must be from 1 to {longest} years, the longest swap rate, and shortest first");
                    return Err(Invalid::new(&format!("{field}[{place}]"), cause));
                }
                all.push(tenors);
            }
        }
        if all.is_empty() {
            return Err(Invalid::new("outrights", "is empty: list an outright, a spread or a butterfly"));
        }
        Ok(all)
    }
}
