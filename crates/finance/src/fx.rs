//! Exchange rates, value dates and odd-days forwards.
//!
//! Clauses are those of the FTSE Currency FRB Index Series methodology.

use crate::{Calendar, Date, Number};

/// The bid and offer for one unit of a pair's left currency, in its right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TwoWay {
    pub bid: Number,
    pub offer: Number,
}

impl TwoWay {
    /// A rate with no spread.
    pub fn fixed(rate: Number) -> Self {
        Self { bid: rate, offer: rate }
    }

    /// 4.3.3.
    pub fn mid(self) -> Number {
        (self.bid + self.offer) / Number::TWO
    }

    pub fn half_spread(self) -> Number {
        (self.offer - self.bid) / Number::TWO
    }

    /// 4.3.4: left per right. The sides change places.
    pub fn inverted(self) -> Self {
        Self { bid: Number::ONE / self.offer, offer: Number::ONE / self.bid }
    }

    /// 4.3.5: from A/B and B/C, A/C.
    pub fn crossed(self, onward: Self) -> Self {
        Self { bid: self.bid * onward.bid, offer: self.offer * onward.offer }
    }
}

/// The places that must be open for a pair to settle.
#[derive(Clone, Copy)]
pub struct Centres<'a> {
    /// Those of its currencies other than the dollar. A dollar pair gives its one twice.
    pub own: [&'a Calendar; 2],
    pub new_york: &'a Calendar,
}

/// When deals of one day settle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ValueDates {
    pub spot: Date,
    pub one_month: Date,
}

impl Centres<'_> {
    fn settles(&self, date: &Date) -> bool {
        self.own.iter().all(|centre| centre.is_business_day(*date)) && self.new_york.is_business_day(*date)
    }

    fn following(&self, date: Date) -> Date {
        date.through(Date::MAX).find(|day| self.settles(day)).unwrap_or(Date::MAX)
    }

    fn last_of_month(&self, date: Date) -> Date {
        Date::MIN.through(date.month_end()).rfind(|day| self.settles(day)).unwrap_or(Date::MIN)
    }

    /// Spot is `spot_days` business days on in each centre, whichever is later. A New York holiday delays it only by
    /// falling on the day itself.
    pub fn value_dates(&self, dealt: Date, spot_days: u8) -> ValueDates {
        let [one, other] = self.own.map(|centre| centre.advance(dealt, spot_days.into()));
        self.value_dates_from(one.max(other))
    }

    /// The dates of a deal that could settle no sooner than a day.
    pub fn value_dates_from(&self, earliest: Date) -> ValueDates {
        let spot = self.following(earliest);
        let month_on = spot.plus_months(1);
        let month_end = self.last_of_month(month_on);
        // Last business day goes to last business day; any other is modified following.
        let one_month =
            if spot == self.last_of_month(spot) { month_end } else { self.following(month_on).min(month_end) };
        ValueDates { spot, one_month }
    }
}

impl ValueDates {
    /// 10.1.3: the forward rate for any maturity, linear in calendar days through spot and one month.
    pub fn odd_days_rate(self, spot: Number, one_month: Number, maturity: Date) -> Number {
        let (spot_date, one_month_date) = (self.spot.given("spot date"), self.one_month.given("one-month date"));
        spot + (one_month - spot) * (maturity.given("maturity") - spot_date) / (one_month_date - spot_date)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::holidays;

    fn date(text: &str) -> Date {
        text.parse().unwrap()
    }

    fn number(text: &str) -> Number {
        text.parse().unwrap()
    }

    #[test]
    fn a_cross_takes_the_worse_side_of_each_leg() {
        let usd_chf = TwoWay { bid: number("1.25"), offer: number("1.28") };
        let usd_jpy = TwoWay { bid: number("96"), offer: number("100") };
        let chf_jpy = usd_chf.inverted().crossed(usd_jpy);
        assert_eq!(chf_jpy, TwoWay { bid: number("96") / number("1.28"), offer: number("100") / number("1.25") });
        assert_eq!((chf_jpy.mid(), chf_jpy.half_spread()), (number("77.5"), number("2.5")));
        // The mid of the inverse, not the inverse of the mid.
        assert_eq!(usd_chf.inverted().mid(), (number("0.78125") + number("0.8")) / Number::TWO);
    }

    #[test]
    fn value_dates() {
        let calendar = |name| Calendar::with_holidays(holidays::built_in(name).unwrap().holidays);
        let new_york = calendar("new-york");
        for (left, right, spot_days, dealt, spot, one_month, why) in [
            ("target", "target", 2, "2017-07-03", "2017-07-05", "2017-08-07", "a US holiday on T+1 does not count"),
            ("target", "target", 2, "2018-07-02", "2018-07-05", "2018-08-06", "one on T+2 does"),
            ("target", "london", 2, "2018-07-02", "2018-07-05", "2018-08-06", "for a cross too"),
            ("target", "tokyo", 2, "2017-07-14", "2017-07-19", "2017-08-21", "a Tokyo holiday on T+1 counts"),
            ("target", "tokyo", 2, "2020-04-30", "2020-05-07", "2020-06-08", "each centre counts its own days"),
            ("toronto", "toronto", 1, "2017-03-14", "2017-03-15", "2017-04-17", "USDCAD is T+1"),
            ("toronto", "toronto", 1, "2017-06-30", "2017-07-05", "2017-08-08", "Canada Day, then 4 July"),
            ("target", "target", 2, "2017-02-24", "2017-02-28", "2017-03-31", "month end to month end"),
            ("target", "target", 2, "2017-08-28", "2017-08-30", "2017-09-29", "modified following"),
            ("target", "target", 2, "2017-01-26", "2017-01-30", "2017-02-28", "a short month"),
        ] {
            let centres = Centres { own: [&calendar(left), &calendar(right)], new_york: &new_york };
            let expected = ValueDates { spot: date(spot), one_month: date(one_month) };
            assert_eq!(centres.value_dates(date(dealt), spot_days), expected, "{why}");
        }
    }

    #[test]
    fn odd_days_prorate_the_premium() {
        // 10.1.1: 24 days left of 31.
        let dates = ValueDates { spot: date("2017-07-12"), one_month: date("2017-08-12") };
        let rate = |maturity| dates.odd_days_rate(number("1.2000"), number("1.2031"), date(maturity));
        assert_eq!(rate("2017-08-05"), number("1.2024"));
        assert_eq!(rate("2017-07-11"), number("1.1999"));
    }
}
