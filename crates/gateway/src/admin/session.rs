//! One caller's connection, and what the commands have in common.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use pwsgw_core::view::{EnbView, ProbeState};
use pwsgw_proto::{Plmn, Tai};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;

use super::protocol::{Enb, Hello, Reply, Request};
use crate::config::{Config, Source};
use crate::handle::{Handle, Unavailable};
use crate::inventory::{Version, names};
use crate::shared::Shared;

/// For a caller to send its request, and to take each reply.
const PATIENCE: Duration = Duration::from_secs(30);
const LONGEST_REQUEST: u64 = 4 << 20;
/// SBc-AP has room for so many in one list.
const MOST_TAIS: usize = 65_535;

/// The result of a command, or the reply that says why there is none.
pub(super) type Outcome<T = Reply> = Result<T, Box<Reply>>;

impl From<Unavailable> for Box<Reply> {
    fn from(error: Unavailable) -> Self {
        Reply::Unavailable { error: error.to_string() }.into()
    }
}

pub(super) fn invalid(error: impl ToString) -> Box<Reply> {
    Reply::Invalid { error: error.to_string() }.into()
}

pub(super) fn refused(error: impl ToString) -> Box<Reply> {
    Reply::Refused { error: error.to_string() }.into()
}

pub(crate) struct Gateway {
    pub shared: Arc<Shared>,
    pub mme: Handle,
    pub hello: Hello,
    pub plmns: Vec<Plmn>,
}

impl Gateway {
    pub fn new(shared: &Arc<Shared>, mme: Handle, source: &Source, config: &Config) -> Self {
        let (hello, plmns) = (Hello::of(source, config), config.mme.plmns.clone());
        Self { shared: shared.clone(), mme, hello, plmns }
    }
}

pub(super) struct Session {
    pub gateway: Arc<Gateway>,
    /// As the kernel has it.
    pub user_id: u32,
    pub stream: UnixStream,
}

impl Session {
    /// `None` if the caller has only looked.
    pub async fn request(&mut self) -> Option<Outcome<Request>> {
        let (mut line, mut stream) =
            (Vec::new(), BufReader::new((&mut self.stream).take(LONGEST_REQUEST)));
        let read = tokio::time::timeout(PATIENCE, stream.read_until(b'\n', &mut line)).await;
        read.ok()?.ok().filter(|length| *length > 0)?;
        Some(serde_json::from_slice(&line).map_err(invalid))
    }

    /// A command goes on if its caller has gone.
    pub async fn say(&mut self, reply: &Reply) {
        let mut line = serde_json::to_vec(reply).unwrap_or_default();
        line.push(b'\n');
        if tokio::time::timeout(PATIENCE, self.stream.write_all(&line)).await.is_err() {
            let _ = self.stream.shutdown().await;
        }
    }

    /// A code alone stands for that tracking area in each PLMN that the gateway serves. Each comes with
    /// the TAIs that it stands for.
    pub fn tais(&self, texts: &[String]) -> Outcome<Vec<Vec<Tai>>> {
        let read = |text: &String| match text.contains(['/', ':', '-']) {
            true => Ok(vec![text.parse().map_err(invalid)?]),
            false => Result::from_iter(self.gateway.plmns.iter().map(|plmn| {
                let fault =
                    |_| invalid(format!("{text:?} is not a TAI such as 001-01/7, or a TAC"));
                format!("{plmn}/{text}").parse().map_err(fault)
            })),
        };
        let tais: Vec<Vec<Tai>> = texts.iter().map(read).collect::<Outcome<_>>()?;
        match tais.iter().map(Vec::len).sum::<usize>() {
            ..=MOST_TAIS => Ok(tais),
            _ => Err(invalid("a request can have no more than 65,535 TAIs")),
        }
    }
}

/// Those of the operator's tracking areas of which no TAI `is_known`.
pub(super) fn unknown(tais: &[Vec<Tai>], is_known: impl Fn(&Tai) -> bool) -> Vec<String> {
    let unknown = tais.iter().filter(|tais| !tais.iter().any(&is_known)).flatten();
    BTreeSet::from_iter(unknown).into_iter().map(Tai::to_string).collect()
}

pub(super) fn describe(enb: EnbView<'_>, state: ProbeState, inventory: Option<&Version>) -> Enb {
    let [own, planned] = names(enb.id(), enb.name(), inventory);
    let others = BTreeSet::from_iter(enb.members().chain(enb.unheard_members()));
    Enb {
        enb: enb.id().to_string(),
        enb_id: enb.id().id,
        name: own.or(planned.clone()),
        site: planned,
        tais: enb.tais().iter().map(Tai::to_string).collect(),
        address: (!enb.is_absent()).then(|| enb.address().to_string()),
        state: state.name().to_owned(),
        was_sent_it: false,
        other_members: others.iter().map(ToString::to_string).collect(),
    }
}
