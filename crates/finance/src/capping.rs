//! Limits on the weight of one member of a portfolio.

use crate::tape::{self, Comparison, Figure, Heading};
use crate::{Number, Percent};

const CAPPING: Heading = Heading {
    title: "Capping",
    key: "members capped",
    note: "The largest members are capped in turn, until the next is within the cap. No member's value may then be above \
           the ceiling.",
};

/// The factor for each market value that brings every weight within a cap. What the capped members lose is
/// shared among the others in proportion, and their factor is 1. `None` if there are too few members.
pub fn cap_factors(values: &[Number], cap: Percent) -> Option<Vec<Number>> {
    let cap = cap.fraction();
    if cap * Number::from(values.len()) < Number::ONE {
        return None;
    }
    let mut largest_first = values.to_vec();
    largest_first.sort_by(|a, b| b.cmp(a));
    // The value of the members not yet capped, and the weight that is left for them.
    let (mut value, mut weight) = (values.iter().copied().sum::<Number>(), Number::ONE);
    let all = tape::is_running().then(|| tape::list(&values.iter().map(|it| it.operand()).collect::<Vec<_>>()));
    let mut capped = 0_usize;
    for mut largest in largest_first {
        let _row = tape::row(&CAPPING, || capped);
        if let Some(all) = all.filter(|all| all.node.is_some()) {
            largest = largest.by_function("LARGE", &[all, Number::from(capped + 1).operand()]);
        }
        let in_words = |is_above| {
            format!("the member of rank {} is {} the cap", capped + 1, if is_above { "above" } else { "within" })
        };
        value.noted("value of the others");
        weight.noted("weight left for them");
        if weight <= cap
            || !Comparison::Above.of(largest.noted("largest of them") * weight, value * cap).decides(in_words)
        {
            break;
        }
        value -= largest;
        weight -= cap;
        capped += 1;
    }
    let _row = tape::row(&CAPPING, || capped);
    let ceiling = (value * cap / weight).noted("ceiling");
    let factor = |value: &Number| match tape::is_running() && value.is_positive() {
        true => Comparison::Above.of(*value, ceiling).choose(ceiling / *value, Number::ONE),
        false if *value > ceiling => ceiling / *value,
        false => Number::ONE,
    };
    Some(values.iter().map(factor).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn weights(values: &[Number], cap: u32) -> Option<Vec<Number>> {
        let capped: Vec<_> =
            cap_factors(values, Percent(cap.into()))?.iter().zip(values).map(|(f, v)| *f * *v).collect();
        let total: Number = capped.iter().copied().sum();
        Some(capped.iter().map(|value| (*value / total * Number::HUNDRED).round(12)).collect())
    }

    #[test]
    fn capping_one_member_can_push_the_next_over() {
        let values = [60, 25, 10, 5].map(Number::from);
        // 60 gives up 25 points, which would take 25 to 40.6; the last two then share 30 as 2 to 1.
        assert_eq!(weights(&values, 35).unwrap(), [35, 35, 20, 10].map(Number::from));
        assert_eq!(weights(&values, 25).unwrap(), [Number::from(25); 4]);
        assert_eq!(weights(&values, 60).unwrap(), values);
        assert_eq!(weights(&values, 24), None);
    }

    #[test]
    fn no_weight_exceeds_the_cap_and_none_changes_rank() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let mut values: Vec<_> = (0..rng.u32(1..30)).map(|_| Number::from(rng.u64(1..1000).pow(4))).collect();
            values.sort();
            let cap = rng.u32(100_u32.div_ceil(values.len() as u32)..=100);
            let weights = weights(&values, cap).unwrap();
            assert!(weights.is_sorted() && weights.iter().all(|weight| *weight <= cap.into()), "{values:?} {cap}");
        }
    }
}
