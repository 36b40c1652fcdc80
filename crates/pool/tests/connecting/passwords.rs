use std::path::Path;
use std::process::Command;
use std::sync::Mutex;
use std::{env, fs};

use pwsgw_lab::postgres::Server;
use pwsgw_pool::Connector;

use crate::{assert_says, connect, failure, url};

fn server_with(password: &str) -> Option<Server> {
    let mut server = Server::for_test()?;
    set_password(&server, password);
    server.authenticate("scram-sha-256").unwrap();
    Some(server)
}

fn set_password(server: &Server, password: &str) {
    server.query(&format!("ALTER ROLE pwsgw PASSWORD '{password}'")).unwrap();
}

fn with_file(url: &str, file: &Path) -> Connector {
    Connector::new(url.parse().unwrap(), Some(file.to_owned()), "pwsgw-test")
}

#[tokio::test]
async fn a_password_in_the_url_is_accepted_rejected_or_missed() {
    let Some(server) = server_with("p@ss/é") else { return };
    connect(&url(&[&server], "password=p%40ss%2F%C3%A9")).await;
    let rejected = failure(&url(&[&server], "password=wrong")).await;
    assert_says(&rejected, "password rejected (password authentication failed for user \"pwsgw\"");
    assert_says(&failure(&url(&[&server], "")).await, "asks for a password, and none is set");
}

#[tokio::test]
async fn a_password_file_wins_over_the_url_and_can_be_rotated() {
    let Some(server) = server_with("first") else { return };
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut connector = with_file(&url(&[&server], "password=wrong"), file.path());
    fs::write(&file, "first\n").unwrap();
    connector.connect().await.unwrap();

    set_password(&server, " second ");
    assert_says(&connector.connect().await.unwrap_err().to_string(), "password rejected");
    for (content, works) in [(" second ", true), (" second \r\n", true), (" second \n\n", false)] {
        fs::write(&file, content).unwrap();
        assert_eq!(connector.connect().await.is_ok(), works, "{content:?}");
    }
}

#[tokio::test]
async fn an_unusable_password_file_is_named() {
    let Some(server) = Server::for_test() else { return };
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("empty"), "\n").unwrap();
    fs::write(directory.path().join("huge"), [b'x'; 20_000]).unwrap();
    for (name, cause) in [
        ("missing", "No such file"),
        ("empty", "it is empty"),
        ("huge", "it has more than"),
        ("", "it is not a regular file"),
    ] {
        let file = directory.path().join(name);
        let error = with_file(&url(&[&server], ""), &file).connect().await.unwrap_err();
        assert_says(&error.to_string(), &format!("{file:?}: {cause}"));
    }
}

/// Setting a variable in this process needs `unsafe`, so the test runs itself in another.
#[tokio::test]
async fn the_systemd_credential_comes_after_the_file_and_before_the_url() {
    const NAME: &str = "passwords::the_systemd_credential_comes_after_the_file_and_before_the_url";
    const IS_CHILD: &str = "PWSGW_TEST_CREDENTIAL";
    let Some(server) = server_with("right") else { return };
    if env::var_os(IS_CHILD).is_none() {
        drop(server);
        let directory = tempfile::tempdir().unwrap();
        let mut child = Command::new(env::current_exe().unwrap());
        child.args(["--exact", NAME]).env(IS_CHILD, "1");
        let output = child.env("CREDENTIALS_DIRECTORY", directory.path()).output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(report.contains("ok. 1 passed"), "{report}");
        return;
    }
    let directory = env::var("CREDENTIALS_DIRECTORY").unwrap();
    let [credential, file] = ["pool.password", "file"].map(|name| Path::new(&directory).join(name));
    connect(&url(&[&server], "password=right")).await;

    fs::write(&credential, "right\n").unwrap();
    connect(&url(&[&server], "password=wrong")).await;

    fs::write(&credential, "wrong\n").unwrap();
    assert_says(&failure(&url(&[&server], "password=right")).await, "password rejected");

    fs::write(&file, "right\n").unwrap();
    with_file(&url(&[&server], ""), &file).connect().await.unwrap();
}

struct Recorder(Mutex<String>);

impl log::Log for Recorder {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        let line = format!("{}\n", record.args());
        self.0.lock().unwrap().push_str(&line);
    }

    fn flush(&self) {}
}

#[tokio::test]
async fn a_password_reaches_no_log_line_error_or_debug_output() {
    static LOG: Recorder = Recorder(Mutex::new(String::new()));
    log::set_logger(&LOG).unwrap();
    log::set_max_level(log::LevelFilter::Trace);
    let Some(mut server) = server_with("hunter2") else { return };
    let mut shown = String::new();
    for method in ["scram-sha-256", "password"] {
        server.authenticate(method).unwrap();
        for (query, works) in [("password=hunter2", true), ("password=hunter3", false)] {
            let mut connector = crate::connector(&url(&[&server], query));
            let outcome = connector.connect().await;
            assert_eq!(outcome.is_ok(), works);
            shown += &format!("{connector:?} {outcome:?}");
        }
    }
    shown += &LOG.0.lock().unwrap();
    assert!(shown.contains("poll_read"), "nothing was logged at trace level");
    let as_bytes = format!("{:?}", b"hunter");
    assert!(!shown.contains("hunter") && !shown.contains(as_bytes.trim_matches(['[', ']'])));
}
