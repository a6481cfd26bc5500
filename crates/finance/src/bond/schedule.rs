//! Coupon dates, coupon payments and accrued interest.

use crate::tape::{self, Figure};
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
    /// The coupon before the one at maturity. By default a whole period before it, unless `first_coupon` is off that
    /// schedule.
    pub last_coupon: Option<Date>,
    pub maturity: Date,
    /// By default, whether the maturity and any first coupon given are month ends.
    pub end_of_month: Option<bool>,
    /// Days before a coupon after which settlement is ex-dividend; 0 if it never is.
    pub ex_dividend_days: u8,
    /// Whether those are calendar days, and not business days.
    pub ex_dividend_in_calendar_days: bool,
}

/// Terms from which no schedule follows.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{field}` {cause}")]
pub struct ImpossibleTerms {
    pub field: &'static str,
    pub cause: String,
}

/// A bond's coupon dates, unadjusted. They are numbered back from maturity, which is 0, and are worked out
/// when wanted. Those before the first coupon are quasi-coupon dates, on which nothing is paid. If the last period
/// is irregular, number 0 is the quasi-coupon date at which it would regularly end, and is paid at maturity.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    terms: CouponTerms,
    /// Periods a year. A zero-coupon bond has yearly quasi-coupon dates.
    frequency: i32,
    last_month: i32,
    /// The day of the month, or its last if it is shorter.
    roll_day: u32,
    first: i32,
    has_odd_last_period: bool,
}

/// The interest that changes hands with a bond at one settlement date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Accrual {
    /// Negative when ex-dividend.
    pub accrued: Number,
    /// The next coupon if the bond is ex-dividend, so that the seller keeps it. Otherwise zero.
    pub ex_coupon: Number,
}

/// A first coupon this near to the regular schedule was more likely moved off a holiday than meant.
const LEAST_ODD_DAYS: i32 = 7;

/// Months since the year 0.
fn month_of(date: Date) -> i32 {
    let (year, month, _) = date.ymd();
    year * 12 + month as i32 - 1
}

fn refuse<T>(field: &'static str, cause: &str) -> Result<T, ImpossibleTerms> {
    Err(ImpossibleTerms { field, cause: cause.to_owned() })
}

impl Schedule {
    pub fn new(terms: CouponTerms) -> Result<Self, ImpossibleTerms> {
        if ![0, 1, 2, 3, 4, 6, 12].contains(&terms.frequency) {
            return refuse("frequency", "must be 0, 1, 2, 3, 4, 6 or 12");
        }
        if terms.accrual_date >= terms.maturity {
            return refuse("maturity", "must be after interest starts");
        }
        if terms.first_coupon.is_some_and(|first| first <= terms.accrual_date || first > terms.maturity) {
            return refuse("first_coupon", "must be after interest starts, and no later than maturity");
        }
        let dates = match terms.last_coupon {
            Some(last) => Self::with_last_coupon(terms, last)?,
            None => Self::through(terms, terms.maturity, "maturity")?,
        };
        let Some(first_coupon) = terms.first_coupon else {
            return Ok(Self { first: dates.next_after(terms.accrual_date), ..dates });
        };
        let first = dates.next_after(first_coupon.plus_days(-1));
        let (before, after) = (dates.paid_on(first + 1), dates.paid_on(first));
        if after == first_coupon {
            return Ok(Self { first, ..dates });
        }
        let is_far_off = (first_coupon - before).min(after - first_coupon) >= LEAST_ODD_DAYS;
        if is_far_off && terms.last_coupon.is_none() && terms.frequency > 0 {
            // Coupons run on from the first, and the last period is short.
            let onward = Self::through(terms, first_coupon, "first coupon")?;
            let last_coupon = onward.date(onward.next_date_after(terms.maturity.plus_days(-1)) + 1);
            return Self::new(CouponTerms { last_coupon: Some(last_coupon), ..terms });
        }
        let end = if terms.last_coupon.is_some() { "`last_coupon`" } else { "maturity" };
        refuse(
            "first_coupon",
            &format!("is not a whole number of periods before {end}: the nearest are {before} and {after}"),
        )
    }

    /// The regular dates whose number 0 is `anchor`.
    fn through(terms: CouponTerms, anchor: Date, name: &str) -> Result<Self, ImpossibleTerms> {
        let ends_month = anchor == anchor.month_end();
        let roll_day = match (terms.end_of_month, terms.first_coupon) {
            (Some(true), _) if !ends_month => {
                return refuse("end_of_month", &format!("is true, yet the {name} is not one"));
            }
            (Some(true), _) => 31,
            (None, first) if ends_month && first.is_none_or(|first| first == first.month_end()) => 31,
            // Coupons on 30 August fall on the last day of February.
            (_, Some(first)) if ends_month => first.day().max(anchor.day()),
            _ => anchor.day(),
        };
        let frequency = terms.frequency.max(1).into();
        Ok(Self { terms, frequency, last_month: month_of(anchor), roll_day, first: 0, has_odd_last_period: false })
    }

    fn with_last_coupon(terms: CouponTerms, last_coupon: Date) -> Result<Self, ImpossibleTerms> {
        if terms.frequency == 0 || last_coupon <= terms.accrual_date || last_coupon >= terms.maturity {
            return refuse("last_coupon", "must be a coupon after interest starts, and before maturity");
        }
        let regular = Self::through(terms, last_coupon, "last coupon")?;
        if terms.maturity >= regular.date(-2) {
            return refuse("last_coupon", "must be less than two periods before maturity");
        }
        let last_month = regular.last_month + 12 / regular.frequency;
        Ok(Self { last_month, has_odd_last_period: regular.date(-1) != terms.maturity, ..regular })
    }

    pub fn maturity(&self) -> Date {
        self.terms.maturity
    }

    pub(super) fn frequency(&self) -> i32 {
        self.frequency
    }

    /// The regular date with a number.
    pub(super) fn date(&self, number: i32) -> Date {
        let month = self.last_month - number * (12 / self.frequency);
        let on = |day| Date::from_ymd(month.div_euclid(12), month.rem_euclid(12) as u32 + 1, day);
        let beyond = if number > 0 { Date::MIN } else { Date::MAX };
        on(self.roll_day).or_else(|| on(1).map(Date::month_end)).unwrap_or(beyond)
    }

    /// The day on which the coupon with a number is due.
    pub(super) fn paid_on(&self, number: i32) -> Date {
        if number == 0 { self.terms.maturity } else { self.date(number) }
    }

    /// The number of the first regular date after a day.
    fn next_date_after(&self, day: Date) -> i32 {
        let number = (self.last_month - month_of(day)).div_euclid(12 / self.frequency);
        if self.date(number) > day { number } else { number - 1 }
    }

    /// The number of the first coupon or quasi-coupon date after a day. Negative from maturity.
    fn next_after(&self, day: Date) -> i32 {
        let number = self.next_date_after(day);
        if day < self.terms.maturity { number.max(0) } else { number.min(-1) }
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
        let share = |days: Number, year: Number| self.terms.coupon.0 * days / year;
        if let Some(year) = self.terms.day_count.year_days() {
            return share(self.days_accrued(from, to), year.into()).round(Level::DECIMALS);
        }
        let mut interest = Number::ZERO;
        for number in (self.next_date_after(to.plus_days(-1))..=self.next_date_after(from)).rev() {
            let (start, end) = (self.date(number + 1), self.date(number));
            interest += share(self.days_accrued(from, to.min(end)), self.days_in_a_year(start, end));
            from = end;
        }
        interest.round(Level::DECIMALS)
    }

    #[inline]
    fn days_accrued(&self, from: Date, to: Date) -> Number {
        if !self.terms.coupon.0.is_taped() {
            return self.days(from, to).into();
        }
        let (from, to) = (self.figure_of(from).noted("accrues from"), self.figure_of(to).noted("accrues to"));
        self.terms.day_count.days_between(from, to, self.roll_day == 31).noted("days")
    }

    /// Those of a year of periods like one.
    #[inline]
    fn days_in_a_year(&self, start: Date, end: Date) -> Number {
        if !self.terms.coupon.0.is_taped() {
            return ((end - start) * self.frequency).into();
        }
        let (start, end) = (self.figure_of(start).noted("period starts"), self.figure_of(end).noted("period ends"));
        (end - start).noted("days in the period") * Number::from(self.frequency)
    }

    /// A date on a tape. A regular one is so many months before the maturity of the terms that gave the coupon.
    fn figure_of(&self, date: Date) -> Number {
        let CouponTerms { coupon, maturity, accrual_date, .. } = self.terms;
        let Some(terms) = tape::event_behind(coupon.0) else { return date.figure() };
        let months = month_of(date) - month_of(maturity);
        let from_maturity = |function| {
            let maturity = maturity.input(terms, "maturity").noted("maturity");
            date.by_function(function, &[maturity.operand(), Number::from(months).operand()])
        };
        match self.date(self.next_date_after(date.plus_days(-1))) == date {
            true if self.roll_day == 31 && date == date.month_end() => from_maturity("EOMONTH"),
            true if maturity.plus_months(months) == date => from_maturity("EDATE"),
            _ if date == accrual_date => date.input(terms, "start of interest"),
            _ => date.figure(),
        }
    }

    fn period_start(&self, number: i32) -> Date {
        if number >= self.first { self.terms.accrual_date } else { self.date(number + 1) }
    }

    /// Whether a coupon is simply the annual rate over the frequency.
    pub(super) fn is_regular(&self, number: i32) -> bool {
        self.terms.day_count != DayCount::Actual360
            && (number > 0 || !self.has_odd_last_period)
            && (number < self.first || self.terms.accrual_date == self.date(number + 1))
    }

    pub(super) fn regular_coupon(&self) -> Number {
        self.terms.coupon.0 / Number::from(self.frequency)
    }

    pub(super) fn coupon(&self, number: i32) -> Number {
        if self.is_regular(number) {
            self.regular_coupon()
        } else {
            self.interest(self.period_start(number), self.paid_on(number))
        }
    }

    /// The coupons dated after one day, up to and including another.
    pub fn coupons(&self, after: Date, through: Date) -> impl Iterator<Item = (Date, Number)> {
        let dates = (0..=self.next_coupon(after)).rev().map(|number| (number, self.paid_on(number)));
        dates.take_while(move |(_, date)| *date <= through).map(|(number, date)| (date, self.coupon(number)))
    }

    pub(super) fn is_ex_dividend(&self, number: i32, settlement: Date, calendar: &Calendar) -> bool {
        let days = i32::from(self.terms.ex_dividend_days);
        match self.terms.ex_dividend_in_calendar_days {
            _ if days == 0 => false,
            true => settlement > self.paid_on(number).plus_days(-days),
            false => settlement > calendar.advance(self.paid_on(number), -days),
        }
    }

    /// The interest of a coupon's period that has been earned by a day in it.
    #[inline]
    fn earned(&self, number: i32, by: Date) -> Number {
        let earned = self.interest(self.period_start(number), by);
        match self.terms.day_count {
            // 183 days of a half year would be more than its coupon.
            DayCount::Actual365Fixed => earned.min(self.coupon(number)),
            DayCount::Actual365Canadian if self.is_regular(number) && earned >= self.regular_coupon() => {
                self.regular_coupon() - self.interest(by, self.paid_on(number))
            }
            _ => earned,
        }
    }

    /// The coupon whose period holds the day before a date, and how much of it has been earned by that date.
    pub fn earned_by(&self, date: Date) -> Option<(Date, Number)> {
        if date <= self.terms.accrual_date || date > self.terms.maturity {
            return None;
        }
        let number = self.next_coupon(date.plus_days(-1));
        let due = self.paid_on(number);
        Some((due, if date == due { self.coupon(number) } else { self.earned(number, date) }))
    }

    /// Nothing accrues before interest starts, or from maturity.
    pub fn accrual(&self, settlement: Date, calendar: &Calendar) -> Accrual {
        if self.terms.coupon.0.is_zero() || !(self.terms.accrual_date..self.terms.maturity).contains(&settlement) {
            return Accrual::default();
        }
        let number = self.next_coupon(settlement);
        let accrued = self.earned(number, settlement);
        if !self.is_ex_dividend(number, settlement, calendar) {
            return Accrual { accrued, ex_coupon: Number::ZERO };
        }
        let ex_coupon = self.coupon(number);
        Accrual { accrued: accrued - ex_coupon, ex_coupon }
    }

    /// The part of its regular period that remains after a day, and that period's number.
    fn remaining(&self, day: Date) -> (f64, i32) {
        let number = self.next_date_after(day);
        let (start, end) = (self.date(number + 1), self.date(number));
        let length = match self.terms.day_count {
            // A period that ends with February has as many days as any other.
            DayCount::Thirty360Us => 360 / self.frequency,
            _ => self.days(start, end),
        };
        (f64::from((length - self.days(start, day)).max(0)) / f64::from(length.max(1)), number)
    }

    /// The periods from settlement to the next coupon's regular date: above 1 early in a long first period, and below
    /// 0 late in a long last one.
    pub(super) fn periods_to_next_coupon(&self, settlement: Date) -> f64 {
        let (part, number) = self.remaining(settlement);
        part + f64::from(number - self.next_coupon(settlement))
    }

    /// The periods by which maturity follows the regular date 0. Below 0 if the last period is short.
    pub(super) fn last_period_excess(&self) -> f64 {
        if !self.has_odd_last_period {
            return 0.0;
        }
        let (part, number) = self.remaining(self.terms.maturity);
        -part - f64::from(number)
    }

    /// The years from settlement to maturity, counted in coupon periods.
    pub fn life(&self, settlement: Date) -> f64 {
        let periods = self.periods_to_next_coupon(settlement)
            + f64::from(self.next_coupon(settlement))
            + self.last_period_excess();
        (periods / f64::from(self.frequency)).max(0.0)
    }
}
