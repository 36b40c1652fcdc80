// Asks the gateway, and the less often the longer it takes.

const REFRESH_MS = 2000;
const SLOWEST_MS = 5000;
const TIMEOUT_MS = 20_000;

export async function get(path, query = {}) {
  const options = { cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) };
  const response = await fetch(`api/v1/${path}?${new URLSearchParams(query)}`, options)
    .catch((cause) => Promise.reject(new Error("the gateway does not answer", { cause })));
  const body = await response.json().catch(() => null);
  if (!response.ok || !body) throw new Error(body?.error ?? `the answer was HTTP ${response.status}`);
  return body;
}

/**
 * Keeps one part of the page fresh, and gives a function that refreshes it after a delay. `load`
 * gives the function that draws, so that an answer that was overtaken is dropped.
 */
export function keepFresh(load, fail) {
  let timer;
  let newest = 0;
  async function refresh(turn) {
    const started = performance.now();
    try {
      const draw = await load();
      if (turn === newest) draw();
    } catch (error) {
      if (turn === newest) fail(error);
    }
    const pause = Math.min(3 * (performance.now() - started), SLOWEST_MS);
    if (turn === newest) schedule(Math.max(REFRESH_MS, pause));
  }
  function schedule(delay = 0) {
    clearTimeout(timer);
    timer = setTimeout(refresh, delay, ++newest);
  }
  schedule();
  // A browser slows the timers of a hidden tab.
  document.addEventListener("visibilitychange", () => document.hidden || schedule());
  return schedule;
}

/**
 * The same for an answer that has the gateway visit every site. `describe` gives its `subject`, and
 * `signs`: figures at hand that mostly change when the answer does. Another subject is loaded at
 * once, other signs soon, and otherwise it is loaded seldom. A hidden tab loads nothing.
 */
export function keepFreshSparingly(describe, load, fail) {
  let last = null;
  const within = (least, ms, most) => Math.max(least, Math.min(ms, most));
  function isDue({ subject, signs }) {
    if (subject !== last?.subject) return true;
    const rest = signs === last.signs ? within(10_000, 50 * last.took, 60_000) : within(0, 5 * last.took, 15_000);
    return performance.now() - last.ended >= rest;
  }
  return keepFresh(async () => {
    const [described, started] = [describe(), performance.now()];
    if (document.hidden || !isDue(described)) return () => {};
    const draw = await load();
    const ended = performance.now();
    return () => {
      last = { ...described, ended, took: ended - started };
      draw();
    };
  }, (error) => {
    last = null;
    fail(error);
  });
}
