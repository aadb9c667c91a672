// OWL says "part of" in two edges, through a blank restriction. People read it as one.

import { BUILT_IN, expand, isWritable, localName, shorten } from "../language/prefixes.js";
import { dataset, inAnyGraph, SUBCLASS } from "./dataset.js";
import { select } from "./stream.js";

/** @import { Path } from "./witness.js" */

const [ON_PROPERTY, SOME] = ["owl:onProperty", "owl:someValuesFrom"].map((name) => expand(name, BUILT_IN));
/** A path with more steps than this is drawn abridged anyway. */
const MOST_FOLDED = 200;

/** Many ontologies use these relations without giving their labels. */
const OBO_RELATIONS = new Map([
  ["BFO:0000050", "part of"],
  ["BFO:0000051", "has part"],
  ["BFO:0000066", "occurs in"],
  ["RO:0002202", "develops from"],
  ["RO:0002211", "regulates"],
  ["RO:0002212", "negatively regulates"],
  ["RO:0002213", "positively regulates"],
]);

/**
 * What to call an edge or a restriction with this property.
 * @param {string} iri
 * @param {Map<string, string>} labels
 */
export const relationName = (iri, labels) =>
  labels.get(iri) || OBO_RELATIONS.get(shorten(iri, BUILT_IN)) || localName(iri);

export const hasRestrictions = () => dataset.predicates.includes(ON_PROPERTY);

/**
 * The path with one step, on the restriction's property, for each way through an existential restriction.
 * @param {Path} path
 * @param {AbortSignal} signal
 * @returns {Promise<Path>}
 */
export async function foldRestrictions({ nodes, steps }, signal) {
  const owners = steps.flatMap((step, at) =>
    entersRestriction({ nodes, steps }, at) ? [nodes[step.inverse ? at + 2 : at]] : [],
  );
  const names = owners
    .filter(({ type, value }) => type === "uri" && isWritable(value))
    .map(({ value }) => `<${value}>`);
  if (names.length === 0 || names.length > MOST_FOLDED) return { nodes, steps };
  // No request can name a blank node, so they are found from their classes.
  const pattern = `VALUES ?class { ${names.join(" ")} } ?class rdfs:subClassOf ?restriction . ?restriction owl:onProperty ?property`;
  const rows = await select(`SELECT * { ${inAnyGraph(pattern)} FILTER(isIRI(?property)) }`, signal);
  const properties = new Map(rows.map(({ restriction, property }) => [restriction?.value, property?.value]));
  /** @type {Path} */
  const folded = { nodes: [nodes[0]], steps: [] };
  for (let at = 0; at < steps.length; at++) {
    const predicate = entersRestriction({ nodes, steps }, at) && properties.get(nodes[at + 1].value);
    folded.steps.push(predicate ? { predicate, inverse: steps[at++].inverse, isFolded: true } : steps[at]);
    folded.nodes.push(nodes[at + 1]);
  }
  return folded;
}

/**
 * Whether this step and the next lead from a class to the filler of its restriction, or back.
 * @param {Path} path
 * @param {number} at
 */
function entersRestriction({ nodes, steps }, at) {
  const { inverse } = steps[at];
  const [first, second] = inverse ? [SOME, SUBCLASS] : [SUBCLASS, SOME];
  const isPair = steps[at].predicate === first && steps[at + 1]?.predicate === second;
  return isPair && steps[at + 1].inverse === inverse && nodes[at + 1].type === "bnode";
}
