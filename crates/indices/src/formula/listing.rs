//! The indices of a definition, and the checks that concern them all.

use super::names::{BASE_VALUE, Method, Parameters};
use super::program::{Own, Program};
use super::settings::{Constant, Member, Settings};
use super::sources::Sources;
use super::value::Value;
use super::{Formula, limits};
use crate::Spec;
use index_ledger_events::{Invalid, Label};
use index_ledger_finance::Date;
use std::collections::BTreeMap;
use std::sync::Arc;

const USUAL_LEVEL: &str = "level";

pub fn indices(mut settings: Settings, base_date: Date) -> Result<Vec<(Spec, Formula)>, Invalid> {
    let members = members(&mut settings)?;
    let method = Arc::new(Method::read(&mut settings)?);
    method.check_names(settings.parameters.keys().chain(members.iter().flat_map(|member| member.parameters.keys())))?;
    let shared = parameters("parameters", &settings.parameters)?;

    let mut allowance = limits::NAMES;
    let mut indices = Vec::new();
    for (place, member) in members.iter().enumerate() {
        let mut own = shared.clone();
        own.extend(parameters(&format!("indices[{place}].parameters"), &member.parameters)?);
        let level = member.level.as_ref().map_or(USUAL_LEVEL, Label::as_str);
        let own = Own { parameters: own, level, base_date, base_value: settings.conventions.base_value };
        // What is wrong only for a later index lies in its own parameters.
        let whose = |fault: Invalid| if place == 0 { fault } else { fault.about(&member.code) };
        let program = Program::new(method.clone(), own).map_err(whose)?;
        let sources = Sources::of(&program, &settings, &mut allowance).map_err(whose)?;
        if let Some(name) = member.parameters.keys().find(|name| !program.names_used.contains(name.as_str())) {
            return Err(unused(&format!("indices[{place}].parameters.{name}")));
        }
        let title = member.title.as_ref().unwrap_or(&method.terms[program.level].settings.meaning).to_string();
        let spec = Spec {
            other_calendars: sources.calendars.iter().cloned().collect(),
            depends_on: sources.indices.iter().cloned().collect(),
            looks_back: true,
            needs_base_value: false,
            ..Spec::new(member.code.clone(), title, base_date, settings.conventions.clone())
        };
        indices.push((spec, Formula { program, sources, base_date }));
    }
    check_all_is_used(&settings, &indices).map(|()| indices)
}

fn members(settings: &mut Settings) -> Result<Vec<Member>, Invalid> {
    let conventions = &settings.conventions;
    if conventions.session.as_ref().is_some_and(|session| session.close > conventions.cut_off) {
        return Err(Invalid::new("conventions.session.close", "cannot be after the cut-off in this family"));
    }
    let members = match (settings.code.take(), std::mem::take(&mut settings.indices)) {
        (Some(code), listed) if listed.is_empty() => {
            vec![Member { code, title: None, level: None, parameters: BTreeMap::new() }]
        }
        (None, listed) if !listed.is_empty() => listed,
        _ => return Err(Invalid::new("code", "or `indices` is needed, but not both")),
    };
    let characters: usize =
        settings.terms.iter().map(|term| term.formula.len() + term.initial.as_ref().map_or(0, String::len)).sum();
    let parameters = settings.parameters.keys().map(|name| name.as_str().len()).sum::<usize>();
    if members.len() > limits::INDICES || members.len() * (characters + parameters) > limits::CHARACTERS_IN_ALL {
        let (most, in_all) = (limits::INDICES, limits::CHARACTERS_IN_ALL);
        let cause = format!(
            "is past the limit of {most} indices, or of {in_all} characters of formulae for them all: split it"
        );
        return Err(Invalid::new("indices", cause));
    }
    Ok(members)
}

fn parameters(field: &str, given: &BTreeMap<Label, Constant>) -> Result<Parameters, Invalid> {
    let read = |(name, constant): (&Label, _)| match Value::of(constant) {
        Ok(value) => Ok((name.clone(), value)),
        Err(cause) => Err(Invalid::new(&format!("{field}.{name}"), cause)),
    };
    given.iter().map(read).collect()
}

fn unused(field: &str) -> Invalid {
    Invalid::new(field, "is used by no formula, so it would have no effect: use it, or remove it")
}

fn check_all_is_used(settings: &Settings, indices: &[(Spec, Formula)]) -> Result<(), Invalid> {
    let is_used = |name: &str| indices.iter().any(|(_, index)| index.program.names_used.contains(name));
    if let Some(name) = settings.parameters.keys().find(|name| !is_used(name.as_str())) {
        return Err(unused(&format!("parameters.{name}")));
    }
    if let Some(name) = settings.tables.keys().find(|name| !is_used(name.as_str())) {
        return Err(unused(&format!("tables.{name}")));
    }
    if settings.conventions.base_value.is_some() && !is_used(BASE_VALUE) {
        let cause = "would have no effect, since the level does not follow from its own earlier values and no formula uses \
                     `base_value`: remove it";
        return Err(Invalid::new("conventions.base_value", cause));
    }
    for (field, patterns) in [("exchange_rates", &settings.exchange_rates), ("rates", &settings.rates)] {
        let quotes = || indices.iter().flat_map(|(_, index)| index.sources.quotes.keys());
        if let Some(pattern) = patterns.iter().find(|pattern| !quotes().any(|series| pattern.matches(series.as_str())))
        {
            return Err(Invalid::new(field, format!("`{pattern}` matches no quote that a formula reads")));
        }
    }
    Ok(())
}
