//! A generated market: 1,000 bonds, each quoted two ways about once a minute. The same seed serves every side.

use crate::Outcome;
use index_ledger_events::{Entry, Event, Isin, Prices, Quote, Series, json::read_entry};
use index_ledger_finance::{Calendar, Date, Instant, Number, holidays};

pub const BONDS: usize = 1000;
/// Each bond ticks once a round.
const ROUNDS: u64 = 500;
pub const TICKS_A_DAY: u64 = ROUNDS * BONDS as u64;
/// From 08:00 to 15:13 UTC, which is within the session in summer and in winter.
const OPEN_SECONDS: i64 = 8 * 3600;
const TICK_NANOS: i64 = 52_000_000;
pub const PRICE_DECIMALS: u32 = 3;

#[derive(Clone, Copy)]
pub struct Tick {
    pub bond: usize,
    pub at: Instant,
    /// In thousandths.
    pub bid: i64,
    pub offer: i64,
}

impl Tick {
    pub fn known_at(&self) -> Instant {
        self.at.plus_seconds(1)
    }

    pub fn prices(&self) -> [Number; 2] {
        [self.bid, self.offer].map(|price| Number::new(price.into(), PRICE_DECIMALS))
    }

    pub fn entry(&self, names: &[Series]) -> Entry {
        let [bid, offer] = self.prices();
        Event::from(Quote::new(names[self.bond].clone(), self.at.into(), Prices::TwoWay { bid, offer })).into()
    }
}

/// Ticks without end.
#[derive(Clone)]
pub struct Feed {
    random: fastrand::Rng,
    calendar: Calendar,
    bids: Vec<i64>,
    pub day: Date,
    sent: u64,
}

impl Feed {
    pub fn new() -> Outcome<Self> {
        let mut random = fastrand::Rng::with_seed(10);
        let calendar = Calendar::with_holidays(holidays::built_in("target").ok_or("no calendar")?.holidays);
        let bids = (0..BONDS).map(|_| random.i64(92_000..108_000)).collect();
        Ok(Self { random, calendar, bids, day: "2024-01-02".parse()?, sent: 0 })
    }
}

impl Iterator for Feed {
    type Item = Tick;

    fn next(&mut self) -> Option<Tick> {
        let bond = self.sent as usize % BONDS;
        let at = Instant::start_of(self.day).plus_seconds(OPEN_SECONDS).plus_nanos(self.sent as i64 * TICK_NANOS);
        self.bids[bond] += self.random.i64(-12..=12);
        self.sent = (self.sent + 1) % TICKS_A_DAY;
        if self.sent == 0 {
            self.day = self.calendar.next(self.day);
        }
        Some(Tick { bond, at, bid: self.bids[bond], offer: self.bids[bond] + self.random.i64(20..80) })
    }
}

/// Made-up ISINs with sound check digits.
pub fn names() -> Vec<Series> {
    let isin = |bond| (0..10).find_map(|digit| format!("DEGEN{bond:06}{digit}").parse::<Isin>().ok());
    (0..BONDS).filter_map(isin).map(|isin| (&isin).into()).collect()
}

pub fn terms(names: &[Series]) -> Outcome<Vec<Entry>> {
    let bond = |(place, isin): (usize, &Series)| {
        let (coupon, day) = (Number::new(100 + 25 * (place as i128 % 16), 2), format!("{:02}-15", 1 + place % 12));
        let (maturity, amount) = (2027 + place % 29, 3 + place % 17);
        Ok(read_entry(&format!(
            r#"{{"type":"bond","isin":"{isin}","at":"2023-12-01","sector":"government","country":"DE","currency":"EUR",
            "coupon":"{coupon}","frequency":1,"day_count":"ACT/ACT-ICMA","issue_date":"2020-{day}",
            "maturity":"{maturity}-{day}","amount":"{amount}000000000"}}"#
        ))?)
    };
    names.iter().enumerate().map(bond).collect()
}
