//! The fields of operations. A name means the same in all of them, on a form and in the API.

use index_ledger_events::{Cause, ComplaintOutcome};
use index_ledger_import::{DateOrder, DecimalMark, TableKind};

/// How a value is entered.
#[derive(Clone, Copy)]
pub enum Control {
    Line,
    Lines,
    /// True or false.
    Tick,
    Choice(fn() -> Vec<&'static str>),
    File,
}

pub struct Field {
    pub label: &'static str,
    pub hint: &'static str,
    pub control: Control,
}

/// Those that a form fills in by itself.
pub const UNSHOWN: [&str; 4] = ["dry_run", "shown", "appended", "corrected"];

macro_rules! choice {
    ($words:ty) => {
        Control::Choice(|| <$words>::ALL.iter().map(|word| word.as_str()).collect())
    };
}

pub fn field(name: &str) -> Field {
    use Control::{File, Line, Lines, Tick};
    let (label, hint, control) = match name {
        "index" => ("Indices", "Codes, patterns or definitions, one on each line.", Lines),
        "about" => ("Index", "The code of the one in dispute.", Line),
        "from" => ("First day", "Such as 2024-03-05.", Line),
        "to" => ("Last day", "By default, the first.", Line),
        "through" => ("Last day", "By default, as far as each index has inputs.", Line),
        "time" => ("Time", "On the index's own clock, if a real-time level is in dispute.", Line),
        "series" => ("Series", "The name of the input or instrument.", Line),
        "seq" => ("Event", "Its number in the log.", Line),
        "last_seq" => ("Last event", "If several were recorded together.", Line),
        "changes" => ("Changes", "Their numbers, one on each line. By default, all that await a decision.", Lines),
        "value" => ("Right value", "The price, or the rate in percent.", Line),
        "bid" => ("Right bid", "", Line),
        "offer" => ("Right offer", "", Line),
        "withdraw" => ("Withdraw it", "Nothing is put in its place.", Tick),
        "cause" => ("Class of error", "For the recalculation policy. By default, the usual one.", choice!(Cause)),
        "reason" => ("Reason", "It stays in the log for good.", Lines),
        "id" => ("Complaint", "Its reference, such as C-1.", Line),
        "expected" => ("Level expected", "What the complainant says it should be.", Line),
        "summary" => ("What is alleged", "Name nobody here.", Lines),
        "details" => ("Who is complaining", "Only a token made with --complaints is shown this.", Lines),
        "investigator" => ("Investigator", "The name of their compliance token, letter for letter.", Line),
        "finding" => ("Finding", "It stays in the log for good, so name no complainant.", Lines),
        "outcome" => ("Outcome", "", choice!(ComplaintOutcome)),
        "file" => ("File", "CSV, a workbook, Parquet, JSON or XML, of up to 8 MiB.", File),
        "as" => ("Its rows are", "Leave it for a file of JSON events.", choice!(TableKind)),
        "source" => ("Source", "Who supplied the values.", Line),
        "column" => ("Column of values", "Its header, if the file has several.", Line),
        "sheet" => ("Sheet", "Of a workbook, or the file in a zip archive.", Line),
        "date_order" => ("Order of dates", "If the dates do not show it.", choice!(DateOrder)),
        "decimal_mark" => ("Decimal mark", "If the numbers do not show it.", choice!(DecimalMark)),
        "zone" => ("Time zone", "Of times that give no offset, such as Europe/London.", Line),
        "options" => ("Other options", "As in a mapping file: --unit bp is written unit = \"bp\".", Lines),
        "correct" => ("Reason for corrections", "With one, values that differ from the ledger's replace them.", Line),
        "keep" => ("Keep the file", "It is stored with the ledger, as evidence.", Tick),
        "appended" => ("Events to be added", "As a dry run gave it. Any other count is refused.", Line),
        "corrected" => ("Values to be corrected", "As a dry run gave it. Any other count is refused.", Line),
        "shown" => {
            ("What was shown", "The digest that a dry run gave. If other levels are now due, none is published.", Line)
        }
        "dry_run" => ("Dry run", "Say what would happen, and record nothing.", Tick),
        "seen" => {
            ("The position last looked at", "If a later event bears on this, it is refused with status 409.", Line)
        }
        _ => ("", "", Line),
    };
    Field { label, hint, control }
}
