// Queries for the relatives of a node, in the hierarchy of the loaded data.

import { shorten } from "../language/prefixes.js";
import { dataset, SUBCLASS } from "../server/dataset.js";
import { hasRestrictions } from "../server/restrictions.js";
import { declarationsFor } from "./starter.js";

/** @import { Draft } from "../language/draft.js" */
/** @import { Hierarchy } from "../server/dataset.js" */

/**
 * The queries for the relatives of a node, by their titles.
 * @param {string} iri One that a query can spell.
 * @returns {[string, Draft][]}
 */
export function relativesOf(iri) {
  /** @type {Hierarchy} */
  const { predicate, graph } = dataset.hierarchy ?? { predicate: SUBCLASS };
  const [node, edge] = [iri, predicate].map((iri) => shorten(iri, dataset.prefixes));
  const isClasses = predicate === SUBCLASS && hasRestrictions();
  const up = `${declarationsFor([node, edge], dataset.prefixes)}PATH kp:up = ${edge}${isClasses ? " / ![owl:onProperty]" : ""}\n`;
  /** @type {(variable: string, pattern: string, rules?: string) => Draft} */
  const draft = (variable, pattern, rules = "") => ({
    language: "sparql",
    text: `${up}${rules}\nSELECT ${variable}${graph ? ` FROM <${graph}>` : ""}\nWHERE { ${pattern} }`,
    options: {},
  });
  const closure = isClasses ? "(kp:up|kp:partOf)+" : "kp:up+";
  return [
    ["Ancestors", draft("?ancestor", `${node} ${closure} ?ancestor`)],
    ["Descendants", draft("?descendant", `?descendant ${closure} ${node}`)],
    [
      "Same generation",
      draft("?cousin", `${node} kp:cousin ?cousin`, "PATH kp:cousin = kp:up / kp:cousin? / ^kp:up\n"),
    ],
  ];
}
