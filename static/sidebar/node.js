// One node: its definition and its parents, questions about its relatives, and then all its other edges.

import { searchNodesIn } from "../editor/labels.js";
import { relativesOf } from "../editor/relatives.js";
import { BUILT_IN, localName, shorten } from "../language/prefixes.js";
import { dataset, SUBCLASS } from "../server/dataset.js";
import { expressionsAt } from "../server/expressions.js";
import { LABEL_PREDICATES, labelsOf } from "../server/labels.js";
import { bundlesAt } from "../server/neighbours.js";
import { element, fill, find, placeholder } from "../ui/dom.js";
import { messageOf, notice } from "../ui/notices.js";
import { clipped, number } from "../ui/words.js";
import { lineOfWords, linesOf, MOST_CHARACTERS, MOST_LINES } from "./lines.js";

/** @import { Draft } from "../language/draft.js" */
/** @import { Words } from "../server/expressions.js" */
/** @import { Bundle } from "../server/neighbours.js" */

const MOST_BUNDLES = 50;
const DEFINITION_CHARACTERS = 2000;
/** The blank nodes at the ends of these are class expressions, which are shown in words. */
const EXPRESSED = /^(rdfs:subClassOf|owl:(equivalentClass|intersectionOf|unionOf|oneOf))$/;

const panel = find("node", HTMLElement);
let looking = new AbortController();

/**
 * Shows any node on the page that is clicked, or found by the panel's search.
 * @param {() => void} reveal Brings the panel into view.
 * @param {(draft: Draft) => void} open
 */
export function showClickedNodes(reveal, open) {
  fill(panel, placeholder("Find a node, or click one in a table or a path, to see its definition and edges."));
  /** @param {string} iri */
  const show = async (iri) => {
    looking.abort();
    const { signal } = (looking = new AbortController());
    const hadFocus = panel.contains(document.activeElement);
    reveal();
    panel.setAttribute("aria-busy", "true");
    const content = await describe(iri, open, signal).catch((error) => [notice("error", messageOf(error))]);
    if (signal.aborted) return;
    fill(panel, ...content);
    panel.parentElement?.scrollTo(0, 0);
    panel.setAttribute("aria-busy", "false");
    if (hadFocus) panel.focus({ preventScroll: true });
  };
  searchNodesIn(find("search", HTMLInputElement), show);
  document.addEventListener("click", ({ target }) => {
    const iri = target instanceof Element && target.closest("[data-node]")?.getAttribute("data-node");
    if (iri) show(iri);
  });
}

/**
 * @param {string} iri
 * @param {(draft: Draft) => void} open
 * @param {AbortSignal} signal
 */
async function describe(iri, open, signal) {
  const [all, incoming, expressions] = await Promise.all([
    bundlesAt(iri, "out", signal),
    bundlesAt(iri, "in", signal),
    expressionsAt(iri, signal),
  ]);
  const byRole = Object.groupBy(all.flatMap(withoutExpressions), roleOf);
  const { labels: names = [], definitions = [], equivalents = [], parents = [], links = [], texts = [] } = byRole;
  const outgoing = [...links, ...texts];
  parents.sort((a, b) => Number(a.kind !== undefined) - Number(b.kind !== undefined));
  const shown = [equivalents, parents, outgoing, incoming].flatMap((bundles) => bundles.slice(0, MOST_BUNDLES));
  const words = [...expressions.definitions, ...expressions.parents].flat().filter((word) => typeof word !== "string");
  const labels = await labelsOf([
    { type: "uri", value: iri },
    ...shown.flatMap(({ predicate, others }) => [predicate, ...others.slice(0, MOST_LINES)]),
    ...words.map((word) => ("relation" in word ? word.relation : word)),
  ]);
  const isObsolete = texts.some(
    (bundle) => carrierOf(bundle) === "owl:deprecated" && bundle.others[0].value === "true",
  );
  const prose = definitions.flatMap(({ others }) => others.slice(0, MOST_LINES));
  const questions = relativesOf(iri).map(([title, draft]) => element("button", { click: () => open(draft) }, title));
  return [
    element("h3", {}, element("bdi", {}, clipped(labels.get(iri) ?? localName(iri), MOST_CHARACTERS))),
    element(
      "p",
      { class: "uri", title: iri },
      shorten(iri, dataset.prefixes),
      isObsolete && element("strong", {}, " obsolete"),
    ),
    ...prose.map(({ value }) =>
      element("p", { class: "definition", dir: "auto" }, clipped(value, DEFINITION_CHARACTERS)),
    ),
    section("Equivalent to", equivalents, labels, expressions.definitions),
    section("Parents", parents, labels, expressions.parents),
    element("div", { class: "actions" }, ...questions),
    section("Labels", names, labels),
    section("Edges out", outgoing, labels),
    section("Edges in", incoming, labels),
  ];
}

/**
 * The short name of the predicate by which the edges or restrictions hang on their node.
 * @param {Bundle} bundle
 */
const carrierOf = ({ predicate, via }) => shorten((via ?? predicate).value, BUILT_IN);

/**
 * @param {Bundle} bundle
 * @returns {Bundle[]}
 */
function withoutExpressions(bundle) {
  const others = bundle.others.filter(({ type }) => type !== "bnode" || !EXPRESSED.test(carrierOf(bundle)));
  const count = bundle.count - bundle.others.length + others.length;
  return count > 0 ? [{ ...bundle, others, count }] : [];
}

/** @param {Bundle} bundle */
function roleOf(bundle) {
  const [carrier, isText] = [bundle.via ?? bundle.predicate, bundle.others[0]?.type === "literal"];
  if (LABEL_PREDICATES.includes(carrier.value)) return "labels";
  if (isText && ["IAO:0000115", "skos:definition"].includes(carrierOf(bundle))) return "definitions";
  if (carrierOf(bundle) === "owl:equivalentClass") return "equivalents";
  if (carrier.value === SUBCLASS || carrierOf(bundle) === "skos:broader") return "parents";
  return isText ? "texts" : "links";
}

/**
 * A section of the view, or nothing if it would be empty.
 * @param {string} title
 * @param {Bundle[]} bundles
 * @param {Map<string, string>} labels
 * @param {Words[]} expressions
 */
function section(title, bundles, labels, expressions = []) {
  const lines = [
    ...bundles.slice(0, MOST_BUNDLES).flatMap((bundle) => linesOf(bundle, labels)),
    ...expressions.map((words) => lineOfWords(words, labels)),
  ];
  const rest = bundles.length - MOST_BUNDLES;
  const note = rest > 0 && element("p", { class: "aside" }, `and ${number(rest)} more predicates`);
  const heading = element("h2", {}, title);
  return lines.length > 0 && element("section", { "aria-label": title }, heading, element("ul", {}, ...lines), note);
}
