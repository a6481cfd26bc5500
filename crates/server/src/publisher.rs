//! Publishing unattended. One thread sends real-time levels on the second, and another looks after snapshots and closes.
//!
//! Neither keeps anything that matters: what is due is read from the log, and read again once it is this server's turn
//! to write. So a server that starts again, or a second one, publishes nothing twice.

use crate::{Service, locked};
use index_ledger_core::{AsOf, Error, HeldBack, HoldCause, Patience, Result, Stamp, Unattended};
use index_ledger_events::Label;
use index_ledger_finance::Instant;
use index_ledger_report::printable;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::time::{self, Duration};

/// How often the clock is read. Rounds are due at whole seconds.
const GLANCE: Duration = Duration::from_millis(10);
/// The least time between two looks for snapshots and closes.
const LEAST_PAUSE: Duration = Duration::from_millis(250);
/// While something is held back each look calculates it again, so the pause is this many times as long as the look.
const PAUSE_FACTOR: u32 = 9;
const LONGEST_PAUSE: Duration = Duration::from_secs(15);

/// Who publishes, and how long they wait.
pub struct Publisher {
    stamp: Stamp,
    patience: Patience,
    standing: Mutex<Standing>,
}

/// How publishing stands, for the metrics and the console.
#[derive(Clone, Default)]
pub struct Standing {
    /// When snapshots and closes were last looked for without a failure.
    pub looked_at: Option<Instant>,
    pub held: Vec<HeldBack>,
    pub publications: u64,
    pub rounds: u64,
    pub real_time_levels: u64,
    pub withheld_levels: u64,
    /// From the time of the last round until it was durable.
    pub round_delay: Option<Duration>,
    /// Why the last attempt at each of the two jobs failed, if it did.
    pub failures: BTreeMap<Job, String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Job {
    Rounds,
    Closes,
}

impl Publisher {
    pub fn new(stamp: Stamp, patience: Patience) -> Self {
        Self { stamp, patience, standing: Mutex::default() }
    }

    pub(crate) fn standing(&self) -> Standing {
        locked(&self.standing).clone()
    }

    /// Checks that the ledger would take its commits.
    pub(crate) fn check(&self, service: &Service) -> Result<()> {
        let checked = service.ledger.write(&self.stamp, |transaction| transaction.check_publisher());
        service.after_writing();
        checked
    }

    /// Publishes until the server is told to stop.
    pub(crate) fn run(&self, service: &Service) {
        std::thread::scope(|scope| {
            scope.spawn(|| self.send_rounds(service));
            self.publish_levels(service);
        });
    }

    /// Does a job once. A failure is logged when it is new, and the job is tried again at its next time.
    fn attempt<T>(&self, service: &Service, job: Job, work: impl FnOnce() -> Result<T>) -> Option<T> {
        let outcome = catch_unwind(AssertUnwindSafe(work));
        let outcome =
            outcome.unwrap_or_else(|_| Err(Error::Failed("the publisher failed: see the server's log".into())));
        service.after_writing();
        let mut standing = locked(&self.standing);
        match &outcome {
            Ok(_) => drop(standing.failures.remove(&job)),
            Err(error) if standing.failures.get(&job) == Some(&error.to_string()) => {}
            Err(error) => {
                tracing::error!("nothing can be published: {error}");
                standing.failures.insert(job, error.to_string());
            }
        }
        outcome.ok()
    }

    fn send_rounds(&self, service: &Service) {
        let (mut last_second, mut tried) = (None, BTreeMap::new());
        while !service.watch.is_stopping() {
            let second = Some(service.ledger.now().nanos().div_euclid(1_000_000_000));
            if std::mem::replace(&mut last_second, second) != second {
                self.attempt(service, Job::Rounds, || self.send_what_is_due(service, &mut tried));
            }
            std::thread::sleep(GLANCE);
        }
    }

    /// `tried` has each definition's last round. One that had nothing to send is not tried again.
    fn send_what_is_due(&self, service: &Service, tried: &mut BTreeMap<Label, Instant>) -> Result<()> {
        let due = service.ledger.view(AsOf::Latest)?.rounds_due()?;
        if due.iter().all(|(definition, at)| tried.get(definition) == Some(at)) {
            return Ok(());
        }
        let (rounds, position) =
            service.ledger.write(&self.stamp, |it| it.send_rounds().map(|rounds| (rounds, it.position())))?;
        service.watch.note_head(position);
        tried.extend(due);
        let (now, mut standing) = (service.ledger.now(), locked(&self.standing));
        for round in rounds {
            standing.rounds += 1;
            standing.real_time_levels += round.levels.len() as u64;
            standing.withheld_levels += round.withheld_indices().count() as u64;
            standing.round_delay = Some(Duration::from_nanos(now.nanos().abs_diff(round.at.nanos())));
        }
        Ok(())
    }

    fn publish_levels(&self, service: &Service) {
        let mut unattended = Unattended::new(self.patience);
        while !service.watch.is_stopping() {
            let (began, now) = (time::Instant::now(), service.ledger.now());
            let pass = self.attempt(service, Job::Closes, || unattended.pass(&service.ledger, &self.stamp));
            let mut pause = (began.elapsed() * PAUSE_FACTOR).clamp(LEAST_PAUSE, LONGEST_PAUSE);
            if let Some(pass) = pass {
                let mut standing = locked(&self.standing);
                for it in &pass.published {
                    tracing::info!("published {} from {} to {}", it.index, it.from, it.to);
                    standing.publications += u64::from(it.days + it.snapshots);
                    // There may be more to catch up with.
                    pause = GLANCE;
                }
                let is_new = |it: &&HeldBack| it.cause == HoldCause::Blocked && !standing.held.contains(it);
                if let Some(it) = pass.held.iter().find(is_new) {
                    tracing::warn!("{} is held back on {}: {}", it.index, it.date, printable(&it.reason));
                }
                (standing.looked_at, standing.held) = (Some(now), pass.held);
            }
            let until = time::Instant::now() + pause;
            while time::Instant::now() < until && !service.watch.is_stopping() {
                std::thread::sleep(GLANCE);
            }
        }
    }
}
