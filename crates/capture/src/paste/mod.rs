//! Pasted text: logs, dumps and source code with hex in them.

mod clean;
mod dump;
mod line;
mod run;
mod skipped;

use crate::contents::Contents;
use crate::findings::{Finder, Findings};
use line::Line;

/// A message may begin after so many words that look like hex, such as those of a time.
const MOST_LEADING_NUMBERS: usize = 16;

/// Indexes of a line and of a word in it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    line: usize,
    word: usize,
}

/// One way to read the text from some place on.
struct Reading {
    /// `None` for a dump of something else.
    contents: Option<Contents>,
    unknown_headers: usize,
    end: Place,
    is_dump: bool,
    /// It is refused even if it is the only one that adds up.
    is_unsure: bool,
}

/// What was made of a line.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    None,
    Part,
    Whole,
}

/// Finds the messages in text, whatever stands round them.
pub fn in_text(text: &str) -> Findings {
    let cleaned = clean::lines(text);
    let lines: Vec<Line> = cleaned.iter().map(|(number, text)| Line::new(*number, text)).collect();
    let mut search = Search {
        lines: &lines,
        uses: vec![Use::None; lines.len()],
        finder: Finder::default(),
        last_line_of_frame: None,
    };
    let mut place = Place::default();
    let mut numbers = 0;
    while let Some(line) = lines.get(place.line) {
        let Some(word) = line.words.get(place.word) else {
            (place, numbers) = (Place { line: place.line + 1, word: 0 }, 0);
            continue;
        };
        numbers = if word.hex().is_some() { numbers + 1 } else { 0 };
        match (1..=MOST_LEADING_NUMBERS).contains(&numbers).then(|| read(&lines, place)).flatten() {
            Some(reading) => (place, numbers) = (search.take(place, reading), 0),
            None => place.word += 1,
        }
    }
    search.finish()
}

/// The one reading of the text at `start` that adds up, or else the fault of the longest.
fn read(lines: &[Line], start: Place) -> Option<Reading> {
    let is_sound = |reading: &Reading| reading.contents.as_ref().is_some_and(Contents::is_sound);
    let mut readings = Vec::new();
    for dump in dump::readings(lines, start) {
        let (mut unknown_headers, mut contents) = (0, Contents::of(&dump.bytes));
        if contents.is_none()
            && dump.rows > 1
            && let Some((length, behind)) = Contents::behind_headers(&dump.bytes)
        {
            (unknown_headers, contents) = (length, Some(behind));
        }
        // Only a second row proves that the zeros were an offset.
        if dump.rows > 1 || contents.as_ref().is_some_and(Contents::is_sound) {
            readings.push(Reading {
                contents,
                unknown_headers,
                end: dump.end,
                is_dump: true,
                is_unsure: false,
            });
        }
    }
    if !readings.iter().any(|dump| is_sound(dump) && dump.end.line > start.line) {
        readings.extend(run::readings(lines, start).iter().filter_map(|it| of_run(lines, it)));
    }

    readings.sort_by_key(|it| (is_sound(it), !it.is_unsure, it.contents.is_some(), it.end));
    let mut best = readings.pop()?;
    let sound = readings.iter().filter(|it| is_sound(it));
    let mut rivals = sound.filter_map(|it| it.contents.as_ref());
    let has_rival = |best| rivals.any(|rival| !rival.agrees_with(best));
    if best.is_unsure || best.contents.as_ref().is_some_and(has_rival) {
        let advice = "the hex that begins here has two readings. \
                      Remove the numbers before it on each line, and give the bytes in their order";
        best.contents = Some(Contents::Ambiguous(advice.to_owned()));
    }
    Some(best)
}

fn of_run(lines: &[Line], run: &run::Run) -> Option<Reading> {
    let mut contents = Contents::of(&run.bytes)?;
    let mut end = run.end;
    if !contents.is_sound()
        && run.doubtful > 0
        && let Some(shorter) = Contents::of(run.without_number())
        && shorter.is_sound()
    {
        (contents, end.word) = (shorter, end.word - 1);
    }
    match (contents.is_sound(), run.rival, run.next_start) {
        (true, Some(rival), _) => {
            contents = Contents::Ambiguous(format!(
                "line {rival} is either a part of the message that begins here or a message of its \
                 own. Join the lines into one, or give line {rival} alone"
            ));
        }
        // The lines that failed to complete a message are the next one's.
        (false, _, Some((line, length))) => {
            contents = Contents::of(&run.bytes[..length])?;
            end = Place { line: line - 1, word: lines[line - 1].words.len() };
        }
        _ => {}
    }
    let is_unsure = run.may_hold_prefixes && contents.is_sound();
    Some(Reading { contents: Some(contents), unknown_headers: 0, end, is_dump: false, is_unsure })
}

struct Search<'a> {
    lines: &'a [Line<'a>],
    uses: Vec<Use>,
    finder: Finder,
    /// With the blocks that Wireshark has derived from it.
    last_line_of_frame: Option<usize>,
}

impl<'a> Search<'a> {
    /// Returns the place after the reading.
    fn take(&mut self, start: Place, reading: Reading) -> Place {
        let Reading { contents, unknown_headers, end, is_dump, .. } = reading;
        let heading = self.derived_block(start).filter(|_| is_dump);
        let is_frame = matches!(contents, Some(Contents::Frame(_)));
        self.last_line_of_frame = (is_frame || heading.is_some()).then_some(end.line);
        let is_reassembled = heading.is_some_and(|it| it.contains("Reassembled"));
        let Some(contents) = contents.filter(|_| heading.is_none() || is_reassembled) else {
            return end;
        };
        let number = Some(self.lines[start.line].number);
        if unknown_headers > 0 {
            self.finder.skip(number, &format!("{unknown_headers} bytes of unknown headers"));
        }
        if is_reassembled {
            self.finder.add_reassembled(number, contents);
        } else {
            self.finder.add(number, contents);
        }
        let is_alone = !is_dump && start.word == 0 && end.word == self.lines[end.line].words.len();
        self.uses[start.line..=end.line].fill(if is_alone { Use::Whole } else { Use::Part });
        end
    }

    /// The heading of a dump, if it is one that Wireshark has derived from the frame above, as
    /// `Bitstring tvb (3 bytes):` is.
    fn derived_block(&self, start: Place) -> Option<&'a str> {
        let above = self.lines.get(self.last_line_of_frame? + 1..start.line)?;
        let heading = above.last()?.text.trim_end();
        let has_size = heading.ends_with(" bytes):") || heading.ends_with(" byte):");
        let ends_the_frame = |line: &Line| {
            line.words.is_empty() || line.text.contains("Frame (") || line.text.contains("Packet (")
        };
        (has_size && !above.iter().any(ends_the_frame)).then_some(heading)
    }

    fn finish(mut self) -> Findings {
        let with = |wanted: Use| {
            let lines = self.lines.iter().zip(&self.uses);
            let lines = lines.filter(|(line, used)| **used == wanted && !line.words.is_empty());
            skipped::named(&lines.map(|(line, _)| line).collect::<Vec<_>>())
        };
        let (in_part, wholly) = (with(Use::Part), with(Use::None));
        if let Some(lines) = in_part {
            self.finder.skip(None, &format!("what stands beside the hex on {lines}"));
        }
        if let Some(lines) = wholly {
            self.finder.skip(None, &format!("{lines}, where no message begins"));
        }
        self.finder.finish()
    }
}
