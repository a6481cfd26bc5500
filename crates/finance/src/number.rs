//! Exact decimals whose arithmetic cannot panic.

use crate::ParseError;
use rust_decimal::{Decimal, RoundingStrategy};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use std::{fmt, iter, ops, str::FromStr};

/// A decimal of up to 28 digits that keeps the digits it was written with: `1.0 == 1.00`, but each
/// prints as given.
///
/// Overflow and division by zero give an *undefined* number, which spreads through arithmetic and
/// refuses to be serialised. So a formula reads like its rule, and a level or state that went wrong
/// anywhere is an error. Undefined sorts below every number: check [`Number::is_defined`] before
/// letting a comparison discard a computed value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Number(Option<Decimal>);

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
    pub const ZERO: Self = Self(Some(Decimal::ZERO));
    pub const ONE: Self = Self(Some(Decimal::ONE));
    pub const TWO: Self = Self(Some(Decimal::TWO));
    pub const HUNDRED: Self = Self(Some(Decimal::ONE_HUNDRED));
    pub const UNDEFINED: Self = Self(None);

    /// `mantissa / 10^scale`; undefined if that does not fit.
    #[inline]
    pub fn new(mantissa: i128, scale: u32) -> Self {
        Self(Decimal::try_from_i128_with_scale(mantissa, scale).ok())
    }

    /// The arguments of [`Number::new`].
    #[inline]
    pub fn parts(self) -> Option<(i128, u32)> {
        self.0.map(|d| (d.mantissa(), d.scale()))
    }

    /// The number of decimal places it is written with.
    pub fn decimals(self) -> u32 {
        self.0.map_or(0, |d| d.scale())
    }

    #[inline]
    pub fn is_defined(self) -> bool {
        self.0.is_some()
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.0.is_some_and(|d| d.is_zero())
    }

    #[inline]
    pub fn is_positive(self) -> bool {
        self.0.is_some_and(|d| !d.is_zero() && d.is_sign_positive())
    }

    #[inline]
    pub fn is_negative(self) -> bool {
        self.0.is_some_and(|d| !d.is_zero() && d.is_sign_negative())
    }

    #[inline]
    pub fn abs(self) -> Self {
        Self(self.0.map(|d| d.abs()))
    }

    /// Without trailing zeros.
    pub fn trimmed(self) -> Self {
        Self(self.0.map(|d| d.normalize()))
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
        Self(self.0.map(|d| {
            let mut cut = d.round_dp_with_strategy(decimals, strategy);
            cut.rescale(decimals.min(Decimal::MAX_SCALE));
            if cut.is_zero() {
                cut.set_sign_positive(true);
            }
            cut
        }))
    }

    /// For yields and curves only. NaN if undefined.
    pub fn to_f64(self) -> f64 {
        self.parts().map_or(f64::NAN, |(mantissa, scale)| mantissa as f64 / 10_i128.pow(scale) as f64)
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
            fn from(value: $integer) -> Self {
                Self(Some(value.into()))
            }
        }
    )*};
}
from_integers!(u8 u16 u32 u64 usize i32 i64);

macro_rules! arithmetic {
    ($($operator:ident $method:ident $assign:ident $assign_method:ident $checked:ident;)*) => {$(
        impl ops::$operator for Number {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(self.0.zip(other.0).and_then(|(a, b)| a.$checked(b)))
            }
        }
        impl ops::$assign for Number {
            #[inline]
            fn $assign_method(&mut self, other: Self) {
                *self = ops::$operator::$method(*self, other);
            }
        }
    )*};
}
arithmetic! {
    Add add AddAssign add_assign checked_add;
    Sub sub SubAssign sub_assign checked_sub;
    Mul mul MulAssign mul_assign checked_mul;
    Div div DivAssign div_assign checked_div;
}

impl ops::Neg for Number {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0.map(|d| if d.is_zero() { d } else { -d }))
    }
}

impl iter::Sum for Number {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, ops::Add::add)
    }
}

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
        match self.0 {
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
