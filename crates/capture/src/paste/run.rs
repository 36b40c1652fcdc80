//! Hex without offsets. It goes on in the next lines while a message or frame lacks bytes, and
//! those lines may repeat the prefix of the first.

use super::Place;
use super::line::{Line, Row, Style, Word};
use crate::contents::Contents;
use crate::envelope;

pub struct Run {
    pub bytes: Vec<u8>,
    /// So many of the last bytes may be a number that follows the hex.
    pub doubtful: usize,
    pub end: Place,
    /// The number of a later line that is a whole message by itself.
    pub rival: Option<usize>,
    /// The first later line that begins like a message, and how many bytes came before it.
    pub next_start: Option<(usize, usize)>,
    /// Each later row begins with a decimal number where the first line has one as its prefix.
    pub may_hold_prefixes: bool,
}

impl Run {
    pub fn without_number(&self) -> &[u8] {
        &self.bytes[..self.bytes.len() - self.doubtful]
    }

    fn is_whole_without_number(&self) -> bool {
        self.doubtful > 0 && !Contents::wants_more(self.without_number())
    }
}

/// Each way to read the hex that begins at `start`.
pub fn readings(lines: &[Line], start: Place) -> Vec<Run> {
    let (prefix, words) = lines[start.line].words.split_at(start.word);
    let mut runs = Vec::new();
    for style in Style::of(words) {
        let mut count = prefix.iter().rev().take_while(|word| style.could_lead(word)).count();
        // The seconds of 17:22:29 are no number by themselves.
        let before = prefix[..prefix.len() - count].last();
        if count > 0 && before.is_some_and(|word| !word.gap.contains(char::is_whitespace)) {
            count -= 1;
        }
        let (before_numbers, numbers) = prefix.split_at(prefix.len() - count);
        // Among other bytes it is too slow, and too unsure, to look for a frame at each one.
        let may_be_frame = count <= 3 && numbers.iter().all(Word::is_decimal);
        runs.extend(Layout { start, prefix, style, may_be_frame }.read(lines));
        // Numbers just before the hex may be on every line, or on the first alone.
        let layout = Layout { start, prefix: before_numbers, style, may_be_frame };
        if count > 0
            && let Some(mut run) = layout.read(lines)
            && run.end.line > start.line
        {
            let mut later = lines[start.line + 1..=run.end.line].iter();
            run.may_hold_prefixes =
                later.all(|line| line.words.get(before_numbers.len()).is_none_or(Word::is_decimal));
            runs.push(run);
        }
    }
    runs
}

struct Layout<'a> {
    start: Place,
    prefix: &'a [Word<'a>],
    style: Style<'a>,
    may_be_frame: bool,
}

impl<'a> Layout<'a> {
    fn read(&self, lines: &[Line<'a>]) -> Option<Run> {
        let first = &lines[self.start.line];
        let mut row = self.style.row(first, self.start.word)?;
        let suffix = first.words.get(row.end);
        if suffix.is_some() && row.digits.len() < 2 * envelope::SHORTEST {
            return None;
        }
        let mut run = Run {
            bytes: Vec::new(),
            doubtful: 0,
            end: self.start,
            rival: None,
            next_start: None,
            may_hold_prefixes: false,
        };
        let mut digits = String::new();
        let mut is_padding = false;
        loop {
            digits.push_str(&row.digits);
            let odd_digit = digits.split_off(digits.len() / 2 * 2);
            run.bytes.extend(hex::decode(std::mem::replace(&mut digits, odd_digit)).ok()?);
            (run.doubtful, run.end.word) = (row.doubtful / 2, row.end);
            let is_no_message = run.bytes.len() >= envelope::HEAD && !envelope::begins(&run.bytes);
            if is_no_message && !self.may_be_frame {
                return None;
            }

            let Some((index, next)) = self.next_row(lines, run.end.line, suffix) else { break };
            let is_zeros = next.digits.bytes().all(|digit| digit == b'0');
            if is_padding || !Contents::wants_more(&run.bytes) || run.is_whole_without_number() {
                is_padding = true;
                if !is_zeros || !envelope::begins(&run.bytes) {
                    break;
                }
            } else if let Ok(bytes) = hex::decode(&next.digits)
                && envelope::begins(&bytes)
            {
                run.next_start.get_or_insert((index, run.bytes.len()));
                run.rival = run.rival.or(envelope::is_whole(&bytes).then_some(lines[index].number));
            }
            (run.end.line, row) = (index, next);
        }
        Some(run)
    }

    /// The row of the next line with any words, if that line is no more than a row.
    fn next_row(
        &self,
        lines: &[Line<'a>],
        after: usize,
        suffix: Option<&Word<'a>>,
    ) -> Option<(usize, Row)> {
        let index = (after + 1..lines.len()).find(|index| !lines[*index].words.is_empty())?;
        let line = &lines[index];
        // hexdump and od write a star for rows that repeat, and only an offset says how many.
        if lines[after + 1..index].iter().any(|line| line.text.trim() == "*") {
            return None;
        }
        let row = self.style.row(line, self.prefix_length(line))?;
        let Some(word_after) = line.words.get(row.end) else { return Some((index, row)) };
        let is_closed = line.words[row.end - 1].gap.contains(['(', '[', ']', '}', '"', '\'']);
        let has_the_suffix = suffix.is_some_and(|suffix| suffix.is_like(word_after));
        (is_closed || has_the_suffix || self.style.is_marked).then_some((index, row))
    }

    /// The first line may have a heading after the prefix that all lines have.
    fn prefix_length(&self, line: &Line<'a>) -> usize {
        let pairs = self.prefix.iter().zip(&line.words);
        let mut length = pairs.take_while(|(first, own)| first.is_like(own)).count();
        if length < self.prefix.len() {
            // A word of the heading, such as "a", is like any hex.
            length = length.min(line.words.len() - 1);
            while length > 0 && self.style.could_lead(&line.words[length - 1]) {
                length -= 1;
            }
        }
        length
    }
}
