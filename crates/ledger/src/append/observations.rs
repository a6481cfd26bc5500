//! Finding which quotes and fixings of a batch the log may already hold.
//!
//! One that is earlier or later than all others of its series is new, and costs no reading. The rest are sought
//! together, in one pass over the extents that could hold them, so that a shuffled file costs no more than a scan.

use crate::lookup::{Key, Outline, Reader, Span, Track};
use crate::{Result, view::placing};
use index_ledger_events::{Entry, Prices, Seq, Series, Source};
use rustc_hash::FxHashMap;

/// An observation as first recorded.
#[derive(Clone)]
pub(super) struct Held {
    pub seq: Seq,
    pub source: Source,
    pub prices: Prices,
}

/// A series on a track, by its place in [`Sieve::lines`], and a time.
pub(super) type Place = (u32, i64);

struct Line {
    track: Track,
    series: Series,
    /// Holds every time recorded or offered.
    reach: Span,
    /// Holds the times of this batch that must be sought.
    sought: Span,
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
            let place = placing(&entry.event).map(|(track, series, at)| {
                let place = (self.line(reader, track, series), at.start().nanos());
                let line = &mut self.lines[place.0 as usize];
                if line.reach.contains(place.1) {
                    line.sought.include(place.1);
                    sifted.held.entry(place).or_default();
                }
                line.reach.include(place.1);
                place
            });
            sifted.places.push(place);
        }
        if !sifted.held.is_empty() {
            for track in Track::OBSERVATIONS {
                self.seek(reader, track, &mut sifted.held)?;
            }
        }
        Ok(sifted)
    }

    #[inline]
    fn line(&mut self, reader: Reader, track: Track, series: &Series) -> u32 {
        if let Some(line) = self.places.get(series).and_then(|lines| lines[track as usize]) {
            return line;
        }
        let reach = reader.lookup.keys.get(track, series.as_str()).map(|key| reader.lookup.reach(track, key));
        let line = self.lines.len() as u32;
        self.lines.push(Line {
            track,
            series: series.clone(),
            reach: reach.unwrap_or_default(),
            sought: Span::default(),
        });
        self.places.entry(series.clone()).or_default()[track as usize] = Some(line);
        line
    }

    fn seek(&mut self, reader: Reader, track: Track, held: &mut FxHashMap<Place, Vec<Held>>) -> Result<()> {
        let mut sought: Vec<(u32, Key, Span)> = Vec::new();
        let mut all = Span::default();
        for (number, line) in (0..).zip(&mut self.lines).filter(|(_, line)| line.track == track) {
            let span = std::mem::take(&mut line.sought);
            if let Some(key) = reader.lookup.keys.get(track, line.series.as_str()).filter(|_| span.min <= span.max) {
                sought.push((number, key, span));
                all.merge(span);
            }
        }
        let holds = |outline: &Outline, key, span| outline.has(key) && outline.reaches(track, span);
        let fits =
            |outline: &Outline| outline.reaches(track, all) && sought.iter().any(|it| holds(outline, it.1, it.2));
        for extent in reader.extents(fits) {
            let page = reader.page(extent)?;
            for &(line, key, span) in sought.iter().filter(|it| holds(&extent.outline, it.1, it.2)) {
                for row in reader.rows(&page, key, span) {
                    if let Some(held) = held.get_mut(&(line, row.at)) {
                        held.push(Held {
                            seq: page.seq(row),
                            source: page.source(row).clone(),
                            prices: page.prices(row),
                        });
                    }
                }
            }
        }
        Ok(())
    }
}
