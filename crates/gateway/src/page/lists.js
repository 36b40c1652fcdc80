// The lists of eNBs, cells and warnings, and the form that filters them.

import { h, show } from "./dom.js";
import {
  count, foreign, lookUp, moment, note, number, opener, pager, pathLines, recordLinks, reportLinks, state, table,
  warningId, warningState,
} from "./parts.js";

function airing(warning) {
  const missed = warning.broadcasts_missed > 0 && `${number(warning.broadcasts_missed)} missed`;
  const remarks = [warning.reason, warning.cause, missed, missed && warning.source === "derived" && "estimated"];
  const said = [`${warningId(warning)} ${warning.state}`, ...remarks].filter(Boolean).join(", ");
  return h("div", {}, state(warning.state, said));
}

const wasAccepted = (warning) => warning.state !== "refused" && warning.number !== null;

function names({ name, site }) {
  const own = site && name !== site && h("div", { class: "quiet" }, foreign(name));
  return name && h("div", {}, foreign(site ?? name), own);
}

function presence({ state: name, inventory, probe }, now) {
  if (inventory === "absent") return state("absent", "never connected");
  return h("div", {}, state(name),
    ["unplanned", "wrong_tac"].includes(inventory) && h("div", {}, state(inventory, stateName(inventory))),
    probe && h("div", { class: "quiet" }, `probe ${probe.state} ${moment(probe.at, now)}`));
}

const stateName = (name) => ({ wrong_tac: "wrong TAC", partly_connected: "partly connected" })[name] ?? name;

const memberIds = ({ members }) => members?.join(", ");

const LISTS = {
  enbs: {
    noun: "eNB",
    states: ["problem", "missing", "connected", "unstopped", "absent", "unplanned", "wrong_tac", "partly_connected"],
    filters: ["state", "q", "enb", "tai", "member"],
    columns: {
      eNB: (enb) => enb.enb,
      Name: names,
      State: presence,
      Members: memberIds,
      Since: (enb, now) => enb.since && moment(enb.since, now),
      Address: (enb) => enb.address
        && h("div", {}, enb.address, pathLines(enb.paths).map((line) => h("div", {}, line))),
      TACs: (enb) => enb.tacs.slice(0, 6).join(", ") + (enb.tacs.length > 6 ? ", …" : ""),
      Cells: (enb) => enb.cells > 0 && lookUp({ list: "cells", enb: enb.enb }, count(enb.cells, "cell")),
      Problem: (enb) => enb.problem && h("span", { class: "bad" }, enb.problem),
    },
  },
  cells: {
    noun: "cell",
    states: ["problem", "failed", "unreachable", "silent", "ready", "confirmed", "stopped", "expired"],
    filters: ["state", "q", "enb", "tai", "warning"],
    columns: {
      Cell: (cell) => cell.cell,
      eNB: (cell) => lookUp({ list: "enbs", enb: cell.enb }, cell.enb),
      "Tracking area": (cell) => cell.tai,
      State: (cell) => state(cell.state),
      Cause: (cell) => cell.cause,
      Since: (cell, now) => moment(cell.since, now),
      Warnings: (cell) => cell.warnings.length > 0 && h("div", {},
        cell.warnings.map(airing),
        cell.warnings_total > cell.warnings.length && `and ${number(cell.warnings_total - cell.warnings.length)} more`),
    },
  },
  warnings: {
    noun: "warning",
    states: ["live", "unstopped", "stopped", "expired", "replaced", "refused"],
    filters: ["state", "enb", "tai"],
    columns: {
      Warning: (warning) => (wasAccepted(warning) ? opener(warning, warningId(warning)) : warningId(warning)),
      State: warningState,
      Received: (warning, now) => moment(warning.received_at, now),
      Members: memberIds,
      Kind: (warning) => warning.kind,
      Text: ({ text, content_note: remark }) => (text
        ? h("bdi", { class: "excerpt" }, text)
        : remark && h("span", { class: "excerpt quiet" }, remark)),
      Where: ({ area_text: area }) => area && h("span", { class: "excerpt" }, area),
      eNBs: ({ enbs }) => enbs && `${number(enbs.confirmed)} of ${number(enbs.targeted)}`,
      "Not reached": ({ not_reached: left }) => left && [
        left.tais_total > 0 && count(left.tais_total, "tracking area"),
        left.cells_total > 0 && count(left.cells_total, "cell"),
      ].filter(Boolean).join(", "),
      Record: (warning) => h("div", {}, wasAccepted(warning) && h("div", {}, reportLinks(warning)), recordLinks(warning)),
    },
  },
};

const form = document.getElementById("filters");
const fields = ["state", "q", "enb", "tai", "member", "warning"].map((name) => form.elements[name]);
let isMember = false;

/** Only a member of a pool offers the filters and the columns for one. */
export function setMembership(isOne) {
  if (isOne === isMember) return;
  isMember = isOne;
  setFilters(getFilters());
}

/** Turns the form to one list, with these filters and no others. */
export function setFilters(filters) {
  const list = Object.hasOwn(LISTS, filters.list) ? filters.list : "enbs";
  form.elements.list.value = list;
  form.elements.q.placeholder = list === "cells" ? "Cell, eNB or site" : "Name, id or address";
  const isOffered = (name) => isMember || name !== "partly_connected" || name === filters.state;
  form.elements.state.replaceChildren(
    h("option", { value: "" }, "any"),
    ...LISTS[list].states.filter(isOffered).map((name) => h("option", { value: name }, stateName(name))));
  for (const field of fields) {
    const applies = LISTS[list].filters.includes(field.name);
    field.value = (applies && filters[field.name]) || "";
    field.closest("label").hidden = !applies || (field.name === "member" && !isMember && !field.value);
  }
}

export function getFilters() {
  const given = fields.map((field) => [field.name, field.value.trim()]).filter(([, value]) => value);
  return { list: form.elements.list.value, ...Object.fromEntries(given) };
}

export function showList(list, page, now) {
  const { noun, columns } = LISTS[list];
  if (page.total === 0) {
    show("list", note(`No ${noun} matches.`));
    return;
  }
  const shown = Object.entries(columns).filter(([title]) => isMember || title !== "Members");
  show("list", pager("list", page, noun), table(Object.fromEntries(shown), page.items, now));
}
