//! `pwsgw lab cbc`.

mod request;
mod unanswered;

use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, Subcommand};
use pwsgw_proto::sbcap::{Cause, Message, StatusQuery, StopRequest, WriteReplaceRequest};
use pwsgw_proto::{Protocol, StatusSource};

use super::Interrupt;
use super::show::Show;
use super::transport::{Gateway, Transport};
use crate::cbc::{Arrival, Options, Outcome};
use crate::{Cbc, Error, clock};

const REFUSED: u8 = 3;
const NOT_WELL: u8 = 4;

/// Act as a Cell Broadcast Centre: send, stop or query a warning, or listen
#[derive(Debug, Args)]
#[command(after_help = "Examples:
  pwsgw lab cbc send \"This is a test\"
  pwsgw lab cbc stop --all
  pwsgw lab cbc listen

Exit codes:
  0  done
  1  no association, no response, or a request that cannot be made
  2  wrong usage
  3  the gateway refused the request
  4  accepted, but no cell confirmed the warning, an eNB did not answer the stop, or a report
     is missing or shows a problem")]
pub(super) struct CbcCommand {
    #[command(subcommand)]
    action: Action,
    /// How long to wait for further results after the last. A report names silent eNBs only
    /// after the gateway's indications.deadline
    #[arg(long, global = true, value_name = "DURATION", default_value = "1s")]
    #[arg(help_heading = "Results")]
    wait: humantime::Duration,
    /// Show every cell and eNB of a list
    #[arg(long, short, global = true, help_heading = "Results")]
    verbose: bool,
    /// ADDRESS[:SCTP_PORT][/UDP_PORT]
    #[arg(long, global = true, default_value = "127.0.0.1", help_heading = "Connection")]
    gateway: Gateway,
    /// Allow a gateway off loopback. What you send there may reach the public
    #[arg(long, global = true, help_heading = "Connection")]
    live: bool,
    /// How long to wait for the association, and for the response
    #[arg(long, global = true, value_name = "DURATION", default_value = "5s")]
    #[arg(help_heading = "Connection")]
    timeout: humantime::Duration,
    #[command(flatten)]
    transport: Transport,
}

#[derive(Debug, Subcommand)]
enum Action {
    Send(request::Send),
    Stop(request::Stop),
    Query(request::Query),
    /// Show every indication and report, until Ctrl-C
    #[command(after_help = "Examples:
  pwsgw lab cbc listen
  pwsgw lab cbc listen --for 10s --verbose")]
    Listen {
        /// End after this long
        #[arg(long = "for", value_name = "DURATION")]
        duration: Option<humantime::Duration>,
    },
}

impl CbcCommand {
    pub fn run(self) -> Result<ExitCode, Error> {
        let code = match &self.action {
            Action::Send(send) => self.send(send.request()?)?,
            Action::Stop(stop) => self.stop(stop.request()?, !stop.no_query)?,
            Action::Query(query) => self.query(query.request()?)?,
            Action::Listen { duration } => self.listen(duration.map(Into::into))?,
        };
        Ok(code.into())
    }

    fn send(&self, request: WriteReplaceRequest) -> Result<u8, Error> {
        let (warning, duration) = (request.warning(), request::duration(&request));
        let reports = request.number_of_reports;
        let subject = format!("Warning {warning} ({})", warning.message_id.meaning());
        let Some((mut cbc, mut outcome)) = self.ask(&subject, request.into())? else {
            return Ok(REFUSED);
        };
        let well = match reports {
            None => {
                cbc.gather(&mut outcome, *self.wait, |_| false)?;
                self.show().cells("confirmed it", &outcome)?;
                !outcome.cells.is_empty()
            }
            // The only report of an endless warning follows its stop.
            Some(1) if duration.is_none() => true,
            Some(_) => self.follow_reports(&mut cbc, &mut outcome, duration.unwrap_or_default())?,
        };
        self.show_the_rest(&mut cbc)?;
        if duration.is_none() {
            say!("It repeats until: pwsgw lab cbc stop {warning}");
        }
        Ok(if well { 0 } else { NOT_WELL })
    }

    /// Shows scheduled reports as they come, until the last broadcast is over.
    fn follow_reports(
        &self,
        cbc: &mut Cbc,
        outcome: &mut Outcome,
        duration: Duration,
    ) -> Result<bool, Error> {
        let end = (outcome.sent_at + duration).saturating_add(*self.wait);
        let mut shown = 0;
        loop {
            let patience = end.saturating_sub(clock::now()).max(*self.wait);
            if !cbc.gather(outcome, patience, |outcome| outcome.reports.len() > shown)? {
                break;
            }
            cbc.gather(outcome, Duration::from_millis(250), |_| false)?;
            let fresh = &mut outcome.reports[shown..];
            fresh.sort_by_key(|report| report.number);
            for reports in fresh.chunk_by(|a, b| a.number == b.number) {
                let title = format!("Report {}", reports[0].number.unwrap_or_default());
                self.show().reports(&title, reports)?;
            }
            shown = outcome.reports.len();
        }
        all_is_well(outcome)
    }

    /// SBc-AP tells only of the eNBs that answer, so a readiness query asks which there are.
    fn stop(&self, request: StopRequest, may_query: bool) -> Result<u8, Error> {
        let subject = if request.stop_all {
            "Stop of all warnings".into()
        } else {
            format!("Stop of {}", request.warning())
        };
        let (tais, area) = (request.tais.clone(), request.area.clone());
        let Some((mut cbc, mut outcome)) = self.ask(&subject, request.into())? else {
            return Ok(REFUSED);
        };
        let query = StatusQuery { tais, area, ..Default::default() };
        let mut readiness =
            if may_query && !self.wait.is_zero() { Some(cbc.begin(&query.into())?) } else { None };
        cbc.gather(&mut outcome, *self.wait, |_| false)?;
        // The answers to the query have had the whole wait to come.
        let patience = (*self.wait).min(Duration::from_millis(250));
        if let Some(readiness) = &mut readiness
            && cbc.await_response(readiness, patience)?
        {
            cbc.gather(readiness, patience, |_| false)?;
            cbc.gather(&mut outcome, Duration::ZERO, |_| false)?;
        }
        self.show().cells("stopped broadcasting", &outcome)?;
        self.show().reports("Last report", &outcome.reports)?;
        // Whoever does not wait has not asked who answers.
        let well = self.wait.is_zero() || self.all_answered(&outcome, readiness.as_ref())?;
        self.show_the_rest(&mut cbc)?;
        Ok(if well { 0 } else { NOT_WELL })
    }

    /// False if an eNB is known not to have answered the Stop. Says what is not known.
    fn all_answered(&self, stop: &Outcome, readiness: Option<&Outcome>) -> Result<bool, Error> {
        if let Some(readiness) = readiness.filter(|readiness| !readiness.reports.is_empty()) {
            let silent = unanswered::enbs(stop, readiness);
            self.show().unanswered(&silent, self.wait)?;
            if readiness.reports.iter().any(|report| report.source == StatusSource::Reported) {
                say!(
                    "A silent eNB with the status extension is named only if --wait is longer \
                     than the gateway's indications.deadline."
                );
            }
            return Ok(silent.is_empty());
        }
        if stop.indications == 0 && stop.reports.is_empty() {
            say!("No eNB answered within {}", self.wait);
            return Ok(false);
        }
        say!("It is not known whether every eNB answered. `pwsgw warnings ID/SERIAL` shows that.");
        if readiness.is_some_and(|readiness| readiness.error_indication) {
            say!("{EXTENSION_HINT}");
        }
        Ok(true)
    }

    fn query(&self, query: StatusQuery) -> Result<u8, Error> {
        let subject =
            query.warning().map_or("Readiness query".into(), |id| format!("Query of {id}"));
        let Some((mut cbc, mut outcome)) = self.ask(&subject, query.into())? else {
            return Ok(REFUSED);
        };
        cbc.gather(&mut outcome, *self.wait, |_| false)?;
        self.show().reports("Status", &outcome.reports)?;
        let well = all_is_well(&outcome)?;
        self.show_the_rest(&mut cbc)?;
        Ok(if well { 0 } else { NOT_WELL })
    }

    fn listen(&self, duration: Option<Duration>) -> Result<u8, Error> {
        let mut cbc = self.connect()?;
        let mut interrupt = Interrupt::catch()?;
        say!("Connected. Indications and reports follow.");
        let end = clock::now().saturating_add(duration.unwrap_or(Duration::MAX));
        while clock::now() < end && !interrupt.has_come() {
            while let Some(arrival) = cbc.receive(Duration::ZERO)? {
                self.show().message(&arrival.message)?;
            }
        }
        Ok(0)
    }

    /// Sends a request and shows its response. `None` if it was refused.
    fn ask(&self, subject: &str, request: Message) -> Result<Option<(Cbc, Outcome)>, Error> {
        // A request that cannot be encoded should fail before anything is sent.
        request.encode()?;
        let is_query = matches!(request, Message::StatusQuery(_));
        let mut cbc = self.connect()?;
        let outcome = cbc.request(request)?;
        self.show().response(subject, &outcome)?;
        match outcome.cause {
            _ if outcome.is_accepted() => return Ok(Some((cbc, outcome))),
            _ if is_query && outcome.error_indication => say!("{EXTENSION_HINT}"),
            Cause::NOT_OPERATIONAL => say!("No eNB is set up with it. `pwsgw lab enbs` runs some."),
            Cause::TRACKING_AREA_NOT_VALID => say!("No eNB that is set up serves any of the TAIs."),
            _ => say!("The gateway's log has the reason."),
        }
        self.show_the_rest(&mut cbc)?;
        Ok(None)
    }

    /// Failures and restarts that the gateway held for this CBC come only once, so they are shown.
    fn show_the_rest(&self, cbc: &mut Cbc) -> Result<(), Error> {
        while let Some(Arrival { message, .. }) = cbc.receive(Duration::ZERO)? {
            if self.verbose
                || matches!(message, Message::FailureIndication(_) | Message::RestartIndication(_))
            {
                self.show().message(&message)?;
            }
        }
        Ok(())
    }

    fn connect(&self) -> Result<Cbc, Error> {
        let peer = self.transport.peer(self.gateway, Message::PORT);
        if !self.live && !peer.address.is_loopback() {
            return Err(Error::NotLive(peer.address));
        }
        let (sctp, local) = (self.transport.settings(), self.transport.local.clone());
        Cbc::connect_with(peer, Options { sctp, local, timeout: *self.timeout })
    }

    fn show(&self) -> Show {
        Show { verbose: self.verbose }
    }
}

const EXTENSION_HINT: &str =
    "Queries and reports need status_extension = true in the gateway's [[cbc]] entry.";

fn all_is_well(outcome: &Outcome) -> Result<bool, Error> {
    if outcome.reports.is_empty() {
        say!("No report came. {EXTENSION_HINT}");
        return Ok(false);
    }
    Ok(outcome.unvouched_enbs().next().is_none() && outcome.statuses().all(|c| c.cause.is_none()))
}
