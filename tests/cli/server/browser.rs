//! An auditor's walk through the console, in a real browser.

use super::{MARKUP, Served, eventually, restated, webdriver::Browser};
use crate::harness::skip;

#[test]
fn from_the_front_page_to_a_restated_levels_source_row_and_its_report() {
    let desk = restated();
    let (served, downloads) = (Served::start(&desk, ""), desk.path("downloads"));
    std::fs::create_dir(&downloads).unwrap();
    let Some(browser) = Browser::start(&desk.path("profile"), &downloads) else {
        return skip("chromium and chromedriver are not both on PATH");
    };
    browser.visit(&served.client.base);
    browser.enter("search", "lev2");
    browser.click("//input[@name='search' and @value='lev2']/following::a[.='FTSE100-LEV2']");

    let day = "//h2[.='Levels by day']/following::tr[td[1]='2024-03-05']";
    assert!(browser.text(day).starts_with("2024-03-05 8000.0000 10000.0000 10000.0000 restated"));
    browser.click(&format!("{day}/td[3]/a"));
    browser.click("//a[.='Report']");
    let is_whole = |path: &std::path::PathBuf| path.extension().is_some_and(|extension| extension == "html");
    let report = eventually("the download", || {
        std::fs::read_dir(&downloads).unwrap().map(|it| it.unwrap().path()).find(is_whole)
    });
    let report = std::fs::read_to_string(report).unwrap();
    assert!(["FTSE100-LEV2", "10000.0000", "closes.csv", "</html>"].iter().all(|part| report.contains(part)));

    // The input is the correction, whose reason is markup. What it superseded came from a file.
    browser.click("//h2[.='Inputs']/following::tr[td='FTSE100' and td='2024-03-05']/td[1]/a");
    assert!(browser.text("//h1[starts-with(., 'Correction')]/following::dl").contains(MARKUP));
    browser.click("//p[starts-with(., 'It supersedes')]/a");
    assert!(browser.text("//p[starts-with(., 'Superseded by')]").contains("was 90, now 100"));
    let source = browser.text("//section[@id='source']");
    assert!(source.contains("closes.csv") && source.contains("mistyped at the desk"), "{source}");

    browser.click("//a[.='Proof']");
    assert_eq!(browser.text("//dt[.='Root hash']/following::dd").len(), 64);

    browser.click("//header/nav/a[.='Series']");
    assert!(browser.text("//h1[.='Series']/following::table").contains(MARKUP));

    // The other clock: before the correction, the official level was the wrong one.
    browser.click("//nav/a[.='Indices']");
    browser.text("//h1[.='Indices']");
    browser.enter("known_at", "2024-03-07");
    assert!(browser.text("//div[@class='clocks past']/following::tr[td='FTSE100-LEV2']").contains("8000.0000"));
    assert_eq!(browser.errors(), serde_json::json!([]));
}
