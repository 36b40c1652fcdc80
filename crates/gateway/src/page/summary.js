// The top of the page: the verdict, the alarms and four figures.

import { h, show } from "./dom.js";
import { clock, count, foreign, lookUp, moment, number, opener, pathLines, span, state, warningId } from "./parts.js";

export function verdict(status) {
  const away = status.cbcs.filter((cbc) => !cbc.connected).length;
  if (!status.ready) return ["bad", "Not ready"];
  if (away === status.cbcs.length) return ["bad", "No CBC connected"];
  if (status.warnings.owed_stops > 0) return ["bad", "Stop unanswered"];
  if (!status.healthy || status.admin.error) return ["bad", "Needs attention"];
  if (status.pool?.partial) return ["warn", "Partial view"];
  return away > 0 ? ["warn", `${count(away, "CBC")} away`] : ["good", "Gateway healthy"];
}

/** `unstopped` are the warnings that may outlive their Stop. */
export function showSummary(status, unstopped) {
  const { cbcs, enbs, cells, pool, now } = status;
  const owed = status.warnings.owed_stops;
  const lines = alarms(status, unstopped);
  show("name", status.name);
  show("updated", pool && `Member ${pool.member} · `, `Updated ${clock(now)}`);
  show("about", `pwsgw ${status.version} on the ${status.stack} stack, `,
    `running since ${moment(status.started_at, now)}. This page is read-only.`);
  show("summary",
    h("ul", { class: "alarms", hidden: lines.length === 0 && "" }, lines),
    h("div", { class: "tiles" },
      tile("cbcs", "CBCs connected", cbcs.filter((cbc) => cbc.connected).length, cbcs.length,
        cbcs.flatMap((cbc) => [cbcLine(cbc, now), ...pathLines(cbc.paths)])),
      tile("enbs", "eNBs connected", enbs.connected, enbs.known, [
        ...enbLines(enbs, status.inventory),
        ...reachLines(pool, enbs),
        ...pathProblems(status.enb_paths),
      ]),
      tile("cells", "Cells ready", cells.ready, cells.known,
        [...problems("cells", cells, ["failed", "unreachable"]), ...probeLines(status.probe, now)]),
      tile("warnings", "Live warnings", status.warnings.live, null, [
        status.store.healthy ? "Store healthy" : state("failed", "Store failing"),
        owed > 0 && lookUp({ list: "enbs", state: "unstopped" },
          state("unstopped", `${count(owed, "Stop")} unanswered`)),
      ].filter(Boolean))));
}

/** What somebody should act on, with the gateway's own alarms last. */
function alarms({ alarms: own, admin, cbcs, pool, now }, unstopped) {
  const line = (what, when) => h("li", {}, h("span", {}, what), h("span", { class: "quiet" }, when));
  const seconds = (time) => Math.max(Math.round((Date.parse(now) - Date.parse(time)) / 1000), 1);
  const since = (time) => `since ${moment(time, now)}, for ${span(1000 * seconds(time))}`;
  return [
    unstopped.map((warning) => line([
      h("strong", {}, `${count(warning.unstopped_enbs, "eNB")} may still air `), opener(warning, warningId(warning)),
      ` after its Stop: ${warning.kind}`,
    ], warning.ended_at && since(warning.ended_at))),
    cbcs.filter((cbc) => !cbc.connected).map((cbc) => line([
      h("strong", {}, "CBC ", foreign(cbc.name), " is away"),
      !cbc.has_connected && ", and has not connected since the gateway started",
    ], since(cbc.since))),
    admin.error && line([h("strong", {}, "pwsgw stop will not work: "), foreign(admin.error)]),
    pool?.partial && pool.waiting_resends > 0 && line([
      h("strong", {}, `Resending waits for ${count(pool.waiting_resends, "eNB")}`),
      `: ${pool.partial}, and a warning may have been stopped there`,
    ]),
    own.map((alarm) => line(foreign(alarm.message), since(alarm.since))),
  ].flat().filter(Boolean);
}

function cbcLine(cbc, now) {
  const held = cbc.held_indications > 0 ? `, ${number(cbc.held_indications)} held` : "";
  const [name, since] = cbc.connected ? ["connected", ""] : ["away", ` since ${moment(cbc.since, now)}`];
  return state(name, [foreign(cbc.name), ` ${name}${since}${held}`]);
}

/** The sites that never connected are among the missing eNBs, and must not seem to add to them. */
function enbLines(enbs, inventory) {
  const areAllAbsent = enbs.missing > 0 && enbs.missing === inventory?.absent;
  const absent = areAllAbsent ? "never connected" : "of them never connected";
  const words = { absent, unplanned: "unplanned", wrong_tac: "with a wrong TAC" };
  const differences = Object.keys(words).filter((name) => inventory?.[name] > 0).map((name) =>
    lookUp({ list: "enbs", state: name }, state(name, `${number(inventory[name])} ${words[name]}`)));
  return [...(areAllAbsent ? [] : problems("enbs", enbs, ["missing"])), ...differences];
}

function reachLines(pool, enbs) {
  if (!pool) return [];
  const [here, partly] = [`${number(pool.enbs_here)} to this member`, pool.partly_connected_enbs];
  return [
    lookUp({ list: "enbs", member: pool.member }, pool.enbs_here === 0 && enbs.known > 0 ? state("away", here) : here),
    partly > 0 && lookUp({ list: "enbs", state: "partly_connected" }, state("partly", `${number(partly)} partly connected`)),
  ].filter(Boolean);
}

function probeLines(probe, now) {
  if (!probe) return [];
  const [failed, when] = [probe.silent + probe.refused, moment(probe.at, now)];
  return [failed === 0 ? `Probed at ${when}` : lookUp({ list: "enbs", state: "problem" },
    state("silent", `${count(failed, "eNB")} failed the probe at ${when}`))];
}

function pathProblems({ inactive, unconfirmed, reduced_mtu: small }) {
  return [
    inactive > 0 && lookUp({ list: "enbs", state: "problem" },
      state("inactive", `${count(inactive, "path")} inactive`)),
    unconfirmed > 0 && state("unconfirmed", `${count(unconfirmed, "path")} unconfirmed`),
    small > 0 && state("small", `${count(small, "path")} with a small MTU`),
  ].filter(Boolean);
}

function problems(list, counts, names) {
  const found = names.filter((name) => counts[name] > 0);
  if (found.length === 0) return [counts.known ? `None ${names.join(" or ")}` : "None known yet"];
  return found.map((name) =>
    lookUp({ list, state: name }, state(name, `${number(counts[name])} ${name}`)));
}

function tile(id, title, part, whole, lines) {
  return h("div", { class: "card tile", id: `tile-${id}` },
    h("h2", {}, title),
    h("p", { class: "figure" }, number(part), " ",
      whole !== null && h("small", {}, `of ${number(whole)}`)),
    h("ul", {}, lines.map((line) => h("li", {}, line))));
}
