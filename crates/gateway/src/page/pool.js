// The pool: its database, its members, and the banner that says when this member does not know all.

import { h, show } from "./dom.js";
import { count, foreign, lookUp, moment, number, span, state, table } from "./parts.js";

function size(bytes) {
  const [unit, name] = [[2 ** 30, "GiB"], [2 ** 20, "MiB"], [2 ** 10, "KiB"]].find(([least]) => bytes >= least) ?? [1, "B"];
  return `${Math.round((bytes * 10) / unit) / 10} ${name}`;
}

const backlog = (entries, bytes) => `${number(entries)} ${entries === 1 ? "entry" : "entries"}, ${size(bytes)}`;

function databaseLines({ connected, host, error, read_at: readAt, clock_uncertainty_ms: uncertainty }, now) {
  if (connected) {
    return [state("connected", ["Database at ", foreign(host)]),
      h("span", { class: "quiet" }, `Its clock is known to within ${span(Math.max(uncertainty, 1))}`)];
  }
  const read = readAt ? `last read ${moment(readAt, now)}` : "not read since the start";
  return [state("away", `Database not connected, ${read}`), error && h("span", { class: "quiet" }, foreign(error))];
}

function backlogLine({ entries, bytes, age_seconds: age, max_bytes: most }) {
  if (entries === 0) return h("span", { class: "quiet" }, "No backlog");
  return state("behind", `Backlog of ${backlog(entries, bytes)} of ${size(most)}, for ${span(1000 * age)}`);
}

const MEMBER_COLUMNS = {
  Member: ({ member }) => member,
  Name: ({ name }) => name && foreign(name),
  State: (member) => (member.is_this ? state("connected", "this one") : state(
    { stopped: "unheard" }[member.state] ?? member.state, member.state)),
  Heard: ({ heard_at: at }, now) => moment(at, now),
  eNBs: ({ member, enbs }) => (enbs === null ? "not known" : lookUp({ list: "enbs", member }, count(enbs, "eNB"))),
  Backlog: ({ backlog_entries: entries, backlog_bytes: bytes, enbs }) => (
    `${entries > 0 ? backlog(entries, bytes) : "none"}${enbs === null ? " when last heard" : ""}`),
  Release: ({ release }) => release && foreign(release),
};

export function showPool({ pool, now }) {
  document.getElementById("pool").hidden = !pool;
  show("partial", pool?.partial && [
    h("strong", {}, "Partial"), `: ${pool.partial}. Warnings, Stops and eNBs of other members may be missing here.`,
  ]);
  if (!pool) return;
  const lines = [...databaseLines(pool.database, now), backlogLine(pool.backlog)];
  show("pool-panel",
    h("ul", {}, lines.filter(Boolean).map((line) => h("li", {}, line))),
    table(MEMBER_COLUMNS, pool.members, now));
}
