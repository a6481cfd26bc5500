//! The rules on proposers, reviewers and investigators, where names can be authenticated.

use super::{AS_OPERATIONS, Intruder, is_sound, keys, publish, refused, with_writers};
use crate::harness::Desk;

/// With `chair` and `compliance` as writers too, and a committee with a quorum of one.
fn governed() -> Desk {
    let desk = with_writers();
    keys(&desk, &["chair", "deputy", "compliance"]);
    ["chair", "compliance"]
        .iter()
        .for_each(|name| drop(desk.ok(&format!("writer add {name} {name}.key.pub {AS_OPERATIONS}"))));
    publish(&desk, "--sign-with feed.key", AS_OPERATIONS);
    desk.ok(&format!(
        "committee register --quorum 1 --chair chair=chair.key.pub --deputy deputy=deputy.key.pub {AS_OPERATIONS}"
    ));
    desk
}

#[test]
fn a_signed_change_is_not_reviewed_under_a_name_that_is_only_claimed() {
    let desk = governed();
    let change =
        desk.json(&format!("correct FTSE100 --at 2024-03-05 --value 106 --reason r {AS_OPERATIONS}"))["position"]
            .clone();
    refused(&desk, 2, &format!("sign {change} --review --actor compliance"), "compliance is a registered writer");
    refused(&desk, 2, &format!("sign {change} --review --actor anyone"), "what it concerns was signed");
    refused(&desk, 2, &format!("sign {change} --review {AS_OPERATIONS}"), "cannot review it");
    desk.ok(&format!("sign {change} --review --sign-with compliance.key"));
    is_sound(&desk);

    let review = desk.json("log --kind signature")["events"][0]["event"].clone();
    let review = serde_json::from_value::<index_ledger_events::Event>(review).unwrap();
    Intruder { desk: &desk, actor: "compliance", ahead: 0 }.commit(&review.into(), None);
    refused(&desk, 1, "audit", "a review must be");
}

#[test]
fn a_proposer_cannot_hide_behind_another_name_nor_lose_a_proposal_to_one() {
    let desk = governed();
    let propose = |options: &str| {
        desk.json(&format!(
            "cease FTSE100-LEV2 --at 2099-01-02 --announced 2024-03-06 --reason 'By {options}' {options}"
        ))["seq"]
            .clone()
    };
    let (claimed, signed) = (propose("--actor someone"), propose(AS_OPERATIONS));
    refused(&desk, 2, &format!("sign {claimed} --key chair.key"), "could be chair");
    refused(
        &desk,
        2,
        &format!("correct --seq {signed} --withdraw --reason r --actor operations"),
        "taking back a proposal",
    );
    desk.ok(&format!("sign {signed} --key chair.key"));
    is_sound(&desk);
}

#[test]
fn signed_levels_are_investigated_by_someone_who_signs() {
    let desk = governed();
    let id =
        desk.json("complaint open FTSE100-LEV2 --from 2024-03-05 --summary Wrong")["id"].as_str().unwrap().to_owned();
    desk.ok(&format!("complaint assign {id} anyone"));
    refused(
        &desk,
        2,
        &format!("complaint investigate {id} --finding None --actor anyone"),
        "what it concerns was signed",
    );
    desk.ok(&format!("complaint assign {id} compliance"));
    desk.ok(&format!("complaint investigate {id} --finding None --sign-with compliance.key"));
    refused(
        &desk,
        2,
        &format!("complaint close {id} --outcome rejected --reason r --actor compliance"),
        "is not signed",
    );
    desk.ok(&format!("complaint close {id} --outcome rejected --reason r --sign-with compliance.key"));
    is_sound(&desk);
}
