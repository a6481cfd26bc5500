//! Holding each input, and then the level, to the definition's controls.

use super::observations::Search;
use super::{Day, Lookup, Reading};
use crate::controls::{Subject, distance, slip};
use crate::{Breach, Effect, Halt, Table, row};
use index_ledger_events::{
    Check, Control, Controlled, Exception, ExceptionKind, Flag, Kind, Scope, counted, facts::Fact,
};
use index_ledger_finance::{At, Date, Number};

/// What a move is measured from.
#[derive(Clone, Copy)]
pub enum LastGood {
    /// The latest good value before it that the previous close knew.
    InTheLog,
    /// One that the family has, adjusted for any action.
    Known(Number),
    /// Nothing, as for a share's first price.
    None,
}

impl Breach {
    /// How many are named in the reason that a level is held back.
    pub const MOST_NAMED: usize = 3;

    /// Whether an exception confirms it. Only values that were on record by then are confirmed, so a later correction
    /// is tested afresh.
    pub fn is_confirmed_by(&self, exception: &Fact<Exception>, level_date: Date) -> bool {
        let is_named = match &exception.series {
            Some(series) => series.as_str().parse::<Scope>().is_ok_and(|names| names.matches(&self.subject)),
            None => self.of == Controlled::Level,
        };
        exception.action == ExceptionKind::Confirm
            && is_named
            && exception.applies_on(self.date_to_confirm(level_date))
            && exception.value.seq.is_none_or(|only| self.seq == Some(only))
            && self.seq.is_none_or(|seq| seq < exception.seq)
    }

    /// A value is confirmed for its own day, which for a fixing is not the level's. Its age is a matter of each day.
    fn date_to_confirm(&self, level_date: Date) -> Date {
        match self.at {
            _ if self.check == Check::Age => level_date,
            At::Date(date) => date,
            At::Instant(instant) if (instant.utc_date() - level_date).abs() > 1 => instant.utc_date(),
            At::Instant(_) => level_date,
        }
    }
}

impl<'a> Day<'a> {
    /// The definition's controls of a class that apply to a name.
    #[inline]
    pub(crate) fn controls<'s>(&'s self, of: Controlled, name: &'s str) -> impl Iterator<Item = &'s Control> {
        self.index.definition.controls.iter().filter(move |control| control.of == of && control.covers(name))
    }

    /// The least move in a price that could breach a control, in percent. Zero if a close of one source that has not
    /// moved could breach one too.
    pub(crate) fn least_price_move(&self) -> Option<Number> {
        let of_prices = self.index.definition.controls.iter().filter(|it| it.of == Controlled::Price);
        let limits = of_prices.filter_map(|control| match control.check {
            Check::Move | Check::Slip => control.warn.or(control.block),
            Check::Age | Check::Sources => None,
            _ => Some(Number::ZERO),
        });
        limits.min()
    }

    /// Holds a reading that the level relies on to every control of its class. The committee's own figure is
    /// stopped only if it looks like a gross slip of the pen.
    #[inline]
    pub fn inspect(&self, reading: &Reading, lookup: &Lookup, mut last_good: LastGood) -> Result<(), Halt> {
        let is_override = reading.kind == Kind::Exception;
        let (of, name) = (lookup.controlled, reading.series.as_str());
        let subject = Subject::of_reading(of, reading);
        for control in
            self.controls(of, name).filter(|it| !is_override || matches!(it.check, Check::Move | Check::Slip))
        {
            let breach = match control.check {
                Check::Minimum | Check::Maximum => subject.against_range(control),
                Check::Move | Check::Slip => {
                    if let LastGood::InTheLog = last_good {
                        last_good = self
                            .last_tested(reading, lookup)?
                            .map_or(LastGood::None, |it| LastGood::Known(it.prices.mid()));
                    }
                    let LastGood::Known(last) = last_good else { continue };
                    let is_gross_slip =
                        |it: &Breach| it.effect == Effect::Blocked && slip(of, last, subject.value).is_some();
                    subject.against(control, last).filter(|breach| !is_override || is_gross_slip(breach))
                }
                Check::Spread => {
                    Subject { value: reading.prices.offer(), ..subject }.against(control, reading.prices.bid())
                }
                Check::Sources => reading.rival.and_then(|rival| subject.against(control, rival)),
                Check::Age => subject.judged(control, reading.age.into(), None),
                Check::Repeat => subject.judged(control, self.days_unchanged(reading, lookup, control)?.into(), None),
                _ => None,
            };
            breach.into_iter().for_each(|breach| self.breach(breach));
        }
        Ok(())
    }

    /// Holds a forward to the controls on its distance from its spot rate.
    pub(crate) fn inspect_forward(&self, forward: &Reading, spot: &Reading) {
        let (of, name) = (Controlled::ExchangeRate, forward.series.as_str());
        let subject = Subject::of_reading(of, forward);
        for control in
            self.controls(of, name).filter(|it| it.check == Check::Forward && forward.kind != Kind::Exception)
        {
            subject.against(control, spot.prices.mid()).into_iter().for_each(|breach| self.breach(breach));
        }
    }

    /// Holds a quoted cross rate to the one that its two dollar rates give, which are tested in their own right.
    pub(crate) fn inspect_cross(&self, cross: &Reading, through_dollar: Number) {
        let (of, name) = (Controlled::ExchangeRate, cross.series.as_str());
        let subject = Subject::of_reading(of, cross);
        let compares = |control: &&Control| matches!(control.check, Check::Move | Check::Slip);
        for control in self.controls(of, name).filter(compares).filter(|_| cross.kind != Kind::Exception) {
            if let Some(breach) = subject.against(control, through_dollar) {
                self.breach(Breach { check: Check::Sources, ..breach });
            }
        }
    }

    /// The good value before a reading. One that came or was corrected after the previous close has never been tested,
    /// and must not vouch for the next, so it gives way to an earlier one if there is any.
    fn last_tested(&self, reading: &Reading, lookup: &Lookup) -> Result<Option<Reading>, Halt> {
        let latest = self.before(reading, lookup)?;
        let is_untested = |it: &&Reading| self.previous.is_some_and(|(_, position)| it.seq > position);
        let mut tested = latest.clone();
        while let Some(untested) = tested.as_ref().filter(is_untested) {
            tested = self.before(untested, lookup)?;
        }
        Ok(tested.or(latest))
    }

    /// The good value that stood at the close before a reading's day.
    fn before(&self, reading: &Reading, lookup: &Lookup) -> Result<Option<Reading>, Halt> {
        let earlier =
            Lookup { date: lookup.calendar.previous(reading.date), instant: None, not_before: Date::MIN, ..*lookup };
        let fixing = || self.search_fixings(&Search { series: &reading.series, lookup: &earlier, on_record: false });
        match reading.kind {
            _ if earlier.date >= reading.date => Ok(None),
            Kind::Fixing => fixing(),
            // An override does not say whether it stands for a quote or a fixing.
            Kind::Exception => self.peek_quote(&reading.series, &earlier)?.map_or_else(fixing, |it| Ok(Some(it))),
            _ => self.peek_quote(&reading.series, &earlier),
        }
    }

    /// On how many days running it has been the same as before, counted only until that is beyond the limits.
    fn days_unchanged(&self, reading: &Reading, lookup: &Lookup, control: &Control) -> Result<u32, Halt> {
        let (enough, mut days, mut last) = (control.block.or(control.warn).unwrap_or_default(), 0, reading.clone());
        while Number::from(days) <= enough
            && let Some(earlier) = self.before(&last, lookup)?.filter(|it| it.prices == reading.prices)
        {
            days += 1;
            last = Reading { kind: reading.kind, ..earlier };
        }
        Ok(days)
    }

    /// Holds the level to the controls on it. A move that follows from a value which has been confirmed needs no
    /// confirmation of its own.
    pub(crate) fn inspect_level(&self, level: Number, previous: Option<Number>) {
        let (of, name) = (Controlled::Level, self.index.spec.code.as_str());
        let subject = Subject { of, name, seq: None, at: self.at(), value: level };
        let confirmation = self.effects.borrow().breaches.iter().find_map(|breach| breach.confirmation);
        for control in self.controls(of, name) {
            let breach = match (control.check, previous.filter(|previous| previous.is_positive())) {
                // No rise would undo a fall to nothing, so it is beyond every limit.
                (Check::Move, Some(previous)) if !level.is_positive() => {
                    let beyond = control.block.or(control.warn).unwrap_or_default() + Number::ONE;
                    subject.judged(control, beyond.max(distance(of, previous, Number::new(1, 4))), Some(previous))
                }
                (Check::Move, previous) => previous.and_then(|previous| subject.against(control, previous)),
                _ => subject.against_range(control),
            };
            if let Some(breach) = breach {
                self.breach(Breach { confirmation, ..breach });
            }
        }
    }

    /// Flags the level, and stops it if the breach blocks and nothing confirms it.
    pub(crate) fn breach(&self, mut breach: Breach) {
        self.flag(if matches!(breach.check, Check::Age | Check::Repeat) { Flag::Stale } else { Flag::UnexplainedMove });
        if let Some(exception) = self.exceptions.iter().find(|it| breach.is_confirmed_by(it, self.date())) {
            self.apply(exception);
            breach.confirmation = Some(exception.seq);
        }
        if breach.confirmation.is_some() {
            breach.effect = Effect::Confirmed;
        } else if breach.effect == Effect::Blocked {
            self.flag(Flag::Doubtful);
        }
        self.keep_breach(breach);
    }

    /// Of the breaches of one value, only the gravest is kept.
    pub(super) fn keep_breach(&self, breach: Breach) {
        let breaches = &mut self.effects.borrow_mut().breaches;
        match breaches.iter_mut().find(|it| it.seq == breach.seq && it.subject == breach.subject) {
            Some(known) if known.effect == Effect::Warned && breach.effect != Effect::Warned => *known = breach,
            Some(_) => {}
            None => breaches.push(breach),
        }
    }

    /// Turns the breaches that block into reasons not to publish, and shows them all.
    pub(crate) fn conclude_controls(&self) {
        let breaches = self.effects.borrow().breaches.clone();
        let blocked = breaches.iter().filter(|it| it.effect == Effect::Blocked);
        let has_wrong_input = blocked.clone().any(|it| it.of != Controlled::Level);
        let mut causes = blocked.filter(|it| it.of != Controlled::Level || !has_wrong_input);
        for breach in causes.by_ref().take(Breach::MOST_NAMED) {
            self.doubt(format!("{breach}. {}", self.remedy(breach)));
        }
        if let more @ 1.. = causes.count() {
            self.doubt(format!(
                "{} blocked: `publish --dry-run` lists them all",
                counted(more, "more value is", "more values are")
            ));
        }
        if !breaches.is_empty() {
            let columns = ["subject", "seq", "at", "check", "effect", "confirmed_by", "finding", "likely_cause"];
            let rows = breaches.iter().map(|it| {
                let (check, effect) = (it.check.as_str(), it.effect.as_str());
                row![&it.subject, it.seq, it.at, check, effect, it.confirmation, it.finding(), &it.likely_cause]
            });
            self.working(|| Table::new("breaches", &columns, rows));
        }
    }

    fn remedy(&self, breach: &Breach) -> String {
        let date = breach.date_to_confirm(self.date());
        let confirm = format!("exception confirm {} --from {date}", self.index.definition.name);
        match breach.seq {
            Some(_) if breach.check == Check::Age => {
                format!("Record a later value, or if it still holds, run `{confirm} --series {}`", breach.subject)
            }
            Some(seq) => {
                // A review names many shares, and is confirmed for one of them.
                let only = if breach.check == Check::Shares { String::new() } else { format!(" --seq {seq}") };
                let earlier = match breach.check {
                    Check::Move | Check::Slip => ". If the earlier value is the wrong one, correct that, and `restate`",
                    _ => "",
                };
                format!(
                    "Run `correct --seq {seq}`, or if it is right, `{confirm} --series {}{only}`{earlier}",
                    breach.subject
                )
            }
            None if breach.value.is_negative() => "See `explain`".to_owned(),
            None => format!("See `explain`, and if it is right, run `{confirm}`"),
        }
    }
}
