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
    /// For swaps against a term rate.
    deposits: Option<Deposits>,
    /// For swaps against an overnight rate.
    overnight: Option<Overnight>,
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
    floating_months: Option<u8>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Overnight {
    /// The fixing, which is needed only once a swap that is held has started.
    pub series: Series,
    pub basis: DayBasis,
    /// Business days from the end of a period to its payment.
    #[serde(default)]
    pub payment_days: u8,
    /// Swaps of under a year that may be quoted too, named like the others with `.1M` and so on.
    #[serde(default)]
    months: Vec<u8>,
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
    pub short_end: ShortEnd,
    /// These three by years. The spreads match the swap rates, or are absent.
    pub swap_rates: Vec<(u8, Series)>,
    pub spreads: Vec<(u8, Series)>,
    pub yields: Vec<(u8, Series)>,
}

/// The floating rate, and what makes the curve's first year. Its series are by months.
pub enum ShortEnd {
    Deposits { fixings: Vec<(u8, Series)>, calendar: CalendarName, fixed_at: TimeOfDay },
    Overnight { rate: Overnight, quotes: Vec<(u8, Series)> },
}

impl Sources {
    pub fn calendars(&self) -> Vec<CalendarName> {
        match &self.short_end {
            ShortEnd::Deposits { calendar, .. } => vec![self.calendar.clone(), calendar.clone()],
            ShortEnd::Overnight { .. } => vec![self.calendar.clone()],
        }
    }

    pub fn overnight(&self) -> Option<&Overnight> {
        if let ShortEnd::Overnight { rate, .. } = &self.short_end { Some(rate) } else { None }
    }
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
        let Self { swap, swap_rates, .. } = self;
        let in_years = |field, stem, years| named(field, stem, years, 'Y', LONGEST_YEARS);
        let (short_end, cash_basis) = match (&self.deposits, &self.overnight) {
            (Some(deposits), None) => (self.deposits(deposits)?, deposits.basis),
            (None, Some(overnight)) => (self.overnight(overnight)?, overnight.basis),
            _ => return Err(Invalid::new("deposits", "or `overnight` is needed, but not both")),
        };
        let mut sources = Sources {
            terms: Terms {
                fixed_months: swap.fixed_months,
                fixed_day_count: swap.fixed_day_count,
                floating_months: swap.floating_months.unwrap_or(0),
                cash_basis,
            },
            calendar: swap.calendar.clone(),
            spot_days: swap.spot_days,
            short_end,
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

    fn deposits(&self, deposits: &Deposits) -> Result<ShortEnd, Invalid> {
        let fixings = named("deposits.months", &deposits.series, &deposits.months, 'M', 12)?;
        Ok(ShortEnd::Deposits { fixings, calendar: deposits.calendar.clone(), fixed_at: deposits.fixed_at })
    }

    fn overnight(&self, overnight: &Overnight) -> Result<ShortEnd, Invalid> {
        if self.swap.floating_months.is_some() {
            return Err(Invalid::new(
                "swap.floating_months",
                "is for a term rate: an overnight one pays with the fixed leg",
            ));
        } else if self.swap.fixed_day_count.year_days().is_none() {
            return Err(Invalid::new(
                "swap.fixed_day_count",
                "must have a year of 360 or 365 days against an overnight rate",
            ));
        } else if overnight.payment_days > 10 {
            return Err(Invalid::new("overnight.payment_days", "must be at most 10"));
        }
        let quotes = match overnight.months.is_empty() {
            true => Vec::new(),
            false => named("overnight.months", &self.swap_rates.series, &overnight.months, 'M', 11)?,
        };
        Ok(ShortEnd::Overnight { rate: overnight.clone(), quotes })
    }

    /// Deposits that are named after an overnight rate were most likely meant as that rate.
    pub fn caution(&self) -> Option<String> {
        const OVERNIGHT_RATES: [&str; 9] = ["SOFR", "SONIA", "ESTR", "€STR", "SARON", "TONA", "CORRA", "AONIA", "OIS"];
        let series = &self.deposits.as_ref()?.series;
        let name = series.as_str().to_uppercase();
        (OVERNIGHT_RATES.iter().any(|rate| name.contains(rate)) && !name.contains("TERM")).then(|| {
            format!(
                "`deposits` makes {series} a term rate, fixed at the start of each period, so these swaps have no risk in \
                 their first. For swaps against an overnight rate, write `overnight` in its place, as the preset \
                 `sofr-swaps` does."
            )
        })
    }

    fn check_curve(&self) -> Result<(), Invalid> {
        let period = self.swap.fixed_months;
        let fault = |field, cause: &str| Err(Invalid::new(field, cause));
        if !12_u8.is_multiple_of(period) {
            return fault("swap.fixed_months", "must be 1, 2, 3, 4, 6 or 12");
        }
        if self.swap.spot_days > 10 {
            return fault("swap.spot_days", "must be at most 10");
        }
        let Some(Deposits { months, .. }) = &self.deposits else { return Ok(()) };
        let longest = months.last().copied().unwrap_or_default();
        if self.swap.floating_months.is_none_or(|floating| !months.contains(&floating)) {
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
