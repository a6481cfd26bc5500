//! SQLite's side: a hash-chained row for each event, in WAL mode with synchronous=FULL.
//!
//! Its settings favour it: a large cache, prepared statements, whole numbers, and a unique index that leads with the
//! time, so that every insert goes at the end of both trees.

use crate::Outcome;
use crate::market::{self, Size, Tick};
use index_ledger_events::Series;
use rusqlite::{Connection, params};

const INSERT: &str = "INSERT OR IGNORE INTO events (series, at, bid, offer, known_at, hash) VALUES (?, ?, ?, ?, ?, ?)";

fn open(path: &str) -> Outcome<Connection> {
    let database = Connection::open(path)?;
    database.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -262144; PRAGMA mmap_size = 2000000000;
         CREATE TABLE IF NOT EXISTS events
             (seq INTEGER PRIMARY KEY, series TEXT, at INTEGER, bid INTEGER, offer INTEGER, known_at INTEGER, hash BLOB);
         CREATE UNIQUE INDEX IF NOT EXISTS identity ON events (at, series, bid, offer);",
    )?;
    Ok(database)
}

fn link(previous: &[u8; 32], series: &str, figures: [i64; 4], scratch: &mut Vec<u8>) -> [u8; 32] {
    scratch.clear();
    scratch.extend_from_slice(previous);
    figures.iter().for_each(|figure| scratch.extend_from_slice(&figure.to_le_bytes()));
    scratch.extend_from_slice(series.as_bytes());
    blake3::hash(scratch).into()
}

/// Inserts ticks, in the open transaction or each in its own.
fn insert(
    database: &Connection,
    head: &mut [u8; 32],
    names: &[Series],
    ticks: impl Iterator<Item = Tick>,
) -> Outcome<u64> {
    let (mut statement, mut scratch, mut inserted) = (database.prepare(INSERT)?, Vec::new(), 0);
    for tick in ticks {
        let (series, at, known_at) = (names[tick.bond].as_str(), tick.at.nanos(), tick.known_at().nanos());
        let hash = link(head, series, [at, tick.bid, tick.offer, known_at], &mut scratch);
        if statement.execute(params![series, at, tick.bid, tick.offer, known_at, hash])? == 1 {
            (*head, inserted) = (hash, inserted + 1);
        }
    }
    Ok(inserted)
}

pub fn append(path: &str, size: Size) -> Outcome<u64> {
    let mut database = open(path)?;
    let transaction = database.transaction()?;
    let inserted = insert(&transaction, &mut [0; 32], &market::names(), market::ticks(size)?)?;
    transaction.commit()?;
    Ok(inserted)
}

/// A commit for each event. SQLite has one writer at a time, so more clients could only queue behind this one.
pub fn append_singly(path: &str, size: Size) -> Outcome<u64> {
    insert(&open(path)?, &mut [0; 32], &market::names(), market::ticks(size)?)
}

pub fn verify(path: &str, _: Size) -> Outcome<u64> {
    let database = open(path)?;
    let mut statement = database.prepare("SELECT series, at, bid, offer, known_at, hash FROM events ORDER BY seq")?;
    let (mut rows, mut head, mut scratch, mut count) = (statement.query([])?, [0; 32], Vec::new(), 0);
    while let Some(row) = rows.next()? {
        head =
            link(&head, row.get_ref(0)?.as_str()?, [row.get(1)?, row.get(2)?, row.get(3)?, row.get(4)?], &mut scratch);
        if row.get_ref(5)?.as_blob()? != head {
            return Err("the chain is broken".into());
        }
        count += 1;
    }
    Ok(count)
}

/// The bytes of the table alone, without its index.
pub fn table_bytes(path: &str, _: Size) -> Outcome<u64> {
    let query = "SELECT pgsize FROM dbstat WHERE name = 'events' AND aggregate = TRUE";
    Ok(open(path)?.query_row(query, [], |row| row.get::<_, i64>(0))?.try_into()?)
}
