// The class expressions of OWL at a node. They are trees of blank nodes, and are read out as words.

import { BUILT_IN, localName, shorten } from "../language/prefixes.js";
import { inAnyGraph } from "./dataset.js";
import { select } from "./stream.js";

/** @import { Term } from "./stream.js" */
/** @typedef {(string | Term | { relation: Term })[]} Words A string is a keyword or a bracket. */
/** @typedef {Map<string, Term>} Facts Those of one node, by the short name of their predicate. */

const MOST_TRIPLES = 2000;
/** Blank nodes may form a cycle, so an expression is cut off after this many of them. */
const MOST_NODES = 400;
const LISTS = new Map([
  ["owl:intersectionOf", "and"],
  ["owl:unionOf", "or"],
  ["owl:oneOf", "or"],
]);
const FILLERS = new Map([
  ["owl:someValuesFrom", "some"],
  ["owl:allValuesFrom", "only"],
  ["owl:hasValue", "value"],
]);
const CARDINALITIES = new Map([
  ["owl:cardinality", "exactly"],
  ["owl:qualifiedCardinality", "exactly"],
  ["owl:minCardinality", "at least"],
  ["owl:minQualifiedCardinality", "at least"],
  ["owl:maxCardinality", "at most"],
  ["owl:maxQualifiedCardinality", "at most"],
]);
const PARTS = [...LISTS.keys(), ...FILLERS.keys(), "owl:complementOf", "owl:onClass", "rdf:first", "rdf:rest"];

/**
 * The expressions that a class is equivalent to, and those that it is a subclass of. A restriction with a named filler
 * is not among them, since it is shown as an edge.
 * @param {string} iri One that a query can spell.
 * @param {AbortSignal} signal
 * @returns {Promise<{ definitions: Words[], parents: Words[] }>}
 */
export async function expressionsAt(iri, signal) {
  // In the first version of OWL a class has its intersection itself.
  const pattern = `{ <${iri}> ?via ?root VALUES ?via { owl:equivalentClass rdfs:subClassOf } FILTER(isBlank(?root)) }
    UNION { <${iri}> ${[...LISTS.keys()].join("|")} [] BIND(<${iri}> AS ?root) }
    ?root (${PARTS.join("|")})* ?node . ?node ?predicate ?object FILTER(isBlank(?node) || ?node = ?root)`;
  const rows = await select(`SELECT DISTINCT * { ${inAnyGraph(pattern)} } LIMIT ${MOST_TRIPLES}`, signal);
  /** @type {Map<string, Facts>} */
  const nodes = new Map();
  /** @type {Map<string, string>} */
  const roots = new Map();
  for (const { via, root, node, predicate, object } of rows) {
    if (!root || !node || !predicate || !object) continue;
    nodes.set(node.value, (nodes.get(node.value) ?? new Map()).set(shorten(predicate.value, BUILT_IN), object));
    roots.set(root.value, localName(via?.value ?? "equivalentClass"));
  }
  /** @param {string} wanted */
  const spelt = (wanted) =>
    [...roots]
      .filter(([root, via]) => via === wanted && !isEdge(nodes.get(root)))
      .map(([root]) => new Speller(nodes).whole(root));
  return { definitions: spelt("equivalentClass"), parents: spelt("subClassOf") };
}

/** @param {Facts | undefined} facts */
const isEdge = (facts) => [...FILLERS.keys()].some((name) => facts?.has(name) && facts.get(name)?.type !== "bnode");

class Speller {
  #nodes;
  #visits = 0;

  /** @param {Map<string, Facts>} nodes */
  constructor(nodes) {
    this.#nodes = nodes;
  }

  /**
   * @param {string} node
   * @returns {Words}
   */
  whole(node) {
    const facts = this.#visit(node);
    /** @type {(keywords: Map<string, string>) => [string, Term | undefined] | undefined} */
    const first = (keywords) => {
      const found = [...keywords].find(([name]) => facts?.has(name));
      return found && [found[1], facts?.get(found[0])];
    };
    const [list, restriction] = [first(LISTS), first(FILLERS) ?? first(CARDINALITIES)];
    const [relation, complement, qualifier] = ["onProperty", "complementOf", "onClass"].map((name) =>
      facts?.get(`owl:${name}`),
    );
    if (list)
      return this.#members(list[1]).flatMap((member, at) => [...(at > 0 ? [list[0]] : []), ...this.#part(member)]);
    if (complement) return ["not", ...this.#part(complement)];
    if (!relation || !restriction) return ["…"];
    return [{ relation }, restriction[0], ...this.#part(restriction[1]), ...(qualifier ? this.#part(qualifier) : [])];
  }

  /**
   * @param {Term | undefined} term
   * @returns {Words}
   */
  #part(term) {
    if (term?.type !== "bnode") return [term ?? "…"];
    const words = this.whole(term.value);
    return words.includes("and") || words.includes("or") ? ["(", ...words, ")"] : words;
  }

  /**
   * A list that is cut off ends in an undefined member.
   * @param {Term | undefined} cell
   */
  #members(cell) {
    const members = [];
    while (cell?.type === "bnode") {
      const facts = this.#visit(cell.value);
      members.push(facts?.get("rdf:first"));
      cell = facts?.get("rdf:rest");
    }
    return members;
  }

  /** @param {string} node */
  #visit(node) {
    return this.#visits++ < MOST_NODES ? this.#nodes.get(node) : undefined;
  }
}
