//! `pwsgw lab enbs`.

use std::str::FromStr;
use std::time::Duration;

use clap::Args;
use pwsgw_proto::s1ap::Message;
use pwsgw_proto::{Plmn, Protocol, text};

use super::Interrupt;
use super::transport::{Gateway, Transport};
use crate::fleet::{Delivery, EXTENSION_RANGE, Status};
use crate::table::{counted, grouped};
use crate::{Error, Fleet, Plan, clock};

/// How long eNBs call in vain before we say what to check.
const HINT_AFTER: Duration = Duration::from_secs(3);

/// Run a fleet of simulated eNBs until Ctrl-C
///
/// They behave as TS 36.413 8.12 says, and reconnect by themselves. A SHARE is a number of eNBs,
/// or a percentage such as 5%.
#[derive(Debug, Args)]
#[command(after_help = "Examples:
  pwsgw lab enbs
  pwsgw lab enbs --count 10000 --silent 1% --failing 5
  pwsgw lab enbs --gateway 127.0.0.1/9899 --gateway 127.0.0.1/9900")]
pub(super) struct Enbs {
    /// How many eNBs, up to 131072
    #[arg(long, short = 'n', visible_alias = "enbs", default_value_t = 100)]
    count: usize,
    /// Cells of each eNB. Their ids are the eNB's times 256, plus 1, 2 and so on
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    cells: u8,
    /// The network that they belong to
    #[arg(long, default_value = "001-01")]
    plmn: Plmn,
    /// Each eNB is called this, a dash and its id. Any characters are sent as they are
    #[arg(long, value_name = "TEXT", default_value = "lab")]
    name: String,
    /// The macro eNB id of the first
    #[arg(long, value_name = "ID", default_value_t = 1)]
    first_id: u32,
    /// eNBs in each tracking area. TACs count from 1, and ten make an emergency area
    #[arg(long, value_name = "COUNT", default_value_t = 25)]
    enbs_per_tai: usize,
    /// eNBs that act and answer late
    #[arg(long, value_name = "SHARE", default_value = "0")]
    slow: Share,
    /// How late
    #[arg(long, value_name = "DURATION", default_value = "2s")]
    slow_by: humantime::Duration,
    /// eNBs that set up, and then neither act nor answer
    #[arg(long, value_name = "SHARE", default_value = "0")]
    silent: Share,
    /// eNBs that set up, and then stop reading
    #[arg(long, value_name = "SHARE", default_value = "0")]
    stalled: Share,
    /// eNBs that report all their cells as failed
    #[arg(long, value_name = "SHARE", default_value = "0")]
    failing: Share,
    /// eNBs that speak the status extension. On loopback they call from 127.2.0.0/16
    #[arg(long, value_name = "SHARE", default_value = "0")]
    status_extension: Share,
    /// ADDRESS[:SCTP_PORT][/UDP_PORT]; repeat it for a pool
    #[arg(long, default_value = "127.0.0.1", help_heading = "Connection")]
    gateway: Vec<Gateway>,
    #[command(flatten)]
    transport: Transport,
}

#[derive(Clone, Copy, Debug)]
enum Share {
    Count(usize),
    Percent(f64),
}

impl Share {
    fn of(self, total: usize) -> usize {
        match self {
            Self::Count(count) => count,
            Self::Percent(percent) => (total as f64 * percent / 100.0).round() as usize,
        }
    }
}

impl FromStr for Share {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let share = match text.strip_suffix('%') {
            Some(percent) => {
                percent.parse().ok().filter(|p| (0.0..=100.0).contains(p)).map(Self::Percent)
            }
            None => text.parse().ok().map(Self::Count),
        };
        share.ok_or("expected a number of eNBs, or a percentage from 0% to 100%")
    }
}

impl Enbs {
    pub fn run(self) -> Result<(), Error> {
        let mut interrupt = Interrupt::catch()?;
        let fleet = Fleet::start(self.plan())?;
        let (plan, last) = (fleet.plan(), self.count - 1);
        say!(
            "{} with {} each: ids {} to {}, TAIs {} to {}. Ctrl-C ends them.",
            counted(plan.count, "eNB"),
            counted(plan.cells_per_enb.into(), "cell"),
            plan.id(0),
            plan.id(last).id,
            plan.tai(0),
            plan.tai(last).tac,
        );
        if plan.extended > 0 && plan.local.is_empty() {
            say!("On loopback, the gateway needs s1ap.status_extension = [\"{EXTENSION_RANGE}\"].");
        }
        let mut hint_at = Some(clock::now() + HINT_AFTER);
        let mut shown = Status { set_up: vec![0; plan.gateways.len()], ..Status::default() };
        while !interrupt.has_come() {
            let status = fleet.status();
            show_changes(plan, &shown, &status)?;
            if hint_at.take_if(|at| *at <= clock::now()).is_some() && status.set_up.contains(&0) {
                say!(
                    "Still calling. Is `pwsgw run` up on the {} stack, with {} in mme.plmns and \
                     this host in s1ap.allow?",
                    plan.sctp.stack,
                    plan.plmn
                );
            }
            shown = status;
            show_deliveries(&fleet.take_deliveries())?;
        }
        Ok(())
    }

    fn plan(&self) -> Plan {
        let peer = |gateway: &Gateway| self.transport.peer(*gateway, Message::PORT);
        Plan {
            sctp: self.transport.settings(),
            local: self.transport.local.clone(),
            plmn: self.plmn,
            name: self.name.clone(),
            first_id: self.first_id,
            cells_per_enb: self.cells,
            enbs_per_tai: self.enbs_per_tai,
            slow: self.slow.of(self.count),
            slow_by: *self.slow_by,
            silent: self.silent.of(self.count),
            stalled: self.stalled.of(self.count),
            failing: self.failing.of(self.count),
            extended: self.status_extension.of(self.count),
            history: false,
            ..Plan::new(self.count, self.gateway.iter().map(peer))
        }
    }
}

fn show_changes(plan: &Plan, before: &Status, now: &Status) -> Result<(), Error> {
    if let Some(problem) =
        now.last_problem.as_ref().filter(|_| now.last_problem != before.last_problem)
    {
        say!("{problem}");
    }
    for (index, gateway) in plan.gateways.iter().enumerate() {
        if before.set_up[index] != now.set_up[index] {
            let (set_up, all) = (grouped(now.set_up[index]), counted(plan.count, "eNB"));
            let pool = if plan.gateways.len() > 1 {
                format!(" (gateway {})", index + 1)
            } else {
                String::new()
            };
            say!("{set_up} of {all} set up with {gateway}{pool}");
        }
    }
    Ok(())
}

fn show_deliveries(deliveries: &[Delivery]) -> Result<(), Error> {
    let mut lines: Vec<(String, usize)> = Vec::new();
    for Delivery { message, enbs } in deliveries {
        let line = match &**message {
            Message::WriteReplaceRequest(request) => {
                let kind = request.warning_type.map(|kind| format!(" ({kind})"));
                let content = request.read_content();
                let text = content.text.or(content.note);
                let text = text.map(|t| format!(": {}", text::escape(t.as_bytes())));
                let [kind, text] = [kind, text].map(Option::unwrap_or_default);
                format!("warning {}{kind}{text}", request.warning())
            }
            Message::KillRequest(request) if request.kill_all => "a Kill for all warnings".into(),
            Message::KillRequest(request) => format!("a Kill for {}", request.warning()),
            other => format!("the message {}", other.title()),
        };
        match lines.iter_mut().find(|(known, _)| *known == line) {
            Some((_, count)) => *count += enbs,
            None => lines.push((line, *enbs)),
        }
    }
    for (line, enbs) in lines {
        say!("{} got {line}", counted(enbs, "eNB"));
    }
    Ok(())
}
