// The plan of a SPARQL query, from the `explain` member of its answer.

import { shorten } from "../language/prefixes.js";
import { element, placeholder } from "../ui/dom.js";
import { duration, number } from "../ui/words.js";

/** @import { Prefixes } from "../language/prefixes.js" */
/**
 * @typedef {object} Step
 * @property {string} operator
 * @property {string} detail
 * @property {number} estimated_rows
 * @property {number} rows
 * @property {number} solutions
 * @property {number} time_ms
 * @property {Step[][]} subplans
 */

const GUIDE =
  "Each step takes the rows of the one above it. What is indented runs within the step above, whose time includes it. " +
  "Solutions that differ only in variables which nothing reads travel as one row.";

/**
 * @param {Step[] | undefined} plan
 * @param {Prefixes} prefixes
 */
export function drawPlan(plan, prefixes) {
  if (!plan?.length) return [placeholder("A SELECT or ASK with a pattern has a plan.")];
  const columns = ["Step", "Estimated", "Rows", "Solutions", "Time"];
  const head = element("tr", {}, ...columns.map((name) => element("th", { scope: "col" }, name)));
  return [
    element("table", {}, element("thead", {}, head), element("tbody", {}, ...rowsOf(plan, 0, prefixes))),
    element("p", { class: "footnote" }, GUIDE),
  ];
}

/**
 * @param {Step[]} steps
 * @param {number} depth
 * @param {Prefixes} prefixes
 * @returns {HTMLElement[]}
 */
function rowsOf(steps, depth, prefixes) {
  return steps.flatMap((step, at) => {
    const name = element(
      "td",
      { class: depth > 0 && at === 0 && "first" },
      element("strong", {}, step.operator),
      " ",
      element("code", {}, ...unbroken(abbreviated(step.detail, prefixes))),
    );
    name.style.setProperty("--depth", String(depth));
    const figures = [...[step.estimated_rows, step.rows, step.solutions].map(number), duration(step.time_ms)];
    const row = element("tr", {}, name, ...figures.map((figure) => element("td", {}, figure)));
    return [row, ...step.subplans.flatMap((subplan) => rowsOf(subplan, depth + 1, prefixes))];
  });
}

/**
 * @param {string} detail
 * @param {Prefixes} prefixes
 */
function abbreviated(detail, prefixes) {
  // A string is matched too, so that what looks like an IRI within it stays as it is.
  return detail.replace(/"(?:[^"\\]|\\.)*"|<([^<>\s]+)>/g, (text, iri) => (iri ? shorten(iri, prefixes) : text));
}

/**
 * A browser would break a line between a variable and its question mark.
 * @param {string} text
 */
function unbroken(text) {
  return text.split(/( )/).map((word) => (word === " " ? word : element("span", {}, word)));
}
