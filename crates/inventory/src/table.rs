//! The rows of a CSV file or a sheet, as text in one buffer, within fixed limits.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

const MAX_ROWS: usize = 2_000_000;
const MAX_COLUMNS: usize = 16_384;
const MAX_FIELDS: usize = 32_000_000;
const MAX_TEXT_BYTES: usize = 256 << 20;
pub(crate) const MAX_ROW_BYTES: usize = 1 << 20;

/// How the file held a value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Stored {
    #[default]
    Text,
    /// Its point is a decimal point, and never separates thousands.
    Number,
    /// A number in a workbook that shows some with an exponent, as it does after reading `12E3`.
    MaybeExponent,
    FormulaWithoutResult,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Field<'a> {
    pub text: &'a str,
    pub stored: Stored,
}

impl Field<'_> {
    /// As an id or a coordinate: without the apostrophe that keeps it text in a spreadsheet, and
    /// empty if it is a word for nothing.
    pub fn bare(self) -> Self {
        const NOTHING: [&str; 9] =
            ["-", "--", "\u{2013}", "\u{2014}", "n/a", "na", "nan", "none", "null"];
        let text = match self.text.strip_prefix('\'') {
            Some(rest) => rest.strip_suffix('\'').filter(|it| !it.contains('°')).unwrap_or(rest),
            None => self.text,
        };
        let is_nothing = NOTHING.iter().any(|word| text.eq_ignore_ascii_case(word));
        Self { text: if is_nothing { "" } else { text }, ..self }
    }
}

/// Where a table came from.
#[derive(Debug)]
pub(crate) enum Origin {
    Text { separator: u8 },
    Sheet { name: String },
}

#[derive(Debug)]
pub(crate) struct Table {
    origin: Origin,
    text: String,
    /// Field `n` is the text from `bounds[n]` to `bounds[n + 1]`.
    bounds: Vec<u32>,
    stored: Vec<Stored>,
    rows: Vec<Span>,
    /// The fields from this one on belong to the row that is being added.
    open: usize,
    widest: usize,
}

#[derive(Debug)]
struct Span {
    number: u32,
    first: u32,
    width: u32,
}

impl Table {
    pub fn new(origin: Origin) -> Self {
        let (text, stored, rows) = Default::default();
        Self { origin, text, bounds: vec![0], stored, rows, open: 0, widest: 0 }
    }

    /// Adds a field to the open row, and empty ones before it up to `column`.
    pub fn push(&mut self, column: usize, text: &str, stored: Stored) -> Result<(), String> {
        if text.len() > MAX_ROW_BYTES {
            return Err(too_many(MAX_ROW_BYTES >> 20, "MiB in one field"));
        }
        let text = normalized(unpadded(text));
        if column >= MAX_COLUMNS {
            return Err(too_many(MAX_COLUMNS, "columns"));
        }
        if self.text.len() + text.len() > MAX_TEXT_BYTES {
            return Err(too_many(MAX_TEXT_BYTES >> 20, "MiB of text"));
        }
        while self.stored.len() < self.open + column {
            self.bounds.push(self.text.len() as u32);
            self.stored.push(Stored::Text);
        }
        self.text.push_str(&text);
        self.bounds.push(self.text.len() as u32);
        self.stored.push(stored);
        Ok(())
    }

    /// Closes the open row, and drops it if it is empty.
    pub fn end_row(&mut self, number: u32) -> Result<(), String> {
        let is_empty = self.bounds[self.open] as usize == self.text.len()
            && !self.stored[self.open..].contains(&Stored::FormulaWithoutResult);
        if is_empty {
            self.bounds.truncate(self.open + 1);
            self.stored.truncate(self.open);
            return Ok(());
        }
        let width = self.stored.len() - self.open;
        self.rows.push(Span { number, first: self.open as u32, width: width as u32 });
        self.open = self.stored.len();
        self.widest = self.widest.max(width);
        if self.rows.len() > MAX_ROWS {
            return Err(too_many(MAX_ROWS, "rows"));
        }
        // A short row counts in full, because it gets a value for every kept column.
        if self.rows.len() * self.widest > MAX_FIELDS {
            return Err(too_many(MAX_FIELDS, "fields (rows times columns)"));
        }
        Ok(())
    }

    /// The rows that are not empty.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        self.rows.iter().map(|span| Row { table: self, span })
    }

    pub fn separator(&self) -> Option<u8> {
        match self.origin {
            Origin::Text { separator } => Some(separator),
            Origin::Sheet { .. } => None,
        }
    }

    pub fn sheet(&self) -> Option<&str> {
        match &self.origin {
            Origin::Text { .. } => None,
            Origin::Sheet { name } => Some(name),
        }
    }
}

fn too_many(limit: usize, what: &str) -> String {
    format!("the table has more than {limit} {what}. Export fewer rows or columns")
}

/// Without blanks of any kind at its ends, and without the `="001"` that guards leading zeros.
fn unpadded(text: &str) -> &str {
    let is_blank = |it: char| {
        it.is_whitespace()
            || matches!(it, '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{FEFF}')
    };
    let text = text.trim_matches(is_blank);
    let guarded = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    guarded.map_or(text, |text| text.trim_matches(is_blank))
}

/// One spelling for what looks the same, whichever system or keyboard wrote it.
fn normalized(text: &str) -> Cow<'_, str> {
    const FIXED_SPACES: [char; 2] = ['\u{A0}', '\u{202F}'];
    let is_wide_numeral = |it| matches!(it, '，'..='９');
    if text.is_ascii() {
        text.into()
    } else if text.chars().all(|it| it.is_ascii() || is_wide_numeral(it))
        && !text.contains(char::is_alphabetic)
    {
        text.nfkc().collect()
    } else if text.chars().all(|it| it.is_ascii_digit() || FIXED_SPACES.contains(&it)) {
        // Unlike a plain space, these never part the numbers of a list.
        text.into()
    } else if is_nfc(text) && !text.contains(FIXED_SPACES) {
        text.into()
    } else {
        text.replace(FIXED_SPACES, " ").nfc().collect()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    table: &'a Table,
    span: &'a Span,
}

impl<'a> Row<'a> {
    /// As the spreadsheet or the editor numbers it.
    pub fn number(self) -> u32 {
        self.span.number
    }

    pub fn width(self) -> usize {
        self.span.width as usize
    }

    /// A field beyond the end of the row is empty.
    pub fn field(self, column: usize) -> Field<'a> {
        if column >= self.width() {
            return Field::default();
        }
        let Table { text, bounds, stored, .. } = self.table;
        let at = self.span.first as usize + column;
        Field { text: &text[bounds[at] as usize..bounds[at + 1] as usize], stored: stored[at] }
    }

    pub fn text(self, column: usize) -> &'a str {
        self.field(column).text
    }

    /// The column and text of each field that is not empty.
    pub fn filled(self) -> impl Iterator<Item = (usize, &'a str)> {
        (0..self.width()).map(move |at| (at, self.text(at))).filter(|(_, text)| !text.is_empty())
    }
}
