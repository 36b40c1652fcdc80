//! Finds the primary among the hosts of a URL, and sets up a session there.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use tokio::time::{Instant, timeout_at};
use tokio_postgres::config::SslMode;
use tokio_postgres::tls::MakeTlsConnect;
use tokio_postgres::{Config, NoTls, SimpleQueryMessage, Socket};

use crate::connection::Connection;
use crate::error::{Error, describe, one_line};
use crate::password::Password;
use crate::tls::Mode;
use crate::url::{Address, Host, Url};

const OLDEST_VERSION: u32 = 15;

const KEEPALIVE_IDLE: Duration = Duration::from_secs(5);
const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(2);
const TCP_USER_TIMEOUT: Duration = Duration::from_secs(15);

/// The timeouts keep a frozen member from holding a lock for long. The TCP settings let the
/// server notice a vanished member as soon as a member notices a vanished server.
fn session_setup() -> String {
    format!(
        "SET statement_timeout = '30s';
         SET lock_timeout = '10s';
         SET idle_in_transaction_session_timeout = '15s';
         SET default_transaction_isolation = 'read committed';
         SET tcp_keepalives_idle = {};
         SET tcp_keepalives_interval = {};
         SET tcp_user_timeout = {};
         SELECT pg_is_in_recovery(), current_setting('transaction_read_only')",
        KEEPALIVE_IDLE.as_secs(),
        KEEPALIVE_INTERVAL.as_secs(),
        TCP_USER_TIMEOUT.as_millis(),
    )
}

#[derive(Debug)]
pub struct Connector {
    url: Url,
    password_file: Option<PathBuf>,
    application_name: String,
    /// The host that the next `connect` begins with.
    first: usize,
    /// The last host that worked.
    last: Option<usize>,
}

impl Connector {
    /// The password comes from `password_file`, or else from the systemd credential
    /// `pool.password`, or else from the URL. An `application_name` in the URL replaces this one.
    pub fn new(url: Url, password_file: Option<PathBuf>, application_name: &str) -> Self {
        let application_name = url.parameter("application_name").unwrap_or(application_name).into();
        Self { url, password_file, application_name, first: 0, last: None }
    }

    /// Tries each host once, beginning with the last one that worked. It reads the password and
    /// the certificates anew, so that they can be rotated.
    pub async fn connect(&mut self) -> Result<Connection, Error> {
        let from_file = Password::load(self.password_file.as_deref(), self.url.connect_timeout());
        let login = self.login(from_file.await?.as_ref().or(self.url.password()));
        let hosts = self.url.hosts();
        let mut failures = Vec::new();
        for index in (self.first..hosts.len()).chain(0..self.first) {
            if let Some(connection) = self.try_host(&hosts[index], &login, &mut failures).await {
                (self.first, self.last) = (index, Some(index));
                return Ok(connection);
            }
        }
        Err(Error::Connect(failures.join("; ")))
    }

    /// Makes the next `connect` begin with the host after the last one that worked.
    pub fn avoid_last(&mut self) {
        if let Some(last) = self.last {
            self.first = (last + 1) % self.url.hosts().len();
        }
    }

    fn login(&self, password: Option<&Password>) -> Config {
        let mut config = Config::new();
        config
            .application_name(&self.application_name)
            .channel_binding(self.url.channel_binding())
            .keepalives_idle(KEEPALIVE_IDLE)
            .keepalives_interval(KEEPALIVE_INTERVAL)
            .tcp_user_timeout(TCP_USER_TIMEOUT);
        if let Some(user) = self.url.parameter("user") {
            config.user(user);
        }
        if let Some(dbname) = self.url.parameter("dbname") {
            config.dbname(dbname);
        }
        if let Some(options) = self.url.parameter("options") {
            config.options(options);
        }
        if let Some(Password(bytes)) = password {
            config.password(bytes);
        }
        config
    }

    /// As in libpq, each address of a name has the time limit to itself, because the one after a
    /// hung server or a standby may be the primary. The first shares it with the look-up.
    async fn try_host(
        &self,
        host: &Host,
        login: &Config,
        failures: &mut Vec<String>,
    ) -> Option<Connection> {
        let mut deadline = Instant::now() + self.url.connect_timeout();
        let addresses = self.until(deadline, "no answer from DNS", resolve(host)).await;
        let addresses =
            addresses.map_err(|cause| failures.push(format!("{host}: {cause}"))).ok()?;
        for ip in &addresses {
            match self.until(deadline, "no answer", self.attempt(host, *ip, login.clone())).await {
                Ok(connection) => return Some(connection),
                Err(cause) => failures.push(match ip {
                    Some(ip) if addresses.len() > 1 => format!("{host} at {ip}: {cause}"),
                    _ => format!("{host}: {cause}"),
                }),
            }
            deadline = Instant::now() + self.url.connect_timeout();
        }
        None
    }

    async fn until<T>(
        &self,
        deadline: Instant,
        silence: &str,
        work: impl Future<Output = Result<T, String>>,
    ) -> Result<T, String> {
        let seconds = self.url.connect_timeout().as_secs();
        timeout_at(deadline, work).await.map_err(|_| format!("{silence} within {seconds} s"))?
    }

    async fn attempt(
        &self,
        host: &Host,
        ip: Option<IpAddr>,
        mut config: Config,
    ) -> Result<Connection, String> {
        config.port(host.port);
        match &host.address {
            Address::Name(name) => config.host(name),
            Address::Ip(ip) => config.host(ip.to_string()),
            Address::Socket(directory) => config.host_path(directory),
        };
        if let Some(ip) = ip {
            config.hostaddr(ip);
        }
        match self.url.tls_mode(host) {
            Mode::Disable => open(host, config.ssl_mode(SslMode::Disable), NoTls).await,
            mode => {
                let files = self.url.tls_files();
                let tls = tokio::task::spawn_blocking(move || files.load(mode)).await;
                let tls = tls.map_err(|cause| cause.to_string())??;
                open(host, config.ssl_mode(SslMode::Require), tls).await
            }
        }
    }
}

/// The addresses to try. A Unix socket has one, which is `None`.
async fn resolve(host: &Host) -> Result<Vec<Option<IpAddr>>, String> {
    let name = match &host.address {
        Address::Socket(_) => return Ok(vec![None]),
        Address::Ip(ip) => return Ok(vec![Some(*ip)]),
        Address::Name(name) => name.as_str(),
    };
    let found = tokio::net::lookup_host((name, host.port)).await;
    let found = found.map_err(|cause| format!("name not resolved ({cause})"))?;
    // `localhost` goes without TLS, so a resolver must not send it elsewhere.
    let ips = found.map(|address| address.ip()).filter(|ip| !host.is_local() || ip.is_loopback());
    let mut ips: Vec<_> = ips.map(Some).collect();
    ips.dedup();
    if ips.is_empty() { Err("name has no usable address".to_owned()) } else { Ok(ips) }
}

async fn open<T>(host: &Host, config: &Config, tls: T) -> Result<Connection, String>
where
    T: MakeTlsConnect<Socket, Stream: Send + 'static>,
{
    let (client, socket) = config.connect(tls).await.map_err(|error| describe(&error))?;
    check_version(socket.parameter("server_version").unwrap_or("unknown"))?;
    check_encoding(socket.parameter("server_encoding").unwrap_or("unknown"))?;
    let connection = Connection::drive(host.to_string(), client, socket);
    let answer = connection.client.simple_query(&session_setup()).await;
    let answer = answer
        .map_err(|error| connection.cause_of_end().map_or_else(|| describe(&error), Into::into))?;
    check_writable(&answer)?;
    Ok(connection)
}

fn check_version(version: &str) -> Result<(), String> {
    let major = version.split(|c: char| !c.is_ascii_digit()).next();
    match major.and_then(|major| major.parse().ok()) {
        Some(OLDEST_VERSION..) => Ok(()),
        _ => Err(format!(
            "runs PostgreSQL {} (upgrade it to {OLDEST_VERSION} or later)",
            one_line(version)
        )),
    }
}

/// Any other encoding would refuse the text of some warnings.
fn check_encoding(encoding: &str) -> Result<(), String> {
    match encoding {
        "UTF8" | "SQL_ASCII" => Ok(()),
        _ => Err(format!(
            "the database has the encoding {} (create it with ENCODING 'UTF8')",
            one_line(encoding)
        )),
    }
}

fn check_writable(answer: &[SimpleQueryMessage]) -> Result<(), &'static str> {
    let state = answer.iter().find_map(|message| match message {
        SimpleQueryMessage::Row(row) => row.try_get(0).ok()?.zip(row.try_get(1).ok()?),
        _ => None,
    });
    match state {
        Some(("f", "off")) => Ok(()),
        Some(("t", _)) => Err("is a standby"),
        Some(_) => Err("is read-only (default_transaction_read_only is on)"),
        None => Err("does not say whether it is the primary"),
    }
}
