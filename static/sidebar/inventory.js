// What the store holds: its totals, rules, predicates and named graphs.

import { insertPredicate } from "../editor/form.js";
import { shorten } from "../language/prefixes.js";
import { dataset } from "../server/dataset.js";
import { element, fill, find } from "../ui/dom.js";
import { counted, number } from "../ui/words.js";

/** @import { Stats } from "../server/dataset.js" */

/** A list shows this many entries, and a filter finds the rest. */
const MOST_SHOWN = 100;

/** @param {Stats} stats */
export function showInventory({ triples, nodes, predicates, named_graphs }) {
  find("summary", HTMLElement).textContent = counted(triples, "triple");
  const totals = Object.entries({ triples, nodes, predicates: predicates.length }).map(([name, count]) =>
    element("div", {}, element("strong", {}, number(count)), ` ${name}`),
  );
  fill(find("totals", HTMLElement), ...totals);
  fill(
    find("inventory", HTMLElement),
    dataset.rules.length > 0 &&
      listing(
        "Rules",
        dataset.rules.map(({ name, text }) => ({ iri: name, text })),
        insertPredicate,
      ),
    listing(
      "Predicates",
      predicates.map(({ iri, edges }) => ({ iri, count: edges })),
      insertPredicate,
    ),
    listing(
      "Named graphs",
      named_graphs.map(({ iri, triples }) => ({ iri, count: triples })),
    ),
  );
  const names = named_graphs.slice(0, MOST_SHOWN).map(({ iri }) => element("option", { value: iri }));
  fill(find("graph-names", HTMLElement), ...names);
}

/**
 * @param {string} title
 * @param {{ iri: string, count?: number, text?: string }[]} items
 * @param {(iri: string) => void} [insert]
 */
function listing(title, items, insert) {
  const most = items.reduce((most, { count = 0 }) => Math.max(most, count), 1);
  const named = items.map((item) => ({ ...item, name: shorten(item.iri, dataset.prefixes) }));
  const list = element("div");
  /** @param {string} sought */
  const show = (sought) => {
    const matching = named.filter(({ iri, name }) => `${iri} ${name}`.toLowerCase().includes(sought.toLowerCase()));
    const lines = matching.slice(0, MOST_SHOWN).map(({ iri, name, count, text }) => {
      const line = element(
        insert ? "button" : "div",
        { class: "tally", title: text ?? (insert ? `Insert ${iri}` : iri), click: insert && (() => insert(iri)) },
        element("code", {}, name),
        count !== undefined && element("span", {}, number(count)),
      );
      line.style.setProperty("--share", `${(100 * (count ?? 0)) / most}%`);
      return line;
    });
    const rest = matching.length - lines.length;
    const note = rest > 0 ? `and ${number(rest)} more` : lines.length === 0 && "None";
    fill(list, ...lines, note && element("p", { class: "aside" }, note));
  };
  show("");
  const label = `Filter ${title.toLowerCase()}`;
  const input = (/** @type {{ target: HTMLInputElement }} */ { target }) => show(target.value);
  const filter =
    items.length > 12 && element("input", { type: "search", placeholder: label, "aria-label": label, input });
  return element("section", { "aria-label": title }, element("h2", {}, title), filter, list);
}
