use std::io::{Read, Write};
use std::net::TcpListener;

use pwsgw_lab::postgres::Server;

use crate::{PATIENT, assert_says, connect, connector, failure, host, url};

fn two_servers() -> Option<(Server, Server)> {
    Some((Server::for_test()?, Server::for_test()?))
}

#[tokio::test]
async fn a_dead_host_is_passed_over_and_the_one_that_worked_is_kept() {
    let Some((mut first, second)) = two_servers() else { return };
    let mut connector = connector(&url(&[&first, &second], ""));
    first.kill().unwrap();
    assert_eq!(connector.connect().await.unwrap().host, host(&second));
    first.restart().unwrap();
    assert_eq!(connector.connect().await.unwrap().host, host(&second));
}

#[tokio::test]
async fn an_avoided_host_is_tried_last() {
    let Some((first, mut second)) = two_servers() else { return };
    let mut connector = connector(&url(&[&first, &second], ""));
    for expected in [&first, &second, &first] {
        connector.avoid_last();
        connector.avoid_last();
        assert_eq!(connector.connect().await.unwrap().host, host(expected));
    }
    second.kill().unwrap();
    connector.avoid_last();
    assert_eq!(connector.connect().await.unwrap().host, host(&first));
}

#[tokio::test]
async fn a_hung_host_does_not_hide_the_next() {
    let Some((first, second)) = two_servers() else { return };
    first.hang().unwrap();
    let url = url(&[&first, &second], "connect_timeout=5");
    assert_eq!(connect(&url).await.host, host(&second));
    first.resume().unwrap();
    assert_eq!(connect(&url).await.host, host(&first));
}

#[tokio::test]
async fn a_standby_is_passed_over_until_it_is_promoted() {
    let Some(mut primary) = Server::for_test() else { return };
    let standby = primary.replica().unwrap();
    let mut connector = connector(&url(&[&standby, &primary], ""));
    assert_eq!(connector.connect().await.unwrap().host, host(&primary));

    primary.kill().unwrap();
    assert_eq!(
        connector.connect().await.unwrap_err().to_string(),
        format!(
            "cannot connect to PostgreSQL: {}: connection refused; {}: is a standby",
            host(&primary),
            host(&standby)
        )
    );
    standby.promote().unwrap();
    assert_eq!(connector.connect().await.unwrap().host, host(&standby));
}

#[tokio::test]
async fn an_unfit_database_is_refused_with_the_cause() {
    let Some(server) = Server::for_test() else { return };
    for encoding in ["latin1", "sql_ascii"] {
        let sql = format!("CREATE DATABASE {encoding} ENCODING '{encoding}' TEMPLATE template0");
        server.query(&sql).unwrap();
    }
    connect(&url(&[&server], "dbname=sql_ascii")).await;
    assert_says(&failure(&url(&[&server], "dbname=latin1")).await, "has the encoding LATIN1");
    assert_says(&failure(&url(&[&server], "dbname=no")).await, "database \"no\" does not exist");
    server.query("ALTER DATABASE pwsgw SET default_transaction_read_only = on").unwrap();
    assert_says(&failure(&url(&[&server], "")).await, "is read-only");
}

/// Lets one client in, claims a version, and then answers nothing. Returns its URL.
fn pretend(version: &str) -> String {
    let message = |kind: u8, body: &[u8]| {
        [&[kind], &(body.len() as u32 + 4).to_be_bytes()[..], body].concat()
    };
    let greeting = [
        message(b'R', &[0; 4]),
        message(b'S', format!("server_version\0{version}\0").as_bytes()),
        message(b'S', b"server_encoding\0UTF8\0"),
        message(b'Z', b"I"),
    ];
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("postgres://pwsgw@{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let (mut client, _) = listener.accept()?;
        client.write_all(&greeting.concat())?;
        client.read_to_end(&mut Vec::new())
    });
    url
}

#[tokio::test]
async fn a_server_older_than_15_is_refused() {
    let error = failure(&format!("{}?{PATIENT}", pretend("14.9\n\x1b[2J"))).await;
    assert_says(&error, r"runs PostgreSQL 14.9\n\u{1b}[2J (upgrade it to 15 or later)");
}

#[tokio::test]
async fn the_time_limit_covers_the_first_query() {
    assert_says(&failure(&pretend("18beta1")).await, "no answer within 3 s");
}
