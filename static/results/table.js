// The rows of an answer, a page at a time. It keeps the first of them and counts the rest.

import { labelsOf } from "../server/labels.js";
import { element, fill, find } from "../ui/dom.js";
import { clipped, number } from "../ui/words.js";
import { cellOf, nodeLink } from "./terms.js";

/** @import { Prefixes } from "../language/prefixes.js" */
/** @import { Row } from "../server/stream.js" */

const PAGE_ROWS = 100;
const MOST_ROWS = 10_000;
const MOST_CHARACTERS = 50_000_000;
const LABEL_CHARACTERS = 100;

const holder = find("table", HTMLElement);
const pager = find("pager", HTMLElement);
const previous = find("previous-page", HTMLButtonElement);
const next = find("next-page", HTMLButtonElement);

/**
 * Puts something else where the table stands.
 * @param {Element[]} content
 */
export function replaceTable(...content) {
  fill(holder, ...content);
  pager.hidden = true;
}

export class Table {
  /** Those kept. @type {Row[]} */
  rows = [];
  /** How many rows have come, including those that are not kept. */
  count = 0;
  /** @type {string[]} */
  variables = [];
  #characters = 0;
  #first = 0;
  /** Among the nodes of a row, the one that the arrow keys showed last. */
  #column = -1;
  #body = element("tbody");
  #prefixes;
  #onSelect;

  /**
   * @param {Prefixes} prefixes
   * @param {(row: Row, wantsPath: boolean) => void} onSelect
   */
  constructor(prefixes, onSelect) {
    this.#prefixes = prefixes;
    this.#onSelect = onSelect;
  }

  /**
   * @param {string} text
   * @param {(text: string) => Row} parse
   */
  add(text, parse) {
    if (this.count++ >= MOST_ROWS || this.#characters > MOST_CHARACTERS) return;
    this.#characters += text.length;
    this.rows.push(parse(text));
  }

  /** Shows what has come so far. */
  refresh() {
    const due = Math.min(PAGE_ROWS, this.rows.length - this.#first);
    if (this.#body.rows.length < due) this.#turnTo(this.#first);
    else if (due > 0) this.#showPager();
  }

  /**
   * Shows a row of the page as the selected one.
   * @param {number} index
   */
  mark(index) {
    for (const line of this.#body.rows) {
      const selected = line.sectionRowIndex === index;
      line.setAttribute("aria-selected", String(selected));
      line.tabIndex = selected ? 0 : -1;
    }
  }

  /**
   * @param {number} index
   * @param {boolean} wantsPath A click on a node asks for that node instead.
   */
  #select(index, wantsPath = true) {
    this.mark(index);
    this.#onSelect(this.page[index], wantsPath);
  }

  /**
   * Shows the next node of a row to the left (-1) or the right (1).
   * @param {number} index
   * @param {number} step
   */
  #showNode(index, step) {
    const nodes = [...this.#body.rows[index].querySelectorAll("span")].filter(({ dataset }) => dataset.node);
    this.#column = Math.max(0, Math.min(nodes.length - 1, this.#column + step));
    nodes[this.#column]?.click();
  }

  get page() {
    return this.rows.slice(this.#first, this.#first + PAGE_ROWS);
  }

  /** @param {number} first */
  #turnTo(first) {
    this.#first = first;
    const heads = ["#", ...this.variables].map((name) => element("th", { scope: "col" }, name));
    const lines = this.page.map((row, index) => this.#line(row, index));
    this.#body = element("tbody", {}, ...lines);
    const head = element("thead", {}, element("tr", {}, ...heads));
    fill(holder, element("table", { role: "grid", "aria-label": "Rows" }, head, this.#body));
    holder.scrollTop = 0;
    this.#showPager();
    this.#addLabels(this.page, lines);
  }

  /**
   * @param {Row} row
   * @param {number} index
   */
  #line(row, index) {
    /** @param {KeyboardEvent} event */
    const keydown = (event) => {
      if (event.key === "ArrowLeft" || event.key === "ArrowRight")
        return this.#showNode(index, event.key === "ArrowLeft" ? -1 : 1);
      const last = this.#body.rows.length - 1;
      const target = { ArrowUp: index - 1, ArrowDown: index + 1, Home: 0, End: last, Enter: index, " ": index }[
        event.key
      ];
      if (target === undefined || target < 0 || target > last) return;
      event.preventDefault();
      this.#select(target);
      this.#body.rows[target].focus();
    };
    /** @param {{ target: Element }} event */
    const click = ({ target }) => this.#select(index, !target.closest("[data-node]"));
    return element(
      "tr",
      { tabindex: index === 0 ? 0 : -1, click, keydown },
      element("th", { scope: "row" }, number(this.#first + index + 1)),
      ...this.#terms(row).map((term) => cellOf(term, this.#prefixes)),
    );
  }

  /**
   * A variable may be called `constructor`, which every object seems to have.
   * @param {Row} row
   */
  #terms(row) {
    return this.variables.map((name) => (Object.hasOwn(row, name) ? row[name] : undefined));
  }

  #showPager() {
    const end = this.#first + this.#body.rows.length;
    const partial = this.rows.length < this.count;
    const total = `${partial ? "the first " : ""}${number(this.rows.length)}`;
    const advice = partial ? "; a download has all" : "";
    find("page-range", HTMLElement).textContent = `${number(this.#first + 1)}–${number(end)} of ${total}${advice}`;
    pager.hidden = this.count <= this.#body.rows.length;
    previous.disabled = this.#first === 0;
    next.disabled = end === this.rows.length;
    previous.onclick = () => this.#turnTo(this.#first - PAGE_ROWS);
    next.onclick = () => this.#turnTo(end);
  }

  /**
   * @param {Row[]} rows
   * @param {HTMLTableRowElement[]} lines
   */
  async #addLabels(rows, lines) {
    const labels = await labelsOf(rows.flatMap((row) => this.#terms(row)));
    rows.forEach((row, index) => {
      const terms = this.#terms(row);
      terms.forEach((term, column) => {
        const label = term?.type === "uri" && labels.get(term.value);
        if (!term || !label || terms.some((other) => other?.value === label)) return;
        lines[index].cells[column + 1].append(
          " ",
          element("bdi", { class: "label", ...nodeLink(term) }, clipped(label, LABEL_CHARACTERS)),
        );
      });
    });
  }
}
