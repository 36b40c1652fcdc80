//! A dump whose rows are each led by the count of the bytes before them.

use super::Place;
use super::line::{Line, Style, Word};

/// A `*` is not expanded past this, which is twice the longest message that the gateway takes.
const MOST_REPEATED: usize = 4 << 20;

pub struct Dump {
    pub bytes: Vec<u8>,
    pub rows: usize,
    pub end: Place,
}

/// Each way to read a dump whose first offset is at `start`. The offsets may be in any base.
pub fn readings(lines: &[Line], start: Place) -> Vec<Dump> {
    let words = &lines[start.line].words[start.word..];
    let Some((digits, _)) = words[0].hex() else { return Vec::new() };
    let is_marked = digits.len() > 2 || !matches!(words[0].gap, " " | ":" | "-" | ", " | ",");
    if !is_marked || digits.bytes().any(|digit| digit != b'0') {
        return Vec::new();
    }
    let mut dumps = Vec::new();
    for style in Style::of(&words[1..]) {
        for radix in [16, 8, 10] {
            dumps.extend(Layout { start, first: &words[0], style, radix }.read(lines));
        }
    }
    dumps
}

struct Layout<'a> {
    start: Place,
    first: &'a Word<'a>,
    style: Style<'a>,
    radix: u32,
}

impl<'a> Layout<'a> {
    fn read(&self, lines: &[Line<'a>]) -> Option<Dump> {
        let row = self.style.row(&lines[self.start.line], self.start.word + 1)?;
        let mut last_row = hex::decode(row.digits).ok()?;
        let end = Place { line: self.start.line, word: row.end };
        let mut dump = Dump { bytes: last_row.clone(), rows: 1, end };
        let mut repeats = false;
        for (index, line) in lines.iter().enumerate().skip(self.start.line + 1) {
            if line.text.trim_end().ends_with('*') && line.words.len() <= self.start.word {
                repeats = true;
                continue;
            }
            if line.words.is_empty() {
                continue;
            }
            let count = dump.bytes.len();
            let follows = |offset: usize| match repeats {
                true => (count..MOST_REPEATED).contains(&offset),
                false => offset == count,
            };
            let Some((word, offset)) = self.offset_in(line, follows) else { break };
            dump.bytes.extend(last_row.iter().cycle().take(offset - count));
            dump.end = Place { line: index, word: word + 1 };
            let Some(row) = self.style.row(line, word + 1) else { break };
            let Ok(bytes) = hex::decode(row.digits) else { break };
            dump.bytes.extend(&bytes);
            (dump.rows, dump.end.word) = (dump.rows + 1, row.end);
            (last_row, repeats) = (bytes, false);
        }
        Some(dump)
    }

    /// The word that is this line's offset, and its value. It stands where the first line has it,
    /// or earlier if the first line has a heading.
    fn offset_in(&self, line: &Line, follows: impl Fn(usize) -> bool) -> Option<(usize, usize)> {
        for index in (0..=self.start.word.min(line.words.len())).rev() {
            let Some(word) = line.words.get(index) else { continue };
            let is_last = index + 1 == line.words.len();
            let is_alike = (is_last || word.punctuation() == self.first.punctuation())
                && word.text.len() >= self.first.text.len();
            let offset = word.hex().and_then(|(it, _)| usize::from_str_radix(it, self.radix).ok());
            if let Some(offset) = offset.filter(|offset| is_alike && follows(*offset)) {
                return Some((index, offset));
            }
        }
        None
    }
}
