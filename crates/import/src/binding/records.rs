//! The columns of a table of reference data.

use super::binder::Binder;
use super::bonds;
use super::supply::Binding;
use crate::error::Problem;
use crate::layout::fields;
use crate::layout::fields::Field;
use crate::options::{Conventions, TableKind};
use index_ledger_events::Source;

/// A column that gives an event of its own wherever it has a value: one agency's ratings, or dividends.
pub struct Variant {
    /// The field that tells the variants apart, and this one's word.
    pub tag: (&'static str, &'static str),
    pub value: Binding,
}

pub struct Records {
    pub kind: TableKind,
    pub shared: Vec<Binding>,
    pub variants: Vec<Variant>,
    /// Columns that say what type a bond is.
    pub descriptions: Vec<usize>,
    pub source: Option<Source>,
    pub are_gilts: bool,
}

impl Records {
    pub fn bind(binder: &mut Binder) -> Result<Self, Problem> {
        let kind = binder.kind;
        if binder.options.dates_across {
            return Err(Problem::new("can have its dates across the top only if it holds quotes or fixings"));
        }
        let variants = variants(binder)?;
        let (mut shared, mut lacking) = (Vec::new(), Vec::new());
        for field in kind.fields() {
            let binding = match field.name {
                name if name == kind.subject() => binder.subject(field)?,
                "shares" | "free_float" | "weight" if is_passed_over(binder, field)? => continue,
                name if !variants.is_empty() && name != "at" => continue,
                _ => binder.find(field)?,
            };
            match bonds::complete(binder, field, binding)? {
                Some(binding) => shared.push(binding),
                None if field.required => lacking.push(field),
                None => {}
            }
        }
        if !lacking.is_empty() {
            return Err(binder.lacking(&lacking));
        }
        let descriptions = if kind == TableKind::Bond { bonds::descriptions(binder, &shared) } else { Vec::new() };
        let are_gilts = kind == TableKind::Bond && bonds::conventions(binder) == Some(Conventions::Gilt);
        Ok(Self { kind, shared, variants, descriptions, source: binder.options.source.clone(), are_gilts })
    }

    pub fn bindings(&self) -> Vec<&Binding> {
        self.shared.iter().chain(self.variants.iter().map(|variant| &variant.value)).collect()
    }
}

/// Lists of members often show both shares and weights, and a review gives only one. It is shares unless the user
/// names the weights.
fn is_passed_over(binder: &Binder, field: &'static Field) -> Result<bool, Problem> {
    if binder.kind != TableKind::Constituent || binder.given(field)?.is_some() {
        return Ok(false);
    }
    let named = |name: &str| binder.kind.fields().iter().find(|field| field.name == name);
    let (Some(shares), Some(weight)) = (named("shares"), named("weight")) else { return Ok(false) };
    let is_by_weight =
        binder.given(weight)?.is_some() || (binder.find(shares)?.is_none() && binder.usual(weight)?.is_some());
    Ok(is_by_weight != (field.name == "weight"))
}

/// The columns of a wide table of ratings or of a price history, where no column says which agency or action.
fn variants(binder: &Binder) -> Result<Vec<Variant>, Problem> {
    let (tag, columns): (_, &'static [(&str, Field)]) = match binder.kind {
        TableKind::Rating => ("agency", &fields::AGENCIES),
        TableKind::CorporateAction => ("action", &fields::HISTORY),
        _ => return Ok(Vec::new()),
    };
    if binder.kind.fields().iter().any(|field| field.name == tag && !matches!(binder.find(field), Ok(None))) {
        return Ok(Vec::new());
    }
    let mut variants = Vec::new();
    for (word, field) in columns {
        let given = if binder.kind == TableKind::Rating { None } else { binder.given(field)? };
        if let Some(supply) = given.or(binder.usual(field)?) {
            variants.push(Variant { tag: (tag, word), value: binder.bind(field, supply)? });
        }
    }
    Ok(variants)
}
