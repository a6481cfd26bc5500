//! Sums, products and order.
//!
//! Nearly all of them are exact, and those are done in whole numbers here. Whatever must round, and every division, is
//! left to `rust_decimal`. States are hashed digit for digit, so both ways must give the same mantissa and scale.

use super::{LARGEST_SCALE, MANTISSA_BITS, Number};
use crate::tape::{Figure, Operation};
use rust_decimal::Decimal;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::{iter, ops};

/// Every power of ten that fits 64 bits.
const POWERS_OF_TEN: [i64; 19] = {
    let mut powers = [1; 19];
    let mut place = 1;
    while place < powers.len() {
        powers[place] = 10 * powers[place - 1];
        place += 1;
    }
    powers
};

/// The product of two mantissas, if it is plain that it fits 128 bits.
#[inline(always)]
fn product(left: i128, right: i128) -> Option<i128> {
    match (i64::try_from(left), i64::try_from(right)) {
        (Ok(left), Ok(right)) => Some(i128::from(left) * i128::from(right)),
        _ if left.unsigned_abs().min(right.unsigned_abs()) >> (127 - MANTISSA_BITS) == 0 => Some(left * right),
        _ => None,
    }
}

impl Number {
    /// The mantissa with so many more decimal places, if that is still a mantissa.
    #[inline(always)]
    fn widened(self, places: u32) -> Option<i128> {
        let widened = product(self.mantissa(), (*POWERS_OF_TEN.get(places as usize)?).into())?;
        (widened.unsigned_abs() >> MANTISSA_BITS == 0).then_some(widened)
    }

    /// Both mantissas at the larger of the two scales, and that scale.
    #[inline(always)]
    fn aligned(self, other: Self) -> Option<(i128, i128, u32)> {
        let (own, theirs) = (self.scale(), other.scale());
        if own.max(theirs) > LARGEST_SCALE {
            return None;
        }
        Some(match own.cmp(&theirs) {
            Ordering::Equal => (self.mantissa(), other.mantissa(), own),
            Ordering::Less => (self.widened(theirs - own)?, other.mantissa(), theirs),
            Ordering::Greater => (self.mantissa(), other.widened(own - theirs)?, own),
        })
    }

    #[inline(always)]
    fn exact_sum(self, other: Self) -> Option<Self> {
        // Adding zero leaves a number's digits as they are, whatever the zero's scale.
        if self.is_zero() {
            return Some(other);
        }
        if other.is_zero() {
            return Some(self);
        }
        let (left, right, scale) = self.aligned(other)?;
        Some(Self::new(left + right, scale)).filter(|sum| sum.is_defined())
    }

    #[inline(always)]
    fn exact_product(self, other: Self) -> Option<Self> {
        let scale = self.scale() + other.scale();
        let mantissa = product(self.mantissa(), other.mantissa()).filter(|mantissa| *mantissa != 0)?;
        Some(Self::new(mantissa, scale)).filter(|product| product.is_defined())
    }

    #[inline(never)]
    fn by_decimal(self, other: Self, operation: fn(Decimal, Decimal) -> Option<Decimal>) -> Self {
        Self::of(self.decimal().zip(other.decimal()).and_then(|(left, right)| operation(left, right)))
    }

    #[inline(never)]
    fn cmp_by_decimal(self, other: Self) -> Ordering {
        self.decimal().cmp(&other.decimal())
    }
}

impl ops::Add for Number {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        if self.is_either_taped(other) {
            return self.taped(Operation::Add, other, Self::add);
        }
        self.exact_sum(other).unwrap_or_else(|| self.by_decimal(other, Decimal::checked_add))
    }
}

impl ops::Sub for Number {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        if self.is_either_taped(other) {
            return self.taped(Operation::Subtract, other, Self::sub);
        }
        self.exact_sum(-other).unwrap_or_else(|| self.by_decimal(other, Decimal::checked_sub))
    }
}

impl ops::Mul for Number {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        if self.is_either_taped(other) {
            return self.taped(Operation::Multiply, other, Self::mul);
        }
        self.exact_product(other).unwrap_or_else(|| self.by_decimal(other, Decimal::checked_mul))
    }
}

impl ops::Div for Number {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        if self.is_either_taped(other) {
            return self.taped(Operation::Divide, other, Self::div);
        }
        self.by_decimal(other, Decimal::checked_div)
    }
}

macro_rules! assigning {
    ($($assign:ident $method:ident $operator:tt;)*) => {$(
        impl ops::$assign for Number {
            #[inline(always)]
            fn $method(&mut self, other: Self) {
                *self = *self $operator other;
            }
        }
    )*};
}
assigning! {
    AddAssign add_assign +;
    SubAssign sub_assign -;
    MulAssign mul_assign *;
    DivAssign div_assign /;
}

impl ops::Neg for Number {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        let result = Self::packed(-self.mantissa(), self.scale());
        if self.is_taped() { result.negated_from(self) } else { result }
    }
}

impl iter::Sum for Number {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, ops::Add::add)
    }
}

impl Ord for Number {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        match self.aligned(*other) {
            Some((left, right, _)) => left.cmp(&right),
            None => self.cmp_by_decimal(*other),
        }
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        let most = if other < self { self } else { other };
        if self.is_either_taped(other) { most.of_function("MAX", &[self, other]) } else { most }
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        let least = if other < self { other } else { self };
        if self.is_either_taped(other) { least.of_function("MIN", &[self, other]) } else { least }
    }
}

impl PartialOrd for Number {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other) == Ordering::Equal
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.decimal().hash(hasher);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of any length, and often at an edge: zero, undefined, or beside a power of two or ten.
    fn any_number(random: &mut fastrand::Rng) -> Number {
        let magnitude = match random.u8(..12) {
            0 => 0,
            1 => return Number::UNDEFINED,
            2 | 3 => (1 << [31, 32, 63, 64, 95, 96][random.usize(..6)]) - random.i128(0..3),
            4 => 10_i128.pow(random.u32(..29)) - random.i128(0..2),
            _ => random.i128(0..1 << 96) >> random.u32(..96),
        };
        let scale = if random.bool() { random.u32(..5) } else { random.u32(..=28) };
        Number::new(if random.bool() { magnitude } else { -magnitude }, scale)
    }

    #[test]
    fn the_short_cuts_give_the_digits_that_the_decimal_library_does() {
        let mut random = fastrand::Rng::with_seed(14);
        for _ in 0..200_000 {
            let (a, b) = (any_number(&mut random), any_number(&mut random));
            assert_eq!((a + b).parts(), a.by_decimal(b, Decimal::checked_add).parts(), "{a} + {b}");
            assert_eq!((a - b).parts(), a.by_decimal(b, Decimal::checked_sub).parts(), "{a} - {b}");
            assert_eq!((a * b).parts(), a.by_decimal(b, Decimal::checked_mul).parts(), "{a} * {b}");
            assert_eq!(a.cmp(&b), a.cmp_by_decimal(b), "{a} against {b}");
            assert_eq!(Number::of(a.decimal()).parts(), a.parts());
        }
    }
}
