// Turns the mouse, fingers and keys into what they mean for the map. The page's own scrolling, by
// wheel or by one finger, is left alone.

import { clamp } from "./view.js";

/** A pointer that moves less than this has tapped. */
const TAP_PIXELS = 6;
const KEY_PIXELS = 60;
const REACH = { mouse: 10, other: 20 };
export const ZOOM_STEP = 2;

/** `map` has the functions `move`, `zoom`, `fit`, `hover`, `pick`, `pickNextProblem` and `openPicked`. */
export function listen(canvas, map) {
  const pointers = new Map();
  let travelled = 0;

  function spotOf({ clientX, clientY }) {
    const box = canvas.getBoundingClientRect();
    return { left: clientX - box.left, top: clientY - box.top };
  }
  const aimOf = (event) => ({ ...spotOf(event), reach: REACH[event.pointerType] ?? REACH.other });

  /** The middle of the first two pointers, and how far apart they are. */
  function grip() {
    const [a, b = a] = pointers.values();
    return { left: (a.left + b.left) / 2, top: (a.top + b.top) / 2, gap: Math.hypot(a.left - b.left, a.top - b.top) };
  }

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, spotOf(event));
    travelled = pointers.size > 1 ? Infinity : 0;
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return map.hover(aimOf(event));
    const before = grip();
    pointers.set(event.pointerId, spotOf(event));
    const { left, top, gap } = grip();
    travelled += Math.hypot(left - before.left, top - before.top);
    if (travelled < TAP_PIXELS) return;
    map.move(left - before.left, top - before.top);
    if (gap > 0 && before.gap > 0) map.zoom(gap / before.gap, left, top);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled < TAP_PIXELS) map.pick(aimOf(event));
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => map.hover(null));
  canvas.addEventListener("touchmove", (event) => {
    if (event.targetTouches.length > 1 && event.cancelable) event.preventDefault();
  }, { passive: false });

  const zoomAt = (factor, event) => map.zoom(factor, spotOf(event).left, spotOf(event).top);
  canvas.addEventListener("dblclick", (event) => zoomAt(ZOOM_STEP, event));
  // A pinch on a touchpad comes as the wheel with Ctrl.
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : event.deltaY * 30;
    zoomAt(Math.exp(-clamp(-40, pixels, 40) / 100), event);
  }, { passive: false });

  const keys = {
    ArrowLeft: () => map.move(KEY_PIXELS, 0),
    ArrowRight: () => map.move(-KEY_PIXELS, 0),
    ArrowUp: () => map.move(0, KEY_PIXELS),
    ArrowDown: () => map.move(0, -KEY_PIXELS),
    "+": () => map.zoom(ZOOM_STEP),
    "=": () => map.zoom(ZOOM_STEP),
    "-": () => map.zoom(1 / ZOOM_STEP),
    0: map.fit,
    n: map.pickNextProblem,
    N: map.pickNextProblem,
    Enter: map.openPicked,
    Escape: () => map.pick(null),
  };
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(keys, event.key)) return;
    event.preventDefault();
    keys[event.key]();
  });
}
