//! Bond terms, amounts, ratings, corporate actions, constituents and holidays.

use crate::{assert_refused, read};

const GILTS: &str = "as = 'bond', conventions = 'gilt', at = 2026-02-13";

#[test]
fn bond_terms_in_the_market_s_words() {
    let text = "ISIN;As of;Sector;Country;Ccy;Coupon (%);Coupon Frequency;Day Count;Issue Date;Maturity;Amount (EUR m);Features\n\
                us0378331005;13.02.26;Corporate;United States;usd;4,25;Semi-Annual;30/360;06.09.96;07.12.55;1.250,5;Callable\n";
    let expected = "{type:bond,isin:US0378331005,at:2026-02-13,sector:corporate,country:US,currency:USD,coupon:4.25,\
                    frequency:2,day_count:30/360-US,issue_date:1996-09-06,maturity:2055-12-07,amount:1250500000,features:[callable]}";
    assert_eq!(read(text, "as = 'bond'"), [expected]);
}

#[test]
fn a_report_of_gilts_in_issue_needs_no_options() {
    let text = "GILTS IN ISSUE ON 13 FEBRUARY 2026\n\n\
                Conventional Gilts,ISIN Code,Redemption Date,First Issue Date,Total Amount in Issue\nShort\n\
                4¼% Treasury Gilt 2027,GB00B16NNR78,07-Dec-27,06-Sep-06,\"1,000.5\"\nLong\n\
                Index-linked Gilts,ISIN Code,Redemption Date,First Issue Date,Total Amount in Issue\n\
                0 1/8% Index-linked Gilt 2073,GB00BM8Z2W66,22-Mar-73,24-Nov-21,2\nPage 1 of 1\n";
    let bonds = read(text, "as = 'bond'");
    assert!(bonds[0].ends_with("coupon:4.25,frequency:2,day_count:ACT/ACT-ICMA,issue_date:2006-09-06,maturity:2027-12-07,amount:1000500000,ex_dividend_days:7}"));
    assert!(
        bonds[1].contains("coupon:0.125")
            && bonds[1].ends_with("2073-03-22,amount:2000000,ex_dividend_days:7,features:[index_linked]}")
    );
    let amount = "{type:corporate_action,action:amount_change,instrument:GB00B16NNR78,at:2026-02-13,amount:1000500000}";
    assert_eq!(read(text, "as = 'amount'")[0], amount);
}

#[test]
fn doubtful_bond_terms_are_refused() {
    let table = |row: &str| {
        format!("isin,coupon,issue_date,maturity,amount\nGB00B16NNR78,4.25,2006-09-06,2027-12-07,1\n{row}\n")
    };
    for (row, cause) in [
        (
            "GB00B16NNR79,4.25,2006-09-06,2027-12-07,1",
            "line 3, column `isin`: `GB00B16NNR79` has a wrong ISIN check digit",
        ),
        ("GB00BM8Z2W66,4.25,2006-09-06,2001-12-07,1", "line 3, column `maturity`: must be after the issue date"),
        ("GB00BM8Z2W66,,2006-09-06,2027-12-07,1", "line 3, column `coupon`: has no value"),
        ("GB00BM8Z2W66", "line 3"),
    ] {
        assert_refused(table(row), GILTS, cause);
    }
    assert_refused(table(""), "as = 'bond', at = 2026-02-13", "--conventions");
    assert_refused(table(""), &format!("{GILTS}, set.sectr = 'x'"), "the nearest valid key is `sector`");
    let fractions = table("").replace("4.25", "0.0425");
    assert_refused(&fractions, GILTS, "--unit fraction");
    assert!(read(&fractions, &format!("{GILTS}, unit = 'fraction'"))[0].contains("coupon:4.25,"));
}

#[test]
fn a_treasury_s_cusip_gives_its_isin() {
    let text = "CUSIP,IssueDate,MaturityDate,InterestRate,Amount\n9128283N8,2018-01-02,2019-12-31,1.875,1\n";
    assert!(
        read(text, "as = 'bond', conventions = 'us_treasury', columns.at = 'IssueDate'")[0].contains("US9128283N82")
    );
}

#[test]
fn ratings_long_and_wide() {
    let expected = ["moodys,rating:Baa1", "sp,rating:BBB+"]
        .map(|it| format!("{{type:rating,instrument:ACME,at:2024-03-14,agency:{it}}}"));
    assert_eq!(
        read("Issuer,Date,Agency,Rating\nACME,2024-03-14,Moody's,Baa1\nACME,2024-03-14,S&P,BBB+ *-\n", "as = 'rating'"),
        expected
    );
    assert_eq!(read("Issuer,S&P,Moody's,Fitch\nACME,BBB+,Baa1,\n", "as = 'rating', at = 2024-03-14"), expected);
    assert_refused("Issuer,S&P,Moody's\nACME,BBB+,BBB\n", "as = 'rating', at = 2024-03-14", "line 2, column `Moody's`");
}

#[test]
fn corporate_actions_as_a_list_or_in_a_price_history() {
    let action =
        |kind, day, terms| format!("{{type:corporate_action,action:{kind},instrument:A,at:2024-03-{day},{terms}}}");
    let list = "Ticker,Ex-Date,Type,Ratio,Amount\nA,2024-03-14,Stock Split,7:1,\nA,2024-03-15,SD,,3.00\n";
    let expected = [action("split", 14, "new:7,held:1"), action("special_dividend", 15, "amount:3.00")];
    assert_eq!(read(list, "as = 'corporate_action', translate.action.SD = 'special_dividend'"), expected);
    let history = "Date,Close,Dividends,Stock Splits\n2024-03-13,9,0.0,1.0\n2024-03-14,9,0,7\n2024-03-15,9,0.28,0\n";
    let expected = [action("split", 14, "ratio:7"), action("dividend", 15, "amount:0.28")];
    assert_eq!(read(history, "as = 'corporate_action', series = 'A'"), expected);
}

#[test]
fn constituents_make_one_rebalance_for_each_review() {
    let text = "Ticker,Shares (m),Free float (%),Currency\nA,890,100,USD\nB,1.5,45.5,GBp\nTotal,891.5,,\n";
    let expected = "{type:rebalance,index:E,at:2024-03-15,constituents:[{series:A,shares:890000000,free_float:1.00,currency:USD},\
                    {series:B,shares:1500000,free_float:0.455,currency:GBX}]}";
    assert_eq!(read(text, "as = 'constituent', series = 'E', at = 2024-03-15"), [expected]);
    let reviews = "date,ticker,shares\n2024-03-15,A,1\n2024-06-21,A,2\n2024-03-15,B,3\n";
    assert_eq!(read(reviews, "as = 'constituent', series = 'E'").len(), 2);
    assert_refused(reviews.replace('B', "A"), "as = 'constituent', series = 'E'", "lists it twice");
}

#[test]
fn holidays_cover_their_first_to_their_last_day() {
    let expected = ["{type:calendar,name:london,from:2022-08-29,to:2022-09-19,holidays:[2022-08-29,2022-09-19]}"];
    let official = r#"{"england-and-wales":{"division":"england-and-wales","events":[{"date":"2022-09-19"},{"date":"2022-08-29"}]},
                       "scotland":{"division":"scotland","events":[{"date":"2022-08-01"}]}}"#;
    for text in [
        official,
        "19/09/2022\n29/08/2022\n",
        "Holiday\n2022-08-29\n2022-09-19\n",
        "Name,Day\nSummer,2022-08-29\nFuneral,2022-09-19\n",
    ] {
        assert_eq!(read(text, "as = 'holiday', series = 'london'"), expected, "{text}");
    }
}

#[test]
fn a_skipped_ex_dividend_date_shows_a_long_first_coupon() {
    let terms = |ex_dividend| {
        let text = format!(
            "ISIN,Coupon,Issue Date,Maturity,Amount,Current/Next Ex-dividend Date\n\
             GB00BPSNB460,3.75,2024-01-11,2027-03-07,1,{ex_dividend}\n"
        );
        read(text, "as = 'bond', conventions = 'gilt', at = 2024-01-12").concat()
    };
    assert!(terms("2024-08-29").contains("first_coupon:2024-09-07"));
    assert!(!terms("2024-02-27").contains("first_coupon"));
}
