//! A line as words, and the row of bytes that some of them spell.

/// Groups of more digits are one long string of hex, which may be broken anywhere.
const WIDEST_GROUP: usize = 8;
/// No dump with a text column has more words in a row.
const WIDEST_DUMP: usize = 64;

pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
    pub words: Vec<Word<'a>>,
}

/// Letters and digits.
pub struct Word<'a> {
    pub text: &'a str,
    /// What stands between it and the next word, or the end of the line.
    pub gap: &'a str,
    /// All that follows it in the line.
    rest: &'a str,
}

impl<'a> Line<'a> {
    pub fn new(number: usize, text: &'a str) -> Self {
        let is_in_a_word = |c: char| c.is_alphanumeric() || c == '_';
        let mut words = Vec::new();
        let mut next = text.trim_start_matches(|c| !is_in_a_word(c));
        while !next.is_empty() {
            let (word, rest) = next.split_at(next.find(|c| !is_in_a_word(c)).unwrap_or(next.len()));
            let gap;
            (gap, next) = rest.split_at(rest.find(is_in_a_word).unwrap_or(rest.len()));
            words.push(Word { text: word, gap, rest });
        }
        Self { number, text, words }
    }

    /// What stands before its text column, if it has one.
    pub fn before_text_column(&self) -> Option<&'a str> {
        for start in 0..self.words.len().min(WIDEST_DUMP) {
            for style in Style::of(&self.words[start..]) {
                if let Some(column) = style.row(self, start).and_then(|row| row.text_column) {
                    return Some(&self.text[..self.text.len() - column]);
                }
            }
        }
        None
    }
}

impl<'a> Word<'a> {
    /// Its hex digits, and whether `0x` or the `x` of `\x` leads them.
    pub fn hex(&self) -> Option<(&'a str, bool)> {
        let marked = ["0x", "0X", "x"].into_iter().find_map(|mark| self.text.strip_prefix(mark));
        let digits = marked.unwrap_or(self.text);
        let is_hex = !digits.is_empty() && digits.bytes().all(|c| c.is_ascii_hexdigit());
        is_hex.then_some((digits, marked.is_some()))
    }

    pub fn is_decimal(&self) -> bool {
        self.text.bytes().all(|c| c.is_ascii_digit())
    }

    pub fn punctuation(&self) -> &'a str {
        self.gap.trim()
    }

    /// Whether both could be one field of a log's prefix, in different lines.
    pub fn is_like(&self, other: &Self) -> bool {
        if (self.text, self.gap) == (other.text, other.gap) {
            return true;
        }
        let letters = |word: &Self| word.text.replace(|c: char| c.is_ascii_digit(), "");
        let marks = |word: &Self| word.gap.replace([' ', '\t'], "");
        let are_numbers = self.hex().is_some() && other.hex().is_some();
        (are_numbers || letters(self) == letters(other)) && marks(self) == marks(other)
    }
}

/// How a word stands for bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    Hex,
    /// As `hexdump` and `od -x` print words on a little-endian machine.
    SwappedHex,
    /// As `od` prints, with `-b` or without options.
    Octal,
}

/// How the words of one dump or run are written.
#[derive(Clone, Copy)]
pub struct Style<'a> {
    pub notation: Notation,
    width: usize,
    pub is_marked: bool,
    /// `None` if the first row has only one word.
    separator: Option<&'a str>,
}

pub struct Row {
    /// In hex. A row of one long string may end in the middle of a byte.
    pub digits: String,
    /// The first word after it, and after its text column.
    pub end: usize,
    /// So many of its last digits may be a number that follows the hex.
    pub doubtful: usize,
    /// Its length.
    text_column: Option<usize>,
}

impl<'a> Style<'a> {
    /// Each style in which these words may begin.
    pub fn of(words: &[Word<'a>]) -> Vec<Self> {
        let Some((digits, is_marked)) = words.first().and_then(Word::hex) else {
            return Vec::new();
        };
        let width = if is_marked { digits.len().max(2) } else { digits.len() };
        let notations: &[Notation] = match width {
            4 | WIDEST_GROUP => &[Notation::Hex, Notation::SwappedHex],
            3 => &[Notation::Octal],
            6 => &[Notation::Hex, Notation::Octal],
            1 | 5 | 7 => &[],
            _ => &[Notation::Hex],
        };
        let mut styles = Vec::new();
        for notation in notations {
            let mut style = Self { notation: *notation, width, is_marked, separator: None };
            if words.get(1).is_some_and(|second| style.is_full(second)) {
                style.separator = style.separator_after(&words[0]);
            }
            styles.push(style);
        }
        styles
    }

    fn separator_after(&self, word: &Word<'a>) -> Option<&'a str> {
        let is_usual = matches!(word.punctuation(), "" | ":" | "-" | "," | "\\" | "\\\\");
        self.separator.or(is_usual.then(|| word.punctuation()))
    }

    fn is_full(&self, word: &Word) -> bool {
        word.hex().is_some_and(|(digits, is_marked)| {
            let width = if is_marked { digits.len().max(2) } else { digits.len() };
            (width, is_marked) == (self.width, self.is_marked)
        })
    }

    /// Whether a word of a prefix could as well be the first of a row.
    pub fn could_lead(&self, word: &Word) -> bool {
        self.is_full(word) && self.separator == Some(word.punctuation())
    }

    /// A word's bytes, in hex.
    fn digits(&self, word: &Word, is_first: bool) -> Option<String> {
        let (digits, is_marked) = word.hex()?;
        let is_part_of_a_string = is_first && self.width > WIDEST_GROUP;
        let is_short_group = digits.len() < self.width && digits.len() % 2 == 0;
        let fits = is_marked == self.is_marked && is_short_group;
        if !(self.is_full(word) || fits || is_part_of_a_string) {
            return None;
        }
        match self.notation {
            Notation::Hex if self.width == 2 => Some(format!("{digits:0>2}")),
            Notation::Hex => Some(digits.to_owned()),
            Notation::SwappedHex => {
                Some(hex::encode(Vec::from_iter(hex::decode(digits).ok()?.into_iter().rev())))
            }
            Notation::Octal if self.width == 3 => {
                Some(hex::encode([u8::from_str_radix(digits, 8).ok()?]))
            }
            Notation::Octal => {
                Some(hex::encode(u16::from_str_radix(digits, 8).ok()?.to_le_bytes()))
            }
        }
    }

    /// The row that begins at the word `start`.
    pub fn row(&self, line: &Line<'a>, start: usize) -> Option<Row> {
        let words = line.words.get(start..)?;
        let separator = self.separator_after(words.first()?);
        let mut digits = String::new();
        let (mut count, mut doubtful) = (0, 0);
        for word in words {
            let Some(more) = self.digits(word, count == 0) else { break };
            digits.push_str(&more);
            count += 1;
            if count <= WIDEST_DUMP && is_text_column(word.rest, &digits) {
                return Some(Row {
                    digits,
                    end: line.words.len(),
                    doubtful: 0,
                    text_column: Some(word.rest.len()),
                });
            }
            let is_short = !self.is_full(word);
            let is_number = count < words.len() && word.is_decimal();
            doubtful = if count > 1 && (is_short || is_number) { more.len() } else { 0 };
            // Some dumps have a dash in the middle of each row.
            let is_middle =
                digits.len() == 16 && word.punctuation() == "-" && separator == Some("");
            if is_short || !(Some(word.punctuation()) == separator || is_middle) {
                break;
            }
        }
        (count > 0).then_some(Row { digits, end: start + count, doubtful, text_column: None })
    }
}

/// Whether `rest` shows these bytes as text. Dumps differ in how they show a space, so spaces and
/// dots are left out of the comparison.
fn is_text_column(rest: &str, digits: &str) -> bool {
    let column = rest.trim();
    let is_set_apart = rest.starts_with("  ") || rest.starts_with('\t') || column.starts_with('|');
    if column.is_empty() || !is_set_apart || column.len() > digits.len() * 2 + 2 {
        return false;
    }
    let Ok(bytes) = hex::decode(digits) else { return false };
    let visible = |bytes: &[u8]| -> Vec<u8> {
        bytes.iter().copied().filter(|c| c.is_ascii_graphic() && *c != b'.').collect()
    };
    let (shown, expected) = (visible(column.as_bytes()), visible(&bytes));
    match &shown[..] {
        [b'|', inner @ .., b'|'] | [b'>', inner @ .., b'<'] if inner == expected => true,
        _ => shown == expected,
    }
}
