// The list of suggestions at the caret.

import { element, fill } from "../ui/dom.js";

/**
 * `text` is what gets written, in place of all from the offset `from` to the caret. A `label` is shown in its stead.
 * @typedef {{ text: string, detail: string, from: number, label?: string, iri?: string }} Suggestion
 */
/**
 * The suggestions at hand, and a way to ask the server for the whole list.
 * @typedef {{ now: Suggestion[], later?: (signal: AbortSignal) => Promise<Suggestion[]> }} Offer
 */

export class Completion {
  list;
  #field;
  #placeOf;
  #onAccept;
  /** @type {Suggestion[]} */
  #suggestions = [];
  #active = 0;
  #asking = new AbortController();

  /**
   * @param {HTMLTextAreaElement | HTMLInputElement} field
   * @param {(offset: number) => DOMRect} placeOf Where a character of the field is on the screen.
   * @param {(suggestion: Suggestion) => unknown} [onAccept] It takes a suggestion instead of the field.
   */
  constructor(field, placeOf, onAccept) {
    this.#field = field;
    this.#placeOf = placeOf;
    this.#onAccept = onAccept;
    const id = `${field.id}-suggestions`;
    this.list = element("ul", { id, class: "suggestions", role: "listbox", "aria-label": "Suggestions", hidden: true });
    // A click must leave the focus in the field.
    this.list.addEventListener("mousedown", (event) => event.preventDefault());
    field.setAttribute("aria-controls", id);
    field.setAttribute("aria-autocomplete", "list");
    for (const event of ["blur", "click"]) field.addEventListener(event, () => this.close());
  }

  /** @param {Offer} offer */
  async offer({ now, later }) {
    this.close();
    this.#show(now, 0);
    const { signal } = (this.#asking = new AbortController());
    const all = await later?.(signal);
    if (all && !signal.aborted) this.#show(all, this.#active);
  }

  close() {
    this.#asking.abort();
    this.#show([], 0);
  }

  /**
   * Acts on a key that is for the list.
   * @param {KeyboardEvent} event
   */
  take(event) {
    const { key } = event;
    const isOpen = !this.list.hidden;
    if (event.isComposing || event.ctrlKey || event.metaKey || event.shiftKey) return;
    if (isOpen && key === "ArrowDown") this.#activate(this.#active + 1);
    else if (isOpen && key === "ArrowUp") this.#activate(this.#active - 1);
    else if (isOpen && (key === "Enter" || key === "Tab") && !this.#isTypedAlready()) this.#accept(this.#active);
    else {
      if (/^(Escape|Enter|Arrow|Home|End|Page)/.test(key)) this.close();
      if (!isOpen || key !== "Escape") return;
    }
    event.preventDefault();
  }

  /**
   * @param {Suggestion[]} suggestions
   * @param {number} active
   */
  #show(suggestions, active) {
    [this.#suggestions, this.#active] = [suggestions, active];
    this.list.hidden = suggestions.length === 0;
    if (this.list.hidden) return this.#field.removeAttribute("aria-activedescendant");
    const items = suggestions.map(({ text, detail, label }, index) =>
      element(
        "li",
        { id: `${this.list.id}-${index}`, role: "option", click: () => this.#accept(index) },
        element("span", {}, label ?? text),
        element("span", { class: "muted" }, detail),
      ),
    );
    fill(this.list, ...items);
    const place = this.#placeOf(suggestions[0].from);
    this.list.style.top = `${place.bottom + 4}px`;
    this.list.style.left = `${Math.max(0, Math.min(place.left - 10, innerWidth - this.list.offsetWidth - 8))}px`;
    this.#activate(active);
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
    const { text, from } = this.#suggestions[index];
    if (this.#onAccept) this.#onAccept(this.#suggestions[index]);
    else {
      this.#field.selectionStart = from;
      typeInto(this.#field, text);
    }
    this.close();
  }

  /** After a whole id, Enter and Tab must do what they usually do. */
  #isTypedAlready() {
    const { text, from } = this.#suggestions[this.#active];
    return !this.#onAccept && this.#field.value.slice(from, this.#field.selectionStart ?? 0) === text;
  }
}

/**
 * Types over the selection.
 * @param {HTMLElement} field
 * @param {string} text
 */
export function typeInto(field, text) {
  field.focus();
  // Deprecated, but the only way to edit that the browser can undo.
  document.execCommand("insertText", false, text);
}
