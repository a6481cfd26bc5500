//! Finding which quotes and fixings of a batch the log may already hold.
//!
//! One that is earlier or later than all others of its series is new, and costs no reading. The rest are sought
//! together, in one pass over the segments that could hold them, so that a shuffled file costs no more than a scan.

use crate::Result;
use index_ledger_engine::lookup::{EventClass, Key, Reader, Summary};
use index_ledger_engine::placing;
use index_ledger_events::{Entry, Prices, Seq, Series, Source};
use index_ledger_finance::{Instant, Span};
use rustc_hash::FxHashMap;

/// An observation as first recorded.
#[derive(Clone)]
pub(super) struct Held {
    pub seq: Seq,
    pub source: Source,
    pub prices: Prices,
}

/// A series on a class, by its place in [`Sieve::lines`], and a time.
pub(super) type Place = (u32, Instant);

struct Line {
    class: EventClass,
    series: Series,
    /// Holds every time recorded or offered.
    span: Span,
    /// Holds the times of this batch that must be sought.
    sought: Span,
}

/// Times of one series that the log may hold.
struct Sought {
    line: u32,
    key: Key,
    span: Span,
}

/// What is known of the series of one append.
#[derive(Default)]
pub(super) struct Sieve {
    places: FxHashMap<Series, [Option<u32>; 3]>,
    lines: Vec<Line>,
}

/// The outcome for one batch.
pub(super) struct Sifted {
    /// Each entry's place, if it is an observation.
    pub places: Vec<Option<Place>>,
    /// What the log has at each place where there may be something.
    pub held: FxHashMap<Place, Vec<Held>>,
}

impl Sieve {
    pub fn sift(&mut self, reader: Reader, batch: &[Entry]) -> Result<Sifted> {
        let mut sifted = Sifted { places: Vec::with_capacity(batch.len()), held: FxHashMap::default() };
        for entry in batch {
            let place = placing(&entry.event).map(|(class, series, at)| {
                let place = (self.line(reader, class, series), at.start());
                let line = &mut self.lines[place.0 as usize];
                if line.span.contains(place.1) {
                    line.sought.include(place.1);
                    sifted.held.entry(place).or_default();
                }
                line.span.include(place.1);
                place
            });
            sifted.places.push(place);
        }
        if !sifted.held.is_empty() {
            for class in EventClass::OBSERVATIONS {
                self.seek(reader, class, &mut sifted.held)?;
            }
        }
        Ok(sifted)
    }

    #[inline]
    fn line(&mut self, reader: Reader, class: EventClass, series: &Series) -> u32 {
        if let Some(line) = self.places.get(series).and_then(|lines| lines[class as usize]) {
            return line;
        }
        let span = reader.keys().get(class, series.as_str()).map(|key| reader.span_of(class, key));
        let line = self.lines.len() as u32;
        self.lines.push(Line {
            class,
            series: series.clone(),
            span: span.unwrap_or_default(),
            sought: Span::default(),
        });
        self.places.entry(series.clone()).or_default()[class as usize] = Some(line);
        line
    }

    fn seek(&mut self, reader: Reader, class: EventClass, held: &mut FxHashMap<Place, Vec<Held>>) -> Result<()> {
        let mut sought: Vec<Sought> = Vec::new();
        let mut all = Span::default();
        for (number, line) in (0..).zip(&mut self.lines).filter(|(_, line)| line.class == class) {
            let span = std::mem::take(&mut line.sought);
            if let Some(key) = reader.keys().get(class, line.series.as_str()).filter(|_| !span.is_empty()) {
                sought.push(Sought { line: number, key, span });
                all.merge(span);
            }
        }
        let holds = |summary: &Summary, it: &Sought| summary.has(it.key) && summary.reaches(class, it.span);
        let fits = |summary: &Summary| summary.reaches(class, all) && sought.iter().any(|it| holds(summary, it));
        for segment in reader.segments(fits) {
            let page = reader.page(segment)?;
            for &Sought { line, key, span } in sought.iter().filter(|it| holds(&segment.summary, it)) {
                for row in reader.rows(&page, key, span) {
                    if let Some(held) = held.get_mut(&(line, row.at)) {
                        held.push(Held {
                            seq: row.seq,
                            source: page.details.source(row).clone(),
                            prices: page.details.prices(row),
                        });
                    }
                }
            }
        }
        Ok(())
    }
}
