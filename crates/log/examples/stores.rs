//! Times a store with the same work whatever it is: `stores DIRECTORY|URL [MEGABYTES]`. The place must be empty.

use std::error::Error;
use std::time::{Duration, Instant};

use index_ledger_log::{Draft, Hash, Location, Log};

const BLOCK_LEN: usize = 64 << 10;
const COMMITS: u32 = 2000;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args_os().skip(1);
    let location = Location::parse(&arguments.next().ok_or("give an empty directory or database")?);
    let megabytes: usize = arguments.next().map_or(Ok(512), |text| text.to_string_lossy().parse())?;
    let blocks = megabytes * 1_000_000 / BLOCK_LEN;
    let rate = |started: Instant| (blocks * BLOCK_LEN) as f64 / 1e6 / started.elapsed().as_secs_f64();
    let log = Log::create(&location, "example.com/timing", 0)?;
    let mut payload = vec![0; BLOCK_LEN];
    blake3::Hasher::new().finalize_xof().fill(&mut payload);

    let mut writer = log.writer("a benchmark", Duration::ZERO)?;
    let started = Instant::now();
    for _ in 0..COMMITS {
        writer.begin()?;
        writer.stage(Draft { count: 1, payload: vec![7; 64] }, 0, true)?;
        writer.commit()?;
    }
    println!("small commits a second: {:.0}", f64::from(COMMITS) / started.elapsed().as_secs_f64());

    let started = Instant::now();
    for block in 1..=blocks {
        writer.stage(Draft { count: 1, payload: payload.clone() }, 0, block == blocks)?;
    }
    writer.commit()?;
    println!("one large commit, MB/s: {:.0}", rate(started));
    writer.close()?;
    println!("with its second copy, if any, MB/s: {:.0}", rate(started));

    let started = Instant::now();
    log.verify(&|_| Ok(()))?;
    println!("verify, MB/s: {:.0}", rate(started));

    let started = Instant::now();
    (0..blocks).for_each(|_| _ = std::hint::black_box(Hash::of(&payload)));
    println!("BLAKE3 alone on one core, MB/s: {:.0}", rate(started));
    Ok(())
}
