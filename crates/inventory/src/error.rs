//! The faults for which a file is refused, and how they are shown.

use std::fmt::{self, Display, Formatter};
use std::path::{Path, PathBuf};

const MAX_FAULTS_SHOWN: usize = 20;
const MAX_CHARS_SHOWN: usize = 60;

/// Why a file was refused: its first faults, one a line, each with its place and the way out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Error {
    path: PathBuf,
    faults: Faults,
}

impl Error {
    pub(crate) fn new(path: &Path, faults: Faults) -> Self {
        Self { path: path.to_owned(), faults }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Faults { sheet, first, count } = &self.faults;
        write!(f, "{}", self.path.display())?;
        if let Some(sheet) = sheet {
            write!(f, ", sheet {}", quoted(sheet))?;
        }
        f.write_str(":")?;
        for (_, fault) in first {
            write!(f, "{}{fault}", if *count == 1 { " " } else { "\n  " })?;
        }
        match count - first.len() {
            0 => Ok(()),
            more => write!(f, "\n  and {more} more"),
        }
    }
}

impl std::error::Error for Error {}

/// Counts all faults, and keeps those of the first rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Faults {
    sheet: Option<String>,
    first: Vec<(u32, String)>,
    count: usize,
}

impl Faults {
    /// Adds a fault of a whole row.
    pub fn in_row(&mut self, row: u32, cause: impl Display) {
        self.add(row, format_args!("row {row}: {cause}"));
    }

    /// Adds a fault of one value. The cause goes on from the value: "is not a number".
    pub fn in_value(&mut self, row: u32, column: impl Display, value: &str, cause: impl Display) {
        self.add(row, format_args!("row {row}, {column}: {} {cause}", quoted(value)));
    }

    fn add(&mut self, row: u32, fault: fmt::Arguments<'_>) {
        self.count += 1;
        let at = self.first.partition_point(|(earlier, _)| *earlier <= row);
        if at < MAX_FAULTS_SHOWN {
            self.first.insert(at, (row, fault.to_string()));
            self.first.truncate(MAX_FAULTS_SHOWN);
        }
    }

    pub fn in_sheet(self, sheet: Option<&str>) -> Self {
        Self { sheet: sheet.map(str::to_owned), ..self }
    }

    /// The value, unless there is a fault.
    pub fn or<T>(self, value: T) -> Result<T, Self> {
        if self.count == 0 { Ok(value) } else { Err(self) }
    }
}

/// A fault of the whole file.
impl From<String> for Faults {
    fn from(cause: String) -> Self {
        Self { sheet: None, first: vec![(0, cause)], count: 1 }
    }
}

impl From<&str> for Faults {
    fn from(cause: &str) -> Self {
        cause.to_owned().into()
    }
}

/// Text from the file, made short and safe for one line of a log.
pub(crate) fn quoted(text: &str) -> impl Display {
    struct Quoted<'a>(&'a str);

    impl Display for Quoted<'_> {
        fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
            match self.0.char_indices().nth(MAX_CHARS_SHOWN) {
                Some((end, _)) => write!(f, "{:?}...", &self.0[..end]),
                None => write!(f, "{:?}", self.0),
            }
        }
    }

    Quoted(text)
}
