// A row of tabs that works by mouse and by arrow keys.

import { find } from "./dom.js";

export class Tabs {
  /** The value of the selected tab. */
  value = "";
  #tabs;
  #onChange;

  /**
   * @param {string} id
   * @param {() => void} [onChange]
   */
  constructor(id, onChange) {
    this.#tabs = [...find(id, HTMLElement).querySelectorAll("button")];
    this.#tabs.forEach((tab, index) => {
      tab.addEventListener("click", () => this.select(tab.value));
      tab.addEventListener("keydown", ({ key }) => {
        const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
        if (!step) return;
        const next = this.#tabs[(index + step + this.#tabs.length) % this.#tabs.length];
        this.select(next.value);
        next.focus();
      });
    });
    this.select(this.#tabs[0].value);
    this.#onChange = onChange;
  }

  /** @param {string} value */
  select(value) {
    this.value = value;
    for (const tab of this.#tabs) {
      const selected = tab.value === value;
      tab.setAttribute("aria-selected", String(selected));
      tab.tabIndex = selected ? 0 : -1;
      find(tab.getAttribute("aria-controls") ?? "", HTMLElement).hidden = !selected;
    }
    this.#onChange?.();
  }
}
