//! What files of bond terms leave unsaid: the market's conventions, coupons inside names, CUSIPs for ISINs.

use super::binder::Binder;
use super::binding::{Binding, Supply};
use super::fields::Field;
use super::records::{Fields, fixed};
use super::vocabulary::features_in;
use crate::cell::{Class, date, letters, number};
use crate::{Conventions, DecimalMark, Problem, TableKind, Unit};
use index_ledger_events::Isin;
use index_ledger_finance::{Date, Number, ParseError};
use serde_json::Value;

const CUSIP: &str = "cusip";

/// Whether it is the DMO's report of gilts in issue, which says so in its title or its elements' name.
fn is_gilts_in_issue(binder: &Binder) -> bool {
    binder.layout.titles.iter().chain(&binder.rows.name).any(|title| letters(title).contains("giltsinissue"))
}

/// The day in `GILTS IN ISSUE ON 13 FEBRUARY 2026`.
fn date_in_title(binder: &Binder) -> Option<Date> {
    binder.layout.titles.iter().find_map(|title| {
        let title = title.to_lowercase();
        Some(date::read(title.strip_prefix("gilts in issue on ")?, None, date::LATEST_SHORT_YEAR).ok()?.date)
    })
}

/// Supplies a field that has no column, and checks one that has.
pub fn complete(binder: &Binder, field: &'static Field, found: Option<Binding>) -> Result<Option<Binding>, Problem> {
    if !matches!(binder.kind, TableKind::Bond | TableKind::Amount) {
        return Ok(found);
    }
    let from_dmo = is_gilts_in_issue(binder);
    let conventions = binder.options.conventions.or(from_dmo.then_some(Conventions::Gilt));
    let term = conventions.and_then(|market| market.term(field.name));
    let column = |keys: &[&str]| binder.layout.such_that(|column| keys.contains(&column.key.as_str())).first().copied();
    let bound = |column: Option<usize>| column.map(|column| binder.bind(field, Supply::Column(column))).transpose();
    match (field.name, found, term) {
        // A vendor's `Sector` column holds industries.
        ("sector", _, Some(term)) if binder.given(field)?.is_none() => fixed(binder, field, term),
        (_, None, Some(term)) => fixed(binder, field, term),
        ("amount", Some(found), _) if from_dmo && found.column().is_some() => {
            Ok(Some(Binding { unit: found.unit.or(Some(Unit::Millions)), ..found }))
        }
        ("at", None, _) => date_in_title(binder).map_or(Ok(None), |date| fixed(binder, field, &date.to_string())),
        ("isin", None, _) if conventions == Some(Conventions::UsTreasury) => bound(column(&[CUSIP])),
        ("coupon", None, _) => {
            let names = binder.layout.such_that(|column| column.class == Class::Text);
            let first = binder.layout.sample.iter().map(|row| row.row()).find(|row| binder.layout.is_data(*row));
            bound(
                names
                    .into_iter()
                    .find(|it| first.is_some_and(|row| number::leading_coupon(row.cell(*it).text).is_some())),
            )
        }
        ("coupon", Some(found), _) => check_coupon_unit(binder, &found).map(|()| Some(found)),
        ("maturity", None, _) if !binder.options.set.contains_key("features") && column(&["features"]).is_none() => {
            Err(binder.lacking(&[field]))
        }
        (_, found, _) => Ok(found),
    }
}

/// A table whose coupons are all tiny most likely gives fractions, and nothing in it says.
fn check_coupon_unit(binder: &Binder, coupon: &Binding) -> Result<(), Problem> {
    let read =
        |text| DecimalMark::ALL.iter().filter_map(move |mark| number::read(text, *mark).ok()).map(|it| it.0).min();
    let highest = binder.layout.sample.iter().filter_map(|row| read(coupon.cell(row.row()).text)).max();
    let tiny = highest.is_some_and(|highest| highest.is_positive() && highest < Number::new(12, 2));
    if tiny && coupon.unit.is_none() && !coupon.signed && coupon.column().is_some() {
        return Err(
            coupon.problem("has only coupons below 0.12, which may be fractions: give --unit fraction or percent")
        );
    }
    Ok(())
}

/// Whether a coupon is given in a name or with a vulgar fraction, and not as a plain number.
pub fn is_spelled_coupon(text: &str) -> bool {
    !number::has_unit(text)
}

/// The ISIN itself, or that of a US security from its CUSIP.
pub fn isin_of(binding: &Binding, code: String) -> Result<String, Problem> {
    if code.len() != 9 || !letters(&binding.place).contains(CUSIP) {
        return Ok(code);
    }
    let isin = (0..10).map(|check| format!("US{code}{check}")).find(|isin| isin.parse::<Isin>().is_ok());
    isin.ok_or_else(|| binding.problem(ParseError::new(&code, "is not a CUSIP")))
}

/// The columns that may call a bond index-linked, floating or a strip.
pub fn descriptions(binder: &Binder, bindings: &[Binding]) -> Vec<usize> {
    let types =
        binder.layout.such_that(|column| matches!(column.key.as_str(), "type" | "instrumenttype" | "coupontype"));
    let names = bindings.iter().filter(|binding| matches!(binding.field.name, "name" | "coupon"));
    names.filter_map(Binding::column).chain(types).collect()
}

pub fn add_features<'a>(descriptions: impl Iterator<Item = &'a str>, fields: &mut Fields) {
    for feature in descriptions.flat_map(features_in).map(Value::from) {
        if let Value::Array(features) = fields.entry("features").or_insert(Value::Array(Vec::new()))
            && !features.contains(&feature)
        {
            features.push(feature);
        }
    }
}

/// Takes out the next ex-dividend date, which is no term of the bond. If it lies beyond a new bond's first regular
/// coupon date, still to come, that coupon is not paid and the first one is long.
pub fn add_long_first_coupon(fields: &mut Fields) {
    let next_ex_dividend = fields.remove("next_ex_dividend");
    let date = |value: Option<&Value>| value?.as_str()?.parse::<Date>().ok();
    let long = || {
        let (ex_dividend, maturity) = (date(next_ex_dividend.as_ref())?, date(fields.get("maturity"))?);
        let (issue, at) = (date(fields.get("issue_date"))?, date(fields.get("at"))?);
        let months = 12_i32.checked_div(fields.get("frequency")?.as_u64()?.try_into().ok()?).filter(|it| *it > 0)?;
        let coupons = (0..).map(|back| maturity.plus_months(-back * months)).take_while(|coupon| *coupon > issue);
        let [.., second, first] = coupons.collect::<Vec<_>>()[..] else { return None };
        (at < first && first < ex_dividend && ex_dividend <= second).then_some(second)
    };
    if let Some(date) = long() {
        fields.entry("first_coupon").or_insert(date.to_string().into());
    }
}
