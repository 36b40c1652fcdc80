//! Any PDU of either protocol as readable fields.

use std::fmt::{self, Display, Formatter};

use oxirush_s1ap::tree::Value;

use crate::cbs::{Content, GeoFence};
use crate::container::Fields;
use crate::errors::{Fault, Problem};
use crate::pdu::{self, Criticality, Dialect, Header, Layout, Protocol, Received, SyntaxError};
use crate::{s1ap, sbcap, text};

/// One IE as it stood in the PDU.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DescribedIe {
    pub id: u16,
    pub criticality: Criticality,
    pub name: String,
    /// One line for each item of a list. Hex if the value cannot be read.
    pub value: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Description {
    pub protocol: &'static str,
    pub title: String,
    pub header: Header,
    pub ies: Vec<DescribedIe>,
    /// The warning's text, if it has pages that can be decoded.
    pub text: Option<String>,
    pub faults: Vec<Fault>,
    /// Whether the procedure is one of this protocol's.
    known: bool,
    /// What a warning's content and coordinates say, as labels and values.
    warning: Vec<(&'static str, String)>,
}

impl Description {
    /// Whether an IE is not valid PER.
    pub fn is_malformed(&self) -> bool {
        self.faults.iter().any(|fault| matches!(fault.problem, Problem::Malformed(_)))
    }
}

/// Describes a PDU as the protocol that it fits better. The two share an envelope and the
/// procedure codes up to 6, so the IEs decide.
pub fn describe(bytes: &[u8]) -> Result<Description, SyntaxError> {
    match (describe_sbcap(bytes), describe_s1ap(bytes)) {
        (Ok(sbcap), Ok(s1ap)) => {
            let named = |d: &Description| d.ies.iter().filter(|ie| !ie.name.is_empty()).count();
            let as_s1ap = s1ap::salvage(bytes);
            let has_s1ap_ids = as_s1ap.ue.mme.or(as_s1ap.ue.enb).is_some();
            let shared = sbcap.header.procedure >= crate::status::QUERY;
            let better = if shared { named(&sbcap) >= named(&s1ap) } else { !has_s1ap_ids };
            Ok(if sbcap.known && better { sbcap } else { s1ap })
        }
        (Ok(sbcap), Err(_)) if sbcap.known => Ok(sbcap),
        (Err(error), Ok(s1ap)) if s1ap.ies.is_empty() => Err(error),
        (_, s1ap) => s1ap,
    }
}

pub fn describe_sbcap(bytes: &[u8]) -> Result<Description, SyntaxError> {
    let received = sbcap::Message::decode(bytes, Dialect::Status)?;
    let layout = sbcap::Message::layout(received.header).unwrap_or(Layout::Extended);
    let mut description = outline(bytes, &received, layout);
    if let Some(message) = &received.message {
        description.name(message.title(), message.shown());
        if let sbcap::Message::WriteReplaceRequest(request) = message {
            description.add_warning(&request.to_s1ap());
        }
    }
    Ok(description)
}

pub fn describe_s1ap(bytes: &[u8]) -> Result<Description, SyntaxError> {
    let received = s1ap::Message::decode(bytes, Dialect::Status)?;
    let layout = s1ap::Message::layout(received.header).unwrap_or(Layout::Plain);
    let mut description = outline(bytes, &received, layout);
    match &received.message {
        Some(message) => {
            description.name(message.title(), message.shown());
            if let s1ap::Message::WriteReplaceRequest(request) = message {
                description.add_warning(request);
            }
        }
        None => description.name_from_the_full_s1ap(bytes),
    }
    Ok(description)
}

impl s1ap::WriteReplaceRequest {
    /// The warning's text, if its content is pages that can be decoded.
    pub fn text(&self) -> Option<String> {
        self.read_content().text
    }

    /// Its content as a handset takes it. Every field is `None` if it has no content.
    pub fn read_content(&self) -> Content {
        match &self.content {
            Some(content) => Content::read(self.message_id, self.data_coding_scheme, content),
            None => Content::default(),
        }
    }

    pub fn geo_fence(&self) -> Option<GeoFence> {
        self.coordinates.as_deref().map(GeoFence::read)
    }
}

/// The PDU with every IE unnamed and in hex.
fn outline<P: Protocol>(bytes: &[u8], received: &Received<P>, layout: Layout) -> Description {
    let body = pdu::open(bytes).map(|(_, body)| body).unwrap_or_default();
    let fields = Fields::read(&body, layout, Dialect::Status).map(|fields| fields.all);
    let ies = fields.iter().flatten().map(|field| DescribedIe {
        id: field.id,
        criticality: field.criticality,
        name: String::new(),
        value: hex::encode(&*field.value),
    });
    Description {
        protocol: P::NAME,
        title: "unknown procedure".to_owned(),
        header: received.header,
        ies: ies.collect(),
        text: None,
        faults: received.faults.clone(),
        known: P::class(received.header.procedure, Dialect::Status).is_some(),
        warning: Vec::new(),
    }
}

impl Description {
    fn add_warning(&mut self, request: &s1ap::WriteReplaceRequest) {
        let content = request.read_content();
        self.text = content.text;
        self.warning.extend(content.language.map(|language| ("Language", language)));
        self.warning.extend(content.note.map(|note| ("Content", note)));
        if let Some(fence) = request.geo_fence() {
            self.warning.push(("Geo-fence", fence.lines(usize::MAX).join("\n")));
        }
    }

    fn name(&mut self, title: &str, shown: Vec<(u16, &'static str, String)>) {
        title.clone_into(&mut self.title);
        for (id, name, value) in shown {
            let unreadable = self.faults.iter().any(|fault| {
                fault.id == id
                    && matches!(fault.problem, Problem::Malformed(_) | Problem::NotUnderstood)
            });
            if let Some(ie) = self.ies.iter_mut().find(|ie| ie.id == id && !unreadable) {
                (ie.name, ie.value) = (name.to_owned(), value);
            }
        }
    }

    /// For the procedures that serve subscribers, which we have no types of our own for.
    fn name_from_the_full_s1ap(&mut self, bytes: &[u8]) {
        let Ok(pdu) = oxirush_s1ap::s1ap::S1AP_PDU::decode(bytes) else { return };
        let Ok(view) = pdu.to_view() else { return };
        if let Some(title) = pdu.to_tree().get("message").and_then(Value::as_str) {
            title.clone_into(&mut self.title);
        }
        let seen = view["message"]["protocolIEs"].as_array().into_iter().flatten();
        for (ie, seen) in self.ies.iter_mut().zip(seen) {
            if let Some(name) = seen["_ie_name"].as_str() {
                (ie.name, ie.value) = (name.to_owned(), seen["value"].to_string());
            }
        }
    }
}

impl Display for Description {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Header { kind, procedure, criticality } = self.header;
        let (protocol, title) = (self.protocol, &self.title);
        writeln!(f, "{protocol} {title} (procedure {procedure}, {kind}, {criticality})")?;
        let label = |ie: &DescribedIe| format!("{} [{}, {}]", ie.name, ie.id, ie.criticality);
        let width = self.ies.iter().map(|ie| label(ie).len()).max().unwrap_or(0);
        let mut field = |mut label: &str, value: &str| {
            for line in value.split('\n') {
                let line = text::escape(line.as_bytes());
                writeln!(f, "  {:width$}  {line}", std::mem::take(&mut label).trim_start())?;
            }
            Ok(())
        };
        for ie in &self.ies {
            field(&label(ie), &ie.value)?;
        }
        if let Some(said) = &self.text {
            field("Text", &text::escape(said.as_bytes()))?;
        }
        for (label, value) in &self.warning {
            field(label, value)?;
        }
        self.faults.iter().try_for_each(|fault| writeln!(f, "Fault: {fault}"))
    }
}
