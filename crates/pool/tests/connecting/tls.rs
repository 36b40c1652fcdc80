use std::fs;
use std::path::PathBuf;
use std::process::Command;

use pwsgw_lab::postgres::Server;
use pwsgw_pool::Connection;
use tempfile::TempDir;

use crate::{assert_says, connect, connector, failure, url, value};

/// A CA, and what it has signed.
struct Authority(TempDir);

impl Authority {
    fn new() -> Self {
        let authority = Self(tempfile::tempdir().unwrap());
        authority.make("ca", "-addext basicConstraints=critical,CA:TRUE");
        authority
    }

    fn make(&self, name: &str, arguments: &str) {
        let arguments = format!(
            "req -x509 -config /dev/null -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
             -days 2 -subj /CN={name} -keyout {name}.key -out {name}.crt {arguments}"
        );
        let mut openssl = Command::new("openssl");
        let output = openssl.args(arguments.split(' ')).current_dir(&self.0).output();
        let output = output.expect("openssl is installed");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }

    fn sign(&self, name: &str, alt_names: &str) {
        self.make(name, &format!("-CA ca.crt -CAkey ca.key -addext subjectAltName={alt_names}"));
    }

    fn file(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn parameter(&self, parameter: &str, name: &str) -> String {
        format!("{parameter}={}", self.file(name).display())
    }

    fn trusted(&self) -> String {
        self.parameter("sslrootcert", "ca.crt")
    }

    fn server(&self, alt_names: &str) -> Option<Server> {
        let mut server = Server::for_test()?;
        self.sign("db", alt_names);
        server.offer_tls(&self.file("db.crt"), &self.file("db.key"), &self.file("ca.crt")).unwrap();
        Some(server)
    }
}

async fn tls_version(connection: &Connection) -> String {
    let sql = "SELECT coalesce(version, 'plain') FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
    value(connection, sql).await
}

#[tokio::test]
async fn loopback_is_plain_until_the_url_asks_for_tls() {
    let ca = Authority::new();
    let Some(mut server) = ca.server("IP:127.0.0.1") else { return };
    let trusted = ca.trusted();
    for (query, version) in [
        (String::new(), "plain"),
        (format!("{trusted}&sslmode=disable"), "plain"),
        (trusted.clone(), "TLSv1.3"),
        (format!("{trusted}&sslmode=require"), "TLSv1.3"),
        (format!("{trusted}&sslmode=verify-full"), "TLSv1.3"),
    ] {
        assert_eq!(tls_version(&connect(&url(&[&server], &query)).await).await, version);
    }
    server.configure("ssl_max_protocol_version = 'TLSv1.2'").unwrap();
    for mode in ["verify-full", "verify-ca"] {
        let connection = connect(&url(&[&server], &format!("{trusted}&sslmode={mode}"))).await;
        assert_eq!(tls_version(&connection).await, "TLSv1.2");
    }
}

#[tokio::test]
async fn a_certificate_from_another_ca_is_refused_until_the_file_is_replaced() {
    let (ca, other) = (Authority::new(), Authority::new());
    let Some(server) = ca.server("IP:127.0.0.1") else { return };
    for mode in ["require", "verify-ca", "verify-full"] {
        let url = url(&[&server], &format!("{}&sslmode={mode}", other.trusted()));
        assert_says(&failure(&url).await, "certificate not trusted");
    }
    // The way out is sslrootcert, whether or not this system has CAs.
    assert_says(&failure(&url(&[&server], "sslmode=require")).await, "sslrootcert");

    let mut connector = connector(&url(&[&server], &other.trusted()));
    connector.connect().await.unwrap_err();
    fs::copy(ca.file("ca.crt"), other.file("ca.crt")).unwrap();
    connector.connect().await.unwrap();
}

#[tokio::test]
async fn only_verify_ca_accepts_a_certificate_for_another_name() {
    let ca = Authority::new();
    let Some(server) = ca.server("DNS:localhost") else { return };
    let url = url(&[&server], &ca.trusted());
    for mode in ["require", "verify-full"] {
        let error = failure(&format!("{url}&sslmode={mode}")).await;
        assert_says(&error, "certificate not for this name");
    }
    connect(&format!("{url}&sslmode=verify-ca")).await;
    connect(&url.replace("127.0.0.1", "localhost")).await;
}

#[tokio::test]
async fn a_server_that_shows_its_cas_certificate_is_told_apart() {
    let ca = Authority::new();
    let Some(mut server) = Server::for_test() else { return };
    server.offer_tls(&ca.file("ca.crt"), &ca.file("ca.key"), &ca.file("ca.crt")).unwrap();
    assert_says(&failure(&url(&[&server], &ca.trusted())).await, "one with CA:FALSE");
}

#[tokio::test]
async fn a_server_without_tls_is_refused() {
    let ca = Authority::new();
    let Some(server) = Server::for_test() else { return };
    assert_says(&failure(&url(&[&server], &ca.trusted())).await, "does not offer TLS");
}

#[tokio::test]
async fn a_client_certificate_logs_in_and_unusable_files_are_named() {
    let ca = Authority::new();
    let Some(mut server) = ca.server("IP:127.0.0.1") else { return };
    server.authenticate("cert").unwrap();
    ca.sign("pwsgw", "DNS:pwsgw");
    let url = url(&[&server], &ca.trusted());
    assert_says(&failure(&url).await, "requires a valid client certificate");

    let with = |certificate, key| {
        format!("{url}&{}&{}", ca.parameter("sslcert", certificate), ca.parameter("sslkey", key))
    };
    connect(&with("pwsgw.crt", "pwsgw.key")).await;
    for (url, part) in [
        (with("pwsgw.crt", "db.key"), "cannot be used with sslkey"),
        (with("pwsgw.key", "pwsgw.key"), "holds no certificate"),
        (with("pwsgw.crt", "pwsgw.crt"), "holds no unencrypted key"),
        (with("pwsgw.crt", "missing"), "cannot read sslkey"),
    ] {
        assert_says(&failure(&url).await, part);
    }
}

#[tokio::test]
async fn channel_binding_can_be_required() {
    let ca = Authority::new();
    let Some(mut server) = ca.server("IP:127.0.0.1") else { return };
    server.query("ALTER ROLE pwsgw PASSWORD 'right'").unwrap();
    server.authenticate("scram-sha-256").unwrap();
    let plain = url(&[&server], "password=right&channel_binding=require");
    connect(&format!("{plain}&{}", ca.trusted())).await;
    assert_says(&failure(&plain).await, "did not use channel binding");
}
