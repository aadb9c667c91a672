// Light or dark: as the system has it, until the user chooses.

import { find } from "./dom.js";
import { keep, recall } from "./storage.js";

export function offerThemes() {
  const { style } = document.documentElement;
  style.colorScheme = String(recall("theme") ?? "");
  find("theme", HTMLElement).addEventListener("click", () => {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    style.colorScheme = (style.colorScheme || system) === "dark" ? "light" : "dark";
    keep("theme", style.colorScheme === system ? null : style.colorScheme);
  });
}
