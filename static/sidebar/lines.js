// The lines of the view of a node: one for each edge or class expression.

import { localName } from "../language/prefixes.js";
import { nameOf, nodeLink } from "../results/terms.js";
import { dataset } from "../server/dataset.js";
import { relationName } from "../server/restrictions.js";
import { element } from "../ui/dom.js";
import { clipped, number } from "../ui/words.js";

/** @import { Words } from "../server/expressions.js" */
/** @import { Bundle } from "../server/neighbours.js" */
/** @import { Term } from "../server/stream.js" */

export const MOST_LINES = 25;
export const MOST_CHARACTERS = 400;

/**
 * A line for each edge. Blank nodes, which have nothing to show, are only counted.
 * @param {Bundle} bundle
 * @param {Map<string, string>} labels
 */
export function linesOf({ predicate, kind, via, count, others }, labels) {
  /** @param {string} name */
  const inWords = (name) => (name === "intersectionOf" ? "in the definition of" : name);
  const relation = relationName(predicate.value, labels);
  const carrier = via && localName(via.value) !== "subClassOf" && localName(via.value);
  const parts =
    carrier === "intersectionOf" ? [`as ${relation}`, inWords(carrier)] : [carrier, inWords(relation), kind];
  const text = clipped(parts.filter(Boolean).join(" "), MOST_CHARACTERS);
  /** @param {Element} end */
  const line = (end) =>
    element("li", {}, element("bdi", { class: "relation", title: predicate.value }, text), " ", end);
  const named = others.slice(0, MOST_LINES).filter(({ type }) => type !== "bnode");
  const rest = count - named.length;
  const blank = /#annotated(Source|Target)$/.test(predicate.value) ? "annotated axioms" : "blank";
  const what = others.every(({ type }) => type === "bnode") && others.length === count ? blank : "more";
  const ends = named.map((term) => endOf(term, labels)).sort((a, b) => a.textContent.localeCompare(b.textContent));
  return [...ends, ...(rest > 0 ? [element("span", { class: "muted" }, `${number(rest)} ${what}`)] : [])].map(line);
}

/**
 * @param {Words} words
 * @param {Map<string, string>} labels
 */
export function lineOfWords(words, labels) {
  const shown = words.map((word) => {
    if (typeof word !== "string" && "type" in word) return endOf(word, labels);
    const text = typeof word === "string" ? word : relationName(word.relation.value, labels);
    return element("bdi", { class: "relation" }, clipped(text, MOST_CHARACTERS));
  });
  return element("li", {}, ...shown.flatMap((word, at) => (at > 0 ? [" ", word] : [word])));
}

/**
 * @param {Term} term
 * @param {Map<string, string>} labels
 */
function endOf(term, labels) {
  const name = clipped(nameOf(term, dataset.prefixes), MOST_CHARACTERS);
  if (term.type !== "uri") {
    return element(
      "span",
      {},
      element("bdi", {}, name),
      term["xml:lang"] && element("small", {}, ` @${term["xml:lang"]}`),
    );
  }
  const label = labels.get(term.value);
  const text = label && element("bdi", {}, `${clipped(label, MOST_CHARACTERS)} `);
  return element("button", { class: "link", ...nodeLink(term) }, text, element("span", { class: "uri" }, name));
}
