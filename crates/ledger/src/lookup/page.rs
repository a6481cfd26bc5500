//! An extent's events, decoded and sorted by name and time.

use super::summary::SelectionPlace;
use super::{Key, Keys, Span, TRACKS, Track, decoder};
use crate::{Error, Result, calculation::Published};
use index_ledger_events::{Kind, Prices, Seq, Source, wire::Body, wire::Decoder};
use index_ledger_finance::{Instant, Number};
use index_ledger_log::Block;
use rustc_hash::FxHashMap;

/// In place of a scale: there is no such figure here.
const ABSENT: u8 = u8::MAX;

/// One event in 32 bytes. Figures that do not fit, and publications, are kept beside the rows.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub at: i64,
    mantissas: [i64; 2],
    offset: u32,
    source: u16,
    scales: [u8; 2],
}

#[derive(Clone)]
pub(crate) struct Page {
    first: Seq,
    rows: FxHashMap<Key, Vec<Row>>,
    count: usize,
    sources: Vec<Source>,
    wide: Vec<Prices>,
    publications: Vec<Published>,
}

fn narrow(number: Number) -> Option<(i64, u8)> {
    let (mantissa, scale) = number.parts()?;
    Some((mantissa.try_into().ok()?, scale.try_into().ok()?))
}

impl Page {
    pub fn new(first: Seq) -> Self {
        let (sources, wide, publications) = Default::default();
        Self { first, rows: FxHashMap::default(), count: 0, sources, wide, publications }
    }

    /// Roughly the memory it takes.
    pub fn size(&self) -> usize {
        self.count * 48 + self.rows.len() * 96 + self.wide.len() * 96 + self.publications.len() * 256
    }

    /// The rows of a name in a span, by time and then in log order.
    #[inline]
    pub fn rows(&self, key: Key, span: Span) -> &[Row] {
        let rows = self.rows.get(&key).map_or(&[][..], Vec::as_slice);
        let rows = &rows[..rows.partition_point(|row| row.at <= span.max)];
        &rows[rows.partition_point(|row| row.at < span.min)..]
    }

    #[inline]
    pub fn seq(&self, row: &Row) -> Seq {
        Seq(self.first.0 + u64::from(row.offset))
    }

    #[inline]
    pub fn source(&self, row: &Row) -> &Source {
        &self.sources[usize::from(row.source)]
    }

    /// The figures of a row of an observation's track.
    #[inline]
    pub fn prices(&self, row: &Row) -> Prices {
        let number = |place: usize| Number::new(row.mantissas[place].into(), row.scales[place].into());
        match row.scales {
            [ABSENT, _] => self.wide[row.mantissas[0] as usize],
            [_, ABSENT] => Prices::Single(number(0)),
            _ => Prices::TwoWay { bid: number(0), offer: number(1) },
        }
    }

    /// The publication of a row of that track.
    pub fn publication(&self, row: &Row) -> &Published {
        &self.publications[row.mantissas[0] as usize]
    }

    /// Takes in the next blocks of the extent.
    pub fn extend<B: std::borrow::Borrow<Block>>(
        &mut self,
        keys: &Keys,
        blocks: impl IntoIterator<Item = Result<B>>,
    ) -> Result<()> {
        let mut disordered = Vec::new();
        for block in blocks {
            self.absorb(keys, block?.borrow(), &mut disordered)?;
        }
        for key in disordered.into_iter().collect::<rustc_hash::FxHashSet<_>>() {
            self.rows.entry(key).or_default().sort_by_key(|row| row.at);
        }
        Ok(())
    }

    fn absorb(&mut self, keys: &Keys, block: &Block, disordered: &mut Vec<Key>) -> Result<()> {
        let mut decoder = decoder(block)?;
        let mut numbered: Vec<[Option<Key>; TRACKS]> = Vec::new();
        let mut source = 0;
        let mut key_of = |decoder: &Decoder, track: Track, series: usize| {
            numbered.resize(decoder.names().len(), [None; TRACKS]);
            let key = &mut numbered.get_mut(series)?[track as usize];
            *key = key.or_else(|| keys.get(track, decoder.names()[series].as_str()));
            *key
        };
        loop {
            let (key, at, (mantissas, scales)) = if let Some(plain) = decoder.next_plain() {
                let (first, second) = (plain.first, plain.offer.unwrap_or((0, ABSENT)));
                (
                    key_of(&decoder, Track::of_plain(&plain), plain.series),
                    plain.at,
                    ([first.0, second.0], [first.1, second.1]),
                )
            } else {
                match decoder.next_body()? {
                    None => return Ok(()),
                    Some(Body::Observation(it)) => {
                        (key_of(&decoder, Track::of(&it), it.series), it.at.start(), self.pack(it.prices))
                    }
                    Some(Body::Publication(publication)) => {
                        let key = keys.get(Track::Publication, publication.index.as_str());
                        let (at, place) = (Instant::start_of(publication.date), self.publications.len() as i64);
                        let (seq, known_at, asserted) = (decoder.seq(), decoder.known_at(), decoder.asserted());
                        self.publications.push(Published { seq, known_at, asserted, publication });
                        (key, at, ([place, 0], [ABSENT; 2]))
                    }
                    Some(Body::Document { kind: Kind::Selection, fields }) => {
                        let SelectionPlace { portfolio, at } = SelectionPlace::read(fields, decoder.seq())?;
                        (keys.get(Track::Selection, portfolio.as_str()), Instant::start_of(at), ([0; 2], [0; 2]))
                    }
                    Some(Body::Document { .. }) => continue,
                }
            };
            let seq = decoder.seq();
            if self.sources.get(source) != Some(decoder.source()) {
                source = self.sources.iter().position(|known| known == decoder.source()).unwrap_or_else(|| {
                    self.sources.push(decoder.source().clone());
                    self.sources.len() - 1
                });
            }
            let (Some(key), Ok(offset), Ok(source)) = (key, (seq.0 - self.first.0).try_into(), source.try_into())
            else {
                return Err(Error::Unreadable(format!("event #{seq} does not fit the look-up index")));
            };
            let rows = self.rows.entry(key).or_default();
            if rows.last().is_some_and(|last| last.at > at.nanos()) && disordered.last() != Some(&key) {
                disordered.push(key);
            }
            rows.push(Row { at: at.nanos(), mantissas, offset, source, scales });
            self.count += 1;
        }
    }

    #[inline]
    fn pack(&mut self, prices: Prices) -> ([i64; 2], [u8; 2]) {
        let narrowed = match prices {
            Prices::Single(price) => narrow(price).zip(Some((0, ABSENT))),
            Prices::TwoWay { bid, offer } => narrow(bid).zip(narrow(offer)),
            Prices::Full { .. } => None,
        };
        if let Some((first, second)) = narrowed {
            return ([first.0, second.0], [first.1, second.1]);
        }
        self.wide.push(prices);
        ([self.wide.len() as i64 - 1, 0], [ABSENT; 2])
    }
}
