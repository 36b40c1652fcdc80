//! The record of a pool's requests, as a member's store has it and as the views have it.

use std::collections::BTreeMap;

use pwsgw_store::Reader;

use crate::rig::*;

/// By member and number there, the procedure and the warning, and then each eNB's outcome and cells.
pub type Trace = BTreeMap<(String, u64), (String, Vec<String>)>;

fn add(trace: &mut Trace, key: (String, u64), what: String) {
    assert!(trace.insert(key.clone(), (what, Vec::new())).is_none(), "{key:?} is doubled");
}

fn name(gateway: &Gateway) -> String {
    format!("{}/{}", gateway.member.0, gateway.member.1)
}

fn sorted(mut trace: Trace) -> Trace {
    trace.values_mut().for_each(|it| it.1.sort());
    trace
}

pub fn in_store(gateway: &Gateway) -> Trace {
    let (reader, mut trace) = (Reader::open(&gateway.file("pwsgw.db")).unwrap(), Trace::new());
    for number in reader.numbers(0, 1 << 20).unwrap().0 {
        let request = reader.request(number).unwrap().unwrap();
        let own = (name(gateway), number);
        let key = reader.origin(number).unwrap().map_or(own, |it| (it.0.to_string(), it.1));
        let what = format!("{} {}", request.procedure.name(), request.warning.unwrap());
        add(&mut trace, key.clone(), what);
        let outcomes = &mut trace.get_mut(&key).unwrap().1;
        let visited = reader.each_outcome(number, |some| {
            let each = some.enbs.iter();
            outcomes
                .extend(each.map(|it| format!("{} {} {}", it.enb, it.outcome.name(), it.cells)));
        });
        visited.unwrap();
    }
    sorted(trace)
}

pub fn in_views(server: &Server) -> Trace {
    let sql = "SELECT member, number, procedure || ' ' || message_id || '/' || serial, (
                   SELECT string_agg(enb || ' ' || outcome || ' ' || cardinality(cells), ',')
                   FROM pwsgw.answers WHERE (run, request) = (it.run, it.number))
               FROM pwsgw.requests AS it";
    let mut trace = Trace::new();
    for row in server.query(sql).unwrap() {
        let key = (row[0].clone(), row[1].parse().unwrap());
        add(&mut trace, key.clone(), row[2].clone());
        trace.get_mut(&key).unwrap().1.extend(row[3].split_terminator(',').map(str::to_owned));
    }
    sorted(trace)
}

fn difference(one: &Trace, other: &Trace) -> Option<String> {
    let key = one.keys().chain(other.keys()).find(|key| one.get(key) != other.get(key))?;
    Some(format!("{key:?} is {:?} and {:?}", one.get(key), other.get(key)))
}

/// Waits until the views and each member's store have the same requests and outcomes, and returns them.
pub fn agree<const N: usize>(server: &Server, members: [&Gateway; N]) -> Trace {
    agree_but_for(server, members, &[])
}

/// The same, but for requests that were `open` when their member was killed. Its trace and its outbox each
/// gather outcomes for a moment, so one may have the last few that the other lacks.
pub fn agree_but_for<const N: usize>(
    server: &Server,
    members: [&Gateway; N],
    open: &[String],
) -> Trace {
    let began = std::time::Instant::now();
    loop {
        let shared = in_views(server);
        let differs = |gateway: &Gateway| {
            let mut stored = in_store(gateway);
            for (key, (what, outcomes)) in stored.iter_mut().filter(|it| it.0.0 == name(gateway)) {
                let Some((_, theirs)) = shared.get(key).filter(|_| open.contains(what)) else {
                    continue;
                };
                if is_part_of(outcomes, theirs) || is_part_of(theirs, outcomes) {
                    outcomes.clone_from(theirs);
                }
            }
            Some((name(gateway), difference(&shared, &stored)?))
        };
        let Some((member, how)) = members.into_iter().find_map(differs) else { return shared };
        assert!(began.elapsed() < PATIENCE, "in the views and in member {member}, {how}");
        std::thread::sleep(Duration::from_millis(200));
    }
}

fn is_part_of(some: &[String], all: &[String]) -> bool {
    all.is_sorted_by(|one, next| one < next)
        && some.len() < all.len()
        && some.iter().all(|it| all.contains(it))
}
