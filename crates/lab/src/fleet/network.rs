//! Joins the fleet's eNBs to their links: who acts on a message, when, and who is told.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::errors::{Verdict, judge};
use pwsgw_proto::s1ap::{self, Message, Name};
use pwsgw_proto::{CellCause, Cgi, Dialect, WarningId};
use pwsgw_sctp::{AssocId, Endpoint, Event};

use super::links::{LinkId, Links};
use super::{Arrivals, Delivery, Habit, Plan};
use crate::driver::{Node, Wake};
use crate::enb::Enb;
use crate::{Error, clock};

const MAX_DELIVERIES: usize = 1024;

/// A request that a slow eNB has read.
struct Delayed {
    due: Duration,
    link: LinkId,
    association: AssocId,
    message: Arc<Message>,
}

pub(super) struct Network {
    pub enbs: Vec<Enb>,
    pub links: Links,
    pub watched: Option<(WarningId, Arrivals)>,
    pub deliveries: VecDeque<Delivery>,
    name: String,
    habits: Vec<Habit>,
    slow_by: Duration,
    delayed: VecDeque<Delayed>,
    report_timers: BinaryHeap<Reverse<(Duration, usize)>>,
    /// The links over which reports were asked for.
    report_links: HashSet<LinkId>,
    /// Every eNB gets the same bytes, so they are decoded once.
    last_decoded: Option<(Bytes, Arc<Message>)>,
}

impl Network {
    pub fn new(plan: Plan) -> Result<Self, Error> {
        let mut network = Self {
            enbs: Vec::with_capacity(plan.count),
            links: Links::new(plan.clone())?,
            watched: None,
            deliveries: VecDeque::new(),
            name: plan.name.clone(),
            habits: Vec::with_capacity(plan.count),
            slow_by: plan.slow_by,
            delayed: VecDeque::new(),
            report_timers: BinaryHeap::new(),
            report_links: HashSet::new(),
            last_decoded: None,
        };
        for (number, (enb, habit, failing)) in plan.build().enumerate() {
            network.enbs.push(enb);
            network.habits.push(habit);
            if failing {
                let cells = Vec::from_iter(plan.cells(number));
                network.change_cells(number, &cells, Some(CellCause::CellDown));
            }
        }
        Ok(network)
    }

    pub fn set_habit(&mut self, enb: usize, habit: Habit) {
        self.habits[enb] = habit;
        for link in self.links.of(enb) {
            if let Some(association) = self.links.serving(link) {
                self.links.endpoint.pause_reading(association, habit == Habit::Stalled);
            }
        }
    }

    pub fn change_cells(&mut self, enb: usize, cells: &[Cgi], failure: Option<CellCause>) {
        let now = clock::now();
        let indication: Message = match failure {
            Some(cause) => self.enbs[enb].fail_cells(now, cells, cause).into(),
            None => self.enbs[enb].restart_cells(now, cells).into(),
        };
        self.links.indicate(enb, &encode(&indication));
        self.arm_report(enb);
    }

    fn decode(&mut self, association: AssocId, payload: Bytes) -> Option<Arc<Message>> {
        if self.last_decoded.as_ref().is_none_or(|(bytes, _)| *bytes != payload) {
            match judge(&payload, Dialect::Status, true) {
                Verdict::Execute { message, .. } => {
                    self.last_decoded = Some((payload, Arc::new(message)));
                }
                Verdict::Refuse(objection) => {
                    let problem = format!("a gateway's message was refused: {}", objection.reason);
                    self.links.status.last_problem = Some(problem);
                    let reply = s1ap::reply(&payload, &objection)?.encode().ok()?;
                    self.links.send(association, reply);
                    return None;
                }
                Verdict::Drop(_) => return None,
            }
        }
        self.last_decoded.as_ref().map(|(_, message)| Arc::clone(message))
    }

    fn on_message(&mut self, link: LinkId, association: AssocId, message: Arc<Message>) {
        let (now, habit) = (clock::now(), self.habits[self.links.enb(link)]);
        match &*message {
            Message::SetupResponse(_) => {
                self.links.on_setup_response(link);
                if habit == Habit::Stalled {
                    self.links.endpoint.pause_reading(association, true);
                }
                return;
            }
            Message::SetupFailure(failure) => return self.links.on_setup_failure(link, failure),
            _ => self.note(now, &message),
        }
        match habit {
            Habit::Prompt | Habit::Stalled => self.act(now, link, association, &message),
            Habit::Slow => {
                let due = now.saturating_add(self.slow_by);
                self.delayed.push_back(Delayed { due, link, association, message });
            }
            Habit::Silent => {}
        }
    }

    fn note(&mut self, now: Duration, message: &Arc<Message>) {
        if let (Message::WriteReplaceRequest(request), Some((warning, arrivals))) =
            (&**message, &mut self.watched)
            && request.warning() == *warning
        {
            *arrivals = Arrivals { count: arrivals.count + 1, last: now };
        }
        match self.deliveries.back_mut() {
            Some(last) if Arc::ptr_eq(&last.message, message) => last.enbs += 1,
            _ => {
                if self.deliveries.len() == MAX_DELIVERIES {
                    self.deliveries.pop_front();
                }
                self.deliveries.push_back(Delivery { message: Arc::clone(message), enbs: 1 });
            }
        }
    }

    fn act(&mut self, now: Duration, link: LinkId, association: AssocId, message: &Message) {
        let enb = self.links.enb(link);
        if let Some(answer) = self.enbs[enb].answer(now, message) {
            self.links.send(association, encode(&answer));
        }
        if self.enbs[enb].has_status_extension() {
            if matches!(message, Message::WriteReplaceRequest(r) if r.number_of_reports.is_some()) {
                self.report_links.insert(link);
            }
            self.arm_report(enb);
        }
    }

    fn arm_report(&mut self, enb: usize) {
        self.report_timers.extend(self.enbs[enb].next_timer().map(|due| Reverse((due, enb))));
    }

    fn send_reports(&mut self, now: Duration, enb: usize) {
        let reports = self.enbs[enb].poll(now);
        if reports.is_empty() {
            // The event that moved this timer has armed another.
            return;
        }
        for link in self.links.of(enb).filter(|link| self.report_links.contains(link)) {
            if let Some(association) = self.links.serving(link) {
                reports.iter().for_each(|report| self.links.send(association, encode(report)));
            }
        }
        self.arm_report(enb);
    }
}

impl Node for Network {
    fn endpoint(&mut self) -> &mut Endpoint {
        &mut self.links.endpoint
    }

    fn on_event(&mut self, event: Event) {
        match event {
            Event::Up { id, .. } => {
                if let Some(link) = self.links.find(id) {
                    let mut request = self.enbs[self.links.enb(link)].setup_request();
                    request.name = Some(Name(format!("{}-{}", self.name, request.enb.id).into()));
                    self.links.on_up(id, encode(&request.into()));
                }
            }
            Event::Message { id, payload, .. } => {
                if let Some(link) = self.links.find(id)
                    && let Some(message) = self.decode(id, payload)
                {
                    self.on_message(link, id, message);
                }
            }
            Event::Writable { id } => self.links.on_writable(id),
            Event::Acknowledged { id, receipt } => self.links.on_acknowledged(id, receipt),
            Event::Down { id, reason } => self.links.on_down(id, reason),
            Event::Oversized { .. } | Event::Stalled { .. } | Event::Refused { .. } => {}
        }
    }

    fn turn(&mut self) -> Wake {
        let now = clock::now();
        while self.delayed.front().is_some_and(|delayed| delayed.due <= now)
            && let Some(Delayed { link, association, message, .. }) = self.delayed.pop_front()
        {
            self.act(now, link, association, &message);
        }
        while let Some(&Reverse((due, enb))) = self.report_timers.peek()
            && due <= now
        {
            self.report_timers.pop();
            self.send_reports(now, enb);
        }
        let timers = [
            self.links.run_timers(now),
            self.delayed.front().map(|delayed| delayed.due),
            self.report_timers.peek().map(|timer| timer.0.0),
        ];
        timers.into_iter().flatten().min().map_or(Wake::Never, Wake::At)
    }

    fn close(&mut self) -> bool {
        for enb in 0..self.enbs.len() {
            self.links.disconnect(enb);
            self.links.endpoint.flush();
        }
        true
    }
}

fn encode(message: &Message) -> Bytes {
    message.encode().expect("the eNBs of a valid plan stay within the bounds of S1AP")
}
