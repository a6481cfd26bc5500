//! A block's observations and outputs as rows of one size.

use super::additions::{RoundPlace, SelectionPlace, place_in};
use super::{EventClass, Key, Keys, decoder};
use crate::{Error, Published, Result};
use index_ledger_events::{Kind, Prices, Seq, Source, wire::Body, wire::Decoder};
use index_ledger_finance::{Instant, Number};
use index_ledger_log::Block;

/// In place of a scale: there is no such figure here.
const ABSENT: u8 = u8::MAX;

/// One event. What does not fit is kept in its [`Details`].
#[derive(Clone, Copy)]
pub struct Row {
    pub at: Instant,
    pub seq: Seq,
    /// Of the price, or of the bid and the offer. With no first scale, the first is a place in the details.
    mantissas: [i64; 2],
    scales: [u8; 2],
    source: u32,
}

/// The sources, the long figures and the publications of some rows.
#[derive(Clone, Default)]
pub struct Details {
    sources: Vec<Source>,
    wide: Vec<Prices>,
    publications: Vec<Published>,
}

/// The mantissas and scales of a row.
type Figures = ([i64; 2], [u8; 2]);

fn narrow(number: Number) -> Option<(i64, u8)> {
    let (mantissa, scale) = number.parts()?;
    Some((mantissa.try_into().ok()?, scale.try_into().ok()?))
}

#[inline]
fn figures((first, first_scale): (i64, u8), second: Option<(i64, u8)>) -> Figures {
    let (second, second_scale) = second.unwrap_or((0, ABSENT));
    ([first, second], [first_scale, second_scale])
}

fn place_in_details(place: usize) -> Figures {
    ([place as i64, 0], [ABSENT; 2])
}

/// The keys of a block's names, each looked up once.
struct BlockKeys<'a> {
    keys: &'a Keys,
    found: Vec<Option<(EventClass, Key)>>,
}

impl BlockKeys<'_> {
    #[inline(always)]
    fn get(&mut self, decoder: &Decoder, class: EventClass, name: usize) -> Option<Key> {
        match self.found.get(name) {
            Some(Some((known, key))) if *known == class => Some(*key),
            _ => self.look_up(decoder, class, name),
        }
    }

    fn look_up(&mut self, decoder: &Decoder, class: EventClass, name: usize) -> Option<Key> {
        let key = self.keys.get(class, decoder.names().get(name)?)?;
        if name >= self.found.len() {
            self.found.resize(2 * name + 1, None);
        }
        self.found[name] = Some((class, key));
        Some(key)
    }
}

impl Details {
    pub(super) fn bytes(&self) -> usize {
        self.wide.len() * size_of::<Prices>() + self.publications.len() * 256
    }

    #[inline]
    pub fn source(&self, row: &Row) -> &Source {
        &self.sources[row.source as usize]
    }

    /// The figures of an observation's row.
    #[inline(always)]
    pub fn prices(&self, row: &Row) -> Prices {
        let number = |place: usize| Number::new(row.mantissas[place].into(), row.scales[place].into());
        match row.scales {
            [ABSENT, _] => self.wide[row.mantissas[0] as usize],
            [_, ABSENT] => Prices::Single(number(0)),
            _ => Prices::TwoWay { bid: number(0), offer: number(1) },
        }
    }

    /// The publication of a row of that class.
    pub fn publication(&self, row: &Row) -> &Published {
        &self.publications[row.mantissas[0] as usize]
    }

    /// Every publication, in log order.
    pub(crate) fn publications(&self) -> &[Published] {
        &self.publications
    }

    /// Gives `each` the row of every event of a block that `wants` accepts, in log order.
    #[inline]
    pub(super) fn read(
        &mut self,
        block: &Block,
        keys: &Keys,
        wants: impl Fn(Key, EventClass, Instant) -> bool,
        mut each: impl FnMut(Key, Row),
    ) -> Result<()> {
        let mut decoder = decoder(block)?;
        let mut block_keys = BlockKeys { keys, found: Vec::new() };
        let mut source = 0;
        loop {
            let (key, class, at, (mantissas, scales)) = if let Some(plain) = decoder.next_plain() {
                let class = EventClass::of_plain(&plain);
                (block_keys.get(&decoder, class, plain.series), class, plain.at, figures(plain.first, plain.offer))
            } else {
                match decoder.next_body()? {
                    None => return Ok(()),
                    Some(Body::Observation(it)) => {
                        let class = EventClass::of(&it);
                        (block_keys.get(&decoder, class, it.series), class, it.at.start(), self.pack(it.prices))
                    }
                    Some(Body::Publication(publication)) => {
                        let key = keys.get(EventClass::Publication, publication.index.as_str());
                        let (at, place) = (Instant::start_of(publication.date), self.publications.len());
                        let (seq, known_at, asserted) = (decoder.seq(), decoder.known_at(), decoder.asserted());
                        self.publications.push(Published { seq, known_at, asserted, publication });
                        (key, EventClass::Publication, at, place_in_details(place))
                    }
                    Some(Body::Document { kind: Kind::Selection, fields }) => {
                        let SelectionPlace { portfolio, at } = place_in(fields, decoder.seq())?;
                        let key = keys.get(EventClass::Selection, portfolio.as_str());
                        (key, EventClass::Selection, Instant::start_of(at), figures((0, 0), None))
                    }
                    Some(Body::Round { fields }) => {
                        let RoundPlace { definition, at } = place_in(fields, decoder.seq())?;
                        (keys.get(EventClass::Round, definition.as_str()), EventClass::Round, at, figures((0, 0), None))
                    }
                    Some(Body::Document { .. }) => continue,
                }
            };
            let seq = decoder.seq();
            let Some(key) = key else {
                return Err(Error::Unreadable(format!("event #{seq} does not fit the look-up index")));
            };
            if wants(key, class, at) {
                if self.sources.get(source) != Some(decoder.source()) {
                    source = self.place_of(decoder.source());
                }
                each(key, Row { at, seq, mantissas, scales, source: source as u32 });
            }
        }
    }

    fn place_of(&mut self, source: &Source) -> usize {
        self.sources.iter().position(|known| known == source).unwrap_or_else(|| {
            self.sources.push(source.clone());
            self.sources.len() - 1
        })
    }

    fn pack(&mut self, prices: Prices) -> Figures {
        let narrowed = match prices {
            Prices::Single(price) => narrow(price).map(|price| figures(price, None)),
            Prices::TwoWay { bid, offer } => {
                narrow(bid).zip(narrow(offer)).map(|(bid, offer)| figures(bid, Some(offer)))
            }
            Prices::Full { .. } => None,
        };
        narrowed.unwrap_or_else(|| {
            self.wide.push(prices);
            place_in_details(self.wide.len() - 1)
        })
    }
}
