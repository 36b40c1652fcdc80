// Text that cannot reorder or hide anything. Unprintable characters become escapes, as in the log.

const JOINER = /[\u200c\u200d]/u.source;
// The scripts that join begin with Arabic. Latin, Greek and Cyrillic come before it.
const JOINING = /[^\0-\u05ff\p{Cf}\p{DI}]/u.source;

/** Invisible characters that belong to a word or an emoji, and line breaks. */
const SPELLING = [
  `(?<=${JOINING})${JOINER}|(?<!${JOINER})${JOINER}(?=${JOINING})`,
  /(?<=[©®]|[^\0-\u0fff\p{Cf}\p{DI}])\p{Variation_Selector}|(?<=[#*0-9])\ufe0f(?=\u20e3)/u.source,
  /\u{1f3f4}[\u{e0030}-\u{e0039}\u{e0061}-\u{e007a}]{3,7}\u{e007f}/u.source,
  /\r?\n/u.source,
].join("|");

const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{DI}\ufff9-\ufffb\u{13430}-\u{1343f}]/u.source;
const EITHER = new RegExp(`(${SPELLING})|${UNPRINTABLE}`, "gu");

// Right-to-left text needs direction marks round numbers and Latin words. A mark acts as one letter.
const RIGHT_TO_LEFT = /[\u05d0-\u05f2\u0620-\u08c9\ufb1d-\ufdfb\ufe70-\ufefc]/u;
const MARKS = ["\u200e", "\u200f", "\u061c"];

const NAMED = { "\r": "\\r", "\t": "\\t" };

export function inert(text) {
  const keepsMarks = RIGHT_TO_LEFT.test(text);
  return text.replace(EITHER, (found, spelling) => {
    if (spelling || (keepsMarks && MARKS.includes(found))) return found;
    return NAMED[found] ?? `\\u{${found.codePointAt(0).toString(16)}}`;
  });
}
