CREATE TABLE requests (
    number      INTEGER PRIMARY KEY,
    received_ms INTEGER NOT NULL,
    cbc         TEXT NOT NULL,
    procedure   TEXT NOT NULL,
    message_id  INTEGER,
    serial      INTEGER,
    cause       INTEGER NOT NULL,
    reason      TEXT,
    stored_at   INTEGER NOT NULL DEFAULT 0,
    pdu         BLOB NOT NULL,
    targets     BLOB NOT NULL,
    member        TEXT,
    member_number INTEGER
);
CREATE INDEX requests_by_warning ON requests (message_id, serial);
CREATE INDEX requests_by_age ON requests (stored_at);
CREATE INDEX requests_by_time ON requests (number >> 12, received_ms);
CREATE INDEX stop_alls ON requests (number) WHERE procedure = 'stop-all';

CREATE TABLE outcomes (request INTEGER NOT NULL, enbs BLOB NOT NULL);
CREATE INDEX outcomes_by_request ON outcomes (request);

CREATE TABLE warnings (
    number            INTEGER PRIMARY KEY,
    message_id        INTEGER NOT NULL,
    serial            INTEGER NOT NULL,
    state             TEXT NOT NULL,
    in_memory         INTEGER NOT NULL DEFAULT 0,
    cbc               TEXT,
    received_ms       INTEGER,
    ended_ms          INTEGER,
    ended_us          INTEGER,
    last_request      INTEGER,
    stored_at         INTEGER NOT NULL DEFAULT 0,
    target_set        INTEGER NOT NULL DEFAULT 0,
    enbs_confirmed    INTEGER,
    enbs_failed       INTEGER,
    enbs_silent       INTEGER,
    enbs_pending      INTEGER,
    cells_confirmed   INTEGER,
    cells_failed      INTEGER,
    cells_silent      INTEGER,
    cells_stopped     INTEGER,
    cells_expired     INTEGER,
    s1ap              BLOB,
    curve             BLOB,
    tais_not_reached  TEXT,
    cells_not_reached TEXT,
    area              TEXT,
    inventory         INTEGER
);
CREATE INDEX warnings_by_id ON warnings (message_id, serial);
CREATE INDEX warnings_by_inventory ON warnings (inventory) WHERE inventory IS NOT NULL;
CREATE INDEX warnings_in_memory ON warnings (number) WHERE in_memory;
CREATE INDEX warnings_by_age ON warnings (stored_at) WHERE NOT in_memory;
CREATE INDEX warnings_listed ON warnings (number, message_id, state, target_set, in_memory) WHERE NOT in_memory;
CREATE INDEX warnings_by_time ON warnings (number >> 12, received_ms, message_id, state, target_set, in_memory)
    WHERE NOT in_memory;

CREATE TABLE inventories (
    digest  INTEGER PRIMARY KEY,
    place   INTEGER NOT NULL,
    parts   INTEGER NOT NULL,
    columns BLOB NOT NULL
);
CREATE TABLE inventory_sites (
    inventory INTEGER NOT NULL,
    part      INTEGER NOT NULL,
    sites     BLOB NOT NULL,
    PRIMARY KEY (inventory, part)
);
CREATE TRIGGER inventory_removed AFTER DELETE ON inventories BEGIN
    DELETE FROM inventory_sites WHERE inventory = OLD.digest;
END;

CREATE TABLE warning_sites (
    warning INTEGER NOT NULL,
    part    INTEGER NOT NULL,
    sites   BLOB NOT NULL,
    PRIMARY KEY (warning, part)
);

CREATE TABLE target_sets (
    id       INTEGER PRIMARY KEY,
    digest   INTEGER NOT NULL,
    warnings INTEGER NOT NULL DEFAULT 0,
    tais     TEXT NOT NULL,
    enbs     BLOB NOT NULL
);
CREATE INDEX target_sets_by_digest ON target_sets (digest);

CREATE TABLE request_counts (block INTEGER PRIMARY KEY, count INTEGER NOT NULL);
CREATE TRIGGER request_added AFTER INSERT ON requests BEGIN
    INSERT INTO request_counts VALUES (NEW.number >> 12, 1) ON CONFLICT DO UPDATE SET count = count + 1;
END;
CREATE TRIGGER request_removed AFTER DELETE ON requests BEGIN
    UPDATE request_counts SET count = count - 1 WHERE block = OLD.number >> 12;
    DELETE FROM request_counts WHERE block = OLD.number >> 12 AND count = 0;
END;

CREATE TABLE warning_counts (
    message_id INTEGER NOT NULL,
    block      INTEGER NOT NULL,
    state      TEXT NOT NULL,
    target_set INTEGER NOT NULL,
    count      INTEGER NOT NULL,
    PRIMARY KEY (message_id, block, state, target_set)
) WITHOUT ROWID;
CREATE VIEW warning_count_changes AS SELECT * FROM warning_counts WHERE false;
CREATE TRIGGER warning_counted INSTEAD OF INSERT ON warning_count_changes BEGIN
    INSERT INTO warning_counts VALUES
        (NEW.message_id, NEW.block, NEW.state, NEW.target_set, NEW.count),
        (-1, NEW.block, NEW.state, NEW.target_set, NEW.count)
    ON CONFLICT DO UPDATE SET count = count + NEW.count;
    DELETE FROM warning_counts WHERE message_id IN (NEW.message_id, -1)
        AND block = NEW.block AND state = NEW.state AND target_set = NEW.target_set AND count = 0;
    UPDATE target_sets SET warnings = warnings + NEW.count WHERE id = NEW.target_set;
    DELETE FROM target_sets WHERE id = NEW.target_set AND warnings = 0;
END;
CREATE TRIGGER warning_added AFTER INSERT ON warnings WHEN NOT NEW.in_memory BEGIN
    INSERT INTO warning_count_changes VALUES (NEW.message_id, NEW.number >> 12, NEW.state, NEW.target_set, 1);
END;
CREATE TRIGGER warning_changed AFTER UPDATE ON warnings WHEN NOT (NEW.in_memory AND OLD.in_memory) BEGIN
    INSERT INTO warning_count_changes
    SELECT NEW.message_id, NEW.number >> 12, NEW.state, NEW.target_set, 1 WHERE NOT NEW.in_memory;
    INSERT INTO warning_count_changes
    SELECT OLD.message_id, OLD.number >> 12, OLD.state, OLD.target_set, -1 WHERE NOT OLD.in_memory;
END;
CREATE TRIGGER warning_removed AFTER DELETE ON warnings WHEN NOT OLD.in_memory BEGIN
    INSERT INTO warning_count_changes VALUES (OLD.message_id, OLD.number >> 12, OLD.state, OLD.target_set, -1);
    DELETE FROM warning_sites WHERE warning = OLD.number;
END;

CREATE TABLE journal (
    request         INTEGER PRIMARY KEY,
    at_us           INTEGER NOT NULL,
    deadline_us     INTEGER NOT NULL,
    cbc             TEXT NOT NULL,
    is_own          INTEGER NOT NULL,
    action          TEXT NOT NULL,
    message_id      INTEGER NOT NULL,
    serial          INTEGER NOT NULL,
    send_indication INTEGER NOT NULL,
    warning         INTEGER,
    reports         INTEGER,
    s1ap            BLOB,
    to_enb          TEXT,
    tais            TEXT,
    area            BLOB,
    has_priority    INTEGER NOT NULL,
    position        INTEGER NOT NULL,
    is_dormant      INTEGER NOT NULL,
    is_copy         INTEGER NOT NULL,
    member            TEXT,
    run               INTEGER,
    is_of_other_group INTEGER,
    member_number     INTEGER,
    earliest_us       INTEGER,
    latest_us         INTEGER
);

CREATE TABLE deliveries (
    request   INTEGER PRIMARY KEY,
    folded_us INTEGER NOT NULL,
    is_spent  INTEGER NOT NULL,
    slots     BLOB NOT NULL
);

CREATE TABLE enbs (
    key              INTEGER PRIMARY KEY,
    enb              TEXT NOT NULL,
    name             BLOB,
    address          TEXT NOT NULL,
    tais             TEXT NOT NULL,
    emergency_areas  TEXT NOT NULL,
    status_extension INTEGER NOT NULL,
    is_connected     INTEGER NOT NULL,
    is_removed       INTEGER NOT NULL,
    is_reported_lost INTEGER NOT NULL,
    since_us         INTEGER NOT NULL,
    left_us          INTEGER,
    known_us         INTEGER NOT NULL,
    placed_us        INTEGER NOT NULL,
    known_after      INTEGER NOT NULL,
    outages_after    TEXT NOT NULL,
    is_local         INTEGER NOT NULL
);

CREATE TABLE links (
    enb_key           INTEGER NOT NULL,
    place             INTEGER NOT NULL,
    member            TEXT NOT NULL,
    run               INTEGER NOT NULL,
    is_of_other_group INTEGER NOT NULL,
    is_up             INTEGER NOT NULL,
    since_us          INTEGER NOT NULL,
    entry             INTEGER NOT NULL,
    PRIMARY KEY (enb_key, place)
) WITHOUT ROWID;

CREATE TABLE cells (
    enb_key         INTEGER NOT NULL,
    place           INTEGER NOT NULL,
    cell            TEXT NOT NULL,
    tai             TEXT,
    emergency_areas TEXT NOT NULL,
    failure         TEXT,
    since_us        INTEGER NOT NULL,
    known_us        INTEGER NOT NULL,
    PRIMARY KEY (enb_key, place)
) WITHOUT ROWID;

CREATE TABLE cell_events (
    enb_key    INTEGER NOT NULL,
    place      INTEGER NOT NULL,
    cell       TEXT NOT NULL,
    after      INTEGER NOT NULL,
    at_us      INTEGER NOT NULL,
    message_id INTEGER,
    serial     INTEGER,
    cause      TEXT,
    broadcasts INTEGER,
    run        INTEGER,
    heard_us   INTEGER NOT NULL,
    PRIMARY KEY (enb_key, place)
) WITHOUT ROWID;

CREATE TABLE moves (
    enb_key       INTEGER NOT NULL,
    place         INTEGER NOT NULL,
    after         INTEGER NOT NULL,
    away_since_us INTEGER,
    former_tais   TEXT NOT NULL,
    cells         TEXT NOT NULL,
    cell_tais     TEXT NOT NULL,
    PRIMARY KEY (enb_key, place)
) WITHOUT ROWID;

CREATE TABLE henbs (
    enb_key INTEGER NOT NULL,
    place   INTEGER NOT NULL,
    henb    TEXT NOT NULL,
    cells   TEXT NOT NULL,
    tais    TEXT NOT NULL,
    PRIMARY KEY (enb_key, place)
) WITHOUT ROWID;

CREATE TABLE held_indications (
    number    INTEGER PRIMARY KEY,
    cbc       TEXT NOT NULL,
    at_us     INTEGER NOT NULL,
    is_result INTEGER NOT NULL,
    pdu       BLOB NOT NULL
);

CREATE TABLE marks (
    row              INTEGER PRIMARY KEY CHECK (row = 0),
    last_request     INTEGER NOT NULL,
    alive_us         INTEGER NOT NULL,
    distrusted_up_to INTEGER NOT NULL,
    crashed_after    INTEGER,
    crash_us         INTEGER,
    position         INTEGER NOT NULL,
    is_member        INTEGER NOT NULL,
    dropped_up_to    INTEGER NOT NULL
);

CREATE TABLE member_runs (
    run               INTEGER PRIMARY KEY,
    member            TEXT NOT NULL,
    state             TEXT NOT NULL,
    heard_us          INTEGER NOT NULL,
    complete_until_us INTEGER NOT NULL,
    taken             INTEGER NOT NULL,
    decisions         INTEGER NOT NULL,
    position          INTEGER NOT NULL,
    followed_up_to    INTEGER NOT NULL
);
CREATE TABLE saved_entries (run INTEGER PRIMARY KEY, entry INTEGER NOT NULL);

CREATE TABLE own_runs (
    run                INTEGER NOT NULL UNIQUE,
    member             TEXT NOT NULL,
    started_us         INTEGER NOT NULL,
    is_continuous      INTEGER NOT NULL,
    last_entry         INTEGER NOT NULL DEFAULT 0,
    last_request       INTEGER NOT NULL DEFAULT 0,
    decisions          INTEGER NOT NULL DEFAULT 0,
    shipped            INTEGER NOT NULL DEFAULT 0,
    shipped_late_at    INTEGER NOT NULL DEFAULT 0,
    entries            INTEGER NOT NULL DEFAULT 0,
    bytes              INTEGER NOT NULL DEFAULT 0,
    sample_us          INTEGER,
    sample_database_us INTEGER,
    sample_error_us    INTEGER
);
CREATE TABLE outbox (
    id        INTEGER PRIMARY KEY,
    run       INTEGER NOT NULL,
    entry     INTEGER NOT NULL,
    bytes     INTEGER NOT NULL,
    worth     INTEGER NOT NULL,
    stored_at INTEGER NOT NULL,
    at_us     INTEGER NOT NULL,
    decision  INTEGER,
    kind      TEXT NOT NULL,
    head      TEXT NOT NULL,
    bulk      TEXT NOT NULL
);
CREATE INDEX outbox_by_run ON outbox (run, entry, bytes);
CREATE INDEX outbox_by_worth ON outbox (worth);
CREATE TRIGGER entry_removed AFTER DELETE ON outbox BEGIN
    UPDATE own_runs SET entries = entries - 1, bytes = bytes - OLD.bytes WHERE run = OLD.run;
END;

CREATE TABLE other_rows (
    shelf INTEGER NOT NULL,
    key   INTEGER NOT NULL,
    value BLOB NOT NULL,
    PRIMARY KEY (shelf, key)
) WITHOUT ROWID;

CREATE TABLE damaged_rows (
    source    TEXT NOT NULL,
    found_ms  INTEGER NOT NULL,
    stored_at INTEGER NOT NULL,
    reason    TEXT NOT NULL,
    row       TEXT NOT NULL
);

CREATE TABLE meta (name TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;
