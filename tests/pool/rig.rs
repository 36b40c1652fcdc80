//! Members that can each be cut off from the database, and what a test asks of them.

pub use pwsgw_lab::postgres::Server;
use pwsgw_proto::s1ap;

pub use crate::gateway::*;

pub const QUAKE: WarningId = WarningId::new(4373, 3);
pub const RESENDING: &str = "[recovery]\nresend_warnings = true\n";
/// A Kill or a resend that is due has gone by then.
const SWEPT: Duration = Duration::from_millis(1500);

/// The rows of a query, each as its values with a space between.
pub fn rows(server: &Server, sql: &str) -> Vec<String> {
    server.query(sql).unwrap().iter().map(|row| row.join(" ")).collect()
}

pub fn run(server: &Server, sql: &str) {
    server.query(sql).unwrap();
}

/// It calls the members each time, so that none waits for its next poll.
pub fn comes_true(server: &Server, condition: &str) {
    let sql = format!("NOTIFY pwsgw; SELECT {condition}");
    eventually(condition, || server.query(&sql).is_ok_and(|it| it == [["t"]]));
}

/// A member of MME group 1 that is not started. It logs in with a role of its own.
pub fn prepared(server: &Server, code: u8, settings: &str) -> Gateway {
    let role =
        format!("CREATE ROLE m{code} LOGIN IN ROLE pwsgw; ALTER ROLE m{code} SET role = pwsgw");
    run(server, &format!("DO $$ BEGIN {role}; EXCEPTION WHEN duplicate_object THEN END $$"));
    let mut gateway = Gateway::prepared(settings);
    (gateway.member.1, gateway.pool) = (code, server.url().replace("pwsgw@", &format!("m{code}@")));
    gateway
}

pub fn member(server: &Server, code: u8, settings: &str) -> Gateway {
    let mut gateway = prepared(server, code, settings);
    gateway.start();
    gateway
}

/// Members 1/1, 1/2 and so on, which know of each other.
pub fn members<const N: usize>(server: &Server, settings: &str) -> [Gateway; N] {
    let all = std::array::from_fn(|place| member(server, place as u8 + 1, settings));
    settle(server, all.each_ref());
    all
}

pub fn cut_off(server: &Server, gateway: &Gateway) {
    let role = format!("m{}", gateway.member.1);
    run(server, &format!("ALTER ROLE {role} NOLOGIN"));
    let sessions = format!("FROM pg_stat_activity WHERE usename = '{role}'");
    comes_true(server, &format!("count(pg_terminate_backend(pid)) = 0 {sessions}"));
}

pub fn let_in(server: &Server, gateway: &Gateway) {
    run(server, &format!("ALTER ROLE m{} LOGIN", gateway.member.1));
}

/// Waits until these members have shipped all their requests so far, and have read all that there is.
pub fn settle<const N: usize>(server: &Server, members: [&Gateway; N]) {
    let codes = members.map(|it| it.member.1.to_string()).join(", ");
    // A member claims 30 s less than it has read.
    for column in ["complete_until", "read_until + interval '30 s'"] {
        let now = &rows(server, "SELECT clock_timestamp()")[0];
        let runs = format!("FROM pwsgw.runs WHERE code IN ({codes}) AND {column} > '{now}'");
        comes_true(server, &format!("count(*) = {N} {runs}"));
    }
}

/// eNBs that set up with each of these members.
pub fn fleet<const N: usize>(enbs: usize, members: [&Gateway; N]) -> Fleet {
    members[0].fleet_of(Plan::new(enbs, members.map(|it| Peer::s1ap(it.udp_port))))
}

/// An eNB that only this member has, without which it would refuse every request.
pub fn own_enb(gateway: &Gateway) -> Fleet {
    let plan = Plan::new(1, [Peer::s1ap(gateway.udp_port)]);
    gateway.fleet_of(Plan { first_id: 100 + u32::from(gateway.member.1), ..plan })
}

pub fn send(gateway: &Gateway, request: impl Into<sbcap::Message>) {
    gateway.cbc().request(request).unwrap().accepted().unwrap();
}

pub fn airs(fleet: &Fleet, id: WarningId, cells: usize) {
    eventually(&format!("{cells} cells air {id}"), || fleet.cells_airing(id).len() == cells);
}

/// The eNBs leave, and these members notice.
pub fn leave<const N: usize>(fleet: &Fleet, enbs: &[usize], members: [&Gateway; N]) {
    let downs = |it: &Gateway| it.metric(r#"pwsgw_events_total{kind="enb_down"}"#) as usize;
    let before = members.map(downs);
    fleet.disconnect(enbs.iter().copied());
    for (gateway, before) in members.into_iter().zip(before) {
        eventually("the eNBs are gone", || downs(gateway) >= before + enbs.len());
    }
}

/// Each write and Kill that an eNB has read since the last call, once nothing more is due.
pub fn sent(fleet: &Fleet) -> Vec<String> {
    std::thread::sleep(SWEPT);
    let told = |message: &s1ap::Message| match message {
        s1ap::Message::WriteReplaceRequest(it) => Some(format!("write {}", it.warning())),
        s1ap::Message::KillRequest(it) => {
            Some(format!("kill {}", WarningId { message_id: it.message_id, serial: it.serial }))
        }
        _ => None,
    };
    let each = |it: pwsgw_lab::fleet::Delivery| vec![told(&it.message); it.enbs];
    fleet.take_deliveries().into_iter().flat_map(each).flatten().collect()
}

pub const NOTHING: [&str; 0] = [];

impl Gateway {
    pub fn counts(&self, live: usize, owed_stops: usize) {
        self.shows("status", "/warnings", json!({ "live": live, "owed_stops": owed_stops }));
    }

    pub fn ends(&self, alarm: &str) {
        eventually(&format!("{alarm} ends"), || !self.alarms().iter().any(|it| it == alarm));
    }

    /// Since its last start.
    pub fn has_ever_raised(&self, kind: &str) -> bool {
        self.metric(&format!(r#"pwsgw_events_total{{kind="{kind}"}}"#)) > 0.0
    }

    /// Makes the store of a gateway that has stopped look as if its host had rebooted.
    pub fn reboot(&self) {
        let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap();
        let sql =
            "UPDATE meta SET value = cast(replace(cast(value AS text), ?1, 'another') AS blob)";
        self.database().execute(sql, [boot.trim()]).unwrap();
    }
}

/// Adds the next entry of a made-up run of member 1/99, which is over. `head` and `bulk` are SQL.
pub fn forge(server: &Server, kind: &str, is_decision: bool, head: &str, bulk: &str) {
    let step = u8::from(is_decision);
    run(
        server,
        &format!(
            "WITH it AS (
                 INSERT INTO pwsgw.runs AS old (run, group_id, code, state, shipped, decisions)
                 VALUES (99, 1, 99, 'over', 1, {step}) ON CONFLICT (run)
                 DO UPDATE SET shipped = old.shipped + 1, decisions = old.decisions + {step} RETURNING *)
             INSERT INTO pwsgw.entries SELECT 99, shipped, now(), now(), now(), now(),
                 CASE WHEN {is_decision} THEN decisions END, '{kind}', {head}, {bulk} FROM it"
        ),
    );
}

/// The head and the bulk of a write that no CBC has sent.
pub fn made_up_write(number: u64, id: WarningId, cbc: &str) -> (Value, Value) {
    let it = cbc::warning(id, "Made up").unwrap();
    let write = s1ap::WriteReplaceRequest {
        message_id: it.message_id,
        serial: it.serial,
        repetition_period: it.repetition_period,
        data_coding_scheme: it.data_coding_scheme,
        content: it.content.clone(),
        concurrent: true,
        ..Default::default()
    };
    let hex = |bytes: &[u8]| String::from_iter(bytes.iter().map(|it| format!("{it:02x}")));
    let head = json!({
        "number": number, "cbc": cbc, "procedure": "write-replace", "message_id": id.message_id.0,
        "serial": id.serial.0, "cause": 0, "deadline_us": 1000,
    });
    let journal = json!({
        "s1ap": hex(&write.encode().unwrap()), "has_priority": false, "send_indication": false, "shares": "",
    });
    let pdu = hex(&it.encode().unwrap());
    (head, json!({ "pdu": pdu, "sent": [], "missing": [], "journal": journal }))
}

pub fn forge_request(server: &Server, (head, bulk): (Value, Value)) {
    forge(server, "request", true, &format!("'{head}'"), &format!("'{bulk}'"));
}

/// Makes the members call this function of ours in place of the server's, from their next connection on.
pub fn shadow(server: &Server, function: &str) {
    run(
        server,
        &format!(
            "CREATE SCHEMA shadow AUTHORIZATION pwsgw; CREATE FUNCTION shadow.{function};
             ALTER DATABASE pwsgw SET search_path = shadow, pg_catalog"
        ),
    );
}
