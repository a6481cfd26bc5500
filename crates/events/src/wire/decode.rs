//! A payload to events. Scans that want only series, times and prices pay for nothing else.

use super::{CONFIG, Item, NameId, Running, WireNumber, WirePrices, WirePublication};
use crate::event::{ROUND, WRITERS};
use crate::names::check_name;
use crate::{Actor, Digest, Event, Fixing, Flags, Kind, Origin, Prices, Publication, Quote, Record, Seq, Source};
use index_ledger_finance::{At, Date, Instant, Level, Number, Percent, TimeOfDay};
use std::{str::FromStr, sync::Arc};

/// A payload that no release wrote.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("event #{seq} cannot be decoded: {cause}")]
pub struct Undecodable {
    pub seq: Seq,
    pub cause: String,
}

/// A quote or fixing, with its series as a place in [`Decoder::names`].
#[derive(Clone, Copy, Debug)]
pub struct Observed {
    pub series: usize,
    pub is_fixing: bool,
    pub at: At,
    pub prices: Prices,
}

/// An event, read only as far as is cheap.
#[derive(Clone, Debug)]
pub enum Body<'a> {
    Observation(Observed),
    Publication(Arc<Publication>),
    Round { fields: &'a str },
    Document { kind: Kind, fields: &'a str },
}

/// Reads a payload's events in order. The accessors describe the event last returned.
pub struct Decoder<'a> {
    pub(super) rest: &'a [u8],
    next_seq: Seq,
    pub(super) remaining: u32,
    pub(super) appended_at: Instant,
    names: Vec<&'a str>,
    pub(super) running: Running,
    pub(super) known: Option<(Instant, bool)>,
    pub(super) actor: Option<Actor>,
    source: Source,
    origin: Option<Arc<Origin>>,
    row: Option<u64>,
    /// Whether the last document is a version of the writers.
    is_writers: bool,
}

type Fault = &'static str;

fn whole((scale, mantissa): (u8, i128)) -> Result<Number, Fault> {
    Some(Number::new(mantissa, scale.into())).filter(|number| number.is_defined()).ok_or("a number is out of range")
}

impl<'a> Decoder<'a> {
    /// The last three arguments come from the block's header.
    pub fn new(payload: &'a [u8], first_seq: Seq, count: u32, appended_at: Instant) -> Self {
        Self {
            rest: payload,
            next_seq: first_seq,
            remaining: count,
            appended_at,
            names: Vec::new(),
            running: Running::default(),
            known: None,
            actor: None,
            source: Source::default(),
            origin: None,
            row: None,
            is_writers: false,
        }
    }

    /// The names met so far.
    pub fn names(&self) -> &[&'a str] {
        &self.names
    }

    #[inline]
    pub fn seq(&self) -> Seq {
        self.next_seq.previous()
    }

    #[inline]
    pub fn known_at(&self) -> Instant {
        self.known.map_or(Instant::MIN, |known| known.0)
    }

    /// Whether the knowledge time was supplied, and not read from the clock.
    pub fn asserted(&self) -> bool {
        self.known.is_some_and(|known| known.1)
    }

    #[inline]
    pub fn source(&self) -> &Source {
        &self.source
    }

    pub fn actor(&self) -> Option<&Actor> {
        self.actor.as_ref()
    }

    /// The next event, or `None` once the payload and the block's count end together.
    #[inline]
    pub fn next_body(&mut self) -> Result<Option<Body<'a>>, Undecodable> {
        match self.next_plain() {
            Some(plain) => Ok(Some(Body::Observation(plain.into()))),
            None => self.next_general(),
        }
    }

    pub(super) fn next_general(&mut self) -> Result<Option<Body<'a>>, Undecodable> {
        self.advance().map_err(|cause| Undecodable { seq: self.next_seq, cause: cause.to_owned() })
    }

    /// The event last returned, in full.
    pub fn record(&self, body: Body<'a>) -> Result<Record, Undecodable> {
        let fault = |cause: String| Undecodable { seq: self.seq(), cause };
        let (event, content) = match body {
            Body::Observation(observed) => {
                let series = self.name(observed.series).map_err(|cause| fault(cause.into()))?;
                let event = match observed.is_fixing {
                    true => Fixing { series, at: observed.at.utc_date(), rate: Percent(observed.prices.mid()) }.into(),
                    false => Quote::new(series, observed.at, observed.prices).into(),
                };
                (event, None)
            }
            Body::Publication(publication) => (Event::Publication(publication), None),
            Body::Round { fields } => {
                let round = serde_json::from_str(fields).map_err(|error| fault(error.to_string()))?;
                (Event::Round(round), Some(Digest::of(fields.as_bytes())))
            }
            Body::Document { kind, fields } => {
                let event = match self.is_writers {
                    true => serde_json::from_str(fields).map(Event::Writers),
                    false => Event::from_fields_json(kind, fields),
                };
                let event = event.map_err(|error| fault(error.to_string()))?;
                (event, Some(Digest::of(fields.as_bytes())))
            }
        };
        Ok(Record {
            seq: self.seq(),
            known_at: self.known_at(),
            asserted: self.asserted(),
            appended_at: self.appended_at,
            actor: self.actor.clone().ok_or_else(|| fault("it has no actor".into()))?,
            source: self.source.clone(),
            origin: self.origin.clone(),
            row: self.row,
            content,
            event,
        })
    }

    /// Every remaining event, in full.
    pub fn records(mut self) -> Result<Vec<Record>, Undecodable> {
        let mut records = Vec::new();
        while let Some(body) = self.next_body()? {
            records.push(self.record(body)?);
        }
        Ok(records)
    }

    #[inline]
    fn advance(&mut self) -> Result<Option<Body<'a>>, Fault> {
        if self.remaining == 0 {
            return if self.rest.is_empty() { Ok(None) } else { Err("the block has more bytes than events") };
        }
        let body = loop {
            let (item, length) = bincode::borrow_decode_from_slice(self.rest, CONFIG)
                .map_err(|_| "its bytes are cut short or malformed")?;
            self.rest = &self.rest[length..];
            if let Some(body) = self.absorb(item)? {
                break body;
            }
        };
        if self.known.is_none() || self.actor.is_none() {
            return Err("it has no actor or knowledge time");
        }
        self.count_event();
        Ok(Some(body))
    }

    #[inline(always)]
    pub(super) fn count_event(&mut self) {
        self.row = self.running.row;
        self.running.row = self.row.map(|row| row.wrapping_add(1));
        self.remaining -= 1;
        self.next_seq = self.next_seq.next();
    }

    #[inline]
    pub(super) fn latest_known(&self) -> Instant {
        self.appended_at.plus_seconds(crate::SMOOTHING_SECONDS)
    }

    #[inline]
    fn absorb(&mut self, item: Item<'a>) -> Result<Option<Body<'a>>, Fault> {
        let observed = |series: NameId, is_fixing, at, prices| {
            Some(Body::Observation(Observed { series: series as usize, is_fixing, at, prices }))
        };
        match item {
            Item::Name(name) => self.declare(name).ok_or("a name is malformed")?,
            Item::Actor(name) => self.actor = Some(self.name(name as usize)?),
            Item::Source(name) => self.source = self.name(name as usize)?,
            Item::Origin(origin) => {
                self.origin = origin.map(|it| {
                    Arc::new(Origin {
                        file: it.file.into(),
                        hash: Digest(it.hash),
                        mapping: it.mapping.map(Into::into),
                    })
                });
            }
            Item::Known { nanos, asserted } => {
                self.running.known_at = self.running.known_at.wrapping_add(nanos);
                let known_at = Instant::from_nanos(self.running.known_at).ok_or("a time is out of range")?;
                if known_at < self.known_at() || known_at > self.latest_known() {
                    return Err("its knowledge time goes backwards, or is over five minutes later than its block");
                }
                self.known = Some((known_at, asserted));
            }
            Item::Row(row) => self.running.row = row,
            Item::Close { series, days, prices } => {
                return Ok(observed(series, false, self.date(days)?.into(), self.prices(series, prices)?));
            }
            Item::Tick { series, nanos, prices } => {
                self.running.tick = self.running.tick.wrapping_add(nanos);
                let instant = Instant::from_nanos(self.running.tick).ok_or("a time is out of range")?;
                return Ok(observed(series, false, instant.into(), self.prices(series, prices)?));
            }
            Item::Fixing { series, days, rate } => {
                return Ok(observed(series, true, self.date(days)?.into(), Prices::Single(self.number(series, rate)?)));
            }
            Item::Publication(wire) => return Ok(Some(Body::Publication(Arc::new(self.publication(&wire)?)))),
            Item::Document { kind: ROUND, fields } => return Ok(Some(Body::Round { fields })),
            Item::Document { kind, fields } => {
                self.is_writers = kind == WRITERS;
                if self.is_writers {
                    return Ok(Some(Body::Document { kind: Kind::Committee, fields }));
                }
                let is_document = |kind: &Kind| !matches!(kind, Kind::Quote | Kind::Fixing | Kind::Publication);
                let kind = kind
                    .parse()
                    .ok()
                    .filter(is_document)
                    .ok_or("its kind is unknown; a later release may have written it")?;
                return Ok(Some(Body::Document { kind, fields }));
            }
        }
        Ok(None)
    }

    fn publication(&mut self, wire: &WirePublication) -> Result<Publication, Fault> {
        Ok(Publication {
            index: self.name(wire.index as usize)?,
            date: self.date(wire.days)?,
            slot: wire.slot.map(|slot| TimeOfDay::from_seconds(slot).ok_or("a time is out of range")).transpose()?,
            level: wire.level.map(whole).transpose()?.and_then(Level::new),
            rounded: wire.rounded.map(whole).transpose()?,
            flags: Flags(wire.flags),
            position: Seq(wire.position),
            definition_version: wire.definition_version,
            calculation_version: wire.calculation_version,
            state: Digest(wire.state),
            restatement: wire.restatement.map(Seq),
        })
    }

    /// Adds a name to the payload's list, if it is well formed.
    #[inline]
    pub(super) fn declare(&mut self, name: &'a str) -> Option<()> {
        check_name(name).ok()?;
        self.names.push(name);
        self.running.mantissas.push(0);
        Some(())
    }

    fn name<T: FromStr>(&self, place: usize) -> Result<T, Fault> {
        let name = self.names.get(place).ok_or("it uses a name that was not declared")?;
        name.parse().map_err(|_| "a name is malformed")
    }

    #[inline]
    fn date(&mut self, days: i32) -> Result<Date, Fault> {
        self.running.day = self.running.day.wrapping_add(days);
        Date::from_epoch_days(self.running.day.into()).ok_or("a date is out of range")
    }

    #[inline]
    fn number(&mut self, name: NameId, WireNumber(scale, change): WireNumber) -> Result<Number, Fault> {
        let mantissa = self.running.mantissas.get_mut(name as usize).ok_or("it uses a name that was not declared")?;
        *mantissa = mantissa.wrapping_add(change);
        whole((scale, *mantissa))
    }

    #[inline]
    fn prices(&mut self, name: NameId, wire: WirePrices) -> Result<Prices, Fault> {
        let mut number = |wire| self.number(name, wire);
        Ok(match wire {
            WirePrices::Single(price) => Prices::Single(number(price)?),
            WirePrices::TwoWay(bid, offer) => Prices::TwoWay { bid: number(bid)?, offer: number(offer)? },
            WirePrices::Full(price, bid, offer) => {
                Prices::Full { price: number(price)?, bid: number(bid)?, offer: number(offer)? }
            }
        })
    }
}
