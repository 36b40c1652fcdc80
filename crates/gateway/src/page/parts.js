// Numbers, times and the small controls that the whole page uses.

import { h } from "./dom.js";

export const number = (value) => value?.toLocaleString("en") ?? "–";

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export const warningId = (warning) => `${warning.message_id}/${warning.serial}`;

/** Rounded down, so that 100% means all. */
export const percent = (part, whole) => (whole ? `${Math.floor((part * 1000) / whole) / 10}%` : "–");

export const clock = (time) => `${time.slice(11, 19)} UTC`;

/** Times are the gateway's, in UTC like its log. The date is left out if it is that of `now`. */
export function moment(time, now) {
  if (!time) return "–";
  return now?.startsWith(time.slice(0, 10)) ? clock(time) : `${time.slice(0, 10)} ${clock(time)}`;
}

export function span(ms) {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 120e3) return `${Math.round(ms / 100) / 10} s`;
  return ms < 7200e3 ? `${Math.round(ms / 60e3)} min` : `${Math.round(ms / 3600e3)} h`;
}

/** A peer's text, kept from reordering what stands round it. */
export const foreign = (text) => h("bdi", {}, text);

const TONES = {
  good: ["connected", "ready", "confirmed", "live", "active", "heard"],
  bad: ["away", "failed", "refused", "inactive", "unstopped", "unheard"],
  warn: ["missing", "absent", "unplanned", "wrong_tac", "unreachable", "silent", "unconfirmed", "behind", "partly"],
};

/** A state as a word with a mark, so that colour is never the only sign. */
export function state(name, text = name) {
  const tone = Object.keys(TONES).find((key) => TONES[key].includes(name)) ?? "idle";
  return h("span", { class: `state ${tone}` }, text);
}

/** A Stop that eNBs have not answered is no plain "stopped". */
export function warningState({ state: name, unstopped_enbs: owed }) {
  if (owed === 0) return state(name, name ?? "unknown");
  return state("unstopped", name === "live" ? "live, Stop unanswered" : "may still be on air");
}

/** Each path of a peer, unless it has just one and nothing is wrong with that. */
export function pathLines(paths) {
  const isPlain = (path) => path.state === "active" && !path.reduced_mtu;
  if (paths.length === 1 && isPlain(paths[0])) return [];
  return paths.map(({ address, state: name, reduced_mtu: mtu }) => (
    state(name, `${address} ${name}${mtu ? `, MTU ${mtu}` : ""}`)));
}

/** A button that shows a list with these filters. */
export function lookUp(filters, ...content) {
  return h("button", { class: "link", "data-filters": JSON.stringify(filters) }, content);
}

/** A button that makes a warning the chosen one. */
export function opener(warning, content, attributes = {}) {
  const names = { "data-choose": warningId(warning), "data-number": warning.number };
  return h("button", { class: "link", ...names, ...attributes }, content);
}

const links = (title, all) => h("span", { class: "links" }, title, all.map((link) => [" ", link]));

export function reportLinks(warning) {
  const formats = { html: "HTML", xlsx: "Excel", csv: "CSV", geojson: "GeoJSON" };
  return links("Report", Object.entries(formats).map(([format, name]) => h("a", {
    href: `api/v1/warnings/${warningId(warning)}/report?format=${format}&number=${warning.number}`,
    target: format === "html" && "_blank",
  }, name)));
}

export function recordLinks(warning) {
  const href = `api/v1/warnings/${warningId(warning)}`;
  const json = warning.number ? `${href}?number=${warning.number}` : href;
  const download = `trace-${warning.message_id}-${warning.serial}.csv`;
  return links("Trace", [h("a", { href: json }, "JSON"), h("a", { href: `${href}?format=csv`, download }, "CSV")]);
}

/** A bar of `[tone, value]` parts of `whole`. The same figures always stand beside it in words. */
export function bar(whole, parts) {
  // One failure in 100,000 must still show, so the largest part gives way to the small ones.
  const widths = parts.map(([, value]) => value && Math.max((value * 100) / Math.max(whole, value), 1));
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  widths[widths.indexOf(Math.max(...widths))] -= Math.max(sum(widths) - 100, 0);
  const rectangles = parts.map(([tone], index) => h("rect", {
    class: tone, x: `${sum(widths.slice(0, index))}%`, width: `${widths[index]}%`, height: "100%",
  }));
  return h("svg", { class: "bar", "aria-hidden": "true" }, rectangles);
}

/** Buttons that move the offset called `name`. They stay focusable at either end. */
export function pager(name, { total, offset, limit }, noun) {
  const last = Math.max(Math.ceil(total / limit) - 1, 0) * limit;
  const button = (text, to) => h("button", {
    "data-pager": name,
    "data-offset": to,
    "aria-disabled": String(to === offset),
  }, text);
  const range = `${number(offset + 1)}–${number(Math.min(offset + limit, total))} of `;
  const isLong = name === "list" && total > 5 * limit;
  return h("div", { class: "pager", role: "group", "aria-label": `Pages of ${noun}s` },
    h("span", { class: "quiet" }, total > limit && range, count(total, noun)),
    total > limit && [
      isLong && button("First", 0),
      button("Previous", Math.max(offset - limit, 0)),
      button("Next", Math.min(offset + limit, last)),
      isLong && button("Last", last),
    ]);
}

/** `columns` has a function for each title, which fills it for an item. */
export function table(columns, items, now) {
  const row = (item) => h("tr", {}, Object.entries(columns).map(([title, fill]) =>
    h("td", { "data-title": title }, fill(item, now) || null)));
  return h("table", {},
    h("thead", {}, h("tr", {}, Object.keys(columns).map((title) => h("th", { scope: "col" }, title)))),
    h("tbody", {}, items.map(row)));
}

export const note = (text, tone = "quiet") => h("p", { class: `note ${tone}` }, text);
