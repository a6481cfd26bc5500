use crate::files::{self, Readers};
use crate::{context::Context, failure::Outcome};
use index_ledger_core::{Attachment, ComplaintShown, Grievance, Transaction, system_time};
use index_ledger_events::{Actor, ComplaintOutcome, IndexCode, Label, Seq, Text};
use index_ledger_finance::{At, Date, Number, TimeOfDay};
use index_ledger_report::{Present, Sheet};
use schemars::JsonSchema;
use serde::Serialize;
use std::path::{Path, PathBuf};

/// Handle a complaint about published levels
///
/// The complainant's details and attachments are kept beside the log, and can be erased. Summaries, findings and
/// reasons go in the chain for good, so they must name no complainant.
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    step: Step,
}

#[derive(clap::Subcommand)]
enum Step {
    /// Open a complaint
    #[command(after_help = "Examples:
  index-ledger complaint open FTSE100-LEV4 --from 2011-08-05 --expected 6512.56 --summary 'Too low' --details who.txt")]
    Open {
        /// The index in dispute
        index: IndexCode,
        /// The first day in dispute
        #[arg(long, value_name = "DATE")]
        from: Date,
        /// The last [default: the first]
        #[arg(long, value_name = "DATE")]
        to: Option<Date>,
        /// The time on the index's own clock, if a real-time level is in dispute
        #[arg(long, value_name = "HH:MM:SS", conflicts_with = "to")]
        time: Option<TimeOfDay>,
        /// The level that the complainant expected on the first day
        #[arg(long, value_name = "NUMBER")]
        expected: Option<Number>,
        /// What is alleged, naming nobody
        #[arg(long, value_name = "TEXT")]
        summary: Text,
        /// A file that says who is complaining
        #[arg(long, value_name = "FILE")]
        details: Option<PathBuf>,
        /// Its reference [default: the next of C-1, C-2 and so on]
        #[arg(long)]
        id: Option<Label>,
    },
    /// Assign it to someone who neither published nor approved the disputed levels
    #[command(after_help = "Examples:\n  index-ledger complaint assign C-1 compliance")]
    Assign {
        /// The complaint
        id: String,
        /// The name that they act under
        investigator: Actor,
    },
    /// Keep a file with it, of up to 64 MiB
    #[command(after_help = "Examples:\n  index-ledger complaint attach C-1 letter.pdf")]
    Attach {
        /// The complaint
        id: String,
        /// The file
        file: PathBuf,
    },
    /// Replay the disputed days as known then and now, and name the inputs that account for the difference
    #[command(after_help = "Examples:
  index-ledger complaint investigate C-1
  index-ledger --actor compliance complaint investigate C-1 --finding 'The close was wrong'")]
    Investigate {
        /// The complaint
        id: String,
        /// Record this as the assigned investigator's finding [default: record nothing]
        #[arg(long, value_name = "TEXT")]
        finding: Option<Text>,
    },
    /// Close it. That takes someone independent and, unless it is withdrawn, a finding first
    #[command(after_help = "Examples:
  index-ledger --actor compliance complaint close C-1 --outcome upheld --reason 'Restated'")]
    Close {
        /// The complaint
        id: String,
        /// upheld, partly-upheld, rejected or withdrawn
        #[arg(long)]
        outcome: ComplaintOutcome,
        /// Why
        #[arg(long, value_name = "TEXT")]
        reason: Text,
    },
    /// Destroy its details and attachments. Run `copy` afterwards to reach each replica
    #[command(after_help = "Examples:\n  index-ledger complaint erase C-1 --reason 'Retention period over'")]
    Erase {
        /// The complaint
        id: String,
        /// Only what these events added [default: all]
        #[arg(long, value_delimiter = ',')]
        seq: Vec<Seq>,
        /// Why
        #[arg(long, value_name = "TEXT")]
        reason: Text,
    },
    /// List open complaints, oldest first
    #[command(after_help = "Examples:\n  index-ledger complaint list --all")]
    List {
        /// Closed ones too
        #[arg(long)]
        all: bool,
    },
    /// Show all that has been done about it
    #[command(after_help = "Examples:\n  index-ledger complaint show C-1")]
    Show {
        /// The complaint
        id: String,
    },
    /// Fetch its details or an attachment, checked against the log
    #[command(after_help = "Examples:\n  index-ledger complaint fetch C-1 --seq 1044 --output letter.pdf")]
    Fetch {
        /// The complaint
        id: String,
        /// The event that attached it [default: the complainant's details]
        #[arg(long)]
        seq: Option<Seq>,
        /// A new file, which only its owner can read
        #[arg(long, value_name = "FILE")]
        output: PathBuf,
    },
}

/// A personal item just written out.
#[derive(Serialize, JsonSchema)]
pub struct Fetched {
    position: Seq,
    /// What it was called when it was attached.
    name: Label,
    file: String,
}

impl Present for Fetched {
    fn sheet(&self) -> Sheet {
        Sheet::new("", self.position).fields([("name", (&self.name).into()), ("file", (&self.file).into())])
    }
}

fn attachment(path: &Path) -> Outcome<Attachment> {
    let content = files::read(path, Attachment::LARGEST)?;
    Ok(Attachment { name: path.file_name().unwrap_or_default().to_string_lossy().parse()?, content })
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let record = |step: &dyn Fn(&mut Transaction) -> index_ledger_core::Result<ComplaintShown>| {
        context.show(&context.write(|transaction| Ok(step(transaction)?))?)
    };
    match args.step {
        Step::Open { index, from, to, time, expected, summary, details, id } => {
            let details = details.as_deref().map(attachment).transpose()?;
            let grievance = Grievance { id, index, from, to: to.unwrap_or(from), time, expected, summary, details };
            record(&|it| it.open_complaint(&grievance))
        }
        Step::Assign { id, investigator } => record(&|it| it.assign_complaint(&id, &investigator)),
        Step::Attach { id, file } => {
            attachment(&file).and_then(|file| record(&|it| it.attach_to_complaint(&id, &file)))
        }
        Step::Investigate { id, finding: None } => context.answer(|view| view.investigation(&id)),
        Step::Investigate { id, finding: Some(finding) } => {
            context.show(&context.write(|it| Ok(it.investigate_complaint(&id, &finding)?))?)
        }
        Step::Close { id, outcome, reason } => record(&|it| it.close_complaint(&id, outcome, &reason)),
        Step::Erase { id, seq, reason } => record(&|it| it.erase_complaint(&id, &seq, &reason)),
        Step::List { all } => context.answer(|view| {
            let then =
                context.globals.position.filter(|seq| *seq != Seq::GENESIS).map(|seq| view.record(seq)).transpose()?;
            let time = context.globals.known_at.map(At::end).or(then.map(|last| last.known_at));
            Ok(view.complaints(time.unwrap_or_else(system_time).utc_date(), all))
        }),
        Step::Show { id } => context.answer(|view| view.complaint(&id)),
        Step::Fetch { id, seq, output } => {
            let (position, item) = context.ask(|view| {
                Ok((view.position(), view.attachment(&id, seq.unwrap_or(view.complaint(&id)?.complaint.seq))?))
            })?;
            files::create(&output, &item.content, Readers::Owner)?;
            context.show(&Fetched { position, name: item.name, file: output.display().to_string() })
        }
    }
}
