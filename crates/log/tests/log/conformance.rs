//! What every store must do. `check` runs on a new log, and `reopen` opens it as another process would.

use std::sync::atomic::{AtomicU64, Ordering};

use index_ledger_log::{Block, Cursor, ErrorKind, Location, Log, MAX_PAYLOAD, copy};

use crate::fixture::*;

pub fn check(log: &Log, reopen: &dyn Fn() -> Log) {
    assert_eq!((log.genesis().name.as_str(), log.head().unwrap().next_seq), (NAME, 1));
    commits_are_all_or_nothing(log, reopen);
    bad_requests_change_nothing(log);
    vault_keeps_replaces_and_erases(log, reopen);
    writers_lose_and_duplicate_nothing(log, reopen);
    reads(&reopen());

    let scratch = Scratch::empty();
    let path = scratch.dir.path().join("export");
    log.export(&path, log.head().unwrap(), &|_| true).unwrap();
    let export = Log::open(&Location::parse(path.as_os_str())).unwrap();
    reads(&export);
    copy(&export, &scratch.location).unwrap();
    for other in [export, scratch.open().unwrap()] {
        assert_eq!(read_all(&other).unwrap(), read_all(log).unwrap());
        assert_eq!(other.files().unwrap(), log.files().unwrap());
        assert_eq!(read_file(&other, "sources/big"), read_file(log, "sources/big"));
    }
}

fn commits_are_all_or_nothing(log: &Log, reopen: &dyn Fn() -> Log) {
    let mut writer = writer(log);
    let start = writer.begin().unwrap();
    assert_eq!(writer.commit().unwrap(), start);
    writer.stage(draft(5, "abandoned"), 2, true).unwrap();
    writer.abandon();
    writer.stage(draft(5, "dropped by begin"), 2, false).unwrap();
    assert_eq!(writer.begin().unwrap(), start);

    let first = writer.stage(draft(3, noise(1, 3 << 20)), 3, false).unwrap();
    assert_eq!(writer.commit().unwrap_err().kind(), ErrorKind::Usage);
    let second = writer.stage(draft(2, "second"), -4, true).unwrap();
    assert_eq!((first.first_seq(), second.first_seq(), second.appended_at()), (1, 4, -4));
    let staged: Vec<Block> = log.blocks(Cursor::START, second.end()).map(Result::unwrap).collect();
    assert_eq!(staged[1..], [first, second.clone()]);
    assert_eq!((log.head().unwrap(), reopen().head().unwrap()), (start, start));
    assert_eq!(writer.commit().unwrap(), second.end());
    assert_eq!(reopen().head().unwrap(), second.end());

    writer.stage(draft(1, "never committed"), 5, true).unwrap();
    drop(writer);
    assert_eq!(read_all(&reopen()).unwrap(), staged);
}

fn bad_requests_change_nothing(log: &Log) {
    let mut writer = writer(log);
    let head = writer.begin().unwrap();
    assert_eq!(writer.stage(draft(1, vec![0; MAX_PAYLOAD + 1]), 0, true).unwrap_err().kind(), ErrorKind::Usage);
    for name in ["", "plain", "../head", "a/../b", "/a", "a/", "a/b/c", "a/.b", "A/b", "a/b c", "a\\b/c"] {
        assert_eq!(writer.put_file(name, &mut &b"x"[..]).unwrap_err().kind(), ErrorKind::Usage, "{name}");
        assert!(writer.erase_file(name).is_err() && log.file(name).is_err());
    }
    assert_eq!(writer.commit().unwrap(), head);
}

fn vault_keeps_replaces_and_erases(log: &Log, reopen: &dyn Fn() -> Log) {
    let mut writer = writer(log);
    let big = noise(2, (2 << 20) + 17);
    for (name, content) in [("sources/big", &b"old"[..]), ("sources/big", &big), ("private/1", b"x"), ("a/empty", b"")]
    {
        writer.put_file(name, &mut &*content).unwrap();
    }
    assert_eq!(read_file(log, "private/1").unwrap(), b"x");
    writer.erase_file("private/1").unwrap();
    writer.erase_file("private/1").unwrap();
    let log = reopen();
    assert_eq!(log.files().unwrap(), ["a/empty", "sources/big"]);
    assert_eq!(read_file(&log, "sources/big").unwrap(), big);
    assert_eq!((read_file(&log, "a/empty"), read_file(&log, "private/1")), (Some(Vec::new()), None));
}

fn writers_lose_and_duplicate_nothing(log: &Log, reopen: &dyn Fn() -> Log) {
    let start = log.head().unwrap();
    std::thread::scope(|scope| {
        for number in 0..4u8 {
            let log = reopen();
            scope.spawn(move || {
                let mut writer = writer(&log);
                let mut turn = 0;
                for _ in 0..10_000 {
                    writer.begin().unwrap();
                    writer.stage(draft(1, [number, turn, 0]), 0, false).unwrap();
                    writer.stage(draft(1, [number, turn, 1]), 0, true).unwrap();
                    match writer.commit() {
                        Ok(_) if turn == 9 => return,
                        Ok(_) => turn += 1,
                        Err(error) => assert_eq!(error.kind(), ErrorKind::Conflict, "{error}"),
                    }
                }
            });
        }
    });
    let payloads: Vec<Vec<u8>> = log.blocks(start, log.head().unwrap()).map(|b| b.unwrap().payload().into()).collect();
    let mut commits: Vec<Vec<u8>> = payloads.chunks(2).map(<[_]>::concat).collect();
    commits.sort();
    let expected: Vec<_> = (0..4).flat_map(|n| (0..10).map(move |turn| vec![n, turn, 0, n, turn, 1])).collect();
    assert_eq!(commits, expected);
}

fn reads(log: &Log) {
    let all = read_all(log).unwrap();
    let middle: Vec<Block> = log.blocks(all[2].start(), all[5].end()).map(Result::unwrap).collect();
    assert_eq!(middle, all[2..=5]);
    assert_eq!(log.blocks(all[2].start(), all[2].start()).count(), 0);
    assert!(log.blocks(all[3].start(), all[2].start()).next().unwrap().is_err());
    let elsewhere = Cursor { previous: all[0].hash(), ..all[5].end() };
    assert_eq!(log.blocks(all[2].start(), elsewhere).last().unwrap().unwrap_err().kind(), ErrorKind::Damaged);
    assert_eq!(Block::from_bytes(all[2].bytes().into()).unwrap().hash(), all[2].hash());

    let events = AtomicU64::new(1);
    let count = |block: &Block| {
        events.fetch_add(block.count().into(), Ordering::Relaxed);
        Ok(())
    };
    let verified = log.verify(&count).unwrap();
    assert_eq!((verified.blocks, verified.files), (all.len() as u64, 2));
    assert_eq!(events.into_inner(), verified.head.next_seq);
    let refused = log.verify(&|block| if block.height() >= 2 { Err("nonsense".into()) } else { Ok(()) }).unwrap_err();
    assert!(refused.to_string().starts_with("block 2 (events 4 to 5) is damaged: nonsense"), "{refused}");
}

#[test]
fn directory() {
    let scratch = Scratch::empty();
    check(&Log::create(&scratch.location, NAME, 1).unwrap(), &|| scratch.open().unwrap());
}

#[test]
fn media() {
    let media = crate::faulty::Disk::new(1).media();
    check(&media.create(NAME, 1).unwrap(), &|| media.open().unwrap());
}
