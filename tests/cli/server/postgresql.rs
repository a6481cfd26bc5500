//! Two servers on one database.

use super::{Served, close, token};
use crate::harness::Desk;
use crate::storage::cluster::{Cluster, PASSWORD};

#[test]
fn two_servers_write_one_database_and_outlive_their_connections() {
    let Some(cluster) = Cluster::start("server::postgresql") else { return };
    let desk = Desk::empty();
    desk.ok(&format!("init --ledger {}", cluster.database("served")));
    let (url, token) = (cluster.grant("served"), token(&desk, "feed --role writer"));
    let servers = [(); 2].map(|()| Served::start(&desk, &format!("--write --tokens tokens.json --ledger {url}")));
    for day in 1..=6 {
        let feed = servers[day % 2].with(&token);
        let event = close("A", &format!("2024-03-0{day}"), 1);
        assert_eq!(feed.append(&event).expect(200).json()["position"], day);
        assert_eq!(servers[1 - day % 2].with(&token).append(&event).expect(200).json()["already_present"], 1);
        assert!(!feed.get("/").expect(200).text.contains(PASSWORD));
        cluster.sql("postgres", "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'served'");
    }
    assert_eq!(servers.map(Served::terminate), [Some(0); 2]);
    assert_eq!(desk.json(&format!("verify --ledger {url}"))["position"], 6);
}
