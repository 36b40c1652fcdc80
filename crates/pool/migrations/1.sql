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
    pruned_until       timestamptz,
    -- Every member reads every row in each round.
    CONSTRAINT is_of_bounded_size CHECK (
        octet_length(name || release || state) <= 1024 AND octet_length(policies::text) <= 1 << 20)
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
    PRIMARY KEY (run, entry),
    CONSTRAINT is_of_bounded_size CHECK (
        octet_length(kind) <= 64 AND octet_length(head::text) <= 1 << 18 AND octet_length(bulk) <= 1 << 26),
    CONSTRAINT is_of_our_era CHECK (
        least(at, earliest, latest) >= 'epoch' AND greatest(at, earliest, latest) < '9999-01-01')
);
CREATE INDEX entries_by_time ON pwsgw.entries (at);
CREATE INDEX decisions_by_age ON pwsgw.entries (shipped_at) WHERE decision IS NOT NULL;
CREATE INDEX restatements_by_time ON pwsgw.entries (at) WHERE kind = 'enbs' AND head -> 'restated' > '0';
CREATE INDEX requests_by_time ON pwsgw.entries (at) WHERE kind = 'request';
CREATE INDEX requests_by_number ON pwsgw.entries (run, (head -> 'number'), entry) WHERE kind = 'request';
CREATE INDEX answers_by_request ON pwsgw.entries (run, (head -> 'request')) WHERE kind = 'answers';

DO $$ BEGIN
    ALTER TABLE pwsgw.entries ALTER bulk SET COMPRESSION lz4;
EXCEPTION WHEN feature_not_supported THEN
    NULL;
END $$;

-- The views read JSON through these three, so that one bad entry fails no query.
CREATE FUNCTION pwsgw.whole_number(value jsonb) RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN jsonb_typeof(value) = 'number' AND value >= '0' AND value < '1e18' THEN value::bigint END;

CREATE FUNCTION pwsgw.answers_in(bulk text) RETURNS TABLE (enb text, after interval, reply text, cells text[])
LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN
    RETURN QUERY SELECT it.enb, it.us * interval '1 microsecond', it.reply, it.cells
    FROM json_to_recordset(bulk::json -> 'answers') AS it (enb text, us bigint, reply text, cells text[]);
EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
    NULL;
END $$;

CREATE FUNCTION pwsgw.reports_in(bulk text, made timestamptz)
RETURNS TABLE (place bigint, at timestamptz, enb text, news text, address text, tais text[])
LANGUAGE plpgsql STABLE AS $$ BEGIN
    RETURN QUERY SELECT it.ordinality, made - it.age_us * interval '1 microsecond', it.enb, it.news, it.address, it.tais
    FROM ROWS FROM (json_to_recordset(bulk::json -> 'reports')
                    AS (enb text, age_us bigint, news text, address text, tais text[])) WITH ORDINALITY AS it;
EXCEPTION WHEN data_exception OR program_limit_exceeded THEN
    NULL;
END $$;

CREATE VIEW pwsgw.members AS
SELECT group_id || '/' || code AS member, name, release,
       CASE WHEN state = 'running' AND heard_at < clock_timestamp() - interval '5 s'
            THEN 'unheard' ELSE state END AS state,
       started_at, heard_at, complete_until, backlog_entries, backlog_bytes, policies
FROM pwsgw.runs WHERE state NOT IN ('over', 'retired', 'replaced');

-- After a fault of its store a member tells of a request again, with its answers. Only the last time counts.
CREATE VIEW pwsgw.requests AS
SELECT group_id || '/' || code AS member, run, entry, pwsgw.whole_number(head -> 'number') AS number,
       at AS received_at, greatest(latest - at, at - earliest) AS uncertainty,
       head ->> 'cbc' AS cbc, head ->> 'procedure' AS procedure,
       pwsgw.whole_number(head -> 'message_id') AS message_id, pwsgw.whole_number(head -> 'serial') AS serial,
       pwsgw.whole_number(head -> 'cause') AS cause, head ->> 'reason' AS reason, head ->> 'text' AS text,
       pwsgw.whole_number(head -> 'enbs_sent') AS enbs_sent,
       pwsgw.whole_number(head -> 'enbs_missing') AS enbs_missing, answered.*
FROM pwsgw.entries AS request JOIN pwsgw.runs USING (run), LATERAL (
    SELECT coalesce(sum(pwsgw.whole_number(counts -> 'confirmed')), 0) AS enbs_confirmed,
           coalesce(sum(pwsgw.whole_number(counts -> 'empty')), 0) AS enbs_empty,
           coalesce(sum(pwsgw.whole_number(counts -> 'failed')), 0) AS enbs_failed,
           coalesce(sum(pwsgw.whole_number(counts -> 'silent')), 0) AS enbs_silent,
           coalesce(sum(pwsgw.whole_number(counts -> 'unreachable')), 0) AS enbs_unreachable,
           coalesce(sum(pwsgw.whole_number(counts -> 'cells')), 0) AS cells
    FROM pwsgw.entries AS answers, LATERAL (SELECT answers.head -> 'counts' AS counts) AS own
    WHERE answers.kind = 'answers' AND answers.run = request.run AND answers.entry > request.entry
      AND answers.head -> 'request' = request.head -> 'number' AND answers.head -> 'is_traced' = 'true'
) AS answered
WHERE kind = 'request' AND NOT EXISTS (
    SELECT FROM pwsgw.entries AS again
    WHERE again.kind = 'request' AND again.run = request.run AND again.entry > request.entry
      AND again.head -> 'number' = request.head -> 'number');

CREATE VIEW pwsgw.answers AS
SELECT request.member, request.run, request.number AS request, request.received_at, request.procedure,
       request.message_id, request.serial, answer.enb,
       CASE coalesce(answer.reply, 'response')
           WHEN 'response' THEN CASE WHEN answer.cells IS NULL THEN 'empty' ELSE 'confirmed' END
           WHEN 'status' THEN 'confirmed'
           WHEN 'refused' THEN 'failed' WHEN 'queue-full' THEN 'failed'
           WHEN 'unsent' THEN 'unreachable' WHEN 'lost' THEN 'unreachable'
           ELSE 'silent' END AS outcome,
       answer.after, coalesce(answer.cells, '{}') AS cells
FROM pwsgw.requests AS request, LATERAL (
    -- OFFSET keeps this a look-up for each request. As a join it may be planned to take minutes.
    SELECT bulk FROM pwsgw.entries
    WHERE kind = 'answers' AND run = request.run AND entry > request.entry
      AND head -> 'request' = to_jsonb(request.number) AND head -> 'is_traced' = 'true' OFFSET 0
) AS answers, LATERAL pwsgw.answers_in(answers.bulk) AS answer;

CREATE VIEW pwsgw.enb_events AS
SELECT group_id || '/' || code AS member, run, entry, report.place, entries.at AS told_at,
       report.at, report.enb, report.news, report.address, report.tais
FROM pwsgw.entries JOIN pwsgw.runs USING (run), LATERAL pwsgw.reports_in(bulk, entries.at) AS report
WHERE kind = 'enbs';

-- A member restates its eNBs every day, so older entries add nothing.
CREATE VIEW pwsgw.links AS
SELECT DISTINCT ON (enb, member) enb, member,
       news = 'up' AND runs.state = 'running' AND heard_at >= clock_timestamp() - interval '5 s' AS is_up,
       at AS since
FROM pwsgw.enb_events JOIN pwsgw.runs USING (run)
WHERE news IN ('up', 'down') AND told_at > now() - interval '25 h'
ORDER BY enb, member, started_at DESC, entry DESC, place DESC;
