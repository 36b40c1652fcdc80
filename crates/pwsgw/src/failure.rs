//! Why a command failed, and the exit code that says so.

use std::fmt::Display;
use std::process::ExitCode;

pub type Outcome = Result<ExitCode, Failure>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The input is faulty, or what was asked for does not exist.
    #[error("{0}")]
    Refused(String),
    /// The command line is wrong. Clap uses the same code.
    #[error("{0}")]
    Usage(String),
    /// The daemon gave no usable answer. The code is `systemctl status`'s for a stopped service.
    #[error("{0}")]
    Unreachable(String),
    #[error("cannot write the output: {0}")]
    Output(#[from] std::io::Error),
}

impl Failure {
    pub fn refused(cause: impl Display) -> Self {
        Self::Refused(cause.to_string())
    }

    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(match self {
            Self::Refused(_) | Self::Output(_) => 1,
            Self::Usage(_) => 2,
            Self::Unreachable(_) => 3,
        })
    }
}

/// 0 if all is well, and 1 if someone should look.
pub fn verdict(is_well: bool) -> Outcome {
    Ok(if is_well { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
