// Reads the graph of a CONSTRUCT or DESCRIBE as rows.

import { wholeLinesOf } from "./stream.js";

/** @import { Ending, Row, Sink, Term } from "./stream.js" */

export const N_TRIPLES = "application/n-triples";
const VARIABLES = ["subject", "predicate", "object"];

/**
 * @param {Response} response N-Triples in the server's canonical form.
 * @param {Sink} sink
 * @returns {Promise<Ending>}
 */
export async function readTriples(response, sink) {
  sink.head?.(VARIABLES);
  for await (const lines of wholeLinesOf(response)) {
    for (const line of lines.split("\n")) if (line !== "") sink.row(line, parseTriple);
  }
  return {};
}

/**
 * @param {string} line
 * @returns {Row}
 */
function parseTriple(line) {
  const [, ...terms] = /^(<[^>]*>|\S+) (<[^>]*>) (.*) \.$/s.exec(line) ?? [];
  return Object.fromEntries(terms.map((term, at) => [VARIABLES[at], parseTerm(term)]));
}

/**
 * @param {string} text
 * @returns {Term}
 */
function parseTerm(text) {
  if (text.startsWith("<")) return { type: "uri", value: text.slice(1, -1) };
  if (text.startsWith("_:")) return { type: "bnode", value: text.slice(2) };
  const [, string, language, datatype] = /^(".*")(?:@([\w-]+)|\^\^<(.*)>)?$/s.exec(text) ?? [];
  // Canonical N-Triples escapes nothing in a way that JSON does not.
  return { type: "literal", value: JSON.parse(string), "xml:lang": language, datatype };
}
