//! Workbooks, as LibreOffice works them out, and the packs that hold them.

mod contents;
mod families;
mod spreadsheet;

use crate::harness::Desk;
use serde_json::Value;
use spreadsheet::{Recalculation, Workbook};
use std::collections::BTreeSet;

/// A row of the sheet `Inputs`.
#[derive(Debug)]
struct Input {
    row: usize,
    event: String,
    kind: String,
    subject: String,
    at: String,
    field: String,
    value: f64,
}

fn inputs(workbook: &Workbook) -> Vec<Input> {
    let input = |(row, cells): (usize, Vec<String>)| {
        let [event, kind, subject, at, field, value, ..] = &cells[..] else { return None };
        let [event, kind, subject, at, field] = [event, kind, subject, at, field].map(String::clone);
        Some(Input { row, event, kind, subject, at, field, value: value.parse().ok()? })
    };
    workbook.rows("Inputs").into_iter().enumerate().filter_map(input).collect()
}

/// The level that `correct --dry-run` gives for a close if an input had another value. `None` if it would not move.
fn dry_run(desk: &Desk, input: &Input, value: f64, (index, date): (&str, &str)) -> Option<f64> {
    let mut event = desk.json(&format!("show {}", input.event))["event"].take();
    if event["type"] == "correction" {
        event = event["now"].take();
    }
    let field = match input.field.split_once(" of ") {
        Some((field, series)) => {
            let mut members = event["constituents"].as_array_mut()?.iter_mut();
            &mut members.find(|member| member["series"] == series)?[field]
        }
        None => &mut event[&input.field],
    };
    *field = value.to_string().into();
    desk.write("changed.jsonl", event.to_string());
    let output = desk.run(&format!("correct --seq {} --with changed.jsonl --dry-run --format json", input.event));
    let impact: Value = serde_json::from_str(&output.stdout).ok()?;
    let days = impact["indices"].as_array()?.iter().find(|it| it["index"] == index)?["days"].as_array()?;
    days.iter().find(|day| day["date"] == date && day["time"].is_null())?["recomputed"].as_str()?.parse().ok()
}

/// Changes a little one input of each sort among some, and expects the level of `correct --dry-run`. Gives the sorts.
fn change_each_sort(
    recalculation: &mut Recalculation,
    (desk, workbook): (&Desk, &Workbook),
    (index, date): (&str, &str),
    sort_of: impl Fn(&Input) -> Option<String>,
) -> BTreeSet<String> {
    let (mut moved, mut tried) = (BTreeSet::new(), Vec::new());
    for input in inputs(workbook).iter().rev() {
        let Some(sort) = sort_of(input).filter(|sort| !moved.contains(sort)) else { continue };
        if tried.iter().filter(|it| **it == sort).count() >= 2 {
            continue;
        }
        // An offer goes up and all else down, so that no quote is crossed and no free float passes 1.
        let value = (input.value * if input.field == "offer" { 1.004 } else { 0.996 } * 1e8).round() / 1e8;
        tried.push(sort.clone());
        if let Some(level) = dry_run(desk, input, value, (index, date)) {
            recalculation.expect_level(&format!("{index} {date} {input:?}"), workbook, Some((input.row, value)), level);
            moved.insert(sort);
        }
    }
    moved
}
