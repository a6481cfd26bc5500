//! One year's holidays, and the kinds of rule that add to them.

use crate::{Date, Weekday};
use std::collections::BTreeSet;

// Days from Easter Sunday.
pub const MAUNDY_THURSDAY: i32 = -3;
pub const GOOD_FRIDAY: i32 = -2;
pub const EASTER_MONDAY: i32 = 1;
pub const ASCENSION: i32 = 39;
pub const WHIT_MONDAY: i32 = 50;

pub struct Year {
    pub number: i32,
    closed: BTreeSet<Date>,
}

/// A date in a table, written like `2022_09_19`.
pub type Ymd = u32;

fn read(date: Ymd) -> Option<Date> {
    Date::from_ymd((date / 10_000) as i32, date / 100 % 100, date % 100)
}

impl Year {
    pub fn new(number: i32) -> Self {
        Self { number, closed: BTreeSet::new() }
    }

    pub fn weekday_holidays(self) -> impl Iterator<Item = Date> {
        self.closed.into_iter().filter(move |date| !date.is_weekend() && date.year() == self.number)
    }

    pub fn date(&self, month: u32, day: u32) -> Date {
        Date::from_ymd(self.number, month, day).unwrap_or(Date::MIN)
    }

    /// Easter Sunday, by the Gregorian computus.
    pub fn easter(&self) -> Date {
        let (golden, century) = (self.number % 19, self.number / 100);
        let full_moon = (19 * golden + 15 + century - century / 4 - (8 * century + 13) / 25) % 30;
        let full_moon = full_moon - i32::from(full_moon == 29 || (full_moon == 28 && golden > 10));
        on_or_after(self.date(3, 22).plus_days(full_moon), Weekday::Sun)
    }

    pub fn closed(&self) -> Vec<Date> {
        self.closed.iter().copied().collect()
    }

    pub fn is_closed(&self, date: Date) -> bool {
        self.closed.contains(&date)
    }

    pub fn close(&mut self, date: Date) {
        self.closed.insert(date);
    }

    /// Months and days that are lost when they fall at a weekend.
    pub fn fixed(&mut self, days: &[(u32, u32)]) {
        days.iter().for_each(|&(month, day)| self.close(self.date(month, day)));
    }

    /// Months and days that move to the next weekday not already taken.
    pub fn substituted(&mut self, days: &[(u32, u32)]) {
        for &(month, day) in days {
            let mut date = self.date(month, day);
            while date.is_weekend() || self.is_closed(date) {
                date = date.plus_days(1);
            }
            self.close(date);
        }
    }

    pub fn around_easter(&mut self, offsets: &[i32]) {
        offsets.iter().for_each(|&days| self.close(self.easter().plus_days(days)));
    }

    /// The first such weekday on or after the day.
    pub fn first_from(&mut self, weekday: Weekday, month: u32, day: u32) {
        self.close(on_or_after(self.date(month, day), weekday));
    }

    /// The month's `nth` Monday, counting from one.
    pub fn monday(&mut self, nth: u32, month: u32) {
        self.first_from(Weekday::Mon, month, 7 * nth - 6);
    }

    pub fn last_monday(&mut self, month: u32) {
        self.close(on_or_after(self.date(month, 1).month_end().plus_days(-6), Weekday::Mon));
    }

    /// Closures declared for one year only.
    pub fn declared(&mut self, dates: &[Ymd]) {
        dates.iter().for_each(|&date| self.declared_for(date, 1));
    }

    /// A closure of so many calendar days, which may run into the next year.
    pub fn declared_for(&mut self, first: Ymd, days: i32) {
        if (self.number - 1..=self.number).contains(&((first / 10_000) as i32)) {
            self.closed.extend(read(first).into_iter().flat_map(|first| first.through(first.plus_days(days - 1))));
        }
    }

    /// Days that the rules close, but that were open.
    pub fn cancelled(&mut self, dates: &[Ymd]) {
        for date in dates.iter().copied().filter_map(read) {
            self.closed.remove(&date);
        }
    }
}

fn on_or_after(date: Date, weekday: Weekday) -> Date {
    date.plus_days(weekday.days_since(date.weekday()) as i32)
}
