//! The same blocks as rows of PostgreSQL, which does the replication. One database holds one ledger.

mod appender;
mod files;
mod pool;
mod spool;
mod tls;
mod url;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;
use std::{env, io, vec};

use postgres::types::Type;

use self::appender::{PostgresAppender, Staged};
use self::pool::{Attempt, Connection, Pool};
pub use self::url::PostgresUrl;
use crate::block::HEADER_LEN;
use crate::frame::{MAX_BODY, OVERHEAD};
use crate::{Appender, Block, Copies, Cursor, Frame, Frames, Hash, LogError, Result, Store, VaultFile, locked};

const SCHEMA_VERSION: i32 = 1;
const REMEDY: &str = "restore the database from a backup, or `index-ledger copy` a replica or export into a new one";
/// One read fetches at most this many blocks, and this many bytes after its first block.
const BATCH_BLOCKS: u64 = 2048;
const BATCH_BYTES: u64 = 4 << 20;

#[derive(Clone)]
pub(crate) struct Postgres {
    pool: Arc<Pool>,
    /// What this process's writers have staged.
    staged: Arc<Mutex<Vec<Weak<Staged>>>>,
    /// The furthest head that this process has seen, from which the log must never go back.
    seen: Arc<Mutex<Cursor>>,
}

fn signed(number: u64) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}

fn damaged(what: String) -> LogError {
    LogError::Damaged { what, remedy: REMEDY }
}

fn flag(db: &mut Connection, sql: &str) -> Attempt<bool> {
    Ok(db.query(sql, &[])?.first().map(|row| row.try_get(0)).transpose()?.unwrap_or(false))
}

fn in_recovery(db: &mut Connection) -> Attempt<bool> {
    flag(db, "SELECT pg_is_in_recovery()")
}

fn has_tables(db: &mut Connection) -> Attempt<bool> {
    flag(db, "SELECT true FROM pg_tables WHERE schemaname = 'index_ledger' AND tablename IN ('version', 'blocks')")
}

impl Postgres {
    pub fn create(url: &PostgresUrl, genesis: &Block) -> Result<()> {
        let (pool, mut in_doubt) = (Pool::open(url)?, false);
        let hash = genesis.hash().0.to_vec();
        pool.with(|db| {
            db.begin(appender::LOCK, pool.patience)?;
            if has_tables(db)? {
                let sql = "SELECT FROM index_ledger.blocks WHERE height = 0 AND hash = $1";
                if !in_doubt || db.query(sql, &[(&hash, Type::BYTEA)])?.is_empty() {
                    return Err(LogError::Exists(format!("a ledger at {url}")).into());
                }
            } else {
                db.run(include_str!("schema.sql"))?;
                let end = signed(genesis.end().offset);
                let values = [(&end as _, Type::INT8), (&hash as _, Type::BYTEA), (&genesis.bytes() as _, Type::BYTEA)];
                db.query("INSERT INTO index_ledger.blocks VALUES (0, $1, $2, $3)", &values)?;
            }
            in_doubt = true;
            db.commit()
        })
    }

    pub fn open(url: &PostgresUrl) -> Result<Self> {
        let pool = Pool::open(url)?;
        let version = pool.with(|db| {
            if !has_tables(db)? {
                return Err(LogError::NoLedger(url.to_string()).into());
            }
            let rows = db.query("SELECT version FROM index_ledger.version ORDER BY version DESC LIMIT 1", &[])?;
            Ok(rows.first().map(|row| row.try_get::<_, i32>(0)).transpose()?)
        })?;
        match version {
            Some(SCHEMA_VERSION) => {
                Ok(Self { pool: pool.into(), staged: Arc::default(), seen: Arc::new(Mutex::new(Cursor::START)) })
            }
            Some(version) if version > SCHEMA_VERSION => {
                Err(LogError::Unavailable(format!("{url} has schema version {version}; upgrade index-ledger")))
            }
            _ => Err(damaged(format!("{url} does not give its schema's version"))),
        }
    }

    fn witness(&self, head: Cursor) {
        let mut seen = locked(&self.seen);
        if head.height > seen.height {
            *seen = head;
        }
    }

    fn behind(&self) -> LogError {
        let url = &self.pool.url;
        LogError::Unavailable(format!("the standby {url} is behind what was read before; wait, or use the primary"))
    }

    fn read_head(&self, db: &mut Connection) -> Attempt<Cursor> {
        let seen = *locked(&self.seen);
        let sql = "SELECT height, end_offset, hash, substring(bytes FOR $1),
                          $2 = 0 OR EXISTS (SELECT FROM index_ledger.blocks WHERE height = $2 - 1 AND hash = $3)
                   FROM index_ledger.blocks ORDER BY height DESC LIMIT 1";
        let (length, height, hash) = (HEADER_LEN as i32, signed(seen.height), seen.previous.0.as_slice());
        let rows = db.query(sql, &[(&length, Type::INT4), (&height, Type::INT8), (&hash, Type::BYTEA)])?;
        let row = rows.first().ok_or_else(|| damaged("the log has been emptied".into()))?;
        let (height, offset): (i64, i64) = (row.try_get(0)?, row.try_get(1)?);
        let hash = Hash(row.try_get::<_, &[u8]>(2)?.try_into().unwrap_or_default());
        let last = Block::parse(row.try_get(3)?, hash, 0).filter(|last| signed(last.height()) == height && offset > 0);
        let last = last.ok_or_else(|| damaged(format!("the last row, block {height}, has been altered")))?;
        if !last.ends_commit() {
            return Err(damaged("the log ends in the middle of a commit, so rows have been removed".into()).into());
        }
        if !row.try_get::<_, bool>(4)? {
            let lost = format!("the log no longer holds event {}, which it did", seen.next_seq.saturating_sub(1));
            return Err(if in_recovery(db)? { self.behind() } else { damaged(lost) }.into());
        }
        let head = Cursor { offset: offset.unsigned_abs(), ..last.end() };
        self.witness(head);
        Ok(head)
    }

    /// The next blocks from `height`, which starts at `offset`, up to the first that is missing.
    fn batch(&self, height: u64, offset: u64, to: u64) -> Result<Vec<Frame>> {
        let sql = "SELECT height, hash, CASE WHEN octet_length(bytes) <= $4 THEN bytes ELSE '' END
                   FROM index_ledger.blocks
                   WHERE height >= $1 AND height < $2 AND (height = $1 OR end_offset <= $3) ORDER BY height";
        let [from, to, end, longest] =
            [height, to.min(height.saturating_add(BATCH_BLOCKS)), offset.saturating_add(BATCH_BYTES), MAX_BODY as u64]
                .map(signed);
        self.pool.with(|db| {
            let values = [&from, &to, &end, &longest].map(|number| (number as _, Type::INT8));
            let mut frames = Vec::new();
            for (row, expected) in db.query(sql, &values)?.iter().zip(from..to) {
                if row.try_get::<_, i64>(0)? != expected {
                    break;
                }
                let hash = Hash(row.try_get::<_, &[u8]>(1)?.try_into().unwrap_or_default());
                frames.push(Frame { hash, body: row.try_get(2)? });
            }
            if frames.is_empty() && in_recovery(db)? && signed(self.read_head(db)?.height) <= from {
                return Err(self.behind().into());
            }
            Ok(frames)
        })
    }
}

struct Rows {
    store: Postgres,
    height: u64,
    offset: u64,
    to: u64,
    batch: vec::IntoIter<Frame>,
}

impl Iterator for Rows {
    type Item = io::Result<Frame>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.batch.len() == 0 && self.height < self.to {
            match self.store.batch(self.height, self.offset, self.to) {
                Ok(batch) => self.batch = batch.into_iter(),
                Err(error) => return Some(Err(io::Error::other(error))),
            }
        }
        let frame = self.batch.next()?;
        self.height += 1;
        self.offset = self.offset.saturating_add((frame.body.len() + OVERHEAD) as u64);
        Some(Ok(frame))
    }
}

impl Store for Postgres {
    fn location(&self) -> String {
        self.pool.url.to_string()
    }

    fn remedy(&self) -> &'static str {
        REMEDY
    }

    fn head(&self) -> Result<Cursor> {
        self.pool.with(|db| self.read_head(db))
    }

    fn frames(&self, from: Cursor, to: Cursor) -> Frames {
        let Cursor { height, offset, .. } = from;
        let rows = |to: u64| Rows { store: self.clone(), height, offset, to, batch: vec::IntoIter::default() };
        match locked(&self.staged).iter().filter_map(Weak::upgrade).find(|staged| staged.reaches(to)) {
            Some(staged) => Box::new(rows(staged.base.height).chain(staged.frames(from, to))),
            None => Box::new(rows(to.height)),
        }
    }

    fn appender(&self, _holder: &str, wait: Duration) -> Result<Box<dyn Appender>> {
        if self.is_standby()? {
            let url = &self.pool.url;
            return Err(LogError::Unavailable(format!("{url} is a standby, which is read-only; write to the primary")));
        }
        Ok(Box::new(PostgresAppender::new(self.clone(), wait)))
    }

    fn file(&self, name: &str) -> Result<Option<VaultFile>> {
        files::open(&self.pool, name)
    }

    fn files(&self) -> Result<Vec<String>> {
        files::list(&self.pool)
    }

    fn check_copies(&self) -> Result<Copies> {
        let offsets = "SELECT height FROM (
                           SELECT height, end_offset::numeric - octet_length(bytes) - $1
                               - lag(end_offset, 1, 0::bigint) OVER (ORDER BY height) AS error
                           FROM index_ledger.blocks
                       ) AS sums WHERE error <> 0 OR height < 0 ORDER BY height LIMIT 1";
        let orphans = "SELECT true FROM index_ledger.vault GROUP BY name HAVING min(part) <> 0 LIMIT 1";
        let risks = [
            (
                "SELECT has_table_privilege('index_ledger.blocks', 'UPDATE, DELETE, TRUNCATE')",
                "this role could alter the log; for daily work use one that can only select and insert",
            ),
            ("SELECT current_setting('fsync') = 'off'", "the server runs with fsync off, so a crash can lose commits"),
            ("SELECT pg_is_in_recovery()", "this is a standby, and its primary may hold later events"),
        ];
        self.pool.with(|db| {
            if let Some(row) = db.query(offsets, &[(&(OVERHEAD as i32), Type::INT4)])?.first() {
                return Err(damaged(format!("the row of block {} has been altered", row.try_get::<_, i64>(0)?)).into());
            }
            if flag(db, orphans)? {
                return Err(damaged("a stored file has lost its hash".into()).into());
            }
            let mut notes = Vec::new();
            for (sql, note) in risks {
                notes.extend(flag(db, sql)?.then(|| note.to_owned()));
            }
            Ok(Copies { checked: vec!["postgresql".into()], notes })
        })
    }

    fn cache_dir(&self, id: &[u8; 16]) -> Option<PathBuf> {
        let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        let caches = chosen.or_else(|| Some(env::home_dir()?.join(".cache")))?;
        // A copy of the ledger in another database has the same id, but may be behind or may have diverged.
        let place = Hash::of(self.location().as_bytes());
        Some(caches.join("index-ledger").join(format!("{}-{place:.16}", hex::encode(id))))
    }

    fn is_standby(&self) -> Result<bool> {
        self.pool.with(in_recovery)
    }
}
