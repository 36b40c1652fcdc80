//! Makes a CBC's message into a request, routes it, and finds the grounds on which it is refused.

pub(crate) mod policy;
pub(crate) mod sbcap;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use pwsgw_proto::sbcap::{Cause, Message, WriteReplaceRequest};
use pwsgw_proto::{Cgi, EncodeError, Tai, WarningArea, s1ap};

use crate::area::{Area, Holds, Scope};
use crate::bucket::{Bucket, Rate};
use crate::coverage::place::{Cells, Place};
use crate::deliveries::pdus::Pdus;
use crate::facts::Facts;
use crate::ids::NodeIndex;
use crate::nodes::{Nodes, Route};
use crate::notice::{Concern, listed};
use crate::request::{Action, Request};
use crate::settings::CbcSettings;
use crate::trim::{LongList, Part, find_unowned};
use policy::{Refusal, permit, refuse};
use sbcap::Incoming;

const TRACED_REFUSALS: Rate = Rate { per_second: 10, burst: 1000 };
const ONLY_5GS: &str = "it names 5GS areas only, and would go to every LTE cell";

impl From<EncodeError> for Refusal {
    fn from(error: EncodeError) -> Self {
        let (cause, concern) = (Cause::PARAMETER_VALUE_INVALID, Concern::RequestRefused);
        Self { cause, concern, reason: format!("S1AP cannot carry it: {error}") }
    }
}

pub(crate) struct Admitted {
    pub request: Arc<Request>,
    pub route: Route,
    /// The nodes that the gateway answers a query for. They are not in the route.
    pub unasked: Vec<NodeIndex>,
    pub pdus: Pdus,
    pub unknown_tais: Vec<Tai>,
    /// A Stop that finds no node connected is refused, and still follows those that are away.
    pub refusal: Option<Refusal>,
}

impl Admitted {
    /// Gives each node its part of a long list, and takes those with none out of the route.
    fn trim(&mut self, nodes: &Nodes, message: s1ap::Message) {
        find_unowned(&self.request.area, nodes);
        let Some(list) = LongList::of(&self.request.area).filter(|_| nodes.is_trimming()) else {
            return;
        };
        let is_target = |part: &Option<Part>| part.as_ref().is_none_or(|part| !part.is_empty());
        let mut last = 0;
        let mut part_of = |index: &NodeIndex| list.part_after(&nodes[*index], &mut last);
        for others in [&mut self.route.absent, &mut self.unasked] {
            others.retain(|index| is_target(&part_of(index)));
        }
        let mut parts = Vec::with_capacity(self.route.connected.len());
        self.route.connected.retain(|index| {
            let part = Some(part_of(index)).filter(is_target);
            part.map(|part| parts.push(part)).is_some()
        });
        self.pdus.trim(message, list, parts);
    }
}

#[derive(Default)]
pub(crate) struct Admission {
    pub is_closing: bool,
    /// By a CBC's name, and by whether they are for queries.
    buckets: HashMap<(Arc<str>, bool), Bucket>,
    refusals: HashMap<Arc<str>, Bucket>,
}

impl Admission {
    /// Whether the trace takes one more request of this CBC's that was refused and had no effect.
    pub fn may_trace_refusal(&mut self, incoming: &Incoming) -> bool {
        let bucket = self.refusals.entry(incoming.cbc.name.clone()).or_default();
        bucket.take(incoming.at, TRACED_REFUSALS)
    }

    pub fn admit(
        &mut self,
        facts: &mut Facts,
        incoming: &Incoming,
        message: Message,
    ) -> Result<Admitted, Refusal> {
        let Incoming { number, at, ref cbc, .. } = *incoming;
        let mut node = None;
        let (s1ap, action, tais, area, send_indication): (s1ap::Message, _, _, _, _) = match message
        {
            Message::WriteReplaceRequest(mut it) => {
                check_write(&it, cbc.strict)?;
                narrow_reload(facts, &mut it)?;
                let (area, reports) = (it.area.take(), it.number_of_reports);
                let mut s1ap = it.to_s1ap();
                let mut write = facts.new_write(number, &s1ap, reports);
                write.warning =
                    facts.warnings.joined_by(it.warning(), &write, at).unwrap_or(number);
                (s1ap.area, s1ap.number_of_reports, node) = (area.clone(), reports, it.enb);
                (s1ap.into(), Action::Write(write), it.tais, area, it.send_indication)
            }
            Message::StopRequest(it) if !it.is_for_5gs_only() => {
                let action = if it.stop_all { Action::StopAll } else { Action::Stop };
                (it.to_s1ap().into(), action, it.tais, it.area, it.send_indication)
            }
            Message::StatusQuery(it) if it.message_id.is_some() == it.serial.is_some() => {
                (it.to_s1ap().into(), Action::Query, it.tais, it.area, false)
            }
            Message::StatusQuery(_) => {
                let reason = "a query has both message id and serial number, or neither";
                return refuse(Cause::MISSING_MANDATORY_ELEMENT, reason);
            }
            _ => return refuse(Cause::SEMANTIC_ERROR, ONLY_5GS),
        };
        let pdus = Pdus::new(&s1ap)?;
        let request = Request {
            number,
            position: facts.journal.take_position(at),
            deadline: at + facts.settings.deadline,
            association: incoming.association,
            scope: Scope::of(node, tais.as_deref()),
            area: area.into(),
            send_indication,
            ..Request::new(at, cbc.name.clone(), incoming.warning(), action)
        };
        let request =
            Arc::new(Request { is_copy: facts.copies.is_for_its_group(&request), ..request });
        let mut route = facts.nodes.route(&request.scope);
        permit(facts, cbc, &request, &route.connected)?;
        let refusal = self.check_targets(&request, &route).err();
        match refusal {
            Some(refusal) if facts.is_in_vain(&request) => return Err(refusal),
            _ if request.is_stop() => {
                permit(facts, cbc, &request, &[&route.absent[..], &route.elsewhere].concat())?
            }
            None => self.check_load(facts, cbc, &request, &route)?,
            Some(refusal) => return Err(refusal),
        }
        let (mut unknown_tais, mut seen) =
            (tais.filter(|_| node.is_none()).unwrap_or_default(), HashSet::new());
        unknown_tais.retain(|tai| !facts.nodes.is_served(tai) && seen.insert(*tai));
        let mut unasked = Vec::new();
        if let Action::Query = request.action {
            unasked.extend(
                route.connected.extract_if(.., |it| !facts.nodes[*it].has_status_extension),
            );
            unasked.append(&mut route.absent);
            unasked.extend(route.elsewhere.iter().filter(|it| facts.nodes[**it].is_of_group(None)));
        }
        let mut admitted = Admitted { request, route, unasked, pdus, unknown_tais, refusal };
        admitted.trim(&facts.nodes, s1ap);
        Ok(admitted)
    }

    /// It never falls back to a wider area.
    fn check_targets(&self, request: &Request, route: &Route) -> Result<(), Refusal> {
        match &request.scope {
            _ if self.is_closing => refuse(Cause::NOT_OPERATIONAL, "the gateway is stopping"),
            _ if !route.connected.is_empty() => Ok(()),
            Scope::Node(id) => {
                refuse(Cause::PARAMETER_VALUE_INVALID, format!("eNB {id} is not connected"))
            }
            Scope::TrackingAreas(tais) => {
                let reason = format!("no connected eNB serves {}", listed(tais));
                refuse(Cause::TRACKING_AREA_NOT_VALID, reason)
            }
            Scope::Everywhere => refuse(Cause::NOT_OPERATIONAL, "no eNB is connected"),
        }
    }

    fn check_load(
        &mut self,
        facts: &mut Facts,
        cbc: &CbcSettings,
        request: &Request,
        route: &Route,
    ) -> Result<(), Refusal> {
        let (Facts { settings, deliveries, .. }, write) = (&*facts, request.write());
        // Requests without priority keep out none that has it.
        let is_urgent = request.is_urgent();
        let competes = |other: &Request| !is_urgent || other.is_urgent();
        let has_room = is_urgent || deliveries.has_room_for(route.connected.len());
        let (open, most) = (|| deliveries.open_requests(), settings.max_open_requests);
        let competing = || open().filter(|it| competes(it)).count();
        let is_crowded = !has_room || open().len() >= most && (!is_urgent || competing() >= most);
        let is_new = write.is_some_and(|write| write.warning == request.number);
        // Nothing that comes from the pool keeps a CBC's warning out.
        let counts = |first: &Request| first.origin.is_none() && competes(first);
        let is_too_many = is_new && facts.warnings.has_live(settings.max_warnings, counts);
        let bucket = match request.scope {
            Scope::Node(_) => &mut facts.nodes.contact_mut(route.connected[0]).reloads,
            _ => self.buckets.entry((cbc.name.clone(), write.is_none())).or_default(),
        };
        let rate = Rate { per_second: cbc.warning_rate, burst: cbc.warning_burst };
        let (concern, reason) = if is_crowded {
            (Concern::LimitReached, "too many requests wait for eNBs (limits.max_open_requests)")
        } else if is_too_many {
            (Concern::LimitReached, "too many warnings are live (limits.max_warnings)")
        } else if !bucket.take(request.at, rate) {
            (
                Concern::RateLimited,
                "it sends requests too fast (cbc.warning_rate, cbc.warning_burst)",
            )
        } else {
            return Ok(());
        };
        Err(Refusal { cause: Cause::CAPACITY_EXCEEDED, concern, reason: reason.to_owned() })
    }
}

/// A reload that names a HeNB goes to its gateway, and is for that HeNB's cells alone.
fn narrow_reload(facts: &Facts, write: &mut WriteReplaceRequest) -> Result<(), Refusal> {
    let Some((node, alias)) = write.enb.and_then(|id| facts.nodes.behind_alias(id)) else {
        return Ok(());
    };
    let area = Area::from(write.area.take());
    let has_its_tais =
        area.tais().is_some_and(|tais| alias.tais.iter().any(|it| tais.contains(it)));
    let is_inside = |cgi: &Cgi| {
        let cells = node.cell(*cgi).map_or(Cells::Listed(*cgi), Cells::Known);
        let holds = Place::new(node, cells).is_in(&area, node.layout());
        holds == Holds::Yes || holds == Holds::Maybe && has_its_tais && alias.is_in_one_ta()
    };
    let cells: Vec<Cgi> = alias.cells.iter().copied().filter(is_inside).collect();
    if cells.is_empty() {
        let reason = format!("no cell of HeNB {} is known to be in its area", alias.id);
        return refuse(Cause::PARAMETER_VALUE_INVALID, reason);
    }
    (write.enb, write.area) = (Some(node.id), Some(WarningArea::Cells(cells)));
    Ok(())
}

/// What is wrong with a well-formed Write-Replace Warning Request.
fn check_write(request: &WriteReplaceRequest, is_strict: bool) -> Result<(), Refusal> {
    let has_period = request.repetition_period > 0 || request.extended_repetition_period.is_some();
    let reason = if request.test_flag_5gs {
        let reason = "S1AP has no Test Flag 5GS, so the test would go on air";
        return refuse(Cause::ABSTRACT_SYNTAX_REJECT, reason);
    } else if request.is_for_5gs_only() {
        ONLY_5GS
    } else if request.send_indication && request.number_of_reports.is_some() {
        "it asks for both status reports and an indication"
    } else if is_strict && request.content.is_some() && request.data_coding_scheme.is_none() {
        "it has content and no Data Coding Scheme"
    } else if is_strict && !has_period && request.number_of_broadcasts > 1 {
        "it asks for several broadcasts with a period of 0"
    } else {
        return Ok(());
    };
    refuse(Cause::SEMANTIC_ERROR, reason)
}
