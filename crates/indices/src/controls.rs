//! The arithmetic of the controls, and what a breach of one says.

use crate::Reading;
use index_ledger_events::{Check, Control, Controlled, Seq, business_days, worded};
use index_ledger_finance::{At, Number};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::fmt;

worded! {
    /// What a breach does to a level.
    #[non_exhaustive]
    pub enum Effect {
        /// It is flagged.
        Warned = "warned",
        /// It is not published.
        Blocked = "blocked",
        /// It is flagged and published, since a decision says that the value is right.
        Confirmed = "confirmed",
    }
}

/// A value beyond one of a definition's limits.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Breach {
    /// What it is a value of.
    pub of: Controlled,
    /// What was measured.
    pub check: Check,
    /// The series, instrument or index.
    pub subject: String,
    /// The event that holds the value. Absent for the index's own level.
    pub seq: Option<Seq>,
    /// When it applies in the market.
    pub at: At,
    /// The value.
    pub value: Number,
    /// What it was compared with.
    pub reference: Option<Number>,
    /// The figure that is beyond the limit.
    pub measure: Number,
    /// The limit.
    pub limit: Number,
    /// What comes of it.
    pub effect: Effect,
    /// The exception that confirms it.
    pub confirmation: Option<Seq>,
    /// What is most likely wrong.
    pub likely_cause: String,
}

/// A value to hold to the controls.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub of: Controlled,
    pub name: &'a str,
    pub seq: Option<Seq>,
    pub at: At,
    pub value: Number,
}

/// In points for rates. Otherwise the percentage by which the larger exceeds the smaller, so that a fall to a tenth is
/// as far as a rise to ten times. Undefined unless both are above zero.
pub fn distance(of: Controlled, one: Number, other: Number) -> Number {
    let (low, high) = (one.min(other), one.max(other));
    match of {
        Controlled::Rate => high - low,
        _ if low.is_positive() => (high - low) * Number::HUNDRED / low,
        _ => Number::UNDEFINED,
    }
}

/// Whether [`distance`] is within a limit, found without dividing.
#[inline]
pub fn is_within(of: Controlled, one: Number, other: Number, limit: Number) -> bool {
    let gap = (one - other).abs();
    match of {
        Controlled::Rate => gap <= limit,
        _ => (gap * Number::HUNDRED).is_defined() && gap * Number::HUNDRED <= limit * one.min(other),
    }
}

/// Whether a ratio is within some percent of 1.
fn is_about_one(ratio: Number, percent: i32) -> bool {
    ratio.is_defined() && (ratio - Number::ONE).abs() * Number::HUNDRED <= Number::from(percent)
}

/// The slip that would turn the last good value into this one.
pub(crate) fn slip(of: Controlled, last: Number, value: Number) -> Option<&'static str> {
    let factor = (value / last).abs().max((last / value).abs());
    let is_power = |power: i32| is_about_one(factor / Number::from(power), 10);
    if of == Controlled::ExchangeRate && is_about_one(last * value, 3) {
        Some("a rate that is upside down")
    } else if is_about_one(-value / last, 10) {
        Some("a wrong sign")
    } else if is_power(100) || is_power(10_000) {
        Some(match of {
            Controlled::Rate => "a wrong unit, such as a fraction or basis points for percent",
            _ => "a wrong unit, such as pounds for pence",
        })
    } else {
        (is_power(10) || is_power(1000)).then_some("a slipped decimal point")
    }
}

fn likely_cause(subject: &Subject, check: Check, reference: Option<Number>) -> &'static str {
    let slipped = reference.and_then(|reference| slip(subject.of, reference, subject.value));
    match check {
        Check::Age => "a feed that has stopped",
        Check::Repeat => "a feed that is stuck",
        Check::Per => "terms that the issuer announced for each old share",
        Check::Shares => "a number of shares in thousands or millions, or of another company",
        Check::Minimum | Check::Maximum => "a wrong unit or sign",
        Check::Terms => "terms in a wrong unit or the wrong way round, or a wrong ex-date",
        _ if subject.of == Controlled::Level => "a wrong input, or a wrong action or review",
        _ if slipped.is_some() => slipped.unwrap_or_default(),
        Check::Spread => "one side that is wrong or old",
        Check::Sources => "one source that is wrong or old",
        Check::Forward => "forward points given for the outright, or a rate of another day",
        Check::ExitPrice => "a price in a wrong unit or currency",
        _ if subject.value.is_zero() => "a missing value sent as zero",
        _ => "a wrong value, or one of another series or day",
    }
}

impl<'a> Subject<'a> {
    /// A quote's or a fixing's value.
    #[inline]
    pub fn of_reading(of: Controlled, reading: &'a Reading) -> Self {
        Self { of, name: reading.series.as_str(), seq: Some(reading.seq), at: reading.at, value: reading.prices.mid() }
    }

    /// Holds the value to a control that needs nothing else: a range.
    pub fn against_range(&self, control: &Control) -> Option<Breach> {
        self.judged(control, self.value, None)
    }

    /// Holds it to a control on its distance from another value.
    #[inline]
    pub fn against(&self, control: &Control, reference: Number) -> Option<Breach> {
        let nearest = control.warn.or(control.block)?;
        if is_within(self.of, self.value, reference, nearest) {
            return None;
        }
        if control.check == Check::Slip {
            slip(self.of, reference, self.value)?;
        }
        self.judged(control, distance(self.of, self.value, reference), Some(reference))
    }

    /// Holds some measure of it to a control. A measure that is undefined breaches nothing.
    pub fn judged(&self, control: &Control, measure: Number, reference: Option<Number>) -> Option<Breach> {
        let is_beyond = |limit: &Number| match control.check {
            _ if !measure.is_defined() => false,
            Check::Minimum => measure < *limit,
            _ => measure > *limit,
        };
        let blocked = control.block.filter(is_beyond).map(|limit| (Effect::Blocked, limit));
        let (effect, limit) = blocked.or(control.warn.filter(is_beyond).map(|limit| (Effect::Warned, limit)))?;
        Some(self.breach(control.check, measure, limit, reference, effect))
    }

    pub fn breach(
        &self,
        check: Check,
        measure: Number,
        limit: Number,
        reference: Option<Number>,
        effect: Effect,
    ) -> Breach {
        let shown = |figure: Number| if figure.decimals() > 9 { figure.round(9).trimmed() } else { figure };
        Breach {
            of: self.of,
            check,
            subject: self.name.to_owned(),
            seq: self.seq,
            at: self.at,
            value: shown(self.value),
            reference: reference.map(shown),
            measure: measure.round(4).trimmed(),
            limit,
            effect,
            confirmation: None,
            likely_cause: likely_cause(self, check, reference).to_owned(),
        }
    }
}

impl Breach {
    /// What is beyond which limit, in words.
    pub fn finding(&self) -> String {
        let Self { value, measure, limit, .. } = self;
        let unit = if self.of == Controlled::Rate { " points" } else { "%" };
        let reference = self.reference.unwrap_or_default();
        // A fall is mostly measured from the smaller figure, and is then told from that end.
        let fall = (reference - *value) * Number::HUNDRED;
        let is_from_below = unit == "%" && fall.is_positive() && (*measure - Number::new(1, 2)) * reference > fall;
        let away = |what: &str| match is_from_below && value.is_positive() {
            true => format!("{what}, {reference}, is {measure}% above {value}, and the limit is {limit}%"),
            false => format!("{value} is {measure}{unit} from {what}, {reference}, and the limit is {limit}{unit}"),
        };
        match self.check {
            Check::Minimum => format!("{value} is below the minimum of {limit}"),
            Check::Maximum => format!("{value} is above the maximum of {limit}"),
            Check::Age => format!("{value} has been carried for {}, and the limit is {limit}", business_days(measure)),
            Check::Repeat => format!("{value} has not changed for over {}", business_days(limit)),
            Check::Spread => format!("its offer of {}", away("its bid")),
            Check::Per => {
                format!("{value} is taken to be for each new share, since the action does not say `per` which")
            }
            Check::Sources => away("another source's"),
            Check::Forward => away("the spot rate"),
            Check::Terms => format!(
                "its terms give a price of {value} against the market's {reference}: that is {measure}% out, and the limit is {limit}%"
            ),
            Check::ExitPrice => away("the previous close"),
            Check::Shares => away("the last number of shares"),
            _ if self.of == Controlled::Level && !value.is_positive() => {
                format!("the level falls from {reference} to {}", value.trimmed())
            }
            _ if self.of == Controlled::Level => away("the previous level"),
            _ => away("the last good value"),
        }
    }
}

impl fmt::Display for Breach {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let event = self.seq.map(|seq| format!(" (#{seq})")).unwrap_or_default();
        let what = if self.of == Controlled::Action { "the action on " } else { "" };
        write!(
            out,
            "{what}{} of {}{event}: {}. Likely cause: {}",
            self.subject,
            self.at,
            self.finding(),
            self.likely_cause
        )
    }
}
