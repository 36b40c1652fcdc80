//! What a libpq URL asks for: the hosts, the login, and how each host is protected.

mod host;
mod syntax;

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use tokio_postgres::config::ChannelBinding;

use crate::error::Error;
use crate::password::Password;
use crate::tls::{Files, Mode};
pub(crate) use host::{Address, Host};
use syntax::{Parameters, encode, invalid};

const DEFAULT_CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// `postgres://user:password@host:port,host:port/dbname?name=value&name=value`
///
/// `Display` and `Debug` leave the password out.
#[derive(Clone, PartialEq, Eq)]
pub struct Url {
    /// Never empty.
    hosts: Vec<Host>,
    password: Option<Password>,
    /// All but the hosts, the ports and the password.
    parameters: Parameters,
    sslmode: Option<Mode>,
    channel_binding: ChannelBinding,
    connect_timeout: Duration,
}

impl Url {
    pub fn has_password(&self) -> bool {
        self.password.is_some()
    }

    /// Whether a host that is neither loopback nor a Unix socket would be reached without TLS.
    pub fn has_remote_host_without_tls(&self) -> bool {
        self.hosts.iter().any(|host| !host.is_local() && self.tls_mode(host) == Mode::Disable)
    }

    pub(crate) fn hosts(&self) -> &[Host] {
        &self.hosts
    }

    pub(crate) fn password(&self) -> Option<&Password> {
        self.password.as_ref()
    }

    pub(crate) fn parameter(&self, name: &str) -> Option<&str> {
        self.parameters.get(name).map(String::as_str)
    }

    pub(crate) fn channel_binding(&self) -> ChannelBinding {
        self.channel_binding
    }

    pub(crate) fn connect_timeout(&self) -> Duration {
        self.connect_timeout
    }

    pub(crate) fn tls_mode(&self, host: &Host) -> Mode {
        match self.sslmode {
            // PostgreSQL has no TLS there, so libpq ignores sslmode too.
            _ if matches!(host.address, Address::Socket(_)) => Mode::Disable,
            Some(mode) => mode,
            None if host.is_local() && self.parameter("sslrootcert").is_none() => Mode::Disable,
            None => Mode::VerifyFull,
        }
    }

    pub(crate) fn tls_files(&self) -> Files {
        let path = |name| self.parameter(name).map(Into::into);
        Files {
            roots: self.parameter("sslrootcert").filter(|name| *name != "system").map(Into::into),
            identity: path("sslcert").zip(path("sslkey")),
        }
    }

    fn check(&self) -> Result<(), Error> {
        if !matches!(self.parameter("target_session_attrs"), None | Some("read-write" | "primary"))
        {
            return Err(invalid(
                "has a target_session_attrs other than read-write or primary, and a gateway \
                 needs the primary; leave it out",
            ));
        }
        if self.parameter("sslcert").is_some() != self.parameter("sslkey").is_some() {
            return Err(invalid("has only one of sslcert and sslkey; give both"));
        }
        if self.sslmode == Some(Mode::VerifyCa) && self.tls_files().roots.is_none() {
            return Err(invalid(
                "has sslmode=verify-ca with the system's CAs, which sign for anybody; point \
                 sslrootcert at your CA's file, or write sslmode=verify-full",
            ));
        }
        Ok(())
    }
}

impl FromStr for Url {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (mut parameters, password) = syntax::split(text)?;
        let (addresses, ports) = (parameters.remove("host"), parameters.remove("port"));
        let value = |name| parameters.get(name).map(String::as_str);
        let url = Self {
            hosts: Host::list(addresses.as_deref(), ports.as_deref()).map_err(invalid)?,
            password,
            sslmode: value("sslmode").map(sslmode).transpose()?,
            channel_binding: channel_binding(value("channel_binding"))?,
            connect_timeout: value("connect_timeout")
                .map_or(Ok(DEFAULT_CONNECT_TIMEOUT), timeout)?,
            parameters,
        };
        url.check()?;
        Ok(url)
    }
}

fn sslmode(value: &str) -> Result<Mode, Error> {
    match value {
        "disable" => Ok(Mode::Disable),
        "verify-ca" => Ok(Mode::VerifyCa),
        "verify-full" | "require" => Ok(Mode::VerifyFull),
        "prefer" | "allow" => Err(invalid(
            "has sslmode prefer or allow, which let an attacker turn TLS off; write \
             sslmode=verify-full, or sslmode=disable for no TLS",
        )),
        _ => Err(invalid("has an unknown sslmode; write verify-full, verify-ca or disable")),
    }
}

fn channel_binding(value: Option<&str>) -> Result<ChannelBinding, Error> {
    match value {
        None | Some("prefer") => Ok(ChannelBinding::Prefer),
        Some("require") => Ok(ChannelBinding::Require),
        Some("disable") => Ok(ChannelBinding::Disable),
        Some(_) => Err(invalid("has an unknown channel_binding; write require, prefer or disable")),
    }
}

/// For libpq 0 means no limit, with which a hung host would hide the others.
fn timeout(value: &str) -> Result<Duration, Error> {
    match value.parse() {
        Ok(seconds @ 1..=3600) => Ok(Duration::from_secs(seconds)),
        _ => Err(invalid("has a bad connect_timeout; write whole seconds from 1 to 3600")),
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("postgres://")?;
        if let Some(user) = self.parameter("user") {
            write!(f, "{}@", encode(user))?;
        }
        for (index, host) in self.hosts.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { "," })?;
            match &host.address {
                Address::Socket(directory) => write!(f, "{}:{}", encode(directory), host.port)?,
                _ => write!(f, "{host}")?,
            }
        }
        if let Some(dbname) = self.parameter("dbname") {
            write!(f, "/{}", encode(dbname))?;
        }
        let rest = self.parameters.iter().filter(|(name, _)| !matches!(**name, "user" | "dbname"));
        for (index, (name, value)) in rest.enumerate() {
            let separator = if index == 0 { '?' } else { '&' };
            write!(f, "{separator}{name}={}", encode(value).replace("%2F", "/"))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Url({self})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn modes(text: &str) -> Vec<Mode> {
        let url: Url = text.parse().unwrap();
        url.hosts.iter().map(|host| url.tls_mode(host)).collect()
    }

    #[test]
    fn only_local_hosts_are_plain_by_default() {
        let local = "postgres://localhost,127.8.0.1,[::1],%2Frun";
        assert_eq!(modes(local), [Mode::Disable; 4]);
        let remote = "postgres://db.example,192.0.2.1,[2001:db8::1],localhost.example";
        assert_eq!(modes(remote), [Mode::VerifyFull; 4]);
    }

    #[test]
    fn a_unix_socket_stays_plain_where_loopback_gets_tls() {
        for query in ["sslrootcert=system", "sslmode=require"] {
            let url = format!("postgres://localhost,%2Frun?{query}");
            assert_eq!(modes(&url), [Mode::VerifyFull, Mode::Disable]);
        }
    }
}
