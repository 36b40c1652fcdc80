//! The real daemon, started for a demo or a benchmark with a temporary store and free ports.
//!
//! A worker stands between it and us. However we end, SIGKILL included, that worker sees its
//! standard input close, kills the daemon and removes its files.

use std::fs::{self, File};
use std::io::{BufReader, Read, Seek, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::Stdio;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use pwsgw_sctp::Stack;
use serde::{Deserialize, Serialize};

use crate::error::ensure;
use crate::fleet::EXTENSION_RANGE;
use crate::worker::{self, Worker};
use crate::{Error, Peer};

const LOG_LINES_SHOWN: usize = 15;
const INVENTORY_FILE: &str = "sites.csv";

#[derive(Clone)]
pub(crate) struct Setup {
    pub stack: Stack,
    /// `None` leaves it to the gateway.
    pub threads: Option<u8>,
    pub http: SocketAddr,
    pub heartbeat: Duration,
    pub stall_timeout: Duration,
    pub max_message_bytes: usize,
    /// The text of a planning export.
    pub inventory: Option<String>,
}

impl Default for Setup {
    fn default() -> Self {
        let pwsgw_sctp::Settings { heartbeat, stall_timeout, .. } = Default::default();
        let http = SocketAddr::from(([127, 0, 0, 1], 0));
        Self {
            stack: Stack::Udp,
            threads: None,
            http,
            heartbeat,
            stall_timeout,
            max_message_bytes: 1400,
            inventory: None,
        }
    }
}

impl Setup {
    /// The SBc-AP and S1AP ports. On `udp` they are private to the UDP port. On other stacks the
    /// host shares them, so we keep off the usual ones and, most likely, those of another run.
    fn pick_ports(&self) -> (u16, u16) {
        static STARTED: AtomicU32 = AtomicU32::new(0);
        let own = std::process::id() * 3 + STARTED.fetch_add(1, Relaxed);
        let own = 10_000 + (own % 9000) as u16 * 2;
        match self.stack {
            Stack::Udp => (Peer::sbcap(0).port, Peer::s1ap(0).port),
            Stack::Kernel | Stack::Raw => (own, own + 1),
        }
    }

    fn config(&self, (sbcap_port, s1ap_port): (u16, u16)) -> String {
        let Self { stack, http, max_message_bytes, .. } = self;
        let [heartbeat, stall_timeout] =
            [self.heartbeat, self.stall_timeout].map(humantime::format_duration);
        let threads = self.threads.map_or("auto".to_owned(), |count| count.to_string());
        let inventory = match self.inventory {
            Some(_) => format!("[inventory]\npath = \"{INVENTORY_FILE}\""),
            None => String::new(),
        };
        format!(
            r#"[mme]
plmns = ["001-01"]
group_id = 32769
code = 250

[sctp]
stack = "{stack}"
threads = "{threads}"
udp_port = 0
heartbeat = "{heartbeat}"
stall_timeout = "{stall_timeout}"

[sbcap]
port = {sbcap_port}

[s1ap]
port = {s1ap_port}
status_extension = ["{EXTENSION_RANGE}"]

[http]
listen = "{http}"

[limits]
max_warnings = 20000

[[cbc]]
name = "lab"
addresses = ["127.0.0.1"]
max_message_bytes = {max_message_bytes}
status_extension = true
warning_rate = 100000
warning_burst = 100000

{inventory}
"#
        )
    }
}

/// What `--print-ports` says, and the daemon's process.
#[derive(Serialize, Deserialize)]
struct Started {
    udp_port: Option<u16>,
    http: SocketAddr,
    #[serde(default)]
    pid: u32,
}

pub(crate) struct Daemon {
    pub pid: u32,
    pub http: SocketAddr,
    pub sbcap: Peer,
    pub s1ap: Peer,
    guard: Worker,
    log: File,
}

impl Daemon {
    pub fn start(setup: &Setup) -> Result<Self, Error> {
        let log = tempfile::tempfile().map_err(Error::io("make a temporary file"))?;
        let stderr = log.try_clone().map_err(Error::io("share the gateway's log"))?;
        let mut guard = Worker::spawn("gateway", stderr.into())?;
        let ports @ (sbcap_port, s1ap_port) = setup.pick_ports();
        let Started { udp_port, http, pid } = guard
            .ask(&(setup.config(ports), &setup.inventory))
            .map_err(|error| with_log(&log, error))?;
        let s1ap = Peer { port: s1ap_port, ..Peer::s1ap(udp_port.unwrap_or(0)) };
        Ok(Self { pid, http, sbcap: Peer { port: sbcap_port, ..s1ap }, s1ap, guard, log })
    }

    pub fn has_ended(&mut self) -> bool {
        self.guard.has_ended()
    }

    /// The value of each series of a metric.
    pub fn metric(&self, name: &str) -> Result<Vec<f64>, Error> {
        let mut page = Vec::new();
        read(self.http, "/metrics", &mut page)?;
        let value = |line: &str| {
            let rest = line.strip_prefix(name).filter(|rest| rest.starts_with([' ', '{']))?;
            rest.rsplit(' ').next()?.parse().ok()
        };
        Ok(String::from_utf8_lossy(&page).lines().filter_map(value).collect())
    }

    pub fn status(&self) -> Result<serde_json::Value, Error> {
        let mut answer = Vec::new();
        read(self.http, "/api/v1/status", &mut answer)?;
        let body = answer.iter().position(|byte| *byte == b'{').unwrap_or_default();
        serde_json::from_slice(&answer[body..]).map_err(Error::io("read the gateway's status"))
    }

    pub fn network_threads(&self) -> Result<usize, Error> {
        Ok(self.metric("pwsgw_thread_associations")?.len())
    }

    /// Adds the end of the daemon's log to an error that it may explain. Call it while the fleet
    /// is still there, or the log ends with the fleet's leaving.
    pub fn explain(&self, error: Error) -> Error {
        match error {
            Error::Unmet(_) | Error::Disconnected(_) | Error::Unreachable { .. } => {
                with_log(&self.log, error)
            }
            other => other,
        }
    }
}

fn with_log(mut log: &File, error: Error) -> Error {
    let mut bytes = Vec::new();
    let _ = log.rewind().and_then(|()| log.read_to_end(&mut bytes));
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<&str> = text.lines().collect();
    let log = lines[lines.len().saturating_sub(LOG_LINES_SHOWN)..].join("\n");
    Error::WithLog { error: Box::new(error), log }
}

/// Reads a page to its end, and fails unless its status is 200.
pub(crate) fn get(http: SocketAddr, path: &str) -> Result<(), Error> {
    read(http, path, &mut std::io::sink())
}

/// The same, and `rest` gets all but its first few octets.
fn read(http: SocketAddr, path: &str, rest: &mut impl Write) -> Result<(), Error> {
    let mut head = Vec::new();
    let mut exchange = || {
        let mut stream = TcpStream::connect(http)?;
        stream.set_read_timeout(Some(Duration::from_secs(60)))?;
        let request = format!("GET {path} HTTP/1.1\r\nHost: {http}\r\nConnection: close\r\n\r\n");
        stream.write_all(request.as_bytes())?;
        (&stream).take(64).read_to_end(&mut head)?;
        std::io::copy(&mut BufReader::with_capacity(1 << 16, stream), rest)
    };
    exchange().map_err(Error::io("read from the gateway's HTTP port"))?;
    ensure(head.starts_with(b"HTTP/1.1 200"), || {
        let status = head.split(|byte| *byte == b'\r').next().unwrap_or_default();
        format!("GET {path} gave {}", pwsgw_proto::text::escape(status))
    })
}

/// The worker: runs the daemon with the configuration and any inventory that it is sent.
pub(crate) fn guard() -> Result<(), Error> {
    let Some((config, inventory)) = worker::next_order::<(String, Option<String>)>()? else {
        return Ok(());
    };
    let directory = tempfile::Builder::new().prefix("pwsgw-lab-").tempdir();
    let directory = directory.map_err(Error::io("make a temporary directory"))?;
    let file = directory.path().join("pwsgw.toml");
    fs::write(&file, config).map_err(Error::io("write the gateway's configuration"))?;
    if let Some(inventory) = inventory {
        let file = directory.path().join(INVENTORY_FILE);
        fs::write(file, inventory).map_err(Error::io("write the gateway's inventory"))?;
    }

    let mut command = worker::this_binary()?;
    command.arg("run").arg("--config").arg(file).arg("--print-ports");
    command.current_dir(directory.path()).stdin(Stdio::null()).stdout(Stdio::piped());
    // Settings meant for a real gateway must not reach this one, least of all its store.
    let inherited = std::env::vars_os().map(|(name, _)| name);
    let overrides = inherited.filter(|name| name.as_encoded_bytes().starts_with(b"PWSGW_"));
    for name in overrides.chain(["STATE_DIRECTORY", "NOTIFY_SOCKET"].map(Into::into)) {
        command.env_remove(name);
    }
    let mut daemon = command.spawn().map_err(Error::io("start the gateway"))?;
    let pid = daemon.id();
    std::thread::spawn(move || {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        let _ = kill(Pid::from_raw(pid as i32), Signal::SIGKILL);
    });

    let mut output = BufReader::new(daemon.stdout.take().expect("it is piped"));
    let told = match worker::read_line::<Started>(&mut output) {
        Ok(Some(started)) => worker::answer(&Started { pid, ..started }),
        Ok(None) => Ok(()),
        Err(cause) => Err(Error::io("read the gateway's ports")(cause)),
    };
    if told.is_err() {
        let _ = daemon.kill();
    }
    let status = daemon.wait().map_err(Error::io("wait for the gateway"))?;
    eprintln!("the gateway ended with {status}");
    told
}
