//! The published indices of `docs/published.md` that are not plain compounded rates, from their publishers' files.

use crate::harness::{Desk, repository, shared};
use serde_json::Value;
use std::path::{Path, PathBuf};

/// A ledger, and the folder of files.
struct Trial {
    desk: Desk,
    folder: PathBuf,
}

fn quoted(path: &Path) -> String {
    format!("'{}'", path.display())
}

impl Trial {
    fn of(folder: &str) -> Option<Self> {
        Some(Self { folder: shared(&format!("data/{folder}"))?, desk: Desk::new() })
    }

    fn example(&self, command: &str, file: &str) {
        self.desk.ok(&format!("{command} {}", quoted(&repository().join("examples").join(file))));
    }

    fn import(&self, file: &str, options: &str) {
        self.desk.ok(&format!("import {} {options}", quoted(&self.folder.join(file))));
    }

    fn files(&self) -> Vec<String> {
        std::fs::read_dir(&self.folder)
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect()
    }

    fn reconcile(&self, index: &str, file: &str, options: &str) -> Value {
        let line = format!("reconcile {index} {} {options} --format json", quoted(&self.folder.join(file)));
        let output = self.desk.run(&line);
        serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{line}: {}", output.stderr))
    }

    /// How many levels match, and how many do not.
    fn tally(&self, index: &str, file: &str, options: &str) -> (u64, usize) {
        let answer = self.reconcile(index, file, options);
        (answer["matched"].as_u64().unwrap(), answer["mismatches"].as_array().unwrap().len())
    }

    /// No control holds a level back, and every publication reproduces.
    fn publishes_through(&self, date: &str) {
        self.desk.ok(&format!("publish --through {date}"));
        self.desk.ok("audit");
    }
}

#[test]
fn sofr_averages() {
    let Some(trial) = Trial::of("overnight") else { return };
    trial.desk.ok("define --preset sofr-averages");
    trial.import("nyfed_sofr.csv", "--as fixing");
    for days in [30, 90, 180] {
        let column = format!("--column '{days}-Day Average SOFR'");
        assert_eq!(trial.tally(&format!("SOFR-{days}D"), "nyfed_sofr_index.csv", &column), (1526, 0));
    }
}

#[test]
fn estr_averages() {
    let Some(trial) = Trial::of("overnight") else { return };
    trial.desk.ok("define --preset estr-averages");
    trial.import("ecb_estr.csv", "--as fixing --series ESTR");
    let periods = [
        ("1W", "1 week", 1676),
        ("1M", "1 month", 1658),
        ("3M", "3 months", 1617),
        ("6M", "6 months", 1553),
        ("12M", "12 months", 1425),
    ];
    for (code, tenor, count) in periods {
        let column = format!("--column ', {tenor} tenor'");
        assert_eq!(trial.tally(&format!("ESTR-{code}"), "ecb_estr_compounded_index.csv", &column), (count, 0));
    }
}

#[test]
fn saron_index_until_its_unexplained_steps() {
    let Some(trial) = Trial::of("overnight") else { return };
    trial.desk.ok("define --preset saron-compounded");
    trial.import("six_hsrron_saron.csv", "--as fixing --series SARON");
    let tally = |options| trial.tally("SARON-COMPOUNDED", "six_hsrron_saron.csv", options);
    assert_eq!([tally("--column SAION"), tally("--column SAION --tolerance 0.000006")], [(6444, 378), (6822, 0)]);
}

#[test]
fn australian_cash_rate_on_its_own_days() {
    let Some(trial) = Trial::of("overnight") else { return };
    trial.example("define", "rba-cash-rate.toml");
    trial.import("rba_f1.csv", "--as fixing --series AONIA --column FIRMMCRID");
    assert_eq!(trial.tally("AONIA-COMPOUNDED", "rba_f1.csv", "--column FIRMMCTRI"), (2070, 0));
    trial.publishes_through("2019-03-07");
}

#[test]
fn zaronia_index_and_averages() {
    let Some(trial) = Trial::of("published/zaronia") else { return };
    trial.import("SARB-benchmark-data.csv", "--as fixing --series ZARONIA --only 'Benchmark Name=*'");
    trial.example("define", "zaronia.toml");
    trial.example("define", "zaronia-averages.toml");
    for (code, column, count) in [
        ("COMPOUNDED", "Index", 889),
        ("1W", "1-week average", 1015),
        ("1M", "1-month average", 998),
        ("3M", "3-month average", 956),
        ("6M", "6-month average", 891),
        ("9M", "9-month average", 829),
        ("12M", "12-month average", 769),
    ] {
        let (index, column) = (format!("ZARONIA-{code}"), format!("--column '{column}'"));
        assert_eq!(trial.tally(&index, "ZARONIA-Period-Averages-and-Index.csv", &column), (count, 0), "{code}");
    }
}

#[test]
fn vix_short_term_futures() {
    let Some(trial) = Trial::of("published/vix-futures") else { return };
    trial.example("define", "vix-short-term-futures.toml");
    for file in trial.files() {
        if let Some(contract) = file.strip_prefix("CFE_").and_then(|rest| rest.strip_suffix("_VX.csv")) {
            trial.import(&file, &format!("--as quote --series VX.{contract} --column Settle --missing 0"));
        }
    }
    assert_eq!(trial.tally("VIX-SHORT-TERM-ER", "SPVXSP.csv", "--tolerance 0.001bp"), (1815, 0));
    trial.publishes_through("2015-03-31");
}

#[test]
fn federal_reserve_dollar_index_on_the_days_with_all_seven_rates() {
    let Some(trial) = Trial::of("published/fed-dollar") else { return };
    trial.example("define", "fed-advanced-economies-dollar.toml");
    for file in trial.files().iter().filter(|file| file.starts_with("DEX")) {
        trial.import(file, &format!("--as quote --series {}", &file[..7]));
    }
    trial.import("weights.csv", "--as fixing --series 'AFE.WEIGHT.{currency}' --dates-across --period year-start");
    let answer = trial.reconcile("DOLLAR-AFE", "DTWEXAFEGS.csv", "--tolerance 0.001");
    let mismatches = answer["mismatches"].as_array().unwrap();
    assert_eq!((answer["matched"].as_u64(), mismatches.len()), (Some(4898), 26));
    assert!(mismatches.iter().all(|it| it["why"].as_str().is_some_and(|why| why.contains("not a business day"))));
}

#[test]
fn nifty_top_10_equal_weight() {
    let Some(trial) = Trial::of("published/nifty-top10") else { return };
    trial.example("define", "nifty-top-10-equal-weight.toml");
    trial.example("append", "nifty-top-10-equal-weight.jsonl");
    for file in trial.files().iter().filter(|file| !file.starts_with("nifty")) {
        trial.import(file, &format!("--as quote --series {}", file.trim_end_matches(".csv").to_uppercase()));
    }
    assert_eq!(trial.tally("NIFTY-TOP10-EW-PR", "nifty_top_10_equal_weight.csv", "--tolerance 0.1"), (306, 0));
    trial.publishes_through("2025-08-29");
}

#[test]
fn every_example_and_preset_is_accepted_and_prints_as_it_is_defined() {
    let examples = std::fs::read_dir(repository().join("examples")).unwrap().map(|entry| entry.unwrap().path());
    let examples = examples.filter(|path| path.extension().is_some_and(|it| it == "toml")).map(|path| quoted(&path));
    let presets = index_ledger_indices::presets::PRESETS.iter().map(|(name, _)| format!("--preset {name}"));
    let desk = Desk::new();
    for choice in examples.chain(presets).map(|choice| format!("{choice} --base-date 2020-06-01 --only '*'")) {
        desk.write("printed.toml", desk.ok(&format!("define {choice} --print")));
        desk.ok(&format!("define {choice}"));
        assert_eq!(desk.json("define printed.toml")["appended"], 0, "{choice}");
    }
}
