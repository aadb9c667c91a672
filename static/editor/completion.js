// The list of suggestions at the caret.

import { element, fill } from "../ui/dom.js";

/** @import { Suggestion } from "./suggestions.js" */

export class Completion {
  list;
  #field;
  /** @type {Suggestion[]} */
  #suggestions = [];
  #active = 0;
  #onAccept = (/** @type {string} */ _) => {};

  /** @param {HTMLTextAreaElement} field */
  constructor(field) {
    this.#field = field;
    const id = `${field.id}-suggestions`;
    this.list = element("ul", { id, class: "suggestions", role: "listbox", "aria-label": "Suggestions", hidden: true });
    // A click must leave the focus in the field.
    this.list.addEventListener("mousedown", (event) => event.preventDefault());
    field.setAttribute("aria-controls", id);
    field.setAttribute("aria-autocomplete", "list");
    for (const event of ["blur", "click"]) field.addEventListener(event, () => this.close());
  }

  /**
   * @param {Suggestion[]} suggestions
   * @param {DOMRect} place
   * @param {(text: string) => void} onAccept
   */
  open(suggestions, place, onAccept) {
    this.#suggestions = suggestions;
    this.#onAccept = onAccept;
    const items = suggestions.map(({ text, detail }, index) =>
      element(
        "li",
        { id: `${this.list.id}-${index}`, role: "option", click: () => this.#accept(index) },
        element("span", {}, text),
        element("span", { class: "muted" }, detail),
      ),
    );
    fill(this.list, ...items);
    this.list.hidden = false;
    this.list.style.top = `${place.bottom + 4}px`;
    this.list.style.left = `${Math.max(0, Math.min(place.left - 10, innerWidth - this.list.offsetWidth - 8))}px`;
    this.#activate(0);
  }

  close() {
    this.list.hidden = true;
    this.#field.removeAttribute("aria-activedescendant");
  }

  /**
   * Says whether the key was for the list.
   * @param {string} key
   */
  take(key) {
    if (this.list.hidden) return false;
    if (key === "ArrowDown") this.#activate(this.#active + 1);
    else if (key === "ArrowUp") this.#activate(this.#active - 1);
    else if (key === "Enter" || key === "Tab") this.#accept(this.#active);
    else {
      if (/^(Escape|Arrow|Home|End|Page)/.test(key)) this.close();
      return key === "Escape";
    }
    return true;
  }

  /** @param {number} index */
  #activate(index) {
    const items = [...this.list.children];
    this.#active = (index + items.length) % items.length;
    items.forEach((item, at) => item.setAttribute("aria-selected", String(at === this.#active)));
    items[this.#active].scrollIntoView({ block: "nearest" });
    this.#field.setAttribute("aria-activedescendant", items[this.#active].id);
  }

  /** @param {number} index */
  #accept(index) {
    this.#onAccept(this.#suggestions[index].text);
    this.close();
  }
}
