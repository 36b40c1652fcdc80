CREATE TABLE requests (
    number      INTEGER PRIMARY KEY,
    received_ms INTEGER NOT NULL,
    cbc         TEXT NOT NULL,
    procedure   TEXT NOT NULL,
    message_id  INTEGER,
    serial      INTEGER,
    cause       INTEGER NOT NULL,
    reason      TEXT,
    pdu         BLOB NOT NULL,
    targets     BLOB NOT NULL
);
CREATE INDEX requests_by_warning ON requests (message_id, serial);
CREATE INDEX requests_by_time ON requests (received_ms);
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
    tais              TEXT,
    tais_not_reached  TEXT,
    cells_not_reached TEXT
);
CREATE INDEX warnings_by_id ON warnings (message_id, serial);
CREATE INDEX warnings_by_end ON warnings (in_memory, coalesce(ended_ms, received_ms, 0));

CREATE TABLE warning_cells (warning INTEGER PRIMARY KEY, cells BLOB NOT NULL);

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
    area            BLOB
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
    outages_after    TEXT NOT NULL
);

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
    crash_us         INTEGER
);

CREATE TABLE other_rows (
    shelf INTEGER NOT NULL,
    key   INTEGER NOT NULL,
    value BLOB NOT NULL,
    PRIMARY KEY (shelf, key)
) WITHOUT ROWID;

CREATE TABLE meta (name TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;
