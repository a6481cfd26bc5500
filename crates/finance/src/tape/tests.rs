use super::*;
use crate::{Date, DayCount, Number};

fn number(text: &str) -> Number {
    text.parse().unwrap()
}

#[test]
fn a_tape_changes_no_digit() {
    let mut random = fastrand::Rng::with_seed(21);
    let mut any = || Number::new(random.i128(-(1 << 95)..1 << 95) >> random.u32(0..96), random.u32(0..=28));
    for _ in 0..2000 {
        let (a, b) = (any(), any());
        let all = |a: Number, b: Number| {
            [a + b, a - b, a * b, a / b, -a, a.abs(), a.min(b), a.max(b), a.round(3), a.round(15), a.trimmed()]
                .map(|it| (it.parts(), it.is_zero(), it.is_negative(), it.cmp(&b)))
        };
        let (taped, _) = record(|| all(a.input(1, "a"), b.input(2, "b")));
        assert_eq!(taped, all(a, b), "{a} {b}");
    }
}

#[test]
fn a_step_is_recorded_once_and_no_step_is_made_of_nothing() {
    let ((first, again, same), tape) = record(|| {
        let price = number("2.5").input(7, "price");
        let sum = || [price, Number::ZERO].into_iter().sum::<Number>() * Number::ONE * Number::TWO;
        (sum(), sum(), (price + Number::ZERO).node() == price.node())
    });
    assert!(same && first.node() == again.node());
    let origins: Vec<_> = tape.graph.nodes().iter().map(|node| &node.origin).collect();
    assert!(matches!(
        origins[..],
        [Origin::Input { event: 7, .. }, Origin::Constant, Origin::Worked(Operation::Multiply, _)]
    ));
    assert_eq!(tape.graph.nodes()[2].value, Value::Number(5.0));
}

#[test]
fn nothing_is_recorded_in_a_pause_or_afterwards() {
    let (price, tape) = record(|| {
        let price = Number::TWO.input(1, "price");
        assert!(!paused(|| price * price).is_taped() && is_running());
        price
    });
    assert!(!is_running() && !(price * price).is_taped());
    assert_eq!(tape.graph.nodes().len(), 1);
}

#[test]
fn every_count_of_days_has_steps_that_give_it() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..3000 {
        let near_a_month_end = |random: &mut fastrand::Rng| {
            Date::from_ymd(2020, 1, 1).unwrap().plus_months(random.i32(0..30)).plus_days(random.i32(-4..2))
        };
        let (from, to, on_month_ends) = (near_a_month_end(&mut random), near_a_month_end(&mut random), random.bool());
        for count in [DayCount::Thirty360Us, DayCount::ThirtyE360, DayCount::Actual360] {
            let (days, tape) = record(|| count.days_between(from.figure(), to.figure(), on_month_ends));
            assert_eq!(days, count.days_rolling(from, to, on_month_ends).into());
            assert!(!tape.graph.node(days.node().unwrap()).unwrap().operands().is_empty(), "{count:?} {from} {to}");
        }
    }
}
