// For the chosen warning: where it has a problem, its curve, its coverage and its reports.

import { h, show } from "./dom.js";
import {
  bar, clock, count, foreign, lookUp, note, number, pager, recordLinks, reportLinks, span, state, warningId,
} from "./parts.js";

const AREAS_SHOWN = 5;
const PROBLEMS_SHOWN = 7;

export function showProgress(progress, areaOffset) {
  const warning = progress?.warning;
  const panel = (title, content) => h("div", { class: "card" },
    h("h3", {}, title, " ", h("small", {}, warningId(warning))), content);
  show("problems", progress && panel("Not confirmed", problems(progress)));
  show("details", progress && [
    panel("eNBs confirmed over time", curve(progress.curve, warning.enbs?.targeted ?? 0)),
    panel("Tracking areas, worst first", coverage(progress.tais, areaOffset)),
    panel("Record", record(progress)),
  ]);
}

function curve(points, targeted) {
  if (points.length === 0) return note("No eNB has confirmed yet.");
  const last = points.at(-1);
  const top = Math.max(targeted, last.enbs, 1);
  const magnitude = 10 ** Math.floor(Math.log10(Math.max(last.ms, 2)));
  const end = [2, 4, 6, 8, 10].map((step) => step * magnitude).find((ms) => ms > last.ms);
  const steps = points.map(({ ms, enbs }) => `H${(ms * 100) / end}V${100 - (enbs * 100) / top}`);
  const line = `M0 100${steps.join("")}H100`;
  const said = `${count(last.enbs, "eNB")} within ${span(last.ms)} of the request`;
  const labels = (name, texts) => h("div", { class: name }, texts.map((text) => h("span", {}, text)));
  return h("figure", { class: "curve" },
    labels("y", [number(top), "0"]),
    h("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": said },
      h("path", { class: "grid", d: "M0 0H100M0 50H100M0 100H100" }),
      h("path", { class: "area", d: `${line}V100Z` }),
      h("path", { class: "line", d: line })),
    labels("x", ["0", span(end / 2), span(end)]),
    h("figcaption", {}, said));
}

function coverage(areas, wanted) {
  if (areas.length === 0) return note("None known.");
  const share = (area) => (area.enbs ? area.confirmed_enbs / area.enbs : 0);
  const sorted = [...areas].sort((a, b) =>
    share(a) - share(b) || b.problem_cells - a.problem_cells || a.tac - b.tac);
  const offset = wanted < sorted.length ? wanted : 0;
  return [
    h("ul", { class: "coverage" }, sorted.slice(offset, offset + AREAS_SHOWN).map((area) => h("li", {},
      lookUp({ list: "enbs", tai: area.tai }, area.tai),
      bar(area.enbs, [["good", area.confirmed_enbs], ["warn", area.enbs - area.confirmed_enbs]]),
      h("span", {}, `${number(area.confirmed_enbs)}/${number(area.enbs)}`),
      h("span", {}, area.problem_cells > 0 && state("failed", count(area.problem_cells, "cell")))))),
    sorted.length > AREAS_SHOWN
      && pager("areas", { total: sorted.length, offset, limit: AREAS_SHOWN }, "area"),
  ];
}

function problems({ warning, problem_enbs: enbs, problem_enbs_total: total }) {
  const cells = ["failed", "silent"].filter((name) => warning.cells?.[name] > 0);
  if (total === 0 && cells.length === 0) {
    return note(warning.enbs?.pending > 0 ? "Answers are still due." : "No problem is known.");
  }
  const [failed, silent] = ["failed", "silent"].map((name) => enbs.filter((enb) => enb.state === name));
  return h("ul", { class: "problems" },
    [...failed, ...silent].slice(0, PROBLEMS_SHOWN).map((enb) => h("li", {},
      lookUp({ list: "enbs", enb: enb.enb }, foreign(enb.site || enb.name || enb.enb)),
      state(enb.state, [enb.was_missing ? "missing" : enb.state, enb.detail].filter(Boolean).join(": ")))),
    h("li", { class: "more" },
      total > PROBLEMS_SHOWN
        && lookUp({ list: "enbs", state: "problem" }, `and ${count(total - PROBLEMS_SHOWN, "more eNB")}`),
      cells.map((name) => lookUp({ list: "cells", state: name, warning: warningId(warning) },
        state(name, `${count(warning.cells[name], "cell")} ${name}`)))));
}

function request({ procedure, cbc, received_at: at, cause, member, sent_to: enbs }) {
  const what = { "write-replace": "Write", stop: "Stop", "stop-all": "Stop-All" }[procedure];
  return h("li", { class: "request" }, h("span", { class: "quiet" }, clock(at)), ` ${what} from `, foreign(cbc),
    ` through member ${member}, `, cause === 0 ? `to ${count(enbs, "eNB")}` : `answered with cause ${cause}`);
}

function record({ warning, tais, requests, stopped_by: stoppedBy }) {
  const aired = tais.reduce((sum, area) => sum + area.aired_cells, 0);
  return h("ul", { class: "record" },
    h("li", {}, `${count(aired, "cell")} confirmed it at some time.`),
    requests?.map(request),
    stoppedBy && h("li", {}, "Stopped by ", foreign(stoppedBy)),
    h("li", {}, reportLinks(warning)),
    h("li", {}, recordLinks(warning)));
}
