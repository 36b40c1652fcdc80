//! Says which lines were skipped, wholly or in part.

use pwsgw_proto::text::escape;

use super::line::Line;

const RANGES_LISTED: usize = 10;
const CHARACTERS_QUOTED: usize = 48;

/// As in `lines 1-3, 7 ("Dec 24 17:22:29 …")`, which quotes the first.
pub fn named(lines: &[&Line]) -> Option<String> {
    let first = lines.first()?.text.trim();
    let mut ranges: Vec<(usize, usize)> = Vec::new();
    for line in lines {
        match ranges.last_mut() {
            Some((_, last)) if line.number <= *last + 1 => *last = line.number,
            _ => ranges.push((line.number, line.number)),
        }
    }
    let noun = if ranges.len() == 1 && ranges[0].0 == ranges[0].1 { "line" } else { "lines" };
    let mut names = Vec::new();
    for (first, last) in ranges.iter().take(RANGES_LISTED) {
        names.push(if first == last { first.to_string() } else { format!("{first}-{last}") });
    }
    if ranges.len() > RANGES_LISTED {
        names.push("and others".to_owned());
    }
    let quoted: String = first.chars().take(CHARACTERS_QUOTED).collect();
    let more = if quoted.len() < first.len() { "…" } else { "" };
    Some(format!("{noun} {} (\"{}{more}\")", names.join(", "), escape(quoted.as_bytes())))
}
