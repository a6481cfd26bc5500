//! Spot and forward rates from one currency into another.

use crate::carry::{Quotes, together};
use crate::{Day, Halt, Lookup};
use index_ledger_events::{Controlled, Currency, Invalid, Series};
use index_ledger_finance::{Date, Number};

const DOLLAR: &str = "USD";

/// One quoted pair on the way.
struct Leg {
    quotes: Quotes,
    /// Whether it is quoted the other way up.
    is_inverted: bool,
}

/// No pair for a currency into itself, one if it is quoted, and otherwise two through the dollar.
pub struct Route(Vec<Leg>);

pub struct Rates {
    pub spot: Number,
    /// For the maturity that was asked for.
    pub forward: Number,
}

impl Leg {
    fn among(exchange_rates: &[Series], from: &str, to: &str) -> Option<Self> {
        let leg = |pair: String, is_inverted| {
            let spot = exchange_rates.iter().find(|series| series.as_str() == pair)?.clone();
            Some(Self { quotes: Quotes { spot, forward: format!("{pair}.1M").parse().ok()? }, is_inverted })
        };
        leg(format!("{from}{to}"), false).or_else(|| leg(format!("{to}{from}"), true))
    }

    fn applied(&self, rate: Number, quoted: Number) -> Number {
        if self.is_inverted { rate / quoted } else { rate * quoted }
    }

    fn spot(&self, day: &Day) -> Result<Number, Halt> {
        let lookup = Lookup { controlled: Controlled::ExchangeRate, ..day.lookup() };
        Ok(day.quote(&self.quotes.spot, &lookup)?.prices.mid())
    }

    /// A month's forward points, from the last moment at which both rates were good.
    fn premium(&self, day: &Day) -> Result<Number, Halt> {
        let Quotes { spot, forward } = &self.quotes;
        let missing = || {
            Halt::Missing(format!(
                "there is no day up to {} with usable quotes of both {spot} and {forward}: import them",
                day.date()
            ))
        };
        let [spot, forward] = together(day, &self.quotes, Date::MIN)?.ok_or_else(missing)?;
        Ok(forward.prices.mid() - spot.prices.mid())
    }
}

impl Route {
    pub fn new(exchange_rates: &[Series], from: &Currency, to: &Currency) -> Result<Self, Invalid> {
        let (from, to) = (from.as_str(), to.as_str());
        if from == to {
            return Ok(Self(Vec::new()));
        } else if let Some(direct) = Leg::among(exchange_rates, from, to) {
            return Ok(Self(vec![direct]));
        }
        let through_dollar = Leg::among(exchange_rates, from, DOLLAR).zip(Leg::among(exchange_rates, DOLLAR, to));
        let missing =
            || Invalid::new("exchange_rates", format!("needs {from}{to} or {to}{from}, or each against the dollar"));
        through_dollar.map(|(first, second)| Self(vec![first, second])).ok_or_else(missing)
    }

    pub fn spot_series(&self) -> impl Iterator<Item = &Series> {
        self.0.iter().map(|leg| &leg.quotes.spot)
    }

    pub fn all_series(&self) -> impl Iterator<Item = &Series> {
        self.0.iter().flat_map(|leg| [&leg.quotes.spot, &leg.quotes.forward])
    }

    pub fn spot(&self, day: &Day) -> Result<Number, Halt> {
        self.0.iter().try_fold(Number::ONE, |rate, leg| Ok(leg.applied(rate, leg.spot(day)?)))
    }

    /// The forward for a month's last business day: spot, and the part of a month's points that the calendar days until
    /// then are of those from the month end before.
    pub fn rates_for(&self, day: &Day, maturity: Date) -> Result<Rates, Halt> {
        let days_left = maturity.days_since(day.date()).max(Number::ZERO);
        let days_in_all = maturity.days_since(day.calendar().previous(maturity.month_start()));
        let (mut spot, mut month_ahead) = (Number::ONE, Number::ONE);
        for leg in &self.0 {
            let own = leg.spot(day)?;
            spot = leg.applied(spot, own);
            month_ahead = leg.applied(month_ahead, if days_left.is_zero() { own } else { own + leg.premium(day)? });
        }
        Ok(Rates { spot, forward: spot + (month_ahead - spot) * days_left / days_in_all })
    }
}
