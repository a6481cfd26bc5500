//! A short cut through the lines that make up nearly all of a large file: quotes, written plainly.
//!
//! It gives what the general reader would, several times as fast, and leaves to it whatever it is unsure of.

use crate::{Entry, Event, Quote};
use std::str::FromStr;

/// The rest of a line.
struct Rest<'a>(&'a str);

impl<'a> Rest<'a> {
    /// Passes over spaces and then one mark.
    #[inline(always)]
    fn mark(&mut self, mark: char) -> Option<()> {
        self.0 = self.0.strip_prefix(mark).or_else(|| self.0.trim_start_matches(' ').strip_prefix(mark))?;
        Some(())
    }

    /// A string with no escape in it.
    #[inline(always)]
    fn text(&mut self) -> Option<&'a str> {
        self.mark('"')?;
        let length = self.0.bytes().position(|byte| matches!(byte, b'"' | b'\\' | ..b' '))?;
        let (text, rest) = self.0.split_at_checked(length)?;
        self.0 = rest.strip_prefix('"')?;
        Some(text)
    }

    /// A figure as a string, or as an unsigned JSON number with no exponent.
    #[inline(always)]
    fn figure(&mut self) -> Option<&'a str> {
        self.0 = self.0.trim_start_matches(' ');
        let length = self.0.bytes().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.')).count();
        if length == 0 {
            return self.text();
        }
        let (digits, rest) = self.0.split_at_checked(length)?;
        self.0 = rest;
        let breaks_the_grammar = matches!(digits.as_bytes(), [b'0', b'0'..=b'9', ..] | [b'.', ..] | [.., b'.']);
        (!breaks_the_grammar).then_some(digits)
    }
}

/// Fills a field that has not been given before.
#[inline(always)]
fn once<T: FromStr>(field: &mut Option<T>, text: &str) -> Option<()> {
    field.replace(text.parse().ok()?).is_none().then_some(())
}

/// `None` says only that the general reader must look at the line.
pub(crate) fn read(line: &str) -> Option<Entry> {
    let mut rest = Rest(line.strip_prefix('{')?);
    let mut is_quote = false;
    let (mut series, mut at, mut source) = (None, None, None);
    let (mut price, mut bid, mut offer) = (None, None, None);
    loop {
        let key = rest.text()?;
        rest.mark(':')?;
        match key {
            "type" if !is_quote => is_quote = (rest.text()? == "quote").then_some(true)?,
            "series" => once(&mut series, rest.text()?)?,
            "at" => once(&mut at, rest.text()?)?,
            "source" => once(&mut source, rest.text()?)?,
            "price" => once(&mut price, rest.figure()?)?,
            "bid" => once(&mut bid, rest.figure()?)?,
            "offer" => once(&mut offer, rest.figure()?)?,
            _ => return None,
        }
        if rest.mark(',').is_none() {
            break;
        }
    }
    rest.mark('}')?;
    let quote = Quote { series: series?, at: at?, price, bid, offer };
    (is_quote && rest.0.is_empty() && quote.prices().is_ok()).then(|| Entry { source, ..Event::from(quote).into() })
}

#[cfg(test)]
mod tests {
    use crate::json::{entry_from_value, read_value};

    #[test]
    fn whatever_the_short_cut_reads_the_general_reader_reads_alike() {
        let lines = [
            r#"{"type":"quote","series":"S10","at":"2024-03-04","price":"100.50"}"#,
            r#"{"type": "quote", "at": "2024-03-04T10:00:00Z", "series": "É", "bid": 0.990, "offer": 101, "source": "v"}"#,
        ];
        let marks: Vec<_> = "\"\\{}[],:. \t-+e0019\u{1}n".chars().collect();
        let mut random = fastrand::Rng::with_seed(5);
        let mut taken = 0;
        for trial in 0..20_000 {
            let mut letters: Vec<_> = lines[trial % 2].chars().collect();
            for _ in 0..trial % 3 {
                let (place, mark) = (random.usize(..letters.len()), marks[random.usize(..marks.len())]);
                match random.u8(..3) {
                    0 => letters.insert(place, mark),
                    1 => letters[place] = mark,
                    _ => _ = letters.remove(place),
                }
            }
            let line: String = letters.into_iter().collect();
            if let Some(quick) = super::read(&line) {
                let general = read_value(&line).and_then(entry_from_value);
                assert_eq!(format!("{:?}", Ok::<_, ()>(quick)), format!("{general:?}"), "{line}");
                taken += 1;
            }
        }
        assert!(taken > 7000, "only {taken} lines took the short cut");
        assert!(super::read(r#"{"type":"quote","series":"A","at":"2024-03-04","price":1,"price":1}"#).is_none());
    }
}
