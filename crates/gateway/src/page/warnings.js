// The cards: live warnings, those that may outlive their Stop, and an ended one that was opened.

import { h, show } from "./dom.js";
import {
  bar, count, foreign, lookUp, moment, note, number, opener, pager, percent, reportLinks, span, state, warningId,
  warningState,
} from "./parts.js";

const NAMES_SHOWN = 5;

/** The gravest live warning leads. What may outlive its Stop goes before the others, and before a test. */
export function inOrder(live, unstopped) {
  const ended = unstopped.items.filter(({ number }) => !live.items.some((warning) => warning.number === number));
  const leading = live.items[0]?.severity === "test" ? 0 : 1;
  return [...live.items.slice(0, leading), ...ended, ...live.items.slice(leading)];
}

export function showWarnings({ live, unstopped }, chosen, isOpened, now) {
  const listed = inOrder(live, unstopped);
  const extra = isOpened && chosen && !listed.includes(chosen) ? chosen : null;
  const hasChoice = listed.length + Number(Boolean(extra)) > 1;
  const more = unstopped.total - unstopped.items.length;
  show("live",
    live.total === 0 && h("div", { class: "card" },
      note(live.partial ? "No live warning is known here." : `No warning is ${listed.length > 0 ? "live" : "on air"}.`)),
    [...listed, extra].filter(Boolean).map((warning) => (
      card(warning, { isChosen: warning === chosen, hasChoice, canClose: warning === extra }, now))),
    more > 0 && h("p", {}, lookUp({ list: "warnings", state: "unstopped" },
      state("unstopped", `${count(more, "more warning")} may still be on air`))),
    live.total > live.limit && pager("live", live, "live warning"));
}

function card(warning, { isChosen, hasChoice, canClose }, now) {
  const kinds = ["card warning", warning.unstopped_enbs > 0 && "unstopped", isChosen && hasChoice && "chosen"];
  const rank = warning.state === "live" ? warning.severity : "ended";
  return h("article", { class: kinds.filter(Boolean).join(" "), "data-rank": rank },
    h("div", { class: "title" },
      h("h3", {}, hasChoice ? opener(warning, warning.kind, { "aria-expanded": String(isChosen) }) : warning.kind),
      rank === "ended" ? warningState(warning) : h("span", { class: "severity" }, warning.severity),
      canClose && h("button", { "data-choose": "" }, "Close")),
    content(warning),
    where(warning),
    warning.reason && note(`It is sent on, but ${warning.reason}.`, "bad"),
    warning.not_reached && notReached(warning.not_reached),
    warning.unstopped_enbs > 0 && h("p", { class: "owed" }, lookUp({ list: "enbs", state: "unstopped" },
      state("unstopped", `${count(warning.unstopped_enbs, "eNB")} may still air it: the Stop is unanswered`))),
    warning.enbs && (rank === "ended" ? outcome(warning) : reach(warning)),
    h("p", { class: "quiet facts" },
      h("span", {}, `${warningId(warning)} · from `, foreign(warning.cbc),
        warning.members && ` through ${warning.members.join(" and ")}`, ` at ${moment(warning.received_at, now)} · `,
        warning.ended_at ? `ended ${moment(warning.ended_at, now)}` : schedule(warning)),
      reportLinks(warning)));
}

function schedule({ repetition_period: period, number_of_broadcasts: broadcasts }) {
  if (!period || broadcasts === 1) return "once";
  const end = broadcasts ? `, ${number(broadcasts)} times` : " until stopped";
  return `every ${span(period * 1000)}${end}`;
}

function notReached({ tais, cells, tais_total: taisTotal, cells_total: cellsTotal }) {
  const some = (names, total, noun) => total > 0
    && `${count(total, noun)} (${names.slice(0, NAMES_SHOWN).join(", ")}${total > NAMES_SHOWN ? ", …" : ""})`;
  const parts = [some(tais, taisTotal, "tracking area"), some(cells, cellsTotal, "cell")].filter(Boolean);
  return parts.length > 0 && note(`Not reached: ${parts.join(" and ")}.`, "bad");
}

const tone = (words) => (words.startsWith("faulty") ? "bad" : "quiet");

function content({ text, language, content_note: remark }) {
  if (text === null) return h("p", { class: "text" }, remark ? `No text: ${remark}.` : "No text to show.");
  return [
    h("p", { class: "text", dir: "auto", lang: language }, text),
    remark && note(remark, tone(remark)),
  ];
}

/** Every second part is an id, which must not break at its hyphen. */
const unbroken = (part, nth) => (nth % 2 ? h("span", { class: "id" }, part) : part);

function where({ area_text: area, geo_fence_text: fence }) {
  return h("div", { class: "where" },
    h("span", { class: "quiet" }, "Where"),
    h("div", {}, (area ?? "not recorded").split(/(\S+\/\S+)/).map(unbroken),
      fence && h("ul", { class: "geo-fence", "aria-label": "Geo-fence" },
        fence.split("; ").map((line) => h("li", { class: tone(line), title: line }, line)))));
}

function reach({ enbs, cells }) {
  const words = { failed: "failed", silent: "silent or missing", pending: "pending" };
  const others = Object.keys(words).filter((name) => enbs[name] > 0);
  return h("div", { class: "reach" },
    h("p", { class: "figure" }, percent(enbs.confirmed, enbs.targeted), " ",
      h("small", {}, `${number(enbs.confirmed)} of ${count(enbs.targeted, "eNB")} confirmed`)),
    bar(enbs.targeted, [["good", enbs.confirmed], ["bad", enbs.failed], ["warn", enbs.silent]]),
    h("p", { class: "states" },
      state("confirmed", count(cells.confirmed, "cell")),
      cells.failed > 0 && state("failed", `${count(cells.failed, "cell")} failed`),
      others.map((name) => state(name, `${count(enbs[name], "eNB")} ${words[name]}`))));
}

/** It has no green bar, which would read as on air. */
function outcome({ enbs, cells }) {
  const found = ["stopped", "expired", "failed", "silent"].filter((name) => cells[name] > 0);
  return h("p", { class: "states" },
    h("span", {}, `${number(enbs.confirmed)} of ${count(enbs.targeted, "eNB")} confirmed`),
    found.map((name) => state(name, `${count(cells[name], "cell")} ${name}`)));
}
