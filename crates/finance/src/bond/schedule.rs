//! Coupon dates, coupon payments and accrued interest.

use crate::{Calendar, Date, DayCount, Level, Number, Percent};

/// What fixes a bond's payments.
#[derive(Clone, Copy, Debug)]
pub struct CouponTerms {
    pub coupon: Percent,
    /// Coupons a year; 0 for a zero-coupon bond.
    pub frequency: u8,
    pub day_count: DayCount,
    /// When interest starts.
    pub accrual_date: Date,
    /// By default, the first coupon date after interest starts.
    pub first_coupon: Option<Date>,
    pub maturity: Date,
    /// By default, whether the maturity and any first coupon given are month ends.
    pub end_of_month: Option<bool>,
    /// Business days before a coupon after which settlement is ex-dividend; 0 if it never is.
    pub ex_dividend_days: u8,
}

/// Terms from which no schedule follows.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{field}` {cause}")]
pub struct ImpossibleTerms {
    pub field: &'static str,
    pub cause: String,
}

/// A bond's coupon dates, unadjusted. They are numbered back from maturity, which is 0, and are worked out
/// when wanted. Those before the first coupon are quasi-coupon dates, on which nothing is paid.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    terms: CouponTerms,
    /// Periods a year. A zero-coupon bond has yearly quasi-coupon dates.
    frequency: i32,
    last_month: i32,
    /// The day of the month, or its last if it is shorter.
    roll_day: u32,
    first: i32,
}

/// The interest that changes hands with a bond at one settlement date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Accrual {
    /// Negative when ex-dividend.
    pub accrued: Number,
    /// The next coupon if the bond is ex-dividend, so that the seller keeps it. Otherwise zero.
    pub ex_coupon: Number,
}

/// Months since the year 0.
fn month_of(date: Date) -> i32 {
    let (year, month, _) = date.ymd();
    year * 12 + month as i32 - 1
}

impl Schedule {
    pub fn new(terms: CouponTerms) -> Result<Self, ImpossibleTerms> {
        let refuse = |field, cause: &str| Err(ImpossibleTerms { field, cause: cause.to_owned() });
        if ![0, 1, 2, 3, 4, 6, 12].contains(&terms.frequency) {
            return refuse("frequency", "must be 0, 1, 2, 3, 4, 6 or 12");
        }
        if terms.accrual_date >= terms.maturity {
            return refuse("maturity", "must be after interest starts");
        }
        let ends_month = terms.maturity == terms.maturity.month_end();
        let roll_day = match (terms.end_of_month, terms.first_coupon) {
            (Some(true), _) if !ends_month => return refuse("end_of_month", "is true, yet the maturity is not one"),
            (Some(true), _) => 31,
            (None, first) if ends_month && first.is_none_or(|first| first == first.month_end()) => 31,
            // Coupons on 30 August fall on the last day of February.
            (_, Some(first)) if ends_month => first.day().max(terms.maturity.day()),
            _ => terms.maturity.day(),
        };
        let (frequency, last_month) = (terms.frequency.max(1).into(), month_of(terms.maturity));
        let regular = Self { terms, frequency, last_month, roll_day, first: 0 };
        let Some(first_coupon) = terms.first_coupon else {
            return Ok(Self { first: regular.next_after(terms.accrual_date), ..regular });
        };
        if first_coupon <= terms.accrual_date || first_coupon > terms.maturity {
            return refuse("first_coupon", "must be after interest starts, and no later than maturity");
        }
        let first = regular.next_after(first_coupon.plus_days(-1));
        if regular.date(first) != first_coupon {
            let (before, after) = (regular.date(first + 1), regular.date(first));
            let cause =
                format!("is not a whole number of periods before maturity: the nearest are {before} and {after}");
            return refuse("first_coupon", &cause);
        }
        Ok(Self { first, ..regular })
    }

    pub fn maturity(&self) -> Date {
        self.terms.maturity
    }

    pub(super) fn frequency(&self) -> i32 {
        self.frequency
    }

    /// The date that many periods before maturity.
    pub(super) fn date(&self, number: i32) -> Date {
        let month = self.last_month - number * (12 / self.frequency);
        let on = |day| Date::from_ymd(month.div_euclid(12), month.rem_euclid(12) as u32 + 1, day);
        let beyond = if number > 0 { Date::MIN } else { Date::MAX };
        on(self.roll_day).or_else(|| on(1).map(Date::month_end)).unwrap_or(beyond)
    }

    /// The number of the first coupon or quasi-coupon date after a day. Negative from maturity.
    fn next_after(&self, day: Date) -> i32 {
        let number = (self.last_month - month_of(day)).div_euclid(12 / self.frequency);
        if self.date(number) > day { number } else { number - 1 }
    }

    /// The number of the first coupon paid after a day. Negative from maturity.
    pub(super) fn next_coupon(&self, day: Date) -> i32 {
        self.next_after(day).min(self.first)
    }

    fn days(&self, from: Date, to: Date) -> i32 {
        self.terms.day_count.days_rolling(from, to, self.roll_day == 31)
    }

    /// Interest between two dates before maturity. ICMA counts each quasi-coupon period apart.
    fn interest(&self, mut from: Date, to: Date) -> Number {
        let share = |days: i32, year: i32| self.terms.coupon.0 * Number::from(days) / Number::from(year);
        if let Some(year) = self.terms.day_count.year_days() {
            return share(self.days(from, to), year).round(Level::DECIMALS);
        }
        let mut interest = Number::ZERO;
        for number in (self.next_after(to.plus_days(-1))..=self.next_after(from)).rev() {
            let (start, end) = (self.date(number + 1), self.date(number));
            interest += share(to.min(end) - from, (end - start) * self.frequency);
            from = end;
        }
        interest.round(Level::DECIMALS)
    }

    fn period_start(&self, number: i32) -> Date {
        if number >= self.first { self.terms.accrual_date } else { self.date(number + 1) }
    }

    /// Whether a coupon is simply the annual rate over the frequency.
    pub(super) fn is_regular(&self, number: i32) -> bool {
        self.terms.day_count != DayCount::Actual360
            && (number < self.first || self.terms.accrual_date == self.date(number + 1))
    }

    pub(super) fn regular_coupon(&self) -> Number {
        self.terms.coupon.0 / Number::from(self.frequency)
    }

    pub(super) fn coupon(&self, number: i32) -> Number {
        if self.is_regular(number) {
            self.regular_coupon()
        } else {
            self.interest(self.period_start(number), self.date(number))
        }
    }

    /// The coupons dated after one day, up to and including another.
    pub fn coupons(&self, after: Date, through: Date) -> impl Iterator<Item = (Date, Number)> {
        let dates = (0..=self.next_coupon(after)).rev().map(|number| (number, self.date(number)));
        dates.take_while(move |(_, date)| *date <= through).map(|(number, date)| (date, self.coupon(number)))
    }

    pub(super) fn is_ex_dividend(&self, number: i32, settlement: Date, calendar: &Calendar) -> bool {
        let days = i32::from(self.terms.ex_dividend_days);
        days > 0 && settlement > calendar.advance(self.date(number), -days)
    }

    /// Nothing accrues before interest starts, or from maturity.
    pub fn accrual(&self, settlement: Date, calendar: &Calendar) -> Accrual {
        if self.terms.coupon.0.is_zero() || !(self.terms.accrual_date..self.terms.maturity).contains(&settlement) {
            return Accrual::default();
        }
        let number = self.next_coupon(settlement);
        let mut accrued = self.interest(self.period_start(number), settlement);
        if self.terms.day_count == DayCount::Actual365Fixed {
            // 183 days of a half year would be more than its coupon.
            accrued = accrued.min(self.coupon(number));
        }
        if !self.is_ex_dividend(number, settlement, calendar) {
            return Accrual { accrued, ex_coupon: Number::ZERO };
        }
        let ex_coupon = self.coupon(number);
        Accrual { accrued: accrued - ex_coupon, ex_coupon }
    }

    /// The periods from settlement to the next coupon: above 1 early in a long first period.
    pub(super) fn periods_to_next_coupon(&self, settlement: Date) -> f64 {
        let number = self.next_after(settlement);
        let (start, end) = (self.date(number + 1), self.date(number));
        let length = self.days(start, end);
        f64::from(length - self.days(start, settlement)) / f64::from(length.max(1))
            + f64::from((number - self.first).max(0))
    }

    /// The years from settlement to maturity, counted in coupon periods.
    pub fn life(&self, settlement: Date) -> f64 {
        let periods = self.periods_to_next_coupon(settlement) + f64::from(self.next_coupon(settlement));
        (periods / f64::from(self.frequency)).max(0.0)
    }
}
