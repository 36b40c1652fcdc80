//! `pwsgw stop`.

use std::io::{self, IsTerminal, Write};

use clap::Args;
use pwsgw_gateway::admin::protocol::{
    Enb, Preview, Reply, Request, Stopped, StoppedInPool, Target, Warning,
};
use pwsgw_proto::WarningId;
use pwsgw_proto::text::escape;

use super::enbs::print_enbs;
use super::socket::{Finding, Socket};
use crate::failure::{Failure, Outcome, verdict};
use crate::show::table;
use crate::show::words::{counted, joined, shortened, time};

/// So many warnings are shown in full, and so many in a line each.
const IN_FULL: usize = 10;
const IN_BRIEF: usize = 50;

/// Stop a warning without its CBC, as for a false alarm
///
/// It shows what it will stop and where, and asks. It then acts like a CBC's Stop: an eNB that is
/// away gets its Kill when it returns, and the CBCs that hear all results get the Stop Indications.
/// The trace has your user id and the reason. In a pool it holds for all members.
#[derive(Args)]
#[command(after_help = "\
Examples:
  pwsgw stop 4370/12288 --reason 'Exercise text sent by mistake'
  pwsgw stop 4371/1 --tai 7 --tai 8 --reason 'Area too wide'
  pwsgw stop --all --reason 'The CBC is compromised' --yes

Exit codes:
  0  every eNB has answered
  1  some have not, the warning or the area seems mistyped, or you said no
  2  the command line is wrong, or it needs --yes
  3  the gateway cannot be reached")]
pub struct Stop {
    /// The warning, as pwsgw warnings lists it
    #[arg(value_name = "ID/SERIAL", required_unless_present = "all", conflicts_with = "all")]
    warning: Option<WarningId>,
    /// Stop every warning, also those that other MMEs have sent
    #[arg(long)]
    all: bool,
    /// Why, for the trace
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    reason: String,
    /// Only in these tracking areas: 001-01/7, or just 7 or 0x7 [default: everywhere]
    #[arg(long, num_args = 1.., value_delimiter = ',')]
    tai: Vec<String>,
    /// Do not ask
    #[arg(short, long)]
    yes: bool,
    #[command(flatten)]
    daemon: Finding,
}

pub fn run(options: Stop, out: &mut dyn Write) -> Outcome {
    let Stop { warning, reason, tai: tais, yes, daemon, .. } = options;
    if reason.trim().is_empty() {
        return Err(Failure::Usage("--reason is empty; say why, for the trace".to_owned()));
    }
    let socket = daemon.find()?;
    let target = Target { warning: warning.map_or(Target::ALL.into(), |id| id.to_string()), tais };
    let look = || match socket.ask(&Request::Preview { target: target.clone() }, |_, _| {})? {
        Reply::Preview(preview) => Ok(preview),
        _ => Err(socket.stranger()),
    };
    let preview = look()?;
    show(&socket, warning, &preview, out)?;
    out.flush()?;
    if !yes && !is_confirmed()? {
        return Err(Failure::refused("nothing was stopped"));
    }

    let stopped = preview.warnings.iter().filter(|it| it.is_stopped);
    let shown = (!yes).then(|| stopped.map(|it| it.number).collect());
    let (login, mut last) = (std::env::var("SUDO_USER").ok(), None);
    let request = Request::Stop { target: target.clone(), reason, login, shown };
    let progress = |answered, enbs| {
        if (1..enbs).contains(&answered) && last.replace(answered) != Some(answered) {
            let _ = writeln!(out, "{answered} of {} answered so far.", counted(enbs, "eNB"));
            let _ = out.flush();
        }
    };
    let Reply::Stopped(stopped) = socket.ask(&request, progress)? else {
        return Err(socket.stranger());
    };
    let is_complete = conclude(warning, &preview, &stopped, out)?;
    if let Ok(Preview { warnings, .. }) = look() {
        list("Still live", warnings.iter(), out)?;
    }
    verdict(is_complete)
}

fn is_confirmed() -> Result<bool, Failure> {
    if !io::stdin().is_terminal() {
        let advice = "nothing was stopped: there is no terminal to ask on, so it needs --yes";
        return Err(Failure::Usage(advice.to_owned()));
    }
    let _ = write!(io::stderr(), "Send the Stop? [y/N] ");
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).map_err(Failure::refused)?;
    Ok(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()))
}

fn show(
    socket: &Socket,
    warning: Option<WarningId>,
    preview: &Preview,
    out: &mut dyn Write,
) -> io::Result<()> {
    let what = warning.map_or("every warning".to_owned(), |id| format!("warning {id}"));
    let place = match &preview.tais[..] {
        [] => "everywhere".to_owned(),
        tais => format!("in {}", shortened(tais.join(", "), 400)),
    };
    let (name, path) = (escape(socket.hello.name.as_bytes()), socket.path.display());
    writeln!(out, "This stops {what} {place}, through gateway {name} at {path}.")?;
    let (stopped, others): (Vec<_>, Vec<_>) = preview.warnings.iter().partition(|it| it.is_stopped);
    for it in stopped.iter().take(IN_FULL) {
        let fields = [
            ("Warning", format!("{} ({})", it.warning, it.kind)),
            ("Text", text(it)),
            (
                "Sent",
                format!(
                    "{} UTC by CBC {}",
                    time(&it.received_at.as_str().into()),
                    escape(it.cbc.as_bytes())
                ),
            ),
            ("Area", it.area.clone()),
            ("Confirmed by", counted(it.confirmed_enbs as usize, "eNB")),
        ];
        writeln!(out)?;
        table::fields(&fields, "  ", out)?;
    }
    list("It also stops", stopped.iter().copied().skip(IN_FULL), out)?;
    if stopped.is_empty() {
        let known =
            if preview.is_known { "nothing like it live there" } else { "never carried it" };
        let who = if preview.enbs_of_others.is_some() { "The pool" } else { "This gateway" };
        writeln!(out, "\n{who} has {known}, but another MME may have sent it.")?;
        list("Live now", others.into_iter(), out)?;
    }
    write!(out, "\nThe Kill goes to {}", counted(preview.connected_enbs, "eNB"))?;
    if let Some(count @ 1..) = preview.enbs_of_others {
        write!(out, " from here and to {count} through other members")?;
    }
    match preview.missing_enbs {
        0 => writeln!(out, ".")?,
        missing => writeln!(out, ", and follows {missing} more that cannot be reached now.")?,
    }
    if !preview.unknown_tais.is_empty() {
        writeln!(out, "No known eNB serves {}.", preview.unknown_tais.join(", "))?;
    }
    if let Some(why) = &preview.partial {
        writeln!(out, "This is partial, because {why}.")?;
    }
    Ok(())
}

fn text(warning: &Warning) -> String {
    escape(warning.text.as_deref().unwrap_or_default().as_bytes())
}

fn list<'a>(
    title: &str,
    warnings: impl Iterator<Item = &'a Warning>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let line = |it: &Warning| {
        joined([it.warning.clone(), shortened(it.kind.clone(), 36), shortened(text(it), 40)], "  ")
    };
    let mut lines = Vec::from_iter(warnings.map(line));
    if lines.len() > IN_BRIEF {
        let more = lines.split_off(IN_BRIEF).len();
        lines.push(format!("and {more} more, which pwsgw warnings --state live lists"));
    }
    if lines.is_empty() { Ok(()) } else { writeln!(out, "\n{title}:\n  {}", lines.join("\n  ")) }
}

/// Says whether it has done all that was asked.
fn conclude(
    warning: Option<WarningId>,
    preview: &Preview,
    stopped: &Stopped,
    out: &mut dyn Write,
) -> io::Result<bool> {
    let Stopped { request, enbs, cancelled_cells, unanswered, absent_sites, pool } = stopped;
    let (answered, cells) = (enbs - unanswered.len(), counted(*cancelled_cells, "cell"));
    let of = counted(*enbs, "eNB");
    writeln!(out, "Request {request}: {answered} of {of} answered, and stopped it in {cells}.")?;
    if let Some(StoppedInPool { through_others: count @ 1.., .. }) = pool {
        writeln!(out, "{count} of them answered other members of the pool.")?;
    }
    if let Some(StoppedInPool { unneeded: count @ 1.., .. }) = pool {
        writeln!(out, "{} of other members needed no Kill.", counted(*count, "more eNB"))?;
    }
    if !unanswered.is_empty() {
        writeln!(out, "\nThese have not confirmed the Stop, and may still air the warning:\n")?;
        let no = match pool {
            None => "not by this gateway",
            Some(StoppedInPool { partial: None, .. }) => "not by the pool",
            Some(_) => "not known",
        };
        let was_sent = |enb: &Enb| if enb.was_sent_it { "yes" } else { no };
        print_enbs(unanswered, ("WAS SENT THE WARNING", &was_sent), out)?;
        writeln!(
            out,
            "\nThe gateway keeps trying. pwsgw enbs --state unstopped shows who is left."
        )?;
    }
    if *absent_sites > 0 {
        let sites = counted(*absent_sites, "site");
        writeln!(
            out,
            "It cannot reach {sites} of the inventory, which pwsgw enbs --state absent lists."
        )?;
    }
    let is_told = pool.as_ref().map(|pool| conclude_pool(warning, preview, stopped, pool, out));
    let is_told = is_told.transpose()?.unwrap_or(true);
    // To repeat a Stop is no mistake, unless a warning that is easily taken for it stays on air.
    let is_alike = |it: &Warning| {
        let live = it.warning.parse::<WarningId>().ok();
        warning.zip(live).is_none_or(|(own, live)| own.message_id == live.message_id)
    };
    let has_missed =
        !preview.warnings.iter().any(|it| it.is_stopped) && preview.warnings.iter().any(is_alike);
    let has_stopped_nothing = *enbs + pool.as_ref().map_or(0, |it| it.unneeded) == 0
        || *cancelled_cells == 0 && (has_missed || !preview.is_known);
    if has_stopped_nothing {
        writeln!(out, "Nothing is known to have been stopped. Check the warning and the area.")?;
    }
    Ok(unanswered.is_empty() && is_told && !has_stopped_nothing && preview.unknown_tais.is_empty())
}

/// Says whether the eNBs that only other members reach are all known.
fn conclude_pool(
    warning: Option<WarningId>,
    preview: &Preview,
    stopped: &Stopped,
    pool: &StoppedInPool,
    out: &mut dyn Write,
) -> io::Result<bool> {
    if warning.is_none() && preview.enbs_of_others > Some(0) {
        let what = "The other members kill only the warnings that the pool knows of";
        writeln!(out, "{what}. To stop other MMEs' too, run this on each of them.")?;
    }
    let Some(why) = &pool.partial else { return Ok(true) };
    writeln!(out, "\nNot every member may know of this Stop yet, because {why}.")?;
    let may_be_theirs = |it: &Enb| it.state == Enb::UNTOLD || it.state == "missing";
    let is_untold = pool.is_unread || stopped.unanswered.iter().any(may_be_theirs);
    if is_untold {
        let what = "eNBs that only other members reach may not have been told";
        writeln!(out, "So {what}. Run this on each of those members too.")?;
    } else if stopped.unanswered.is_empty() {
        writeln!(out, "No eNB that the pool was known to have is left.")?;
    }
    Ok(!is_untold)
}
