//! North American centres.

use super::year::{GOOD_FRIDAY, Year};
use crate::Weekday;

/// What happens to a United States holiday that falls on a Saturday. One on a Sunday is always kept on the Monday.
#[derive(Clone, Copy, PartialEq)]
enum Saturday {
    Lost,
    KeptOnFriday,
}

fn observe(year: &mut Year, month: u32, day: u32, saturday: Saturday) {
    let date = year.date(month, day);
    year.close(match date.weekday() {
        Weekday::Sat if saturday == Saturday::KeptOnFriday => date.plus_days(-1),
        Weekday::Sun => date.plus_days(1),
        _ => date,
    });
}

/// The days that banks and exchanges share.
fn united_states(year: &mut Year, saturday: Saturday) {
    observe(year, 1, 1, Saturday::Lost);
    year.monday(3, 2);
    year.last_monday(5);
    if year.number >= 2022 {
        observe(year, 6, 19, saturday);
    }
    observe(year, 7, 4, saturday);
    year.monday(1, 9);
    year.first_from(Weekday::Thu, 11, 22);
    observe(year, 12, 25, saturday);
}

/// Adds Martin Luther King Day, Columbus Day and Veterans Day.
fn federal(year: &mut Year, saturday: Saturday) {
    united_states(year, saturday);
    if year.number >= 1986 {
        year.monday(3, 1);
    }
    year.monday(2, 10);
    observe(year, 11, 11, Saturday::Lost);
}

/// The Federal Reserve's holidays.
pub fn new_york(year: &mut Year) {
    federal(year, Saturday::Lost);
}

/// Days with no SOFR: those of the bond market, and every Good Friday.
pub fn sofr(year: &mut Year) {
    us_government_bond(year);
    year.around_easter(&[GOOD_FRIDAY]);
}

/// The full closes that SIFMA recommends.
pub fn us_government_bond(year: &mut Year) {
    federal(year, Saturday::KeptOnFriday);
    // The market opens for the employment report when Good Friday is April's first Friday.
    let (_, month, day) = year.easter().plus_days(GOOD_FRIDAY).ymd();
    if year.number < 1996 || month != 4 || day > 7 {
        year.around_easter(&[GOOD_FRIDAY]);
    }
    // The attacks of September 2001, Hurricane Sandy, and days of mourning for presidents.
    year.declared(&[2001_09_11, 2001_09_12, 2012_10_30, 1994_04_27, 2004_06_11, 2018_12_05]);
}

pub fn nyse(year: &mut Year) {
    united_states(year, Saturday::KeptOnFriday);
    year.around_easter(&[GOOD_FRIDAY]);
    if year.number >= 1998 {
        year.monday(3, 1);
    }
    // The last election day it closed for, Hurricanes Gloria and Sandy, and the attacks of September 2001.
    year.declared(&[1980_11_04, 1985_09_27, 2012_10_29, 2012_10_30]);
    year.declared_for(2001_09_11, 4);
    // Days of mourning for presidents.
    year.declared(&[1994_04_27, 2004_06_11, 2007_01_02, 2018_12_05, 2025_01_09]);
}

/// Canadian bank holidays, with Ontario's.
pub fn toronto(year: &mut Year) {
    year.substituted(&[(1, 1), (7, 1), (11, 11), (12, 25), (12, 26)]);
    year.around_easter(&[GOOD_FRIDAY]);
    if year.number >= 2008 {
        year.monday(3, 2);
    }
    // Victoria Day.
    year.first_from(Weekday::Mon, 5, 18);
    year.monday(1, 8);
    year.monday(1, 9);
    if year.number >= 2021 {
        year.substituted(&[(9, 30)]);
    }
    year.monday(2, 10);
}
