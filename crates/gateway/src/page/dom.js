// Builds elements, and brings the page up to date in place. Strings only ever become text nodes.

import { inert } from "./inert.js";

const SVG_TAGS = new Set(["svg", "path", "rect"]);

/** An element. Attributes and children that are null, undefined or false are left out. */
export function h(tag, attributes, ...children) {
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (isPresent(value)) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity).filter(isPresent)) {
    element.append(typeof child === "string" ? inert(child) : child);
  }
  return element;
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}

/** Gives the element `id` these children, changing only what differs: focus and selection stay. */
export function show(id, ...children) {
  patchChildren(document.getElementById(id), h("div", {}, children));
}

function patchChildren(present, wanted) {
  const nodes = [...wanted.childNodes];
  nodes.forEach((node, index) => {
    const old = present.childNodes[index];
    if (!old) present.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (!old.isEqualNode(node)) patch(old, node);
  });
  while (present.childNodes.length > nodes.length) present.lastChild.remove();
}

function patch(present, wanted) {
  if (present.nodeType === Node.TEXT_NODE) {
    present.data = wanted.data;
    return;
  }
  for (const name of present.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) present.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (present.getAttribute(name) !== value) present.setAttribute(name, value);
  }
  patchChildren(present, wanted);
}
