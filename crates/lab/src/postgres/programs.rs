//! Finds PostgreSQL's programs, and runs them as a user that they accept.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, io};

#[derive(Clone)]
pub(super) struct Programs {
    directory: PathBuf,
    /// The user and group to run as if we are root, which PostgreSQL refuses.
    owner: Option<(u32, u32)>,
}

impl Programs {
    pub fn find() -> io::Result<Option<Self>> {
        let directory = match env::var_os("PWSGW_POSTGRES_BIN").map(PathBuf::from) {
            Some(named) if has_server(&named) => Some(named.canonicalize()?),
            Some(named) => {
                return Err(io::Error::other(format!(
                    "{} lacks initdb or postgres; correct or unset PWSGW_POSTGRES_BIN",
                    named.display()
                )));
            }
            None => newest_of_debian().or_else(on_path),
        };
        directory.map(|directory| Ok(Self { directory, owner: owner()? })).transpose()
    }

    /// It inherits no `PG*` variable, since one could point it at a real server.
    pub fn command(&self, program: &str, working_directory: &Path) -> Command {
        let mut command = Command::new(self.directory.join(program));
        command.current_dir(working_directory).stdin(Stdio::null()).env_clear();
        command.envs(env::var_os("LD_LIBRARY_PATH").map(|path| ("LD_LIBRARY_PATH", path)));
        command.envs([
            ("PGHOST", "127.0.0.1"),
            ("PGUSER", "postgres"),
            ("PGSSLMODE", "disable"),
            ("PGGSSENCMODE", "disable"),
            ("PGCLIENTENCODING", "UTF8"),
            ("PGCONNECT_TIMEOUT", "10"),
        ]);
        if let Some((user, group)) = self.owner {
            command.uid(user).gid(group);
        }
        command
    }

    /// Makes a file or a directory private to the server's user.
    pub fn hand_over(&self, path: &Path) -> io::Result<()> {
        let mode = if path.is_dir() { 0o700 } else { 0o600 };
        fs::set_permissions(path, Permissions::from_mode(mode))?;
        self.owner.map_or(Ok(()), |(user, group)| chown(path, Some(user), Some(group)))
    }
}

/// Returns its standard output. If it fails, the error holds its standard error.
pub(super) fn run(command: &mut Command) -> io::Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.output();
    let output = output.map_err(|e| io::Error::new(e.kind(), format!("run {program}: {e}")))?;
    if !output.status.success() {
        let (status, said) = (output.status, String::from_utf8_lossy(&output.stderr));
        return Err(io::Error::other(format!("{program} ended with {status}: {}", said.trim())));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

fn has_server(directory: &Path) -> bool {
    ["initdb", "postgres"].iter().all(|program| directory.join(program).is_file())
}

fn newest_of_debian() -> Option<PathBuf> {
    let versions = fs::read_dir("/usr/lib/postgresql").ok()?.flatten().filter_map(|entry| {
        let version: u32 = entry.file_name().to_str()?.parse().ok()?;
        Some((version, entry.path().join("bin")))
    });
    versions.filter(|(_, directory)| has_server(directory)).max().map(|(_, directory)| directory)
}

fn on_path() -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?).find_map(|directory| {
        let initdb = directory.join("initdb").canonicalize().ok()?;
        initdb.parent().filter(|directory| has_server(directory)).map(Path::to_owned)
    })
}

fn owner() -> io::Result<Option<(u32, u32)>> {
    let id = |arguments: &[&str]| -> io::Result<u32> {
        run(Command::new("id").args(arguments))?.trim().parse().map_err(io::Error::other)
    };
    if id(&["-u"])? != 0 {
        return Ok(None);
    }
    let account = |name| io::Result::Ok((id(&["-u", name])?, id(&["-g", name])?));
    account("postgres").or_else(|_| account("nobody")).map(Some)
}
