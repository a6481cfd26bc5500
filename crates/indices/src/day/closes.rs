//! A day's closes, fetched together.
//!
//! Nearly every series has one good close that no exception concerns, which is what a search would end on at once.
//! Only the others are searched for.

use super::reading::is_above_zero;
use super::{Day, Lookup, Reading};
use crate::{Halt, Roster, SoleClose};
use index_ledger_events::{ExceptionKind, Kind, Series};
use index_ledger_finance::{Date, tape};
use std::sync::Arc;

impl Day<'_> {
    /// For each series, the close that [`Day::find_quote`] would give for a date, where that takes no judgement.
    /// The screen is [`Lookup::POSITIVE`], and the calendar is the index's.
    pub fn plain_closes(&self, roster: &Arc<Roster>, date: Date) -> Result<Vec<Option<SoleClose>>, Halt> {
        let none = || vec![None; roster.names().len()];
        if !self.calendar.is_business_day(date) {
            return Ok(none());
        }
        let mut closes = self.market.sole_closes(roster, date)?;
        for close in &mut closes {
            close.take_if(|close| close.prices.is_crossed() || !is_above_zero(close.prices));
        }
        if tape::is_running() {
            for close in closes.iter_mut().flatten() {
                close.prices = super::taping::as_inputs(close.prices, close.seq, Kind::Quote);
            }
        }
        for exception in self.exceptions.iter().filter(|it| it.applies_on(date)) {
            if !matches!(
                exception.action,
                ExceptionKind::Override | ExceptionKind::Disregard | ExceptionKind::Disruption
            ) {
                continue;
            }
            let Some(series) = &exception.series else { return Ok(none()) };
            if let Ok(place) = roster.place_of(series.as_str()) {
                closes[place] = None;
            }
        }
        Ok(closes)
    }

    /// Relies on one of them, as [`Day::rely_on`] would have.
    #[inline]
    pub fn rely_on_close(&self, series: &Series, close: &SoleClose, lookup: &Lookup) -> Result<(), Halt> {
        if self.explaining_in_full() {
            self.list_closed_days(series, lookup)?;
            self.rely_on(&Reading::of_day(series, close.seq, Kind::Quote, lookup.date, close.prices));
        }
        Ok(())
    }
}
