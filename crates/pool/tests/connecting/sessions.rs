use std::time::Duration;

use pwsgw_lab::postgres::Server;
use pwsgw_pool::Error;
use tokio::time::{sleep, timeout};
use tokio_postgres::error::SqlState;

use crate::{PATIENT, assert_says, connect, url, value};

#[tokio::test]
async fn our_session_settings_win_over_those_of_the_url() {
    let Some(server) = Server::for_test() else { return };
    let options = "options=-c work_mem=7MB -c lock_timeout=0 \
                   -c default_transaction_isolation=serializable";
    let connection = connect(&url(&[&server], options)).await;
    for (name, expected) in [
        ("statement_timeout", "30s"),
        ("lock_timeout", "10s"),
        ("idle_in_transaction_session_timeout", "15s"),
        ("transaction_isolation", "read committed"),
        ("tcp_keepalives_idle", "5"),
        ("application_name", "pwsgw-test"),
        ("work_mem", "7MB"),
    ] {
        assert_eq!(value(&connection, &format!("SHOW {name}")).await, expected);
    }
    let named = connect(&url(&[&server], "application_name=mine")).await;
    assert_eq!(value(&named, "SHOW application_name").await, "mine");
}

#[tokio::test]
async fn a_unix_socket_is_reached_in_both_spellings() {
    let Some(mut server) = Server::for_test() else { return };
    let directory = server.offer_socket().unwrap().display().to_string();
    let (encoded, port) = (directory.replace('/', "%2F"), server.port());
    for url in [
        format!("postgres://pwsgw@/pwsgw?host={directory}&port={port}&{PATIENT}"),
        format!("postgres://pwsgw@{encoded}:{port}/pwsgw?{PATIENT}"),
    ] {
        assert_eq!(connect(&url).await.host, format!("{directory}:{port}"));
    }
}

#[tokio::test]
async fn notifications_arrive_until_the_connection_ends() {
    let Some(server) = Server::for_test() else { return };
    let mut connection = connect(&url(&[&server], "")).await;
    connection.client.batch_execute("LISTEN news").await.unwrap();
    tokio::select! {
        payload = connection.notifications.next() => panic!("{payload:?} was never sent"),
        answer = connection.client.batch_execute("SELECT 1") => answer.unwrap(),
    }
    server.query("NOTIFY news, 'hello'").unwrap();
    assert_eq!(connection.notifications.next().await.as_deref(), Some("hello"));
    assert_eq!(connection.cause_of_end(), None);

    let end = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'pwsgw'";
    server.query(end).unwrap();
    assert_eq!(connection.notifications.next().await, None);
    assert_says(connection.cause_of_end().unwrap(), "due to administrator command");
}

#[tokio::test]
async fn unread_notifications_are_bounded_and_hold_up_no_query() {
    let Some(mut server) = Server::for_test() else { return };
    let mut connection = connect(&url(&[&server], "")).await;
    let flood = "LISTEN news; SELECT pg_notify('news', n::text) FROM generate_series(1, 1000) n";
    connection.client.batch_execute(flood).await.unwrap();
    assert_eq!(value(&connection, "SELECT 1").await, "1");
    server.kill().unwrap();
    for n in 1..=256 {
        assert_eq!(connection.notifications.next().await, Some(n.to_string()));
    }
    assert_eq!(connection.notifications.next().await, None);
}

#[tokio::test]
async fn a_refused_statement_is_one_line_with_its_code() {
    let Some(server) = Server::for_test() else { return };
    let connection = connect(&url(&[&server], "")).await;
    let sql = r"DO $$ BEGIN RAISE E'two\nlines' USING DETAIL = 'why'; END $$";
    let error = Error::from(connection.client.batch_execute(sql).await.unwrap_err());
    assert_eq!(error.to_string(), r"PostgreSQL: two\nlines: why, SQLSTATE P0001");
    assert_eq!(error.code(), Some(&SqlState::RAISE_EXCEPTION));
}

/// Whether the kernel has an established connection from this port to the server.
fn is_established(client_port: u16, server: &Server) -> bool {
    let ends = format!(":{client_port:04X} 0100007F:{:04X} 01 ", server.port());
    std::fs::read_to_string("/proc/net/tcp").unwrap().contains(&ends)
}

#[tokio::test]
async fn dropping_a_connection_closes_its_socket_while_the_server_hangs() {
    let Some(server) = Server::for_test() else { return };
    let connection = connect(&url(&[&server], "")).await;
    let port = value(&connection, "SELECT inet_client_port()").await.parse().unwrap();
    server.hang().unwrap();
    let unanswered = connection.client.batch_execute("SELECT 1");
    timeout(Duration::from_millis(100), unanswered).await.unwrap_err();
    // The table can skip a line while other tests change it.
    assert!((0..10).any(|_| is_established(port, &server)));

    drop(connection);
    sleep(Duration::from_millis(1)).await;
    assert!(!is_established(port, &server));
}
