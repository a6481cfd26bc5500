//! The short cuts between log and level change no answer.

use crate::harness::Desk;
use index_ledger_finance::Date;
use serde_json::json;

const SHARES: usize = 40;

fn review(at: &str, more: usize) -> String {
    let members: Vec<_> = (0..SHARES).map(|n| json!({"series": format!("S{n}"), "shares": 1000 + n * more})).collect();
    json!({"type": "rebalance", "index": "EQUITY", "at": at, "constituents": members}).to_string()
}

fn quote(series: &str, at: &str, price: &str) -> String {
    json!({"type": "quote", "series": series, "at": at, "price": price}).to_string()
}

/// A generated year by share, with gaps, dividends and reviews. It fills several segments and shelves.
fn year_by_share() -> Vec<String> {
    let mut random = fastrand::Rng::with_seed(3);
    let mut lines = vec![review("2023-01-03", 1), review("2023-06-16", 7)];
    let (first, last): (Date, Date) = ("2023-01-03".parse().unwrap(), "2023-12-29".parse().unwrap());
    for series in (0..SHARES).map(|n| format!("S{n}")) {
        for day in first.through(last).filter(|day| !day.is_weekend()) {
            if day == first || random.u8(..50) > 0 {
                lines.push(quote(
                    &series,
                    &day.to_string(),
                    &format!("{}.{:02}", random.u8(98..102), random.u8(..100)),
                ));
            }
            if day > first && random.u8(..20) == 0 {
                let dividend = json!({"type": "corporate_action", "action": "dividend", "instrument": series, "at": day, "amount": "0.1"});
                lines.push(dividend.to_string());
            }
        }
    }
    lines
}

fn published(lines: &[String]) -> Desk {
    let desk = Desk::new();
    desk.ok("define --preset equity --base-date 2023-01-03");
    desk.append(&lines.join("\n"));
    desk.ok("publish --through 2023-12-29");
    desk
}

#[test]
fn the_order_of_a_file_changes_no_level() {
    let mut lines = year_by_share();
    let by_share = published(&lines).ok("levels --format csv");
    assert_eq!(by_share.lines().count(), 1 + 2 * 250);
    fastrand::Rng::with_seed(4).shuffle(&mut lines);
    assert_eq!(published(&lines).ok("levels --format csv"), by_share);
    lines.sort();
    assert_eq!(published(&lines).ok("levels --format csv"), by_share);
}

#[test]
fn any_one_file_of_the_cache_may_be_missing() {
    let desk = published(&year_by_share());
    desk.append(
        r#"{"type":"corporate_action","action":"special_dividend","instrument":"S3","at":"2023-11-15","amount":"5"}"#,
    );
    let answers = || ["status", "impact", "levels --view recomputed"].map(|line| desk.run(line).stdout);
    let right = answers();
    assert!(right[1].contains("2023-11-15"), "{}", right[1]);
    let cache = desk.path("ledger/cache");
    let mut files = vec![cache.join("dependencies")];
    for folder in ["parts", "late"] {
        files.extend(std::fs::read_dir(cache.join(folder)).unwrap().map(|file| file.unwrap().path()).take(6));
    }
    files.push(cache.join("lookup"));
    assert!(files.len() > 3, "{files:?}");
    for file in files.iter().filter(|file| file.exists()) {
        std::fs::remove_file(file).unwrap();
        assert_eq!(answers(), right, "without {}", file.display());
    }
}

#[test]
fn an_audit_from_a_date_says_that_earlier_days_were_not_checked() {
    let desk = published(&year_by_share());
    let one_day = desk.json("audit --from 2023-11-15 --to 2023-11-15");
    assert_eq!((&one_day["publications"], &one_day["earlier_days_unchecked"]), (&json!(2), &json!(true)));
    assert_eq!(desk.json("audit --from 2023-01-03 --to 2023-01-04")["earlier_days_unchecked"], false);
    let said = desk.exits(0, "audit --from 2023-11-15");
    assert!((said.stdout + &said.stderr).contains("not checked"));
}

#[test]
fn a_change_that_matters_only_through_another_is_listed_and_blamed() {
    let mut lines = year_by_share();
    let days = "2023-11-01".parse::<Date>().unwrap().through("2023-12-29".parse().unwrap());
    lines.extend(days.filter(|day| !day.is_weekend()).map(|day| quote("Z", &day.to_string(), "100")));
    let desk = published(&lines);
    desk.append(r#"{"type":"corporate_action","action":"addition","instrument":"Z","at":"2023-11-08","index":"EQUITY","shares":"900"}"#);
    desk.ok("correct Z --at 2023-12-13 --value 110 --reason typo");
    let correction = desk.json("indices")["position"].as_u64().unwrap();
    let addition = correction - 1;

    let impact = desk.csv("impact");
    let causes = &impact.iter().find(|row| row["date"] == "2023-12-13").unwrap()["caused_by"];
    assert!([addition, correction].iter().all(|seq| causes.contains(&format!("#{seq}:"))), "{causes}");
    desk.ok(&format!("carry-forward --seq {addition} --reason small"));
    assert!(desk.run("status").stdout.contains(&format!("#{correction}")));
    let restated = desk.json("restate '*' --from 2023-11-08 --reason wrong");
    assert_eq!(restated["changes"], json!([addition, correction]));

    // Half way through its publications, the later days are still as they were.
    let (first, last) = (restated["seq"].as_u64().unwrap(), restated["position"].as_u64().unwrap());
    let differing = desk.csv(&format!("impact --position {}", (first + last) / 2));
    assert!(differing.iter().any(|row| row["date"] == "2023-12-29"), "{differing:?}");
    assert!(differing.iter().all(|row| row["date"].as_str() > "2023-11-30"), "{differing:?}");
    assert_eq!(desk.csv("impact"), []);
}

const GEARED: &str = r#"
name = "geared"
family = "leveraged"
base_date = "2024-03-04"
[settings]
reset_fall = "2"
indices = [
  { code = "ON-INDEX", leverage = 2, underlying_index = "EQUITY-TR" },
  { code = "ON-COPY", leverage = 2, underlying = "COPY" },
]
financing = { rate = "RATE", calendar = "nyse", basis = "ACT/360" }
[settings.conventions]
calendar = "nyse"
zone = "America/New_York"
cut_off = "16:00"
session = { open = "09:30", close = "16:00" }
base_value = 1000
decimals = 2
"#;

/// One index follows estimates of the basket from tick to tick. The other follows a copy of its full valuations.
#[test]
fn estimates_miss_no_reset() {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(6));
    desk.write("geared.toml", GEARED);
    desk.ok("define --preset equity --base-date 2024-03-04");
    desk.ok("define geared.toml");
    let mut lines = vec![review("2024-03-04", 50), quote("COPY", "2024-03-04", "1000")];
    lines.push(json!({"type": "fixing", "series": "RATE", "at": "2024-03-04", "rate": "5"}).to_string());
    lines.extend((0..SHARES).map(|n| quote(&format!("S{n}"), "2024-03-04", "100")));
    let instants: Vec<_> = (0..360).map(|n| format!("2024-03-05T{}:{:02}:00-05:00", 10 + n / 60, n % 60)).collect();
    for (minute, at) in instants.iter().enumerate() {
        let price = 100. - minute as f64 / 30. + 10. * (random.f64() - 0.5);
        lines.push(quote(&format!("S{}", random.usize(..SHARES)), at, &format!("{price:.2}")));
    }
    desk.append(&lines.join("\n"));

    let each_minute = |index: &str| {
        let rows = desk.csv(&format!("levels {index} --from 2024-03-05 --every 1m"));
        let ticking = rows.into_iter().filter(|row| ("10:00".."16:00").contains(&row["time"].as_str()));
        ticking.map(|row| (row["level"].clone(), row["flags"].contains("reset"))).collect::<Vec<_>>()
    };
    let in_full = each_minute("EQUITY-TR");
    assert_eq!(in_full.len(), instants.len());
    let copies: Vec<_> = instants.iter().zip(&in_full).map(|(at, (level, _))| quote("COPY", at, level)).collect();
    desk.append(&copies.join("\n"));
    let estimated = each_minute("ON-INDEX");
    assert!(!estimated[0].1 && estimated[359].1, "{estimated:?}");
    assert_eq!(estimated, each_minute("ON-COPY"));
}
