//! Events to a payload.

use super::{CONFIG, Item, LARGEST_EVENT, NameId, Running, WireNumber, WireOrigin, WirePrices, WirePublication};
use crate::{Actor, Entry, Event, Invalid, Origin, Prices, Publication, Source};
use index_ledger_finance::{At, Date, Instant, Level, Number, TimeOfDay};
use std::sync::Arc;

/// Packs events into one payload. After an error it must be thrown away.
#[derive(Default)]
pub struct Encoder {
    bytes: Vec<u8>,
    count: u32,
    #[allow(clippy::disallowed_types, reason = "only ever looked up, never iterated")]
    names: rustc_hash::FxHashMap<Box<str>, NameId>,
    running: Running,
    asserted: bool,
    actor: Option<Actor>,
    source: Option<Source>,
    origin: Option<Arc<Origin>>,
}

struct Appender<'a>(&'a mut Vec<u8>);

impl bincode::enc::write::Writer for Appender<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> Result<(), bincode::error::EncodeError> {
        self.0.extend_from_slice(bytes);
        Ok(())
    }
}

fn whole(number: Number) -> Result<(u8, i128), Invalid> {
    let (mantissa, scale) = number.parts().ok_or_else(|| Invalid::new("", "a number is undefined"))?;
    Ok((scale as u8, mantissa))
}

impl Encoder {
    /// How many events it holds.
    pub fn count(&self) -> u32 {
        self.count
    }

    /// How many bytes it holds.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// The count and the payload. The encoder is then empty again.
    pub fn finish(&mut self) -> (u32, Vec<u8>) {
        let full = std::mem::take(self);
        (full.count, full.bytes)
    }

    /// Adds an event. Its own `known_at` is not read: the caller settles that.
    pub fn push(
        &mut self,
        entry: &Entry,
        actor: &Actor,
        origin: Option<&Arc<Origin>>,
        known_at: Instant,
        asserted: bool,
    ) -> Result<(), Invalid> {
        self.provenance(entry, actor, origin)?;
        if self.count == 0 || known_at.nanos() != self.running.known_at || asserted != self.asserted {
            self.put(&Item::Known { nanos: known_at.nanos().wrapping_sub(self.running.known_at), asserted })?;
            (self.running.known_at, self.asserted) = (known_at.nanos(), asserted);
        }
        self.event(&entry.event)?;
        self.running.row = entry.row.map(|row| row.wrapping_add(1));
        self.count += 1;
        Ok(())
    }

    fn provenance(&mut self, entry: &Entry, actor: &Actor, origin: Option<&Arc<Origin>>) -> Result<(), Invalid> {
        if self.actor.as_ref() != Some(actor) {
            let name = self.name(actor.as_str())?;
            self.put(&Item::Actor(name))?;
            self.actor = Some(actor.clone());
        }
        if self.source != entry.source {
            let name = self.name(entry.source.clone().unwrap_or_default().as_str())?;
            self.put(&Item::Source(name))?;
            self.source = entry.source.clone();
        }
        if self.origin.as_ref() != origin {
            let wire = origin.map(|it| WireOrigin { file: &it.file, hash: it.hash.0, mapping: it.mapping.as_deref() });
            self.put(&Item::Origin(wire))?;
            self.origin = origin.cloned();
        }
        if self.running.row != entry.row {
            self.put(&Item::Row(entry.row))?;
        }
        Ok(())
    }

    fn event(&mut self, event: &Event) -> Result<(), Invalid> {
        let item = match event {
            Event::Quote(quote) => {
                let series = self.name(quote.series.as_str())?;
                let mut number = |value| self.number(series, value);
                let prices = match quote.prices()? {
                    Prices::Single(price) => WirePrices::Single(number(price)?),
                    Prices::TwoWay { bid, offer } => WirePrices::TwoWay(number(bid)?, number(offer)?),
                    Prices::Full { price, bid, offer } => {
                        WirePrices::Full(number(price)?, number(bid)?, number(offer)?)
                    }
                };
                match quote.at {
                    At::Date(date) => Item::Close { series, days: self.days(date), prices },
                    At::Instant(instant) => {
                        let before = std::mem::replace(&mut self.running.tick, instant.nanos());
                        Item::Tick { series, nanos: instant.nanos().wrapping_sub(before), prices }
                    }
                }
            }
            Event::Fixing(fixing) => {
                let series = self.name(fixing.series.as_str())?;
                Item::Fixing { series, days: self.days(fixing.at), rate: self.number(series, fixing.rate.0)? }
            }
            Event::Publication(publication) => Item::Publication(self.publication(publication)?),
            document => {
                let fields = document.fields_json().map_err(|error| Invalid::new("", error.to_string()))?;
                if fields.len() > LARGEST_EVENT {
                    return Err(Invalid::new("", "the event is larger than the limit of 8 MiB"));
                }
                return self.put(&Item::Document { kind: document.word(), fields: &fields });
            }
        };
        self.put(&item)
    }

    fn publication(&mut self, publication: &Publication) -> Result<WirePublication, Invalid> {
        Ok(WirePublication {
            index: self.name(publication.index.as_str())?,
            days: self.days(publication.date),
            slot: publication.slot.map(TimeOfDay::seconds),
            level: publication.level.map(Level::value).map(whole).transpose()?,
            rounded: publication.rounded.map(whole).transpose()?,
            flags: publication.flags.0,
            position: publication.position.0,
            definition_version: publication.definition_version,
            calculation_version: publication.calculation_version,
            state: publication.state.0,
            restatement: publication.restatement.map(|seq| seq.0),
        })
    }

    fn name(&mut self, name: &str) -> Result<NameId, Invalid> {
        if let Some(id) = self.names.get(name) {
            return Ok(*id);
        }
        let id = self.names.len() as NameId;
        self.names.insert(name.into(), id);
        self.running.mantissas.push(0);
        self.put(&Item::Name(name))?;
        Ok(id)
    }

    fn days(&mut self, date: Date) -> i32 {
        date.epoch_days() - std::mem::replace(&mut self.running.day, date.epoch_days())
    }

    fn number(&mut self, name: NameId, value: Number) -> Result<WireNumber, Invalid> {
        let (scale, mantissa) = whole(value)?;
        Ok(WireNumber(scale, mantissa - std::mem::replace(&mut self.running.mantissas[name as usize], mantissa)))
    }

    #[inline]
    fn put(&mut self, item: &Item) -> Result<(), Invalid> {
        bincode::encode_into_writer(item, Appender(&mut self.bytes), CONFIG)
            .map_err(|error| Invalid::new("", error.to_string()))
    }
}
