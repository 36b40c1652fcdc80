//! Finds the daemon's socket, and asks over it.

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use pwsgw_gateway::admin::protocol::{Hello, Reply, Request, at_path};
use pwsgw_gateway::config::{self, Config, in_state_directory};
use pwsgw_proto::text::escape;

use crate::cli::Daemon;
use crate::client::{Client, source};
use crate::failure::Failure;

/// The state directory of the package's unit.
const INSTALLED_STATE: &str = "/var/lib/pwsgw";
const PATIENCE: Duration = Duration::from_secs(5);

/// How to find the running daemon's socket.
#[derive(Args)]
#[command(next_help_heading = "Finding the daemon")]
pub struct Finding {
    /// Take admin.socket from this file [default: /etc/pwsgw/pwsgw.toml, if it can be read]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Its socket, whatever the settings say
    #[arg(long, value_name = "PATH", conflicts_with = "config")]
    socket: Option<PathBuf>,
}

pub struct Socket {
    pub path: PathBuf,
    pub hello: Hello,
}

fn connect(path: &Path) -> io::Result<(BufReader<UnixStream>, Hello)> {
    let stream = at_path(path, |path| UnixStream::connect(path))?;
    stream.set_read_timeout(Some(PATIENCE))?;
    let mut stream = BufReader::new(stream);
    let Reply::Hello(hello) = next_reply(&mut stream)? else {
        return Err(io::ErrorKind::InvalidData.into());
    };
    stream.get_ref().set_read_timeout(None)?;
    Ok((stream, hello))
}

fn next_reply(stream: &mut BufReader<UnixStream>) -> io::Result<Reply> {
    let mut line = String::new();
    match stream.read_line(&mut line)? {
        0 => Err(io::ErrorKind::UnexpectedEof.into()),
        _ => serde_json::from_str(&line).or(Err(io::ErrorKind::InvalidData.into())),
    }
}

fn explain(path: &Path, error: &io::Error) -> String {
    let cause = match error.kind() {
        io::ErrorKind::PermissionDenied => "permission denied. Use sudo, or join its group".into(),
        io::ErrorKind::NotFound => "there is no such socket".into(),
        io::ErrorKind::ConnectionRefused => "nothing listens on it".into(),
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => "the gateway does not answer".into(),
        io::ErrorKind::UnexpectedEof => "the gateway has gone before it had answered".into(),
        io::ErrorKind::InvalidData => "what answers is not this release of pwsgw".into(),
        _ => error.to_string(),
    };
    format!("{}: {cause}", path.display())
}

impl Finding {
    /// A relative `admin.socket` depends on where the daemon runs, so each likely place is tried. A
    /// gateway with other settings is passed over, lest a test reach the one in service.
    pub fn find(&self) -> Result<Socket, Failure> {
        if let Some(path) = &self.socket {
            let (_, hello) =
                connect(path).map_err(|it| Failure::Unreachable(explain(path, &it)))?;
            return Ok(Socket { path: path.clone(), hello });
        }
        let source = source(self.config.as_deref());
        let (config, is_sound) = match source.load_resolving(&[]) {
            Ok(loaded) => (loaded.config, true),
            // A faulty edit leaves the daemon running, and must not stand in the way of a Stop.
            Err(config::Error::Invalid { .. }) => (Config::default(), false),
            Err(error) => return Err(Failure::Unreachable(error.to_string())),
        };
        let off = || Failure::Unreachable(format!("admin.socket is turned off in {source}"));
        let (name, own) =
            (config.admin.socket.as_ref().ok_or_else(off)?, Hello::of(&source, &config));
        let beside = own.settings.as_ref().and_then(|file| Path::new(file).parent());
        let installed = Path::new(INSTALLED_STATE).join(name);
        let likely = [
            Some(in_state_directory(name)),
            beside.map(|it| it.join(name)),
            Some(installed.clone()),
        ];
        let paths =
            likely.into_iter().flatten().chain(std::iter::once_with(|| self.asked()).flatten());

        let (mut tried, mut faults, mut alike) = (Vec::new(), Vec::new(), None);
        for path in paths.map(|path| std::path::absolute(&path).unwrap_or(path)) {
            if tried.contains(&path) {
                continue;
            }
            tried.push(path.clone());
            match connect(&path) {
                Ok((_, hello)) if own.settings.is_none() || hello.settings == own.settings => {
                    return Ok(Socket { path, hello });
                }
                Ok((_, hello)) => {
                    let other = escape(hello.settings.as_deref().unwrap_or("no file").as_bytes());
                    faults.push(format!("{}: that gateway runs with {other}", path.display()));
                    let is_alike = (hello.group_id, hello.code) == (own.group_id, own.code);
                    if is_alike && is_sound && (path != installed || name.is_absolute()) {
                        alike.get_or_insert(Socket { path, hello });
                    }
                }
                Err(error) => faults.push(explain(&path, &error)),
            }
        }
        alike.ok_or_else(|| {
            let advice = "Is the gateway running? --config or --socket names another";
            Failure::Unreachable(format!(
                "the gateway cannot be reached\n{}\n{advice}",
                faults.join("\n")
            ))
        })
    }

    /// Where the daemon says that it is, over HTTP.
    fn asked(&self) -> Option<PathBuf> {
        let daemon = Daemon { config: self.config.clone(), http: None, timeout: PATIENCE.into() };
        let status = Client::new(&daemon).ok()?.json("status", &[], "admin").ok()?;
        status["admin"]["socket"].as_str().map(PathBuf::from)
    }
}

impl Socket {
    /// Returns the result. `progress` hears how many eNBs have answered, of how many.
    pub fn ask(
        &self,
        request: &Request,
        mut progress: impl FnMut(usize, usize),
    ) -> Result<Reply, Failure> {
        let failed = |error| Failure::Unreachable(explain(&self.path, &error));
        let (mut stream, _) = connect(&self.path).map_err(failed)?;
        let line = serde_json::to_string(request).map_err(Failure::refused)? + "\n";
        stream.get_mut().write_all(line.as_bytes()).map_err(failed)?;
        loop {
            let said = |error: String| escape(error.as_bytes());
            return match next_reply(&mut stream).map_err(failed)? {
                Reply::Progress { answered, enbs } => {
                    progress(answered, enbs);
                    continue;
                }
                Reply::Invalid { error } => Err(Failure::Usage(said(error))),
                Reply::Refused { error } => Err(Failure::Refused(said(error))),
                Reply::Unavailable { error } => Err(Failure::Unreachable(said(error))),
                result => Ok(result),
            };
        }
    }

    /// For a result that does not fit the request.
    pub fn stranger(&self) -> Failure {
        Failure::Unreachable(explain(&self.path, &io::ErrorKind::InvalidData.into()))
    }
}
