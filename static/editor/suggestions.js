// What could complete the name before the caret.

import { BUILT_IN, expand, localName, prefixesIn, shorten, terminalNames } from "../language/prefixes.js";
import { isKeyword, ruleNames, significant, tokenize } from "../language/tokens.js";
import { dataset } from "../server/dataset.js";
import { counted } from "../ui/words.js";
import { withLabels } from "./labels.js";

/** @import { Language, Token } from "../language/tokens.js" */
/** @import { Offer } from "./completion.js" */
/** @typedef {{ text: string, detail: string, aliases?: string[] }} Name */

const MOST = 50;
/** Suggestions come unasked after this many characters of a name. */
const EAGER_LENGTH = 2;
const KEYWORDS = `SELECT DISTINCT WHERE PREFIX PATH FILTER OPTIONAL UNION MINUS GRAPH VALUES BIND EXISTS ORDER GROUP
  HAVING LIMIT OFFSET COUNT CONSTRUCT DESCRIBE INSERT DELETE`.split(/\s+/);
/** Keywords that are not worth suggesting, and are no labels. A function is known by the bracket after its name. */
const OTHER_KEYWORDS =
  `A ADD ALL AS ASC ASK BASE BY CLEAR COPY CREATE DATA DEFAULT DESC DROP FALSE FROM IN MOVE NAMED NOT
  REDUCED SILENT TO TRUE UNDEF USING WITH`.split(/\s+/);

/**
 * @param {string} text
 * @param {number} caret
 * @param {Language} language
 * @param {boolean} asked Whether the user asked, or is only typing.
 * @returns {Offer}
 */
export function suggest(text, caret, language, asked) {
  const tokens = tokenize(text, language);
  const current = tokens.findLast(({ start }) => start < caret);
  if (/^(comment|string|variable|iri)$/.test(current?.kind ?? "")) return { now: [] };
  const typed = /^(name|word|number)$/.test(current?.kind ?? "") ? text.slice(current?.start, caret) : "";
  const from = caret - typed.length;
  const previous = significant(tokens).findLast(({ start }) => start < from);
  const isDeclaring = isKeyword(previous, "PREFIX");
  const all = isDeclaring ? declarations() : names(tokens, language, typed);
  const sought = typed.toLowerCase();
  const fitting = all.filter(({ text, aliases = [] }) =>
    [text, ...aliases].some((name) => name.toLowerCase().startsWith(sought)),
  );
  // After a whole name, Enter must start a new line.
  const isWhole = fitting.some(({ text }) => text === typed);
  const welcome = asked || (!isWhole && (typed.length >= EAGER_LENGTH || typed === ":"));
  const now = welcome ? fitting.slice(0, MOST).map(({ text, detail }) => ({ text, detail, from })) : [];
  if (isDeclaring || (isWhole && !asked)) return { now };
  const known = new Set(
    language === "sparql" ? [...KEYWORDS, ...OTHER_KEYWORDS] : all.map(({ text }) => text.toUpperCase()),
  );
  const prefixes = prefixesIn(tokens);
  const isId = /^[^:]+:\d/.test(typed) && expand(typed, prefixes) === typed;
  const starts = isId ? [from] : phraseStarts(tokens, caret, known);
  return withLabels(
    now,
    starts.map((start) => ({ from: start, phrase: text.slice(start, caret) })),
    prefixes,
  );
}

/**
 * A label may be several words. These are where one that ends at the caret might begin: at the first of the bare words
 * before it that means nothing else, or at the last.
 * @param {Token[]} tokens
 * @param {number} caret
 * @param {Set<string>} known In capitals.
 */
function phraseStarts(tokens, caret, known) {
  const before = tokens.filter(({ start }) => start < caret);
  const edge = before.findLastIndex(({ kind, text }) => !/^(word|number)$/.test(kind) && text !== " " && text !== "-");
  const words = before.slice(edge + 1).filter(({ kind, text }) => kind === "word" && !known.has(text.toUpperCase()));
  const last = words.filter((word) => word === before.at(-1));
  return [...new Set([...words.slice(0, 1), ...last])].map(({ start }) => start);
}

/** @returns {Name[]} */
function declarations() {
  const undeclared = [...dataset.prefixes].filter(([prefix]) => !BUILT_IN.has(prefix));
  return undeclared.map(([prefix, namespace]) => ({ text: `${prefix} <${namespace}>`, detail: "" }));
}

/**
 * @param {Token[]} tokens
 * @param {Language} language
 * @param {string} typed
 * @returns {Name[]}
 */
function names(tokens, language, typed) {
  const prefixes = prefixesIn(tokens);
  const terminal = terminalNames(dataset.terminals, prefixes);
  /** @type {(iri: string, detail: string) => Name} */
  const named = (iri, detail) => ({
    text: language === "grammar" ? terminal(iri) : shorten(iri, prefixes),
    detail,
    aliases: [localName(iri), shorten(iri, prefixes), shorten(iri, dataset.prefixes)],
  });
  /** @type {(texts: Iterable<string>, detail: string) => Name[]} */
  const described = (texts, detail) => [...texts].map((text) => ({ text, detail, aliases: [localName(text)] }));
  return [
    ...described(ruleNames(tokens), "rule"),
    ...dataset.rules.map(({ name }) => named(name, "rule")),
    ...(dataset.stats?.predicates ?? []).map(({ iri, edges }) => named(iri, counted(edges, "edge"))),
    ...[...prefixes].filter(([text]) => text !== typed).map(([text, detail]) => ({ text, detail })),
    ...(language === "grammar"
      ? described(["epsilon"], "the empty path")
      : [...described(["kp:length", "kp:maxLength", "kp:path"], "(rule, from, to)"), ...described(KEYWORDS, "")]),
  ];
}
