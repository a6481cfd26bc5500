//! A commit as one transaction, conditional on the head.
//!
//! The condition and the primary key make it safe. The advisory lock makes it fair, and makes a writer that lost its
//! connection wait for the fate of its own transaction before asking about it.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use postgres::binary_copy::BinaryCopyInWriter;
use postgres::error::SqlState;
use postgres::types::Type;

use super::pool::{Attempt, Connection, Failure};
use super::spool::Spool;
use super::{Postgres, files, signed};
use crate::error::During;
use crate::medium::Span;
use crate::{Appender, Block, Cursor, Frame, Frames, LogError, Medium, Result, frame, locked};

pub(super) const LOCK: i64 = i64::from_be_bytes(*b"IDXLEDGR");

/// The frames of a commit that has yet to be sent.
pub(super) struct Staged {
    pub base: Cursor,
    spool: Arc<dyn Medium>,
}

impl Staged {
    /// Whether one of its blocks ends at `place`.
    pub fn reaches(&self, place: Cursor) -> bool {
        let hash_at = place.offset.checked_sub(self.base.offset).and_then(|length| length.checked_sub(32));
        hash_at.is_some_and(|at| Span::new(&self.spool, at, 32).bytes().is_ok_and(|hash| hash == place.previous.0))
    }

    pub fn frames(&self, from: Cursor, to: Cursor) -> Frames {
        let start = from.offset.max(self.base.offset);
        Span::new(&self.spool, start - self.base.offset, to.offset.saturating_sub(start)).frames()
    }
}

pub(super) struct PostgresAppender {
    store: Postgres,
    wait: Duration,
    staged: Option<(Arc<Staged>, Cursor)>,
    /// A transaction that has held the lock since `begin`, so that a slow writer is not beaten for ever.
    turn: Option<Connection>,
    lost_race: bool,
    /// Whether everything that could be seen when this writer started, or last failed, is known to be replicated.
    settled: bool,
}

impl PostgresAppender {
    pub fn new(store: Postgres, wait: Duration) -> Self {
        let wait = wait.max(store.pool.patience);
        Self { store, wait, staged: None, turn: None, lost_race: false, settled: false }
    }

    fn take_turn(&self) -> Attempt<Connection> {
        let mut db = self.store.pool.take()?;
        db.begin(LOCK, self.wait)?;
        Ok(db)
    }

    fn end_turn(&self, mut db: Connection) {
        if db.run("ROLLBACK").is_ok() {
            self.store.pool.give_back(db);
        }
    }

    /// Commits once every earlier commit is as safe as a new one would be. A primary that restarts, or whose wait
    /// is cancelled, shows rows that its synchronous standby may not have.
    fn settle(&self, mut db: Connection) -> Attempt<()> {
        db.run("SELECT pg_logical_emit_message(true, 'index-ledger', ''::text)")?;
        db.commit().map(|()| self.store.pool.give_back(db))
    }
}

/// Inserts the blocks if the log still ends at their base, and says whether it did.
fn insert(db: &mut Connection, staged: &Staged, end: Cursor) -> Attempt<bool> {
    let (mut height, mut offset) = (signed(staged.base.height), signed(staged.base.offset));
    let count = end.height.saturating_sub(staged.base.height) as usize;
    let mut rows = staged.frames(staged.base, end).take(count).map(|frame| -> Result<(i64, i64, Frame)> {
        let frame = frame.during("read a temporary file")?;
        (height, offset) = (height + 1, offset + (frame.body.len() + frame::OVERHEAD) as i64);
        Ok((height - 1, offset, frame))
    });
    let Some((height, offset, first)) = rows.next().transpose()? else { return Ok(true) };
    let inserted = db.query(
        "INSERT INTO index_ledger.blocks SELECT $1, $2, $3, $4
         WHERE EXISTS (SELECT FROM index_ledger.blocks WHERE height = $1 - 1 AND hash = $5)
         ON CONFLICT DO NOTHING RETURNING height",
        &[
            (&height, Type::INT8),
            (&offset, Type::INT8),
            (&first.hash.0.as_slice(), Type::BYTEA),
            (&first.body, Type::BYTEA),
            (&staged.base.previous.0.as_slice(), Type::BYTEA),
        ],
    )?;
    if count > 1 && !inserted.is_empty() {
        let sink = db.client.copy_in("COPY index_ledger.blocks FROM STDIN (FORMAT binary)")?;
        let mut out = BinaryCopyInWriter::new(sink, &[Type::INT8, Type::INT8, Type::BYTEA, Type::BYTEA]);
        for row in rows {
            let (height, offset, frame) = row?;
            out.write(&[&height, &offset, &frame.hash.0.as_slice(), &frame.body])?;
        }
        out.finish()?;
    }
    Ok(!inserted.is_empty())
}

fn holds(db: &mut Connection, end: Cursor) -> Attempt<bool> {
    let sql = "SELECT FROM index_ledger.blocks WHERE height = $1 - 1 AND hash = $2";
    Ok(!db.query(sql, &[(&signed(end.height), Type::INT8), (&end.previous.0.as_slice(), Type::BYTEA)])?.is_empty())
}

impl Appender for PostgresAppender {
    fn begin(&mut self) -> Result<Cursor> {
        self.abandon();
        let pool = &self.store.pool;
        if self.settled && !self.lost_race {
            return pool.with(|db| self.store.read_head(db));
        }
        let outcome = pool.persist(|| {
            let mut db = self.take_turn()?;
            let head = self.store.read_head(&mut db)?;
            if self.settled { Ok((head, Some(db))) } else { self.settle(db).map(|()| (head, None)) }
        });
        let head;
        (head, self.turn) = outcome.map_err(|failure| pool.explain(failure))?;
        (self.settled, self.lost_race) = (true, false);
        Ok(head)
    }

    fn stage(&mut self, block: &Block) -> Result<()> {
        let (staged, end) = self.staged.get_or_insert_with(|| {
            let staged = Arc::new(Staged { base: block.start(), spool: Arc::new(Spool::new()) });
            let mut all = locked(&self.store.staged);
            all.retain(|other| other.strong_count() > 0);
            all.push(Arc::downgrade(&staged));
            (staged, block.end())
        });
        *end = block.end();
        let position = block.start().offset.saturating_sub(staged.base.offset);
        staged.spool.write_at(position, &frame::of_block(block)).during("write a temporary file")
    }

    fn commit(&mut self) -> Result<()> {
        let Some((staged, end)) = self.staged.take() else { return Ok(()) };
        let (pool, mut turn, mut in_doubt) = (&self.store.pool, self.turn.take(), false);
        let outcome = pool.persist(|| {
            let mut db = turn.take().map_or_else(|| self.take_turn(), Ok)?;
            if in_doubt && holds(&mut db, end)? {
                return self.settle(db).map(|()| true);
            }
            if !insert(&mut db, &staged, end)? {
                self.end_turn(db);
                return Ok(false);
            }
            in_doubt = true;
            db.commit().map(|()| pool.give_back(db)).map(|()| true)
        });
        (self.settled, self.lost_race) = (outcome.is_ok(), matches!(outcome, Ok(false)));
        match outcome {
            Ok(true) => {
                self.store.witness(end);
                Ok(())
            }
            Ok(false) => Err(LogError::Conflict),
            Err(Failure::Refused(error)) if error.code() == Some(&SqlState::UNIQUE_VIOLATION) => {
                let what = format!("{} has blocks beyond a gap in its log", pool.url);
                Err(LogError::Damaged { what, remedy: super::REMEDY })
            }
            Err(failure) if in_doubt => Err(LogError::Unavailable(format!(
                "the commit may or may not be stored, and is safe to repeat: {}",
                pool.explain(failure)
            ))),
            Err(failure) => Err(pool.explain(failure)),
        }
    }

    fn abandon(&mut self) {
        self.staged = None;
        if let Some(db) = self.turn.take() {
            self.end_turn(db);
        }
    }

    fn put_file(&mut self, name: &str, content: &mut dyn Read) -> Result<()> {
        files::put(&self.store.pool, name, content)
    }

    fn erase_file(&mut self, name: &str) -> Result<()> {
        files::erase(&self.store.pool, name)
    }

    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}
