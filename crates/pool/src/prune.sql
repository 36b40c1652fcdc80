-- Deletes some of what is too old. What stays must be a history from which a newcomer learns the truth.
WITH asked AS (
    -- Members restate their eNBs twice within the retention, and at least daily.
    SELECT retention, least(retention, interval '25 h') AS restated_within, read_until, needs_since
    FROM (SELECT least(greatest(max(retention), 1), 36500 * 86400::bigint) * interval '1 s' AS retention,
                 min(greatest(read_until, 'epoch')) AS read_until, min(needs_since) AS needs_since
          FROM pwsgw.runs WHERE state NOT IN ('over', 'retired', 'replaced')) AS members
), aged AS (
    -- An entry stays for the longest retention that a member asks for, and until each has read it.
    SELECT least(clock_timestamp() - retention, read_until) AS shipped, * FROM asked
), bound AS MATERIALIZED (
    -- It also stays while an earlier decision does, or a member goes by one. So no write is left without
    -- its Stop, and no Stop without its answers.
    SELECT shipped, restated_within, greatest('epoch', least(clock_timestamp() - retention, needs_since, (
        SELECT min(at) FROM (SELECT at FROM pwsgw.entries
                             WHERE decision IS NOT NULL AND shipped_at >= shipped OFFSET 0) AS kept))) AS made
    FROM aged
), early AS (
    -- Answers count only for eNBs that are known, so what tells of those stays for longer.
    SELECT run, entry FROM pwsgw.entries
    WHERE at < (SELECT made FROM bound) AND shipped_at < (SELECT shipped FROM bound)
      AND (kind <> 'enbs' OR at < (SELECT made - restated_within FROM bound)
                             AND shipped_at < (SELECT shipped - restated_within FROM bound))
    ORDER BY at LIMIT 256
), restated AS (
    -- A warning may be live for years. Of the restatements since, only those before a decision are needed.
    SELECT run, entry FROM pwsgw.entries AS it
    WHERE kind = 'enbs' AND head -> 'restated' > '0' AND at >= (SELECT made FROM bound)
      AND shipped_at < (SELECT shipped - restated_within FROM bound)
      AND NOT EXISTS (SELECT FROM pwsgw.entries WHERE kind = 'request' AND decision IS NOT NULL
                      AND at BETWEEN it.at AND it.at + (SELECT restated_within FROM bound) OFFSET 0)
    ORDER BY at LIMIT 16
), gone AS (
    DELETE FROM pwsgw.entries WHERE (run, entry) IN (SELECT * FROM early UNION ALL SELECT * FROM restated)
    RETURNING run, decision, latest
), noted AS (
    UPDATE pwsgw.runs SET pruned_decisions = greatest(pruned_decisions, last.decision),
                          pruned_until = greatest(pruned_until, last.latest)
    FROM (SELECT run, max(decision) AS decision, max(latest) AS latest FROM gone
          WHERE decision IS NOT NULL GROUP BY run) AS last
    WHERE runs.run = last.run
), ended AS (
    DELETE FROM pwsgw.runs WHERE state IN ('over', 'retired', 'replaced')
      AND heard_at < (SELECT shipped FROM bound)
      AND NOT EXISTS (SELECT FROM pwsgw.entries WHERE entries.run = runs.run)
)
SELECT count(*) FROM gone
