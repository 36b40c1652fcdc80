//! The IE containers of a message: finding each known IE, and noting what is wrong with them.

use oxirush_aper::Octets;
use smallvec::SmallVec;

use crate::errors::{Fault, Problem};
use crate::pdu::{Criticality, Dialect, Layout};
use crate::per::{self, MAX_LIST, Read, Reader, Unreadable, Writer, Written};
use crate::status::FIRST_PRIVATE_IE;

/// One IE of a protocol: its id and how its value is coded.
pub(crate) struct Ie<T> {
    pub id: u16,
    pub name: &'static str,
    /// It says where or what to air, so the message must not go ahead without it.
    pub vital: bool,
    pub read: fn(&mut Reader) -> Read<T>,
    pub write: fn(&mut Writer, &T) -> Written,
}

impl<T> Ie<T> {
    pub const fn new(
        id: u16,
        name: &'static str,
        read: fn(&mut Reader) -> Read<T>,
        write: fn(&mut Writer, &T) -> Written,
    ) -> Self {
        Self { id, name, vital: false, read, write }
    }

    pub const fn vital(self) -> Self {
        Self { vital: true, ..self }
    }

    /// The same type under the id that the other protocol, or another use, gives it.
    pub const fn renumbered(self, id: u16, name: &'static str) -> Self {
        Self { id, name, ..self }
    }
}

/// A struct member that holds an IE: `T` if mandatory, `Option<T>` or `bool` if optional.
pub(crate) trait Member<T> {
    const MANDATORY: bool = false;
    fn from_ie(value: Option<T>) -> Self;
    fn as_ie(&self) -> Option<&T>;
}

impl<T: Default> Member<T> for T {
    const MANDATORY: bool = true;

    fn from_ie(value: Option<T>) -> Self {
        value.unwrap_or_default()
    }

    fn as_ie(&self) -> Option<&T> {
        Some(self)
    }
}

impl<T> Member<T> for Option<T> {
    fn from_ie(value: Option<T>) -> Self {
        value
    }

    fn as_ie(&self) -> Option<&T> {
        self.as_ref()
    }
}

impl Member<()> for bool {
    fn from_ie(value: Option<()>) -> Self {
        value.is_some()
    }

    fn as_ie(&self) -> Option<&()> {
        self.then_some(&())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Container {
    Ies,
    Extensions,
}

pub(crate) struct Field<'a> {
    pub id: u16,
    pub criticality: Criticality,
    pub value: Octets<'a>,
    container: Container,
    taken: bool,
}

/// The IEs of a message in wire order, still encoded.
pub(crate) struct Fields<'a> {
    pub all: SmallVec<[Field<'a>; 4]>,
    dialect: Dialect,
    /// The position after the last IE that was taken.
    next: usize,
    faults: Vec<Fault>,
}

impl<'a> Fields<'a> {
    pub fn read(body: &'a [u8], layout: Layout, dialect: Dialect) -> Read<Self> {
        let mut r = Reader::new(body);
        let additions = r.bit()?;
        let extensions = layout == Layout::Extended && r.bit()?;
        let mut fields = Self { all: SmallVec::new(), dialect, next: 0, faults: Vec::new() };
        fields.read_container(&mut r, Container::Ies)?;
        if extensions {
            fields.read_container(&mut r, Container::Extensions)?;
        }
        per::skip_tail(&mut r, additions, false)?;
        r.finish()?;
        Ok(fields)
    }

    fn read_container(&mut self, r: &mut Reader<'a>, container: Container) -> Read<()> {
        for _ in 0..r.size(container as usize, MAX_LIST)? {
            let (id, criticality) = (per::read_u16(r)?, Criticality::read(r)?);
            let value = r.open_type()?;
            self.all.push(Field { id, criticality, value, container, taken: false });
        }
        Ok(())
    }

    /// Takes the next IE in the order of the ASN.1.
    ///
    /// An IE in the wrong container is misordered, not unknown: to ignore a misplaced area
    /// would widen the warning.
    #[inline]
    pub fn take<T, M: Member<T>>(&mut self, ie: &Ie<T>, own: Criticality, place: Container) -> M {
        let mut value = None;
        let mut seen = false;
        let known = ie.id < FIRST_PRIVATE_IE || self.dialect == Dialect::Status;
        let mut note = |criticality, problem| {
            let (id, name, vital) = (ie.id, Some(ie.name), ie.vital);
            self.faults.push(Fault { id, name, criticality, vital, problem });
        };
        for (at, field) in self.all.iter_mut().enumerate() {
            if field.id != ie.id || !known {
                continue;
            }
            field.taken = true;
            if std::mem::replace(&mut seen, true) {
                note(field.criticality, Problem::Repeated);
                continue;
            }
            if at < self.next || field.container != place {
                note(field.criticality, Problem::Misordered);
            }
            self.next = at + 1;
            // A sender's "ignore" cannot make us do without an IE that the standard marks reject.
            let weight = if own == Criticality::Reject { own } else { field.criticality };
            match per::read_whole(&field.value, ie.read) {
                Ok(read) => value = Some(read),
                Err(Unreadable::Unknown) => note(weight, Problem::NotUnderstood),
                Err(Unreadable::Malformed(why)) => note(weight, Problem::Malformed(why)),
            }
        }
        if M::MANDATORY && !seen {
            note(own, Problem::Missing);
        }
        M::from_ie(value)
    }

    /// The value of one IE, whatever else is wrong with the message.
    pub fn salvage<T>(&self, ie: &Ie<T>) -> Option<T> {
        let field = self.all.iter().find(|field| field.id == ie.id)?;
        per::read_whole(&field.value, ie.read).ok()
    }

    pub fn into_faults(mut self) -> Vec<Fault> {
        for field in self.all.iter().filter(|field| !field.taken) {
            let (id, criticality, problem) = (field.id, field.criticality, Problem::NotUnderstood);
            self.faults.push(Fault { id, name: None, criticality, vital: false, problem });
        }
        self.faults
    }
}

#[inline]
pub(crate) fn write_member<T>(
    w: &mut Writer,
    ie: &Ie<T>,
    criticality: Criticality,
    member: &impl Member<T>,
) -> Written {
    let Some(value) = member.as_ie() else { return Ok(()) };
    per::write_field(w, ie.id, criticality, |w| (ie.write)(w, value))
        .map_err(|error| crate::EncodeError::new(format!("{}: {error}", ie.name)))
}

pub(crate) fn value_of<'a, T>(_: &Ie<T>, member: &'a impl Member<T>) -> Option<&'a T> {
    member.as_ie()
}
