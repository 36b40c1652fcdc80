//! A Warning Message Content, as a handset takes it.

use super::coding::Coding;
use super::pages::Pages;
use super::trigger::Trigger;
use crate::MessageId;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Content {
    /// As it was sent, so it must be escaped wherever it is shown.
    pub text: Option<String>,
    /// An ISO 639 code, from the coding scheme or from the language indication.
    pub language: Option<String>,
    pub trigger: Option<Trigger>,
    /// What the content is if it is not text, or what is wrong with it. No peer's text is in it.
    pub note: Option<String>,
}

impl Content {
    pub fn read(id: MessageId, coding_scheme: Option<u8>, content: &[u8]) -> Self {
        let read = match coding_scheme {
            _ if id == Trigger::MESSAGE_ID => Self::of_trigger(content),
            Some(scheme) => Self::of_pages(scheme, content),
            None => Err("there is no Data Coding Scheme".to_owned()),
        };
        read.unwrap_or_else(|fault| Self::noted(format!("faulty content: {fault}")))
    }

    fn noted(note: String) -> Self {
        Self { note: Some(note), ..Self::default() }
    }

    fn of_trigger(content: &[u8]) -> Result<Self, String> {
        let trigger = Trigger::read(content)?;
        Ok(Self { note: Some(trigger.to_string()), trigger: Some(trigger), ..Self::default() })
    }

    fn of_pages(coding_scheme: u8, content: &[u8]) -> Result<Self, String> {
        let coding = match Coding::of(coding_scheme) {
            Ok(coding) => coding,
            Err(kind) => return Ok(Self::noted(format!("{kind}, which is not shown as text"))),
        };
        let pages = Pages::read(content)?;
        let read = pages.text(coding)?;
        let note = pages.fault.map(|it| format!("faulty content, which handsets may drop: {it}"));
        Ok(Self { text: Some(read.text), language: read.language, trigger: None, note })
    }
}

/// The text of a warning, unless its content is not pages of text. [`Content::read`] says more,
/// and knows the message id whose content is binary under any coding scheme.
pub fn decode(coding_scheme: u8, content: &[u8]) -> Option<String> {
    Content::of_pages(coding_scheme, content).ok()?.text
}
