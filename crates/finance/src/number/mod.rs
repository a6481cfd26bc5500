//! Exact decimals whose arithmetic cannot panic.

mod arithmetic;
mod powers;
mod taped;

use crate::ParseError;
use crate::tape::Figure;
use rust_decimal::{Decimal, RoundingStrategy};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use std::{fmt, num::NonZeroI64, str::FromStr};

/// The limits of `rust_decimal`.
const MANTISSA_BITS: u32 = 96;
const LARGEST_SCALE: u32 = 28;
/// In place of a scale.
const NO_SCALE: u32 = 0x7f;
/// The bit above the scale, always set, so that an `Option<Number>` takes no more room than a number.
const SET_BIT: NonZeroI64 = NonZeroI64::new(0x80).unwrap();
/// Above that bit is the place of its node on a tape, or zero; and above that, the mantissa.
const NODE_SHIFT: u32 = 8;
const MANTISSA_SHIFT: u32 = 31;

/// A decimal of up to 28 digits that keeps the digits it was written with: `1.0 == 1.00`, but each
/// prints as given.
///
/// Overflow and division by zero give an *undefined* number, which spreads through arithmetic and
/// refuses to be serialised. So a formula reads like its rule, and a level or state that went wrong
/// anywhere is an error. Undefined sorts below every number: check [`Number::is_defined`] before
/// letting a comparison discard a computed value.
#[derive(Clone, Copy)]
pub struct Number {
    /// The low 64 bits of the mantissa, in two's complement.
    low: u64,
    /// The rest of the mantissa, above the scale and any node.
    high: NonZeroI64,
}

/// How a level is cut to its publication figure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Rounding {
    /// Halves go away from zero.
    #[default]
    HalfUp,
    /// Further digits are dropped.
    Truncate,
}

impl Number {
    pub const ZERO: Self = Self::packed(0, 0);
    pub const ONE: Self = Self::packed(1, 0);
    pub const TWO: Self = Self::packed(2, 0);
    pub const HUNDRED: Self = Self::packed(100, 0);
    pub const UNDEFINED: Self = Self::packed(0, NO_SCALE);

    #[inline(always)]
    const fn packed(mantissa: i128, scale: u32) -> Self {
        let high = ((mantissa >> 64) as i64) << MANTISSA_SHIFT | scale as i64 | SET_BIT.get();
        let high = match NonZeroI64::new(high) {
            Some(high) => high,
            None => SET_BIT,
        };
        Self { low: mantissa as u64, high }
    }

    /// Zero if it is undefined.
    #[inline(always)]
    fn mantissa(self) -> i128 {
        i128::from(self.high.get() >> MANTISSA_SHIFT) << 64 | i128::from(self.low)
    }

    #[inline(always)]
    fn scale(self) -> u32 {
        self.high.get() as u32 & NO_SCALE
    }

    #[inline]
    fn decimal(self) -> Option<Decimal> {
        Decimal::try_from_i128_with_scale(self.mantissa(), self.scale()).ok()
    }

    #[inline]
    fn of(decimal: Option<Decimal>) -> Self {
        decimal.map_or(Self::UNDEFINED, |decimal| Self::packed(decimal.mantissa(), decimal.scale()))
    }

    /// `mantissa / 10^scale`; undefined if that does not fit.
    #[inline(always)]
    pub fn new(mantissa: i128, scale: u32) -> Self {
        let fits = mantissa.unsigned_abs() >> MANTISSA_BITS == 0 && scale <= LARGEST_SCALE;
        if fits { Self::packed(mantissa, scale) } else { Self::UNDEFINED }
    }

    /// The arguments of [`Number::new`].
    #[inline]
    pub fn parts(self) -> Option<(i128, u32)> {
        self.is_defined().then(|| (self.mantissa(), self.scale()))
    }

    /// The number of decimal places it is written with.
    pub fn decimals(self) -> u32 {
        if self.is_defined() { self.scale() } else { 0 }
    }

    #[inline(always)]
    pub fn is_defined(self) -> bool {
        self.scale() != NO_SCALE
    }

    #[inline(always)]
    pub fn is_zero(self) -> bool {
        self.mantissa() == 0 && self.is_defined()
    }

    #[inline(always)]
    pub fn is_positive(self) -> bool {
        self.mantissa() > 0
    }

    #[inline(always)]
    pub fn is_negative(self) -> bool {
        self.mantissa() < 0
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        let result = Self::packed(self.mantissa().abs(), self.scale());
        if self.is_taped() { result.of_function("ABS", &[self]) } else { result }
    }

    /// Without trailing zeros.
    pub fn trimmed(self) -> Self {
        Self::of(self.decimal().map(|decimal| decimal.normalize())).with_node(self.node())
    }

    /// Rounded half up to exactly `decimals` places.
    pub fn round(self, decimals: u32) -> Self {
        self.round_by(decimals, Rounding::HalfUp)
    }

    /// Cut to exactly `decimals` places, or as many as fit.
    pub fn round_by(self, decimals: u32, rounding: Rounding) -> Self {
        let strategy = match rounding {
            Rounding::HalfUp => RoundingStrategy::MidpointAwayFromZero,
            Rounding::Truncate => RoundingStrategy::ToZero,
        };
        let result = Self::of(self.decimal().map(|d| {
            let mut cut = d.round_dp_with_strategy(decimals, strategy);
            cut.rescale(decimals.min(Decimal::MAX_SCALE));
            cut
        }));
        if self.is_taped() { result.rounded_from(self, decimals, rounding) } else { result }
    }

    /// For yields and curves only. NaN if undefined.
    #[inline]
    pub fn to_f64(self) -> f64 {
        match self.parts().map(|(mantissa, scale)| (i32::try_from(mantissa), mantissa, scale)) {
            // Counts of days are most of them, and this is the quicker conversion.
            Some((Ok(whole), _, 0)) => whole.into(),
            Some((_, mantissa, scale)) => mantissa as f64 / 10_i128.pow(scale) as f64,
            None => f64::NAN,
        }
    }

    /// A yield's or curve's result, to `decimals` places. Undefined if not finite.
    pub fn from_f64(value: f64, decimals: u32) -> Self {
        let Some(unit) = 10_i128.checked_pow(decimals) else { return Self::UNDEFINED };
        let scaled = libm::round(value * unit as f64);
        if scaled.is_finite() { Self::new(scaled as i128, decimals) } else { Self::UNDEFINED }
    }
}

impl Default for Number {
    fn default() -> Self {
        Self::ZERO
    }
}

macro_rules! from_integers {
    ($($integer:ty)*) => {$(
        impl From<$integer> for Number {
            #[inline]
            fn from(value: $integer) -> Self {
                Self::packed(value as i128, 0)
            }
        }
    )*};
}
from_integers!(u8 u16 u32 u64 usize i32 i64);

impl FromStr for Number {
    type Err = ParseError;

    /// Reads `-12.50` or `1.25e-3` digit for digit, and refuses what it could only round.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let malformed = || ParseError::new(text, "is not a number: write it like 1234.5");
        let too_long = || ParseError::new(text, "needs more than 28 digits, so it cannot be kept exactly");
        let (negative, unsigned) = match text.as_bytes() {
            [b'-', rest @ ..] => (true, rest),
            [b'+', rest @ ..] | rest => (false, rest),
        };
        let (mut mantissa, mut scale, mut digits, mut point) = (0_i128, 0_i64, 0_usize, false);
        for (place, &byte) in unsigned.iter().enumerate() {
            match byte {
                b'0'..=b'9' if mantissa >> 120 != 0 => return Err(too_long()),
                b'0'..=b'9' => {
                    mantissa = mantissa * 10 + i128::from(byte - b'0');
                    scale += i64::from(point);
                    digits += 1;
                }
                b'.' if !point => point = true,
                b'e' | b'E' => {
                    let exponent = str::from_utf8(&unsigned[place + 1..]).ok().and_then(|e| e.parse::<i16>().ok());
                    scale -= i64::from(exponent.ok_or_else(malformed)?);
                    break;
                }
                _ => return Err(malformed()),
            }
        }
        if digits == 0 {
            return Err(malformed());
        }
        while scale < 0 {
            mantissa = mantissa.checked_mul(10).ok_or_else(too_long)?;
            scale += 1;
        }
        while (scale > 28 || mantissa >> 96 != 0) && scale > 0 && mantissa % 10 == 0 {
            mantissa /= 10;
            scale -= 1;
        }
        let scale = u32::try_from(scale).map_err(|_| too_long())?;
        let number = Self::new(if negative { -mantissa } else { mantissa }, scale);
        if number.is_defined() { Ok(number) } else { Err(too_long()) }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.decimal() {
            Some(decimal) => write!(out, "{decimal}"),
            None => out.write_str("undefined"),
        }
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl Serialize for Number {
    #[inline]
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let parts = self.parts().ok_or_else(|| ser::Error::custom("a number overflowed or was divided by zero"))?;
        if out.is_human_readable() { out.collect_str(self) } else { parts.serialize(out) }
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Exact;
        impl de::Visitor<'_> for Exact {
            type Value = Number;
            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("a decimal number such as \"4.25\"")
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<Number, E> {
                text.parse().map_err(E::custom)
            }
            fn visit_i64<E: de::Error>(self, value: i64) -> Result<Number, E> {
                Ok(value.into())
            }
            fn visit_u64<E: de::Error>(self, value: u64) -> Result<Number, E> {
                Ok(value.into())
            }
        }
        if input.is_human_readable() {
            return input.deserialize_any(Exact);
        }
        let (mantissa, scale) = Deserialize::deserialize(input)?;
        Some(Self::new(mantissa, scale))
            .filter(|n| n.is_defined())
            .ok_or_else(|| de::Error::custom("number out of range"))
    }
}

crate::text_schema!(Number, "An exact decimal. Input may also be a JSON number, which is read digit for digit.");

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Number {
        text.parse().unwrap()
    }

    #[test]
    fn text_is_kept_digit_for_digit() {
        for text in ["0.9999999999999999", "117.63331139400017", "-0.50", "33776823000"] {
            assert_eq!(number(text).to_string(), text);
        }
        assert_eq!(number("1.25e-3").to_string(), "0.00125");
        assert_eq!(number("3.5E10").to_string(), "35000000000");
        assert_eq!(number("1.0"), number("1.00"));
    }

    #[test]
    fn what_cannot_be_kept_exactly_is_refused() {
        for text in ["", ".", "-", "1,5", "1.2.3", "NaN", "1e", "1e999", "1e-999", "0.12345678901234567890123456789"] {
            assert!(text.parse::<Number>().is_err(), "{text}");
        }
    }

    #[test]
    fn overflow_and_division_by_zero_spread_without_panic() {
        assert!(!(Number::ONE / Number::ZERO + Number::ONE).is_defined());
        assert!(!(number("1e28") * number("1e28") * Number::ZERO).is_defined());
        assert!(!Number::from_f64(f64::NAN, 4).is_defined());
    }

    #[test]
    fn rounding_gives_exactly_the_places_asked() {
        assert_eq!(number("9732.362469").round_by(4, Rounding::Truncate).to_string(), "9732.3624");
        assert_eq!(number("2.5").round(0).to_string(), "3");
        assert_eq!(number("100").round(2).to_string(), "100.00");
        assert_eq!(number("-0.001").round(2).to_string(), "0.00");
    }
}
