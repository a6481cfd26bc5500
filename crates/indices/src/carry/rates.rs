//! The day's spot and forward rates of every pair, read once for all the indices of a definition.

use super::pairing;
use super::settings::{Basket, Member, Pair, Predecessor, Quotes};
use crate::{Day, Halt, Marks, Reading};
use index_ledger_events::Seq;
use index_ledger_finance::fx::{Centres, TwoWay, ValueDates};
use index_ledger_finance::tape::{self, Figure};
use index_ledger_finance::{Calendar, Date, Number};

/// A spot rate and the one-month outright of the same day.
#[derive(Clone)]
pub struct Quoted {
    pub spot: TwoWay,
    pub forward: TwoWay,
    /// The events they come from: spot then forward, for one pair or for two dollar pairs.
    pub events: Vec<Seq>,
    /// The day of the oldest of them.
    date: Date,
}

impl Quoted {
    fn of(spot: &Reading, forward: &Reading) -> Self {
        Self { spot: two_way(spot), forward: two_way(forward), events: vec![spot.seq, forward.seq], date: spot.date }
    }

    fn map(self, change: impl Fn(TwoWay) -> TwoWay) -> Self {
        Self { spot: change(self.spot), forward: change(self.forward), ..self }
    }

    fn crossed(&self, onward: &Self) -> Self {
        Self {
            spot: self.spot.crossed(onward.spot),
            forward: self.forward.crossed(onward.forward),
            events: [&self.events[..], &onward.events].concat(),
            date: self.date.min(onward.date),
        }
    }
}

/// One pair today.
pub struct PairRates {
    pub quoted: Quoted,
    /// Mids.
    pub spot: Number,
    pub forward: Number,
    /// The mid of the inverted spot.
    inverse: Number,
    pub dates: ValueDates,
}

/// Something read, or why it could not be, with the marks for any index that uses it.
type Held<T> = (Result<T, Halt>, Marks);

fn take<'a, T>(day: &Day, held: Option<&'a Held<T>>) -> Result<&'a T, Halt> {
    let (value, marks) = held.ok_or_else(|| Halt::Impossible("a currency is not in the definition".to_owned()))?;
    day.adopt(marks);
    value.as_ref().map_err(Halt::clone)
}

/// In the order of the basket's pairs.
pub struct Rates(Vec<Held<PairRates>>);

impl Rates {
    pub fn read(day: &Day, basket: &Basket) -> Result<Self, Halt> {
        let centre = |(place, member): (usize, &Member)| {
            let former = predecessor(day, basket, place).and_then(|it| it.0.centre.as_ref());
            day.calendar_named(former.unwrap_or(&member.centre))
        };
        let centres: Vec<_> = basket.currencies.iter().enumerate().map(centre).collect::<Result<_, _>>()?;
        let against_dollar = |place| day.aside(|| dollar_pair(day, basket, place));
        let reader = Reader { day, basket, centres, legs: (0..basket.currencies.len()).map(against_dollar).collect() };
        Ok(Self(basket.pairs.iter().map(|pair| day.aside(|| reader.pair(pair))).collect()))
    }

    /// The rates of a pair, which the level then relies on.
    pub fn pair(&self, day: &Day, place: usize) -> Result<&PairRates, Halt> {
        take(day, self.0.get(place))
    }

    /// Units of `to` for one of `from`: the spot mid, built in that direction.
    pub fn conversion(&self, day: &Day, basket: &Basket, from: usize, to: usize) -> Result<Number, Halt> {
        if from == to {
            return Ok(Number::ONE);
        }
        self.pair(day, basket.pair_of(from, to)).map(|rates| if from < to { rates.spot } else { rates.inverse })
    }
}

/// A currency's rate against the dollar, each way round.
struct Leg {
    in_dollars: Quoted,
    per_dollar: Quoted,
}

struct Reader<'a> {
    day: &'a Day<'a>,
    basket: &'a Basket,
    /// These two by currency.
    centres: Vec<&'a Calendar>,
    legs: Vec<Held<Leg>>,
}

impl Reader<'_> {
    fn pair(&self, pair: &Pair) -> Result<PairRates, Halt> {
        let (day, dollar) = (self.day, self.basket.dollar);
        let (quoted, own) = if pair.left == dollar {
            (take(day, self.legs.get(pair.right))?.per_dollar.clone(), [pair.right; 2])
        } else if pair.right == dollar {
            (take(day, self.legs.get(pair.left))?.in_dollars.clone(), [pair.left; 2])
        } else {
            (self.cross(pair)?, [pair.left, pair.right])
        };
        let centres = Centres { own: own.map(|place| self.centres[place]), new_york: self.centres[dollar] };
        let _row = tape::row(&super::sheets::RATES, || &pair.quotes.spot);
        quoted.spot.bid.noted("spot bid");
        quoted.spot.offer.noted("spot offer");
        quoted.forward.bid.noted("forward bid");
        quoted.forward.offer.noted("forward offer");
        let (spot, forward) = (quoted.spot.mid().noted("spot"), quoted.forward.mid().noted("forward"));
        let inverse = quoted.spot.inverted().mid().noted("inverted spot");
        if [spot, forward, inverse].iter().any(|rate| !rate.is_positive()) {
            let events = super::cited(&quoted.events);
            return Err(Halt::Impossible(format!("{} is out of range: correct one of {events}", pair.quotes.spot)));
        }
        let dates = (pairing::edition(day).value_dates)(&centres, day.date(), pair.spot_days);
        Ok(PairRates { quoted, spot, forward, inverse, dates })
    }

    /// 4.3.5: the cross as quoted, or through the dollar if there is none as recent.
    fn cross(&self, pair: &Pair) -> Result<Quoted, Halt> {
        let day = self.day;
        let (through_dollar, dollar_marks) = day.aside(|| {
            let (left, right) = (take(day, self.legs.get(pair.left))?, take(day, self.legs.get(pair.right))?);
            Ok::<_, Halt>(left.in_dollars.crossed(&right.per_dollar))
        });
        if [pair.left, pair.right].iter().all(|place| predecessor(day, self.basket, *place).is_none())
            && let Some([spot, forward]) =
                pairing::together(day, &pair.quotes, through_dollar.as_ref().map_or(Date::MIN, |it| it.date))?
        {
            if let Some(implied) = through_dollar.as_ref().ok().filter(|_| !dollar_marks.is_doubtful()) {
                day.inspect_cross(&spot, implied.spot.mid());
                day.inspect_cross(&forward, implied.forward.mid());
            }
            return Ok(Quoted::of(&spot, &forward));
        }
        day.adopt(&dollar_marks);
        through_dollar
    }
}

/// The currency that stands in for one of the basket's today.
fn predecessor<'a>(day: &Day, basket: &'a Basket, place: usize) -> Option<(&'a Predecessor, &'a Quotes)> {
    let former = basket.currencies.get(place)?.predecessor.as_ref().filter(|former| day.date() <= former.until)?;
    Some((former, basket.former.get(place)?.as_ref()?))
}

fn dollar_pair(day: &Day, basket: &Basket, place: usize) -> Result<Leg, Halt> {
    let quoted = |quotes: &Quotes| {
        together(day, quotes, Date::MIN)?.ok_or_else(|| {
            let Quotes { spot, forward } = quotes;
            Halt::Missing(format!(
                "there is no day up to {} with usable quotes of both {spot} and {forward}: import them",
                day.date()
            ))
        })
    };
    let in_dollars = |quoted: Quoted| Leg { per_dollar: quoted.clone().map(TwoWay::inverted), in_dollars: quoted };
    let per_dollar = |quoted: Quoted| Leg { in_dollars: quoted.clone().map(TwoWay::inverted), per_dollar: quoted };
    if place == basket.dollar {
        let par = TwoWay::fixed(Number::ONE);
        return Ok(in_dollars(Quoted { spot: par, forward: par, events: Vec::new(), date: day.date() }));
    }
    if let Some((former, quotes)) = predecessor(day, basket, place) {
        // 2.1.1: at its fixed conversion rate, so that forwards run on through the changeover.
        let (conversion, quoted) = (TwoWay::fixed(former.conversion), quoted(quotes)?);
        let quoted = if former.is_per_dollar() { quoted.map(TwoWay::inverted) } else { quoted };
        return Ok(in_dollars(quoted.map(|rate| conversion.crossed(rate))));
    }
    let quoted = quoted(&basket.pairs[basket.pair_of(place, basket.dollar)].quotes)?;
    Ok(if place < basket.dollar { in_dollars(quoted) } else { per_dollar(quoted) })
}

fn together(day: &Day, quotes: &Quotes, not_before: Date) -> Result<Option<Quoted>, Halt> {
    Ok(pairing::together(day, quotes, not_before)?.map(|[spot, forward]| Quoted::of(&spot, &forward)))
}

/// A quote that has a price as well as sides keeps its spread, about that price.
fn two_way(reading: &Reading) -> TwoWay {
    let sides = TwoWay { bid: reading.prices.bid(), offer: reading.prices.offer() };
    match reading.prices.fields() {
        (Some(price), Some(_)) => TwoWay { bid: price - sides.half_spread(), offer: price + sides.half_spread() },
        _ => sides,
    }
}
