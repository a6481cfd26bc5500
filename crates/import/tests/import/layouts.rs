//! Finding the table, its columns and its series.

use crate::{assert_refused, import, read};
use index_ledger_import::SkipReason;

const A: &str = "series = 'A'";
const TWO_DAYS: [&str; 2] = ["A 2024-03-14 10.5", "A 2024-03-15 11.25"];

#[test]
fn one_table_reads_alike_however_it_is_laid_out() {
    for text in [
        "date,close\n2024-03-14,10.5\n2024-03-15,11.25",
        "2024-03-14,10.5\n2024-03-15,11.25\n",
        "Closing prices\n\n2024-03-14,10.5\n2024-03-15,11.25\n",
        "CLOSE ,DATE \r10.5,2024-03-14\r\n   \n11.25,2024-03-15\r,\n,\n",
        "Prices\n\nDate;Open;Close;\n;GBP;GBP;\n2024-03-14;1;10,5;\n2024-03-15;2;11,25;\nTotal;3;21,75;\nSource: a bank; 2024\n",
        "Exported,2024-04-01\nRows,2\nSeries,A\n\nDate,Open,Close\n2024-03-14,1,10.5\n2024-03-15,2,11.25\n",
        "sep=|\nDay|Figure\n2024-03-14|10.5\n2024-03-15|11.25\n",
        ",when,figure\n0,2024-03-14,10.5\n1,2024-03-15,11.25\n",
        "Title:  Prices, daily\n\nDATE       LAST PRICE\n2024-03-14  10.5\n2024-03-15 11.25\n",
        "Date         Close\n-----------  -----\n14 Mar 2024   10.5\n15 Mar 2024  11.25\n(2 rows)\n",
        "```csv\n\"Date\", \"Close\", \"Note\"\n\"2024-03-14\", \"10.5\", \"a, \"\"b\"\"\nc\"\n# a comment\n2024-03-15,11.25,\n```\n",
        "date,close\n2024-03-14,10.5\n\u{feff}date,close\n2024-03-15,11.25\n\u{1a}",
        "Price,Close,Close,Open\nTicker,B,A,A\nDate,,,\n2024-03-14,1,10.5,2\n2024-03-15,1,11.25,2\n",
        "<TICKER>,<DATE>,<CLOSE>\n^X,20240314,10.5\n^X,20240315,11.25\n",
        "date,symbol,close\n2024-03-14,B,1\n2024-03-14,A,10.5\n2024-03-15,A,11.25\n",
        "index,date,level,rounded\nB,2024-03-14,1,1\nA,2024-03-14,10.5,11\nA,2024-03-15,11.25,11\n",
        "Date,B,A\n2024-03-14,1,10.5\n2024-03-15,2,11.25\n2024-03-18,3,N/A\n",
        "Datum\tKurs\n45365\t10,5\n45366\t11,25\n",
    ] {
        assert_eq!(read(text, A), TWO_DAYS, "{text}");
    }
}

#[test]
fn every_row_is_accounted_for_and_events_know_their_line() {
    let text = "Title\n\ndate,kind,close\n2024-03-14,x,1\n2024-03-15,x,NA\n2024-03-18,y,2\n2024-03-19,x,3\n";
    let (entries, tally) = import(text, "series = 'A', except.kind = 'Y'").unwrap();
    assert_eq!(entries.iter().map(|entry| entry.row).collect::<Vec<_>>(), [Some(4), Some(7)]);
    let skipped: Vec<_> = tally.skipped.into_iter().map(|skipped| (skipped.reason, skipped.lines)).collect();
    use SkipReason::{Blank, Filtered, Heading, NoValue};
    assert_eq!(skipped, [(Heading, vec![1, 3]), (Blank, vec![2]), (Filtered, vec![6]), (NoValue, vec![5])]);
}

#[test]
fn a_malformed_row_is_refused_wherever_it_stands() {
    let rows = ["2024-03-14,10.5,7", "2024-03-15,11.25,7", "2024-03-18,12,7", "2024-03-19,13,7"];
    for (bad, cause) in [
        ("2024-02-30,1.5,7", "is not a day of the calendar"),
        ("soon,1.5,7", "is not a date"),
        (",1.5,7", "has no value"),
        ("########,1.5,7", "is not a date"),
        ("2024-03-20,about 3,7", "column `close`: `about 3` is not a number"),
        ("2024-03-20,#DIV/0!,7", "is not a number"),
        ("2024-03-20,1,234.5,7", "has 4 cells"),
        ("2024-03-20,1", "has fewer cells"),
        ("2024-03-20;1.5;7", "is not a date"),
        ("2024-03-20,\"1.5,7", "quotation mark"),
    ] {
        for place in [0, 2, 4] {
            let text = [&["date,close,volume"], &rows[..place], &[bad], &rows[place..]].concat().join("\n");
            assert_refused(&text, A, cause);
            assert_refused(&text, A, &format!("line {}", place + 2));
        }
    }
    assert_refused("date,close\n2024-03-14,1\noops\n2024-03-15,2\n", A, "line 3, column `date`");
}

#[test]
fn faults_come_together_up_to_a_limit() {
    let text = |rows| format!("date,close\n2024-03-14,1\n{}", "2024-03-15,x\n".repeat(rows));
    assert_eq!(import(text(3), A).unwrap_err().problems.len(), 3);
    assert_eq!(import(text(5000), A).unwrap_err().problems.len(), 50);
}

#[test]
fn a_doubtful_column_or_series_is_asked_for() {
    for (text, keys, cause) in [
        ("date,one,two\n2024-03-14,1.5,2.5\n", A, "choose with --column HEADER, from `one`, `two`"),
        ("date,price,close\n2024-03-14,1.5,2.5\n", A, "several columns"),
        ("date,volume\n2024-03-14,100\n", A, "needs `price`"),
        ("date,close,other\n2024-03-14,,2.5\n", A, "has no values: choose with --column, from `other`"),
        ("date,close\n2024-03-14,1\n", "", "--series NAME"),
        ("date,close\n2024-03-14,1\n", "series = 'A', column = 'last'", "its columns are `date`, `close`"),
        ("maturity,close\n2024-03-14,1\n", A, "--at DATE"),
        ("date,symbol,close\n2024-03-14,B,1\n2024-03-14,C,2\n", A, "has no `A`, only `B`, `C`"),
        ("date,symbol,close\n2024-03-14,A,1\n2024-03-14,B,1\n2024-03-15,,2\n", A, "line 4"),
        ("date,symbol,close\n2024-03-14,ABC,1\n2024-03-15,abc,2\n", "", "only in letter case"),
        ("date,isin,close\n2024-03-14,GB00B16NNR79,1\n", "", "check digit"),
        ("date,bid,ask\n2024-03-14,1,\n", A, "a bid needs an offer"),
        ("date,close,open\n2024-03-14,1,2\ndate,open,close\n2024-03-15,3,4\n", A, "starts another table"),
        ("date,close\n", A, "no rows of data"),
        ("", A, "is empty"),
        ("<!DOCTYPE html><html>Sign in</html>", A, "web page"),
    ] {
        assert_refused(text, keys, cause);
    }
}

#[test]
fn wide_tables_give_a_series_for_each_column() {
    let text = "Date,USD,JPY,\n2024-03-14,1.09,N/A,\n2024-03-15,1.08,161.5,\n";
    let all = ["EURUSD 2024-03-14 1.09", "EURUSD 2024-03-15 1.08", "EURJPY 2024-03-15 161.5"];
    assert_eq!(read(text, "series = 'EUR{column}'"), all);
    assert_eq!(read(text, "wide.YEN = 'jp'"), ["YEN 2024-03-15 161.5"]);
    assert_eq!(read(text, "series = 'YEN', column = '#3'"), ["YEN 2024-03-15 161.5"]);
}

#[test]
fn long_tables_name_series_sides_and_sources() {
    let text = "date,pair,spot_bid,spot_ask,forward_bid,forward_ask,source\n2024-03-14,NA,1.1,1.2,1.3,1.4,bank\n";
    assert_eq!(read(text, "column = 'spot'"), ["NA 2024-03-14 1.1 / 1.2"]);
    assert_eq!(read(text, "column = 'forward', series = '{pair}.1M'"), ["NA.1M 2024-03-14 1.3 / 1.4"]);
    assert_eq!(import(text, "column = 'spot'").unwrap().0[0].source.as_ref().unwrap().as_str(), "bank");
}

#[test]
fn a_total_is_not_a_series() {
    assert_eq!(read("ticker,price\nA,1\nB,2\nTotal,3\n", "at = 2024-03-14"), ["A 2024-03-14 1", "B 2024-03-14 2"]);
    assert_refused("ticker,price\nA,1\nTotal,3\nB,2\n", "at = 2024-03-14", "line 3");
}

#[test]
fn short_rows_are_read_where_they_are_a_habit() {
    let text = "date,level,average\n2024-03-12,1\n2024-03-13,2\n2024-03-14,3\n2024-03-15,4,2.5\n";
    assert_eq!(read(text, A).len(), 4);
}
