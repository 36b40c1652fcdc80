//! Asks the running daemon over its HTTP API.

use std::cell::{Cell, OnceCell};
use std::fs::File;
use std::io::{self, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;

use pwsgw_gateway::config::Source;
use pwsgw_proto::text::escape;
use serde_json::Value;

use crate::cli::{Daemon, INSTALLED_SETTINGS};
use crate::failure::Failure;

pub type Query = [(&'static str, String)];

pub struct Client {
    agent: ureq::Agent,
    address: String,
    /// What the answers so far have said: that they come from a member of a pool, and why one was partial.
    is_member: Cell<bool>,
    partial: OnceCell<String>,
}

impl Client {
    pub fn new(daemon: &Daemon) -> Result<Self, Failure> {
        let agent = ureq::Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_global(Some(*daemon.timeout))
            .build();
        let address = match &daemon.http {
            Some(port) if port.trim_start_matches(':').parse::<u16>().is_ok() => {
                format!("127.0.0.1:{}", port.trim_start_matches(':'))
            }
            Some(given) => given.trim_start_matches("http://").trim_end_matches('/').to_owned(),
            None => configured(daemon)?.to_string(),
        };
        Ok(Self { agent: agent.into(), address, is_member: false.into(), partial: OnceCell::new() })
    }

    pub fn is_member(&self) -> bool {
        self.is_member.get()
    }

    pub fn partial(&self) -> Option<&str> {
        self.partial.get().map(String::as_str)
    }

    /// On standard error, so that what is printed stays as a script expects it.
    pub fn warn_if_partial(&self) {
        if let Some(why) = self.partial() {
            let what = "it may lack what went through other members of the pool";
            let _ =
                writeln!(io::stderr(), "pwsgw: warning: this is partial, because {why}; {what}");
        }
    }

    /// Gets `path`, under `/api/v1/`. The answer must have the member `expected`, so that some
    /// other server's JSON is not taken for an empty list.
    pub fn json(&self, path: &str, query: &Query, expected: &str) -> Result<Value, Failure> {
        let answer = serde_json::from_slice::<Value>(&self.get(path, query)?).ok();
        answer.filter(|answer| answer.get(expected).is_some()).ok_or_else(|| self.stranger())
    }

    pub fn get(&self, path: &str, query: &Query) -> Result<Vec<u8>, Failure> {
        let address = &self.address;
        let unreachable = |cause: ureq::Error| {
            let cause = match cause {
                ureq::Error::Io(cause) => cause.to_string(),
                ureq::Error::Timeout(_) => "the time ran out".to_owned(),
                other => other.to_string(),
            };
            Failure::Unreachable(format!(
                "no answer from {address}: {cause}. Is the gateway running? \
                 --config or --http names another address"
            ))
        };
        let request = self.agent.get(format!("http://{address}/api/v1/{path}"));
        let pairs = query.iter().map(|(name, value)| (name, value));
        let mut response = request.query_pairs(pairs).call().map_err(unreachable)?;
        let header = |name| response.headers().get(name).map(|it| escape(it.as_bytes()));
        self.is_member.set(header("pwsgw-member").is_some());
        header("pwsgw-partial").map(|why| self.partial.set(why));
        let body = response.body_mut().with_config().read_to_vec().map_err(unreachable)?;
        if response.status() == 200 {
            return Ok(body);
        }
        let answer = serde_json::from_slice::<Value>(&body).unwrap_or_default();
        let said = answer["error"].as_str().map(|said| escape(said.as_bytes()));
        Err(match (response.status().as_u16(), said) {
            (400, Some(said)) => Failure::Usage(said),
            (404, Some(said)) => Failure::Refused(match self.partial() {
                Some(why) => format!("{said}, but another member may have one, because {why}"),
                None => said,
            }),
            (_, Some(said)) => Failure::Unreachable(format!("{address} cannot answer: {said}")),
            (_, None) => self.stranger(),
        })
    }

    fn stranger(&self) -> Failure {
        Failure::Unreachable(format!("what answers at {} is not pwsgw's API", self.address))
    }
}

/// The file that is named, or else the package's if that can be read.
pub fn source(config: Option<&Path>) -> Source {
    let installed = Some(Path::new(INSTALLED_SETTINGS)).filter(|path| File::open(path).is_ok());
    config.or(installed).map_or(Source::BuiltIn, |path| Source::File(path.to_owned()))
}

fn configured(daemon: &Daemon) -> Result<SocketAddr, Failure> {
    let load = |source: Source| source.load_resolving(&["http"]).map(|loaded| loaded.config);
    let config = match load(source(daemon.config.as_deref())) {
        // A faulty edit leaves the daemon running, and should not blind its monitor.
        Err(_) if daemon.config.is_none() => {
            let note = "has a fault (see pwsgw check), so the default address is tried";
            let _ = writeln!(io::stderr(), "pwsgw: {INSTALLED_SETTINGS} {note}");
            load(Source::BuiltIn)
        }
        loaded => loaded,
    };
    let mut address = config.map_err(|error| Failure::Unreachable(error.to_string()))?.http.listen;
    if address.port() == 0 {
        let advice = "http.listen leaves the port to the system; name it with --http";
        return Err(Failure::Usage(advice.to_owned()));
    }
    if address.ip().is_unspecified() {
        let is_ipv4 = address.is_ipv4();
        address.set_ip(if is_ipv4 {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    Ok(address)
}
