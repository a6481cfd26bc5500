//! A generated market: 1,000 bonds, quoted two ways in turn through the day. The same seed serves every side.

use crate::Outcome;
use index_ledger_events::{Entry, Event, Isin, Prices, Quote, Series, json::read_entry};
use index_ledger_finance::{Calendar, Date, Instant, Number, holidays};

pub const BONDS: usize = 1000;
/// From 08:00 to 15:13 UTC, which is within the session in summer and in winter.
const OPEN_SECONDS: i64 = 8 * 3600;
const TRADING_NANOS: i64 = 26_000 * 1_000_000_000;
pub const PRICE_DECIMALS: u32 = 3;

/// How much of the market a task takes.
#[derive(Clone, Copy)]
pub struct Size {
    pub ticks: u64,
    /// A multiple of the number of bonds. At 500,000, each is quoted about once a minute.
    pub ticks_a_day: u64,
}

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

/// The first ticks of the feed.
pub fn ticks(size: Size) -> Outcome<std::iter::Take<Feed>> {
    Ok(Feed::new(size.ticks_a_day)?.take(size.ticks as usize))
}

/// Ticks without end.
#[derive(Clone)]
pub struct Feed {
    random: fastrand::Rng,
    calendar: Calendar,
    bids: Vec<i64>,
    pub day: Date,
    ticks_a_day: u64,
    nanos_between_ticks: i64,
    sent: u64,
}

impl Feed {
    pub fn new(ticks_a_day: u64) -> Outcome<Self> {
        if ticks_a_day == 0 || !ticks_a_day.is_multiple_of(BONDS as u64) {
            return Err(format!("the ticks a day must be a positive multiple of {BONDS}").into());
        }
        // Whole microseconds, since DuckDB's timestamps are no finer.
        let nanos_between_ticks = TRADING_NANOS / ticks_a_day as i64 / 1000 * 1000;
        let mut random = fastrand::Rng::with_seed(10);
        let calendar = Calendar::with_holidays(holidays::built_in("target").ok_or("no calendar")?.holidays);
        let bids = (0..BONDS).map(|_| random.i64(92_000..108_000)).collect();
        Ok(Self { random, calendar, bids, day: "2024-01-02".parse()?, ticks_a_day, nanos_between_ticks, sent: 0 })
    }
}

impl Iterator for Feed {
    type Item = Tick;

    fn next(&mut self) -> Option<Tick> {
        let bond = self.sent as usize % BONDS;
        let open = Instant::start_of(self.day).plus_seconds(OPEN_SECONDS);
        let at = open.plus_nanos(self.sent as i64 * self.nanos_between_ticks);
        self.bids[bond] += self.random.i64(-12..=12);
        self.sent = (self.sent + 1) % self.ticks_a_day;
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
