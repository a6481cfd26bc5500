//! Walks through the console, in a real browser.

use super::clocked::Market;
use super::{MARKUP, Served, eventually, restated, token, webdriver::Browser};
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

fn sign_in(browser: &Browser, token: &str) {
    browser.enter("token", token);
    browser.text("//button[.='Sign out']");
}

fn change_places(browser: &Browser, token: &str) {
    browser.press("Sign out");
    sign_in(browser, token);
}

#[test]
fn from_a_complaint_through_the_correction_to_the_notice() {
    let desk = restated();
    let (operations, compliance) =
        (token(&desk, "desk --role operations"), token(&desk, "risk --role compliance --complaints"));
    let served = Served::start(&desk, "--write --tokens tokens.json");
    let Some(browser) = Browser::start(&desk.path("profile"), &desk.path("")) else {
        return skip("chromium and chromedriver are not both on PATH");
    };
    let heading = |words: &str| browser.text(&format!("//h1[starts-with(., '{words}')]/ancestor::main"));
    browser.visit(&format!("{}/sign-in", served.client.base));
    browser.look("sign-in");
    sign_in(&browser, &compliance);

    browser.press("Complaints");
    browser.press("Open a complaint");
    for (name, text) in [
        ("about", "FTSE100-LEV2"),
        ("from", "6 March"),
        ("expected", "9600"),
        ("summary", "Too high"),
        ("details", "<b>A fund</b>"),
    ] {
        browser.fill(name, text);
    }
    browser.press("Record");
    assert!(browser.text("//p[@role='alert']").starts_with("First day:"));
    browser.look("open-complaint");
    browser.fill("from", &format!("\u{e009}a\u{e000}{}", "2024-03-06"));
    browser.press("Record");
    assert!(heading("Complaint C-1").contains("<b>A fund</b>"));
    browser.press("Assign");
    heading("Assign a complaint");
    browser.look("assign-complaint");
    browser.enter("investigator", "risk");
    browser.text("//dd[.='risk']");
    browser.look("complaint");

    // Operations follows the complaint to the level, and the level to its input.
    change_places(&browser, &operations);
    browser.press("Complaints");
    browser.look("complaints");
    browser.press("C-1");
    assert!(!heading("Complaint C-1").contains("A fund"));
    browser.press("Explain");
    browser.look("explain");
    browser.click("//h2[.='Inputs']/following::tr[td='FTSE100' and td='2024-03-06']/td[1]/a");
    browser.look("event");
    browser.press("Correct");
    browser.fill("value", "98");
    browser.fill("reason", "The vendor sent the last trade");
    browser.look("correct");
    browser.press("See what it would do");
    let impact = browser.text("//strong[starts-with(., 'Nothing has been recorded')]/ancestor::main");
    assert!(impact.contains("9800") && impact.contains("9600"), "{impact}");
    browser.look("correct-preview");
    browser.press("Record this");
    heading("Impact");
    browser.look("impact");

    browser.press("Attention");
    heading("Attention");
    browser.look("attention");
    browser.press("Carry forward");
    heading("Carry forward");
    browser.look("carry-forward");
    browser.press("Attention");
    browser.press("Restate");
    browser.fill("reason", "A wrong close");
    browser.look("restate");
    browser.press("See what it would do");
    assert!(browser.text("//h2[.='Levels']/following::table").contains("9800.0000 9600.0000"));
    browser.look("restate-preview");
    // Meanwhile someone else corrects the day before, so that notice is no longer the one.
    desk.ok("correct FTSE100 --at 2024-03-05 --value 98 --reason 'Wrong too'");
    browser.press("Record this");
    assert!(browser.text("//h2[.='What has changed']/following::table").contains("Wrong too"));
    browser.look("stale");
    desk.ok("correct FTSE100 --at 2024-03-05 --value 100 --reason 'It was right'");
    browser.press("See what it would do");
    browser.press("Record this");
    let notice = browser.text("//section[@id='notice']");
    assert!(notice.starts_with("Notice of restatement") && notice.contains("9800.0000 9600.0000"), "{notice}");
    browser.look("notice");

    change_places(&browser, &compliance);
    browser.press("Complaints");
    browser.press("C-1");
    browser.press("Record a finding");
    browser.fill("finding", "The close was wrong");
    browser.look("investigate-complaint");
    browser.press("Record");
    browser.press("Close");
    browser.fill("outcome", "upheld");
    browser.fill("reason", "Restated");
    browser.look("close-complaint");
    browser.press("Record");
    browser.text("//dt[.='Outcome']/following::dd[.='upheld']");
    assert_eq!(desk.json("complaint show C-1")["steps"].as_array().unwrap().len(), 4);
    assert_eq!(desk.csv("levels FTSE100-LEV2 --from 2024-03-06")[0]["rounded"], "9600.0000");
    desk.ok("audit");
}

#[test]
fn a_held_price_is_confirmed_and_the_closes_are_uploaded() {
    let market = Market::new();
    let served = market.serve(None);
    let Some(browser) = Browser::start(&market.desk.path("profile"), &market.desk.path("")) else {
        return skip("chromium and chromedriver are not both on PATH");
    };
    market.await_published(2);
    market.tick("10:42:20", [102., 51.]);
    market.round("10:42:30");
    market.tick("10:59:50", [170., 51.]);
    market.round("11:00:00");
    market.set("11:00:15");
    browser.visit(&format!("{}/sign-in", served.client.base));
    sign_in(&browser, &market.token);
    browser.look("indices");
    browser.press("Attention");
    browser.text("//h2[.='Held back']");
    browser.look("held");
    browser.press("Confirm");
    browser.fill("reason", "A bid was announced");
    browser.look("confirm");
    browser.press("See what it would do");
    assert!(browser.text("//tr[td='DAY-PR' and td='11:00']").contains("no longer held back"));
    browser.look("confirm-preview");
    browser.press("Record this");
    browser.text("//h1[starts-with(., 'Exception')]");
    market.await_published(4);

    market.tick("15:59:50", [110., 52.]);
    market.set("17:05:00");
    market.await_published(6);
    market.desk.write("closes.csv", "Date;Share;Close\r\n05/03/2024;A;108,5\r\n05/03/2024;B;52\r\n");
    browser.press("Attention");
    browser.text("//a[.='Publish without']");
    browser.look("waiting");
    browser.press("Publish without");
    browser.press("See what it would do");
    browser.text("//button[.='Record this']");
    browser.look("publish-preview");
    browser.press("Attention");
    browser.press("Import");
    browser.fill("file", &market.desk.path("closes.csv").display().to_string());
    browser.fill("as", "quote");
    browser.fill("series", "{Share}");
    browser.press("See what it would do");
    assert!(browser.text("//p[@role='alert']").contains("date"));
    browser.look("import");
    // The file is not chosen again.
    browser.fill("date_order", "dmy");
    browser.press("See what it would do");
    assert!(browser.text("//h2[.='First and last events']/following::table").contains("108.5"));
    browser.look("import-preview");
    browser.press("Record this");
    browser.text("//h2[.='Imported closes.csv']");
    browser.look("imported");
    assert_eq!(market.await_published(8)[6], "DAY-PR 2024-03-05 close 1062.50");

    for (name, page) in [
        ("replay", "replay?at=2024-03-05&time=10:42:30"),
        ("index", "indices/DAY-PR"),
        ("sent", "indices/DAY-LEV2/explain?at=2024-03-05T10:42:30Z&view=first"),
        ("compare", "compare?index=DAY-PR&at=2024-03-04&earlier_position=12"),
        ("series", "series?series=A"),
        ("log", "events"),
        ("proof", "events/5/proof"),
        ("review", "do/review?seq=5"),
    ] {
        browser.visit(&format!("{}/{page}", served.client.base));
        browser.text("//footer[contains(., 'position')]");
        browser.look(name);
    }
}
