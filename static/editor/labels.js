// Nodes suggested by their labels, synonyms and ids, in the editors and in the fields that take nodes.

import { shorten } from "../language/prefixes.js";
import { dataset } from "../server/dataset.js";
import { findNodes } from "../server/search.js";
import { clipped } from "../ui/words.js";
import { Completion } from "./completion.js";

/** @import { Prefixes } from "../language/prefixes.js" */
/** @import { Found } from "../server/search.js" */
/** @import { Offer, Suggestion } from "./completion.js" */

/** A search for fewer letters than this would match too many labels. */
const LEAST_LENGTH = 3;
const LABEL_CHARACTERS = 100;

/** The last answer. What still fits of it is shown while the next is on its way. @type {Found[]} */
let recent = [];

/**
 * Some suggestions, and the nodes for the first of some phrases that any name holds.
 * @param {Suggestion[]} others
 * @param {{ phrase: string, from: number }[]} phrases
 * @param {Prefixes} prefixes Those that the nodes may be written with.
 * @returns {Offer}
 */
export function withLabels(others, phrases, prefixes) {
  // A character of Chinese or Japanese is a word.
  const sought = phrases.filter(
    ({ phrase }) => phrase.trim().length >= LEAST_LENGTH || /\p{Ideographic}/u.test(phrase),
  );
  if (sought.length === 0) return { now: others };
  /** @type {(nodes: Found[], from: number) => Suggestion[]} */
  const suggestions = (nodes, from) => {
    const labelled = nodes.map(({ iri, label, synonym, isObsolete }) => ({
      iri,
      text: shorten(iri, prefixes),
      label: clipped(synonym ? `${label} (${synonym})` : label, LABEL_CHARACTERS),
      detail: `${isObsolete ? "obsolete · " : ""}${shorten(iri, dataset.prefixes)}`,
      from,
    }));
    // A match that covers more of the typed text is likelier.
    return [...others, ...labelled].sort((a, b) => a.from - b.from);
  };
  const stillFitting = recent.filter(({ label, synonym }) =>
    (synonym ?? label).toLowerCase().includes(sought[0].phrase.toLowerCase()),
  );
  return {
    now: suggestions(stillFitting, sought[0].from),
    async later(signal) {
      for (const { phrase, from } of sought) {
        const found = await findNodes(phrase, signal);
        if (found.length > 0) return suggestions((recent = found), from);
      }
      return others;
    },
  };
}

/**
 * Suggests nodes in a field that lists some. What follows the last name with a colon is taken for a label,
 * and that name itself for an id while it is being typed.
 * @param {HTMLInputElement} field
 * @param {() => Prefixes} prefixes
 */
export function suggestNodesIn(field, prefixes) {
  const completion = new Completion(field, () => field.getBoundingClientRect());
  field.closest("label")?.after(completion.list);
  field.addEventListener("keydown", (event) => completion.take(event));
  field.addEventListener("input", () => {
    const before = field.value.slice(0, field.selectionStart ?? 0);
    const from = /\S+:\d+$/.exec(before)?.index ?? /^(.*:\S*)?\s*/.exec(before)?.[0].length ?? 0;
    completion.offer(withLabels([], [{ phrase: before.slice(from), from }], prefixes()));
  });
}

/**
 * Makes a field a search for one node.
 * @param {HTMLInputElement} field
 * @param {(iri: string) => void} show
 */
export function searchNodesIn(field, show) {
  const completion = new Completion(
    field,
    () => field.getBoundingClientRect(),
    ({ iri }) => iri && show(iri),
  );
  field.after(completion.list);
  field.addEventListener("keydown", (event) => completion.take(event));
  field.addEventListener("input", () =>
    completion.offer(withLabels([], [{ phrase: field.value.trim(), from: 0 }], dataset.prefixes)),
  );
}
