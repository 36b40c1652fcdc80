//! What must be true of what is shown, of what the CBCs have heard, and of what is left on air.

use std::collections::{BTreeMap, BTreeSet};

use pwsgw_proto::Cgi;

use crate::enb::{Enb, PERIOD, Sender, cgi};
use crate::gateway::{Gateway, Shown};
use crate::judge::{Judge, Logged, News, is_heard, last_about};
use crate::schedule::{ENBS, Kind, SECTORS, Sector};
use crate::site::Site;

pub type Verdict = Result<(), String>;

/// What an eNB did in a cell, as its answer says.
pub struct Act {
    pub sector: Sector,
    pub news: News,
    pub sender: Sender,
    pub has_arrived: bool,
}

fn sectors() -> impl Iterator<Item = Sector> {
    (0..ENBS).flat_map(|enb| (0..SECTORS).map(move |sector| (enb, sector)))
}

/// Each eNB comes with whether it has news that is still under way.
pub fn what_is_shown(
    gateway: &Gateway,
    enbs: &[(&Enb, bool)],
    unheard: &BTreeSet<Sector>,
) -> Verdict {
    let (now, shown) = (gateway.now, gateway.shown());
    for Shown { cell, id, text, is_on_air, is_latest, .. } in shown {
        let sector = sectors().find(|sector| cgi(*sector) == cell).ok_or("a cell is invented")?;
        let (enb, is_news_under_way) = enbs[sector.0];
        if unheard.contains(&sector) || is_news_under_way && is_on_air {
            continue;
        }
        let mut own = enb.cells[sector.1].broadcasts.iter().filter(|it| it.id == id);
        // It is on air until the period of its last broadcast is over.
        let is_true = match is_on_air {
            true => own.any(|it| {
                (it.text == text || it.text == 0) && now <= it.last.saturating_add(PERIOD)
            }),
            false => !is_latest || !own.any(|it| it.text == text && now < it.last),
        };
        if !is_true {
            let state = if is_on_air { "confirmed" } else { "stopped" };
            return Err(format!("{id} with text {text} is falsely shown {state} in {sector:?}"));
        }
    }
    Ok(())
}

pub fn what_is_heard(
    sites: &[Site],
    all_acts: &[Act],
    all_heard: &BTreeMap<(usize, Cgi), Vec<News>>,
) -> Verdict {
    for (sector, cbc) in sectors().flat_map(|sector| [(sector, 0), (sector, 1)]) {
        let arrived = all_acts.iter().filter(|act| act.sector == sector && act.has_arrived);
        let acts: Vec<News> = arrived
            .clone()
            .filter(|act| act.sender != Sender::Gateway)
            .map(|act| act.news)
            .collect();
        let heard = all_heard.get(&(cbc, cgi(sector))).map_or(&[][..], Vec::as_slice);
        let is_last_heard_last = |act: &Act| {
            let last = all_acts.iter().rfind(|it| (it.sector, it.news.0) == (sector, act.news.0));
            last.is_none_or(|last| {
                !(last.has_arrived && last.sender != Sender::Gateway)
                    || last_about(act.news.0, heard) == Some(&last.news)
            })
        };
        let site = &sites[sector.0];
        if !is_heard(&acts, heard, site.is_orderly)
            || !site.is_ambiguous && !arrived.into_iter().all(is_last_heard_last)
        {
            return Err(format!(
                "in {sector:?} the eNB did {acts:?}, and CBC {cbc} heard {heard:?}"
            ));
        }
    }
    Ok(())
}

pub fn what_is_on_air(
    now: u64,
    sites: &[&Site],
    judge: &Judge,
    unheard: &BTreeSet<Sector>,
) -> Verdict {
    for sector in sectors() {
        for it in sites[sector.0].enb.cells[sector.1].broadcasts.iter().filter(|it| now < it.last) {
            let stop = judge.stop_of(now, sector, &sites[sector.0].layout(), it);
            // A write that we could not know to be a repeat has seemed to replace it.
            let seems_replaced =
                unheard.contains(&sector) && judge.log[it.since..].iter().any(Logged::replaces);
            if let Some(stop) =
                stop.filter(|stop| !seems_replaced || judge.log[*stop].request.kind == Kind::Stop)
            {
                return Err(format!("{it:?} airs on in {sector:?} after request {stop}"));
            }
        }
    }
    Ok(())
}
