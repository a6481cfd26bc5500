//! The main story: leveraged indices on a generated market, a bad close, and what was done about it.

use super::script::{Script, at};
use crate::failure::Outcome;
use index_ledger_core::{Amendment, Attachment, Grievance, Replacement, Target};
use index_ledger_events::{ComplaintOutcome, Fixing, Prices};
use index_ledger_finance::{Date, Number, Percent};

pub const DEFINITION: &str = "demo-leveraged";
pub const BAD_DAY: &str = "2024-03-05";
/// The day whose fixing comes too late for the next day's level.
const LATE_FIXING: &str = "2024-03-04";

const INDICES: &str = r#"
name = "demo-leveraged"
family = "leveraged"
description = "Generated data, for demonstration."
base_date = "2024-01-31"
[settings]
reset_fall = "25"
indices = [
    { code = "DEMO100-LEV2", leverage = 2, underlying = "DEMO100" },
    { code = "DEMO100-LEV4", leverage = 4, underlying = "DEMO100" },
]
financing = { rate = "DEMO-RATE", calendar = "london", basis = "ACT/365" }
[settings.conventions]
calendar = "london"
zone = "Europe/London"
cut_off = "16:35"
session = { open = "08:00", close = "16:35" }
base_value = 10000
decimals = 4
"#;

const COMPOUNDED: &str = r#"
name = "demo-compounded"
family = "compounded"
description = "Generated data, for demonstration."
base_date = "2024-01-31"
[settings]
code = "DEMO-RATE-COMPOUNDED"
rate = "DEMO-RATE"
basis = "ACT/365"
conventions = { calendar = "london", zone = "Europe/London", cut_off = "09:00", base_value = 100, decimals = 8 }
"#;

pub fn write(script: &mut Script) -> Outcome {
    script.define(INDICES, &[])?;
    script.define(COMPOUNDED, &[])?;
    let policy = crate::commands::example_policy()?;
    script.act(at(script.first, "08:00")?, "operations", move |ledger| {
        Ok(ledger.append([policy.clone().into()]).map(drop)?)
    });
    let right = market(script)?;
    complaint(script)?;
    correction(script, right)?;
    script.story.extend(
        [
            "On 5 March 2024 the feed sent a close of DEMO100 that was 300 points too low, and the levels went out wrong.",
            "The overnight rate came late that day too. A client complained, and operations corrected the close on 7 March.",
            "Risk reviewed that, compliance investigated, the chair and the deputy signed a restatement, and the complaint was upheld.",
        ]
        .map(String::from),
    );
    script.tip("levels DEMO100-LEV4 --from 2024-03-04 --to 2024-03-08 --view first", "what was first published");
    script.tip("explain DEMO100-LEV4 --at 2024-03-05", "how the official level came about");
    script.tip("impact --known-at 2024-03-07T11:00:00Z", "what operations saw before restating");
    script.tip("complaint investigate C-1", "the disputed day, as known then and now");
    script.tip("decisions", "who proposed and who signed");
    script.tip(
        "report DEMO100-LEV4 --from 2024-03-01 --to 2024-03-08 --output report.html",
        "all of it, for a regulator",
    );
    script.tip("report DEMO100-LEV4 --at 2024-03-05 --output workbook.xlsx", "both calculations, as live formulas");
    script.tip("status", "what still awaits a decision or a second person");
    Ok(())
}

/// Writes the closes, the fixings and the bad day's ticks, and gives that day's right close.
fn market(script: &mut Script) -> Outcome<Number> {
    let (bad_day, late_fixing): (Date, Date) = (BAD_DAY.parse()?, LATE_FIXING.parse()?);
    let (mut price, mut right, days) = (Number::from(7500), Number::ZERO, script.days("london"));
    for (place, &day) in days.iter().enumerate() {
        let mut sent = price;
        if day == bad_day {
            for tick in (0..=51).map(|step| at(day, "08:00").map(|open| open.plus_seconds(step * 600))) {
                let tick = tick?;
                price = (price + script.shock(Number::from(6))).round(2);
                script.quote(tick, "DEMO100", tick, Prices::Single(price))?;
            }
            (right, sent) = (price, price - Number::from(300));
        } else if place > 0 {
            price = (price + script.shock(Number::from(45))).round(2);
            sent = price;
        }
        script.quote(at(day, "16:40")?, "DEMO100", day, Prices::Single(sent))?;

        let rate = Percent((Number::new(519, 2) + script.shock(Number::new(4, 3))).round(4));
        if let Some(&known) = days.get(place + if day == late_fixing { 2 } else { 1 }) {
            script.input(at(known, "08:00")?, Fixing { series: "DEMO-RATE".parse()?, at: day, rate });
        }
    }
    Ok(right)
}

/// Opened the day after the bad close, investigated once that is corrected, and closed after the restatement.
fn complaint(script: &mut Script) -> Outcome {
    let bad_day: Date = BAD_DAY.parse()?;
    script.act(at(bad_day.plus_days(1), "09:20")?, "client-services", move |ledger| {
        let details = Attachment { name: "details.txt".parse()?, content: b"A generated client.\n".into() };
        let opened = ledger.open_complaint(&Grievance {
            time: None,
            id: None,
            index: "DEMO100-LEV4".parse()?,
            from: bad_day,
            to: bad_day,
            expected: None,
            summary: "The close fell far more than the market did".parse()?,
            details: Some(details),
        })?;
        Ok(ledger.assign_complaint(opened.complaint.id.as_str(), &"compliance".parse()?).map(drop)?)
    });
    script.act(at(bad_day.plus_days(2), "10:45")?, "compliance", |ledger| {
        Ok(ledger.investigate_complaint("C-1", &"The feed's close of DEMO100 was 300 points low".parse()?).map(drop)?)
    });
    script.act(at(bad_day.plus_days(2), "14:00")?, "compliance", |ledger| {
        let reason = "The level was wrong, and has been restated".parse()?;
        Ok(ledger.close_complaint("C-1", ComplaintOutcome::Upheld, &reason).map(drop)?)
    });
    Ok(())
}

fn correction(script: &mut Script, right: Number) -> Outcome {
    let (bad_day, found): (Date, _) = (BAD_DAY.parse()?, BAD_DAY.parse::<Date>()?.plus_days(2));
    script.act(at(found, "10:15")?, "operations", move |ledger| {
        let target = Target::Observation { series: "DEMO100".parse()?, at: bad_day.into(), source: None };
        let replacement = Replacement::Figures { value: Some(right), bid: None, offer: None };
        Ok(ledger
            .correct(&Amendment::new(target, replacement, "The vendor confirmed a wrong close".parse()?))
            .map(drop)?)
    });
    script.act(at(found, "10:30")?, "risk", super::committee::review_changes);
    script.act(at(found, "11:30")?, "operations", move |ledger| {
        Ok(ledger.restate(&[DEFINITION.parse()?], bad_day, &"A wrong close of DEMO100".parse()?).map(drop)?)
    });
    Ok(())
}
