//! What other tests rely on in the throw-away server.

use std::net::TcpStream;

use pwsgw_lab::postgres::Server;

#[test]
fn a_commit_survives_a_kill() {
    let Some(mut server) = Server::for_test() else { return };
    server.query("CREATE TABLE t AS VALUES (1, E'a|\\nb'), (2, NULL)").unwrap();
    server.kill().unwrap();
    server.query("SELECT 1").unwrap_err();
    server.restart().unwrap();
    assert_eq!(server.query("TABLE t").unwrap(), [["1", "a|\nb"], ["2", ""]]);
    assert!(server.query("SELECT 1 WHERE false").unwrap().is_empty());
}

#[test]
fn a_replica_that_is_cut_off_lacks_only_the_later_commits() {
    let Some(primary) = Server::for_test() else { return };
    let mut replica = primary.replica().unwrap();
    primary.query("CREATE TABLE t AS VALUES ('early')").unwrap();
    replica.catch_up().unwrap();
    assert_eq!(replica.query("TABLE t").unwrap(), [["early"]]);
    primary.query("INSERT INTO t VALUES ('in time')").unwrap();
    replica.cut_off().unwrap();
    primary.query("INSERT INTO t VALUES ('late')").unwrap();
    replica.promote().unwrap();
    replica.restart().unwrap();
    assert_eq!(replica.query("TABLE t").unwrap(), [["early"], ["in time"]]);
}

#[test]
fn a_dropped_server_leaves_nothing_even_if_it_hung() {
    let Some(server) = Server::for_test() else { return };
    let data = server.query("SHOW data_directory").unwrap().concat().concat();
    let pids = server.query("SELECT pid FROM pg_stat_activity").unwrap().concat();
    let mut client = TcpStream::connect(("127.0.0.1", server.port())).unwrap();
    server.hang().unwrap();
    drop(server);
    assert!(!std::fs::exists(data).unwrap());
    assert!(!matches!(std::io::Read::read(&mut client, &mut [0]), Ok(1)));
    for pid in pids {
        // A zombie has no command line.
        assert!(std::fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default().is_empty());
    }
}
