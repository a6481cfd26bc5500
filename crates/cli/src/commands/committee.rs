use crate::failure::{Failure, Outcome};
use crate::{context::Context, files::recorded_key as key};
use index_ledger_core::CommitteeChange;
use index_ledger_events::{Actor, ChangeKind, Member, Role, Text};

/// Show the committee, register it, or propose a change to it
///
/// Once there is a committee, no decision has effect until its members `sign`. That includes any change to the
/// committee itself, of which one can be proposed at a time: a later proposal replaces an unsigned one. A KEY is a
/// public key from `key`, or its file.
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    change: Option<Change>,
    /// Why it changes
    #[arg(long, global = true, value_name = "TEXT")]
    reason: Option<Text>,
}

#[derive(clap::Subcommand)]
enum Change {
    /// Name the whole committee. The first takes effect at once
    #[command(after_help = "Examples:
  index-ledger committee register --quorum 2 --chair chair=chair.key.pub --deputy deputy=deputy.key.pub")]
    Register {
        /// How many members must sign a decision
        #[arg(long, value_name = "COUNT")]
        quorum: u8,
        /// The chair, who with the deputy may act by the urgent route
        #[arg(long, value_name = "NAME=KEY")]
        chair: Option<String>,
        /// A deputy; repeat it for more
        #[arg(long, value_name = "NAME=KEY")]
        deputy: Vec<String>,
        /// Another member; repeat it for more
        #[arg(long, value_name = "NAME=KEY")]
        member: Vec<String>,
    },
    /// Propose a new member
    #[command(after_help = "Examples:\n  index-ledger committee add risk --key risk.key.pub")]
    Add {
        /// The name that they act under
        name: Actor,
        /// Their public key
        #[arg(long)]
        key: String,
        /// chair, deputy or member
        #[arg(long, default_value = "member")]
        role: Role,
    },
    /// Propose a member's new key. The old one then counts toward no open proposal
    #[command(after_help = "Examples:\n  index-ledger committee replace-key chair --key new.key.pub --reason 'Lost'")]
    ReplaceKey {
        /// The member
        name: Actor,
        /// Their new public key
        #[arg(long)]
        key: String,
    },
    /// Propose that a member and their key go. Decisions already in effect stand
    #[command(after_help = "Examples:\n  index-ledger committee revoke risk --reason 'Left the firm'")]
    Revoke {
        /// The member
        name: Actor,
        /// The quorum from then on [default: as it is]
        #[arg(long, value_name = "COUNT")]
        quorum: Option<u8>,
    },
    /// Propose another quorum
    #[command(after_help = "Examples:\n  index-ledger committee quorum 3")]
    Quorum {
        /// How many members must sign a decision
        count: u8,
    },
    /// Propose the kinds of change that wait for signatures. Others take effect at once, and are reviewed afterwards
    #[command(after_help = "Examples:\n  index-ledger committee wait-for exit calendar time_zone")]
    WaitFor {
        /// exit, action, calendar, time_zone or correction. They replace those chosen before [default: none]
        kinds: Vec<ChangeKind>,
    },
}

fn member((role, given): (Role, &String)) -> Outcome<Member> {
    let (name, public) = given.split_once('=').ok_or_else(|| Failure::usage(format!("--{role} takes NAME=KEY")))?;
    Ok(Member { name: name.parse()?, role, key: key(public)? })
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let change = match args.change {
        None => return context.answer(|view| Ok(view.committee())),
        Some(Change::Register { quorum, chair, deputy, member: others }) => {
            let given = [(Role::Chair, chair.as_slice()), (Role::Deputy, &deputy), (Role::Member, &others)];
            let given = given.into_iter().flat_map(|(role, all)| all.iter().map(move |it| (role, it)));
            CommitteeChange::Register { members: given.map(member).collect::<Outcome<_>>()?, quorum }
        }
        Some(Change::Add { name, key: given, role }) => CommitteeChange::Add(Member { name, role, key: key(&given)? }),
        Some(Change::ReplaceKey { name, key: given }) => CommitteeChange::ReplaceKey(name, key(&given)?),
        Some(Change::Revoke { name, quorum }) => CommitteeChange::Revoke { member: name, quorum },
        Some(Change::Quorum { count }) => CommitteeChange::Quorum(count),
        Some(Change::WaitFor { kinds }) => CommitteeChange::WaitFor(kinds.into_iter().collect()),
    };
    context.show(&context.write(|transaction| Ok(transaction.change_committee(&change, args.reason.as_ref())?))?)
}
