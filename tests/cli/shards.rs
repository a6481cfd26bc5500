//! An audit split among processes.

use crate::harness::Desk;

#[test]
fn shards_cover_every_publication_once_and_merge_only_when_all_ran_on_one_head() {
    let desk = Desk::new();
    desk.ok("define --preset leveraged --base-date 2024-03-04");
    let close = |series| format!(r#"{{"type":"quote","series":"{series}","at":"2024-03-04","price":"100"}}"#);
    desk.append(
        &[
            close("FTSE100"),
            close("FTSE250"),
            r#"{"type":"fixing","series":"SONIA","at":"2024-03-04","rate":"5"}"#.into(),
        ]
        .join("\n"),
    );
    desk.ok("publish --through 2024-03-08 --skip-absent");
    let shard = |number: u32, file: &str| desk.write(file, desk.ok(&format!("audit --shard {number}/4 --format json")));
    (1..=4).for_each(|number| shard(number, &format!("{number}.json")));
    assert_eq!(desk.json("audit --merge 1.json 2.json 3.json 4.json"), desk.json("audit"));
    assert_eq!(desk.json("audit")["publications"], 6 * 5);

    assert!(desk.exits(1, "audit --merge 1.json 2.json 4.json").stdout.contains("shard 3/4 is missing"));
    assert!(
        desk.exits(1, "audit --merge 1.json 2.json 3.json 4.json 4.json")
            .stdout
            .contains("shard 4/4 is given more than once")
    );
    desk.append(&close("OTHER"));
    shard(4, "later.json");
    assert!(
        desk.exits(1, "audit --merge 1.json 2.json 3.json later.json").stdout.contains("shard 4/4 ran on another head")
    );
}
