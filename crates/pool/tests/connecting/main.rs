//! Connecting to real PostgreSQL servers on loopback.

mod failover;
mod passwords;
mod sessions;
mod test_server;
mod tls;
mod urls;

use pwsgw_lab::postgres::Server;
use pwsgw_pool::{Connection, Connector};
use tokio_postgres::SimpleQueryMessage;

/// For attempts that no test expects to time out, however busy the machine is.
const PATIENT: &str = "connect_timeout=60";

fn connector(url: &str) -> Connector {
    Connector::new(url.parse().unwrap(), None, "pwsgw-test")
}

fn host(server: &Server) -> String {
    format!("127.0.0.1:{}", server.port())
}

fn url(servers: &[&Server], query: &str) -> String {
    let hosts: Vec<String> = servers.iter().map(|server| host(server)).collect();
    format!("postgres://pwsgw@{}/pwsgw?{PATIENT}&{query}", hosts.join(","))
}

async fn connect(url: &str) -> Connection {
    connector(url).connect().await.unwrap_or_else(|error| panic!("{error}"))
}

async fn failure(url: &str) -> String {
    connector(url).connect().await.unwrap_err().to_string()
}

async fn value(connection: &Connection, sql: &str) -> String {
    let answer = connection.client.simple_query(sql).await.unwrap();
    let first = answer.iter().find_map(|message| match message {
        SimpleQueryMessage::Row(row) => row.get(0),
        _ => None,
    });
    first.unwrap().to_owned()
}

#[track_caller]
fn assert_says(text: &str, part: &str) {
    assert!(text.contains(part), "{text:?} lacks {part:?}");
    assert!(!text.contains(char::is_control), "{text:?} is not one line");
}
