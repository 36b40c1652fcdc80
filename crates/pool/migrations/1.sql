CREATE TABLE pwsgw.runs (
    run                bigint PRIMARY KEY,
    group_id           integer NOT NULL CHECK (group_id BETWEEN 0 AND 65535),
    code               integer NOT NULL CHECK (code BETWEEN 0 AND 255),
    name               text NOT NULL DEFAULT '',
    release            text NOT NULL DEFAULT '',
    policies           jsonb NOT NULL DEFAULT '{}',
    retention          bigint NOT NULL DEFAULT 0,
    state              text NOT NULL DEFAULT 'running',
    started_at         timestamptz NOT NULL DEFAULT clock_timestamp(),
    heard_at           timestamptz NOT NULL DEFAULT clock_timestamp(),
    shipped            bigint NOT NULL DEFAULT 0,
    backlog_entries    bigint NOT NULL DEFAULT 0,
    backlog_bytes      bigint NOT NULL DEFAULT 0,
    decisions          bigint NOT NULL DEFAULT 0,
    complete_until     timestamptz,
    complete_decisions bigint NOT NULL DEFAULT 0,
    read_until         timestamptz,
    needs_since        timestamptz,
    pruned_decisions   bigint NOT NULL DEFAULT 0,
    pruned_until       timestamptz
) WITH (fillfactor = 50);

CREATE TABLE pwsgw.entries (
    run        bigint NOT NULL,
    entry      bigint NOT NULL,
    at         timestamptz NOT NULL,
    earliest   timestamptz NOT NULL,
    latest     timestamptz NOT NULL,
    shipped_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    decision   bigint,
    kind       text NOT NULL,
    head       jsonb NOT NULL,
    bulk       text NOT NULL,
    PRIMARY KEY (run, entry)
);
CREATE INDEX entries_by_age ON pwsgw.entries (shipped_at);
CREATE INDEX decisions_by_time ON pwsgw.entries (at) WHERE decision IS NOT NULL;
CREATE INDEX requests_by_time ON pwsgw.entries (at) WHERE kind = 'request';
CREATE INDEX answers_by_request ON pwsgw.entries (run, (head -> 'request')) WHERE kind = 'answers';

DO $$ BEGIN
    ALTER TABLE pwsgw.entries ALTER bulk SET COMPRESSION lz4;
EXCEPTION WHEN feature_not_supported THEN
    NULL;
END $$;

CREATE VIEW pwsgw.members AS
SELECT group_id || '/' || code AS member, name, release,
       CASE WHEN state = 'running' AND heard_at < clock_timestamp() - interval '5 s'
            THEN 'unheard' ELSE state END AS state,
       started_at, heard_at, complete_until, backlog_entries, backlog_bytes, policies
FROM pwsgw.runs WHERE state IN ('running', 'stopped');

CREATE VIEW pwsgw.requests AS
SELECT group_id || '/' || code AS member, run, (head -> 'number')::bigint AS number,
       at AS received_at, greatest(latest - at, at - earliest) AS uncertainty,
       head ->> 'cbc' AS cbc, head ->> 'procedure' AS procedure,
       (head ->> 'message_id')::integer AS message_id, (head ->> 'serial')::integer AS serial,
       (head -> 'cause')::integer AS cause, head ->> 'reason' AS reason, head ->> 'text' AS text,
       (head -> 'enbs_sent')::integer AS enbs_sent, (head -> 'enbs_missing')::integer AS enbs_missing,
       answered.*
FROM pwsgw.entries AS request JOIN pwsgw.runs USING (run), LATERAL (
    SELECT coalesce(sum((counts -> 'confirmed')::integer), 0) AS enbs_confirmed,
           coalesce(sum((counts -> 'empty')::integer), 0) AS enbs_empty,
           coalesce(sum((counts -> 'failed')::integer), 0) AS enbs_failed,
           coalesce(sum((counts -> 'silent')::integer), 0) AS enbs_silent,
           coalesce(sum((counts -> 'unreachable')::integer), 0) AS enbs_unreachable,
           coalesce(sum((counts -> 'cells')::integer), 0) AS cells
    FROM pwsgw.entries AS answers, LATERAL (SELECT answers.head -> 'counts' AS counts) AS own
    WHERE answers.kind = 'answers' AND answers.run = request.run
      AND answers.head -> 'request' = request.head -> 'number' AND (answers.head -> 'is_traced')::boolean
) AS answered
WHERE kind = 'request';

CREATE VIEW pwsgw.answers AS
SELECT request.member, request.run, request.number AS request, request.received_at, request.procedure,
       request.message_id, request.serial, answer.enb,
       CASE coalesce(answer.reply, 'response')
           WHEN 'response' THEN CASE WHEN answer.cells IS NULL THEN 'empty' ELSE 'confirmed' END
           WHEN 'status' THEN 'confirmed'
           WHEN 'refused' THEN 'failed' WHEN 'queue-full' THEN 'failed'
           WHEN 'unsent' THEN 'unreachable' WHEN 'lost' THEN 'unreachable'
           ELSE 'silent' END AS outcome,
       answer.us * interval '1 microsecond' AS after, coalesce(answer.cells, '{}') AS cells
FROM pwsgw.requests AS request
JOIN pwsgw.entries AS answers ON answers.kind = 'answers' AND answers.run = request.run
     AND answers.head -> 'request' = to_jsonb(request.number) AND (answers.head -> 'is_traced')::boolean,
LATERAL json_to_recordset(answers.bulk::json -> 'answers') AS answer (enb text, us bigint, reply text, cells text[]);

CREATE VIEW pwsgw.enb_events AS
SELECT group_id || '/' || code AS member, run, entry, report.ordinality AS place,
       at - report.age_us * interval '1 microsecond' AS at, report.enb, report.news, report.address, report.tais
FROM pwsgw.entries JOIN pwsgw.runs USING (run),
LATERAL ROWS FROM (json_to_recordset(bulk::json -> 'reports')
                   AS (enb text, age_us bigint, news text, address text, tais text[]))
        WITH ORDINALITY AS report
WHERE kind = 'enbs';

CREATE VIEW pwsgw.links AS
SELECT DISTINCT ON (enb, member) enb, member,
       news = 'up' AND runs.state = 'running' AND heard_at >= clock_timestamp() - interval '5 s' AS is_up,
       at AS since
FROM pwsgw.enb_events JOIN pwsgw.runs USING (run)
WHERE news IN ('up', 'down')
ORDER BY enb, member, started_at DESC, entry DESC, place DESC;
