//! An overnight rate compounded over its publisher's business days: as an index, and as averages over periods.

mod average;
mod chain;
pub(crate) mod nights;
#[cfg(test)]
mod tests;

use crate::{Conventions, Day, Family, Halt, Market, ObservationKind, Outcome, Previous, Spec, Unreadable};
use average::Average;
use chain::{Chaining, Unrounded};
use index_ledger_events::{Controlled, IndexCode, Invalid, Series};
use index_ledger_finance::{Calendar, Date, DayBasis, Span, Zone};
use schemars::JsonSchema;
use serde::Deserialize;

/// Settings of the `compounded` family.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The index. A definition may have only averages.
    code: Option<IndexCode>,
    /// The fixing. Its publisher's days are the calendar.
    rate: Series,
    basis: DayBasis,
    /// What each level of the index grows from. By default, the `unrounded` level before.
    chain_on: Option<Chaining>,
    #[serde(default)]
    averages: Vec<Average>,
    conventions: Conventions,
}

pub struct Compounded {
    rate: Series,
    basis: DayBasis,
    form: Form,
}

enum Form {
    Index(Chaining),
    Average(Average),
}

impl Family for Compounded {
    const NAME: &'static str = "compounded";
    type Settings = Settings;
    type State = Unrounded;

    fn indices(settings: Settings, base_date: Date) -> Result<Vec<(Spec, Self)>, Invalid> {
        let Settings { code, rate, basis, chain_on, averages, conventions } = settings;
        let only_for_an_index =
            |field| Err(Invalid::new(field, "is for an index, and an average has none: remove it, or give `code`"));
        match code {
            None if averages.is_empty() => return Err(Invalid::new("code", "is missing")),
            None if chain_on.is_some() => return only_for_an_index("chain_on"),
            None if conventions.base_value.is_some() => return only_for_an_index("conventions.base_value"),
            _ => {}
        }
        let mut indices = Vec::new();
        if let Some(code) = code {
            let spec = Spec::new(code, format!("{rate} compounded daily"), base_date, conventions.clone());
            indices.push((spec, Self { rate: rate.clone(), basis, form: Form::Index(chain_on.unwrap_or_default()) }));
        }
        for (place, average) in averages.into_iter().enumerate() {
            let spec = average.spec(&rate, base_date, &conventions);
            let spec =
                spec.map_err(|fault| Invalid { field: format!("averages[{place}].{}", fault.field), ..fault })?;
            indices.push((spec, Self { rate: rate.clone(), basis, form: Form::Average(average) }));
        }
        Ok(indices)
    }

    fn may_be_negative(&self) -> bool {
        matches!(self.form, Form::Average(_))
    }

    fn quoted(&self, _: &dyn Market) -> Result<Vec<Series>, Unreadable> {
        Ok(Vec::new())
    }

    fn controlled(&self, _: &dyn Market) -> Result<Vec<(Series, Controlled)>, Unreadable> {
        Ok(vec![(self.rate.clone(), Controlled::Rate)])
    }

    fn horizon(&self, market: &dyn Market, calendar: &Calendar, _: &Zone) -> Result<Option<Date>, Unreadable> {
        let last = market.latest(ObservationKind::Fixing, &self.rate, Span::ALL)?;
        Ok(last.first().map(|fixing| calendar.next(fixing.at.utc_date())))
    }

    fn calculate(&self, day: &Day, previous: Option<Previous<Unrounded>>) -> Result<Outcome<Unrounded>, Halt> {
        match &self.form {
            Form::Index(chaining) => self.index(day, *chaining, previous),
            Form::Average(average) => {
                Ok(Outcome { level: Some(self.average(day, average)?), state: Unrounded::default() })
            }
        }
    }
}
