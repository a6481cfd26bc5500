//! Logarithms and powers.
//!
//! Each result is the true value, rounded half up to 20 significant digits and to at most 28 decimals. That says what
//! they are without reference to this code, which works in whole numbers to about 33 digits.

use super::{LARGEST_SCALE, Number};
use crate::tape::Figure;
use ethnum::I256;

const SIGNIFICANT_DIGITS: i32 = 20;
/// Binary places of the working.
const PLACES: u32 = 120;
const ONE: I256 = I256::new(1 << PLACES);
const LN_2: I256 = I256::new(921350637599661305226344307672478455);
const LN_10: I256 = I256::new(3060660568284699479708353448060341289);
/// e to this power overflows, and to its negative rounds to zero.
const LARGEST_EXPONENT: i128 = 70;
/// An exponent is halved this many times, so that few terms of the series are needed.
const HALVINGS: u32 = 8;
const TERMS: usize = 13;
/// 1/0!, 1/1!, 1/2! and so on.
const COEFFICIENTS: [i128; TERMS] = {
    let mut coefficients = [1 << PLACES; TERMS];
    let mut term = 1;
    while term < TERMS {
        coefficients[term] = coefficients[term - 1] / term as i128;
        term += 1;
    }
    coefficients
};

fn times(left: I256, right: I256) -> I256 {
    (left * right) >> PLACES
}

fn power_of_ten(exponent: u32) -> I256 {
    I256::new(10).pow(exponent)
}

/// e to a power between −3 and 3, by its series.
fn small_exponential(exponent: I256) -> I256 {
    let halved = exponent >> HALVINGS;
    let series = COEFFICIENTS.iter().rev().fold(I256::ZERO, |sum, coefficient| times(sum, halved) + coefficient);
    (0..HALVINGS).fold(series, |root, _| times(root, root))
}

/// The logarithm of `mantissa / 10^scale`, whose mantissa is above zero.
fn logarithm(mantissa: i128, scale: u32) -> I256 {
    let doublings = mantissa.ilog2();
    let from_one_to_two = mantissa << (PLACES - doublings);
    // Any guess that is right to 12 digits gives the same result.
    let unit = ONE.as_f64();
    let guess = I256::new((libm::log(from_one_to_two as f64 / unit) * unit) as i128);
    let miss = times(from_one_to_two.into(), small_exponential(-guess)) - ONE;
    let correction = miss - times(miss, miss) / 2;
    guess + correction + LN_2 * I256::from(doublings) - LN_10 * I256::from(scale)
}

/// The decimal for `value × 10^tens`, where `value` has so many digits before its point.
fn decimal(value: I256, whole_digits: i32, tens: i32) -> Number {
    let scale = (SIGNIFICANT_DIGITS - whole_digits - tens).min(LARGEST_SCALE as i32);
    let Ok(shift) = u32::try_from(scale + tens + 1) else { return Number::ZERO };
    let tenths = (value.abs() * power_of_ten(shift)) >> PLACES;
    let digits = ((tenths + 5) / 10).as_i128() * value.signum128();
    match u32::try_from(scale) {
        Ok(scale) => Number::new(digits, scale).trimmed(),
        Err(_) => Number::new((I256::new(digits) * power_of_ten(scale.unsigned_abs())).as_i128(), 0),
    }
}

fn exponential(exponent: I256) -> Number {
    if exponent.abs() > ONE * LARGEST_EXPONENT {
        return if exponent.is_negative() { Number::ZERO } else { Number::UNDEFINED };
    }
    let tens = exponent.div_euclid(LN_10);
    decimal(small_exponential(exponent - tens * LN_10), 1, tens.as_i32())
}

impl Number {
    /// The natural logarithm. Undefined unless the number is above zero.
    pub fn ln(self) -> Self {
        let Some((mantissa, scale)) = self.parts().filter(|_| self.is_positive()) else { return Self::UNDEFINED };
        let result = logarithm(mantissa, scale);
        let in_least_units = ((result.abs() * power_of_ten(LARGEST_SCALE)) >> PLACES).as_i128();
        let digits = in_least_units.checked_ilog10().map_or(0, |digits| digits as i32 + 1);
        decimal(result, digits - LARGEST_SCALE as i32, 0).of_function("LN", &[self])
    }

    /// e to this power. Undefined if that overflows.
    pub fn exp(self) -> Self {
        let Some((mantissa, scale)) = self.parts() else { return Self::UNDEFINED };
        exponential((I256::new(mantissa) << PLACES) / power_of_ten(scale)).of_function("EXP", &[self])
    }

    /// The number as a whole one, if that is what it is.
    pub fn to_whole(self) -> Option<i128> {
        let (mantissa, scale) = self.parts()?;
        if scale == 0 {
            return Some(mantissa);
        }
        let unit = 10_i128.pow(scale);
        (mantissa % unit == 0).then(|| mantissa / unit)
    }

    /// The number to a power. A square is a product, and is rounded as any product is. Undefined for a fractional power
    /// of a negative number, a power of zero that is not above zero, or an overflow.
    pub fn pow(self, exponent: Self) -> Self {
        if self.is_either_taped(exponent) {
            return self.plain().pow(exponent.plain()).of_function("POWER", &[self, exponent]);
        }
        let Some(((base, base_scale), (power, power_scale))) = self.parts().zip(exponent.parts()) else {
            return Self::UNDEFINED;
        };
        let whole_power = exponent.to_whole();
        match whole_power {
            _ if base == 0 => return if power > 0 { Self::ZERO } else { Self::UNDEFINED },
            None if base < 0 => return Self::UNDEFINED,
            Some(1) => return self,
            Some(2) => return self * self,
            _ => {}
        }
        let size = if self.abs() == Self::ONE {
            Self::ONE
        } else {
            exponential(logarithm(base.abs(), base_scale) * power / power_of_ten(power_scale))
        };
        if base < 0 && whole_power.is_some_and(|power| power % 2 != 0) { -size } else { size }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Number {
        text.parse().unwrap()
    }

    // The expected figures are those of the Python package mpmath at 80 digits, rounded.

    #[test]
    fn logarithms() {
        for (of, expected) in [
            ("1", "0"),
            ("1.000", "0"),
            ("2", "0.69314718055994530942"),
            ("10", "2.302585092994045684"),
            ("0.5", "-0.69314718055994530942"),
            ("1.000000001", "0.0000000009999999995000000003"),
            ("0.9999999999999999999999", "-0.0000000000000000000001"),
            ("1.0123456789012345678901234567", "0.012270092482058250125"),
            ("0.0000000000000000000000000001", "-64.472382603833279153"),
            ("79228162514264337593543950335", "66.542129333754749704"),
        ] {
            assert_eq!(number(of).ln().to_string(), expected, "ln {of}");
        }
    }

    #[test]
    fn exponentials() {
        for (of, expected) in [
            ("0", "1"),
            ("-66", "0"),
            ("-1e28", "0"),
            ("1", "2.7182818284590452354"),
            ("-1", "0.3678794411714423216"),
            ("0.0000000001", "1.0000000001"),
            ("-0.0512345678901234567890123456", "0.95005579181076850401"),
            ("66.5", "75959666021073336335000000000"),
            ("-60", "0.0000000000000000000000000088"),
            ("2.302585092994045684017991455", "10"),
        ] {
            assert_eq!(number(of).exp().to_string(), expected, "exp {of}");
        }
    }

    #[test]
    fn powers() {
        for (base, exponent, expected) in [
            ("4", "0.5", "2"),
            ("0.0625", "0.25", "0.5"),
            ("10", "3", "1000"),
            ("-2", "3", "-8"),
            ("-2", "-2", "0.25"),
            ("7", "0", "1"),
            ("0", "0.5", "0"),
            ("-1.0", "79228162514264337593543950335", "-1"),
            ("2", "0.5", "1.4142135623730950488"),
            ("252", "0.5", "15.874507866387543543"),
            ("0.95", "0.0027397260273972602739726027", "0.9998594803001534886"),
            ("1.0812", "-0.576", "0.95602692280055408312"),
            ("1.0001", "36500.5", "38.469568865344947093"),
            ("0.00000002", "1.5", "0.0000000000028284271247461901"),
        ] {
            assert_eq!(number(base).pow(number(exponent)).to_string(), expected, "{base} ^ {exponent}");
        }
    }

    #[test]
    fn what_has_no_value_is_undefined() {
        let powers = [("0", "0"), ("0", "-1"), ("-8", "0.5"), ("10", "29"), ("2", "1e28")];
        let powers = powers.map(|(base, exponent)| number(base).pow(number(exponent)));
        let others = [number("0").ln(), number("-1").ln(), number("67").exp(), number("1e28").exp()];
        assert!(powers.iter().chain(&others).all(|result| !result.is_defined()), "{powers:?} {others:?}");
    }

    #[test]
    fn the_exponential_undoes_the_logarithm() {
        let mut random = fastrand::Rng::with_seed(19);
        for _ in 0..2000 {
            let value = Number::new(random.i128(1..10_i128.pow(15)), random.u32(..12));
            let miss = (value.ln().exp() / value - Number::ONE).abs();
            assert!(miss.is_defined() && miss < Number::new(1, 16), "{value}");
        }
    }
}
