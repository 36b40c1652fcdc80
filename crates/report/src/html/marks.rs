//! The mark of each outcome. Each has a shape of its own, so none depends on its colour.

use crate::outcome::Outcome;

pub fn class(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Failed => "failed",
        Outcome::Unconfirmed => "unconfirmed",
        Outcome::Partial => "partial",
        Outcome::Confirmed => "confirmed",
    }
}

/// Path data for a mark that reaches about `size` from the current point.
pub fn figure(outcome: Outcome, size: f64) -> String {
    let [half, one, two] = [0.5, 1.0, 2.0].map(|times| (size * times * 100.0).round() / 100.0);
    match outcome {
        Outcome::Failed => format!("m-{one} -{one}h{two}v{two}h-{two}z"),
        Outcome::Unconfirmed => format!("m-{one} -{one}l{two} {two}m-{two} 0l{two} -{two}"),
        Outcome::Partial => format!("m0 -{one}l{one} {two}h-{two}z"),
        Outcome::Confirmed => {
            format!("m-{half} 0a{half} {half} 0 0 0 {one} 0a{half} {half} 0 0 0 -{one} 0")
        }
    }
}

/// The mark on its own, to stand in a line of text.
pub fn key(outcome: Outcome) -> String {
    let path = format!(r#"class="{}" d="M7 7{}""#, class(outcome), figure(outcome, 4.5));
    sample(14, &path)
}

/// A path with these attributes, as high as a line of text.
pub fn sample(width: u8, path: &str) -> String {
    format!(
        r#"<svg class="key" width="{width}" height="14" aria-hidden="true"><path {path}/></svg>"#
    )
}
