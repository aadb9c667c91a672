// The examples of `queries/`.

import { BUILT_IN, localName, shorten } from "../language/prefixes.js";
import { isGrammarKeyword, ruleNames, tokenize } from "../language/tokens.js";
import { dataset } from "../server/dataset.js";
import { element, fill, find } from "../ui/dom.js";

/** @import { Draft } from "../language/draft.js" */
/** @typedef {{ file: string, title: string, asks: string, text: string }} Example */

/** The examples that come first, in this order. The rest follow by name. */
const LEADING = ["same-generation", "nearest-cousins", "show-the-path", "balanced-paths"];
/** What some recipes read besides the hierarchy. */
const OF_ANNOTATIONS = ["annotated", "inSubset"];

/**
 * @param {Example[]} examples
 * @param {(draft: Draft) => void} open
 */
export function showGallery(examples, open) {
  /** @type {(example: Example, language: Draft["language"], lacking?: string[]) => HTMLElement} */
  const entry = ({ title, asks, text }, language, lacking = []) =>
    element(
      "button",
      { class: "entry", click: () => open({ language, text, options: {} }) },
      element("strong", {}, title),
      element("span", {}, asks),
      lacking.length > 0 && element("small", {}, `For data with edges labelled ${lacking.join(", ")}`),
    );
  /** @param {Example} example */
  const lead = ({ file }) => LEADING.findIndex((name) => file.endsWith(`${name}.rq`)) + 1 || LEADING.length + 1;
  const queries = examples.filter(({ file }) => file.startsWith("sparql/")).sort((a, b) => lead(a) - lead(b));
  const labels = new Set(dataset.predicates.map(localName).flatMap((name) => [name, name.replace(/_\d+$/, "_i")]));
  const grammars = examples
    .filter(({ file }) => file.endsWith(".cfg"))
    .map((example) => ({ example, lacking: terminalsOf(example.text).filter((name) => !labels.has(name)) }))
    .sort((a, b) => a.lacking.length - b.lacking.length);
  const sections = [
    [
      element("h2", {}, "Queries on the tree of life"),
      !dataset.isDemo && element("p", { class: "aside" }, "These ask about the data of kronpath serve --demo."),
      ...queries.map((example) => entry(example, "sparql")),
    ],
    [
      element("h2", {}, "Standard grammars"),
      ...grammars.map(({ example, lacking }) => entry(example, "grammar", lacking)),
    ],
  ];
  const recipes = examples
    .filter(({ file }) => file.startsWith("ontology/") && dataset.classes.length > 0)
    .map((example) => {
      const lacking = OF_ANNOTATIONS.filter((name) => example.text.includes(`:${name}`) && !labels.has(name));
      return entry({ ...example, text: withLoadedClasses(example.text) }, "sparql", lacking);
    });
  fill(
    find("examples", HTMLElement),
    recipes.length > 0 && element("h2", {}, "Recipes for this ontology"),
    ...recipes,
    ...(dataset.isDemo ? sections : sections.reverse()).flat(),
  );
}

/**
 * A recipe with classes of the data in place of those of the tutorial.
 * @param {string} recipe
 */
function withLoadedClasses(recipe) {
  let next = 0;
  return recipe.replace(/FLOWER:\d+/g, () => shorten(dataset.classes[next++ % dataset.classes.length], BUILT_IN));
}

/** @param {string} grammar */
function terminalsOf(grammar) {
  const tokens = tokenize(grammar, "grammar");
  const rules = ruleNames(tokens);
  const words = tokens.filter((token) => token.kind === "word" && !rules.has(token.text) && !isGrammarKeyword(token));
  return [...new Set(words.map(({ text }) => text))];
}
