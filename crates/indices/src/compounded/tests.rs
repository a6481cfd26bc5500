use crate::Catalogue;
use crate::fake::FakeMarket;

#[test]
fn a_fixing_earns_simple_interest_until_the_next_business_day() {
    let mut market = FakeMarket::with_preset("sofr-compounded", "2023-04-05", &[]);
    market.add(r#"{"type":"calendar","name":"sofr","from":"2023-04-07","to":"2023-04-07","holidays":["2023-04-07"]}"#);
    market.fixing("SOFR", "2023-04-05", "3.6");
    market.fixing("SOFR", "2023-04-06", "-7.2");
    let step = market.at("SOFR-COMPOUNDED", "2023-04-10");
    // 1.0001 × (1 − 4 × 0.0002)
    assert_eq!((step.figure(15), step.flags.to_string()), ("0.99929992".into(), String::new()));
    let catalogue = Catalogue::new(market.facts()).unwrap();
    assert_eq!(catalogue.all()[0].latest().horizon(&market).unwrap().unwrap().to_string(), "2023-04-10");
}

#[test]
fn a_missing_fixing_is_carried_and_flagged() {
    let mut market = FakeMarket::with_preset("sonia-compounded", "2024-01-01", &[]);
    assert!(market.try_at("SONIA-COMPOUNDED", "2024-01-02").unwrap_err().to_string().contains("no fixing of SONIA"));
    market.fixing("SONIA", "2024-01-01", "3.65");
    let step = market.at("SONIA-COMPOUNDED", "2024-01-03");
    assert_eq!((step.figure(15), step.flags.to_string()), ("100.020001".into(), "stale".into()));
}

#[test]
fn an_average_from_a_sunday_earns_fridays_fixing_and_may_be_negative() {
    let mut market = FakeMarket::with_preset("sofr-averages", "2024-01-10", &[("30D", "3D")]);
    market.fixing("SOFR", "2024-01-05", "-7.2");
    market.fixing("SOFR", "2024-01-08", "3.6");
    market.fixing("SOFR", "2024-01-09", "-3.6");
    let step = market.at("SOFR-3D", "2024-01-10");
    // (0.9998 × 1.0001 × 0.9999 − 1) × 360 / 3
    assert_eq!((step.figure(15), step.flags.to_string()), ("-2.400119976".into(), String::new()));
    assert_eq!(step.column("fixings", "from"), ["2024-01-07", "2024-01-08", "2024-01-09"]);
}

#[test]
fn each_rule_for_the_start_of_a_period() {
    // 30 March 2024 is a Saturday, and so is 1 June.
    for (rule, end, start) in [
        ("'unadjusted'", "2024-04-30", "2024-03-30"),
        ("'preceding'", "2024-04-30", "2024-03-29"),
        ("'following'", "2024-04-30", "2024-04-01"),
        ("'modified_following'", "2024-04-30", "2024-03-29"),
        ("'preceding'", "2024-07-01", "2024-05-31"),
        ("'modified_preceding'", "2024-07-01", "2024-06-03"),
        ("'unadjusted', end_of_month = true", "2024-04-30", "2024-03-31"),
    ] {
        let rule = format!("period = '1M', start = {rule}");
        let mut market =
            FakeMarket::with_preset("sofr-averages", end, &[(r#"period = "30D", start = "unadjusted""#, &rule)]);
        market.fixing("SOFR", "2024-03-01", "1");
        assert_eq!(market.at("SOFR-30D", end).term("start", 0), start, "{rule}");
    }
}

#[test]
fn chaining_on_the_rounded_level_loses_what_rounding_does() {
    let mut market = FakeMarket::with_preset("saron-compounded", "2024-01-01", &[("decimals = 6", "decimals = 0")]);
    market.fixing("SARON", "2024-01-01", "1.44");
    market.fixing("SARON", "2024-01-02", "1.44");
    // 10,000.4 is published as 10,000, which earns 0.4 again.
    assert_eq!(market.at("SARON-COMPOUNDED", "2024-01-03").figure(15), "10000.4");
}

#[test]
fn a_figure_of_many_decimals_chains_with_all_its_digits() {
    let mut market = FakeMarket::with_preset("sofr-compounded", "2024-01-01", &[("decimals = 8", "decimals = 15")]);
    // Each night earns 0.6 in the fifteenth place, which a level would round to 1.
    (1..=4).for_each(|day| _ = market.fixing("SOFR", &format!("2024-01-0{day}"), "0.0000000000216"));
    assert_eq!(market.at("SOFR-COMPOUNDED", "2024-01-05").figure(15), "1.000000000000002");
}
