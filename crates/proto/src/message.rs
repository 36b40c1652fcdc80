//! Turns a table of messages into their structs, their codecs and one enum of them all.

/// Each message is `Name("title", kind, procedure, criticality, layout) { IEs }`, with an optional
/// second block for its `protocolExtensions`. IEs are listed in wire order.
macro_rules! messages {
    ($(
        $(#[$doc:meta])*
        $name:ident($title:literal, $kind:ident, $procedure:path, $criticality:ident, $layout:ident)
        { $($(#[$field_doc:meta])* $field:ident: $type:ty = $ie:path, $ie_criticality:ident;)* }
        $({ $($(#[$ext_doc:meta])* $ext:ident: $ext_type:ty = $ext_ie:path, $ext_criticality:ident;)* })?
    )*) => {
        use $crate::container::{Container, Fields, value_of, write_member};
        use $crate::pdu::{self, Criticality, Dialect, EncodeError, Header, Kind, Layout};
        use $crate::pdu::{Protocol, Received, SyntaxError};
        use $crate::show::Show;

        $(
            $(#[$doc])*
            #[derive(Clone, Debug, Default, PartialEq, Eq)]
            pub struct $name {
                $($(#[$field_doc])* pub $field: $type,)*
                $($($(#[$ext_doc])* pub $ext: $ext_type,)*)?
            }

            impl $name {
                pub const HEADER: Header = Header {
                    kind: Kind::$kind,
                    procedure: $procedure,
                    criticality: Criticality::$criticality,
                };

                pub fn encode(&self) -> Result<bytes::Bytes, EncodeError> {
                    let ies = 0 $(+ usize::from(value_of(&$ie, &self.$field).is_some()))*;
                    let extensions =
                        0 $($(+ usize::from(value_of(&$ext_ie, &self.$ext).is_some()))*)?;
                    pdu::encode(Self::HEADER, |w| {
                        w.bit(false);
                        if Layout::$layout == Layout::Extended {
                            w.bit(extensions > 0);
                        }
                        w.size(ies, 0, $crate::per::MAX_LIST)?;
                        $(write_member(w, &$ie, Criticality::$ie_criticality, &self.$field)?;)*
                        if extensions > 0 {
                            w.size(extensions, 1, $crate::per::MAX_LIST)?;
                        }
                        $($(write_member(w, &$ext_ie, Criticality::$ext_criticality, &self.$ext)?;)*)?
                        Ok(())
                    })
                }

                fn read(fields: &mut Fields) -> Self {
                    Self {
                        $($field: fields.take(&$ie, Criticality::$ie_criticality, Container::Ies),)*
                        $($($ext: fields.take(
                            &$ext_ie,
                            Criticality::$ext_criticality,
                            Container::Extensions,
                        ),)*)?
                    }
                }
            }

            impl From<$name> for Message {
                fn from(message: $name) -> Self {
                    Self::$name(message)
                }
            }
        )*

        /// Any message that we have types for.
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub enum Message {
            $($name($name),)*
        }

        impl Message {
            pub fn encode(&self) -> Result<bytes::Bytes, EncodeError> {
                match self {
                    $(Self::$name(message) => message.encode(),)*
                }
            }

            pub fn header(&self) -> Header {
                match self {
                    $(Self::$name(_) => $name::HEADER,)*
                }
            }

            /// The message's name in the standard.
            pub fn title(&self) -> &'static str {
                match self {
                    $(Self::$name(_) => $title,)*
                }
            }

            /// The id, name and readable value of each IE that is present.
            pub(crate) fn shown(&self) -> Vec<(u16, &'static str, String)> {
                let mut ies = Vec::new();
                match self {
                    $(Self::$name(message) => {
                        $(ies.extend(
                            value_of(&$ie, &message.$field).map(|v| ($ie.id, $ie.name, v.show())),
                        );)*
                        $($(ies.extend(
                            value_of(&$ext_ie, &message.$ext)
                                .map(|v| ($ext_ie.id, $ext_ie.name, v.show())),
                        );)*)?
                    })*
                }
                ies
            }

            pub(crate) fn layout(header: Header) -> Option<Layout> {
                match (header.kind, header.procedure) {
                    $((Kind::$kind, $procedure) => Some(Layout::$layout),)*
                    _ => None,
                }
            }

            pub(crate) fn read(bytes: &[u8], dialect: Dialect) -> Result<Received<Self>, SyntaxError> {
                let (header, body) = pdu::open(bytes)?;
                let known = Self::class(header.procedure, dialect).is_some();
                match (header.kind, header.procedure) {
                    $((Kind::$kind, $procedure) if known => {
                        pdu::decode_body(header, &body, Layout::$layout, dialect, |fields| {
                            Self::$name($name::read(fields))
                        })
                    })*
                    _ => Ok(Received { header, message: None, faults: Vec::new() }),
                }
            }
        }
    };
}

/// Gives messages with a mandatory id and serial a `warning()`.
macro_rules! about_a_warning {
    ($($name:ident),*) => {$(
        impl $name {
            pub fn warning(&self) -> $crate::WarningId {
                $crate::WarningId { message_id: self.message_id, serial: self.serial }
            }
        }
    )*};
}
