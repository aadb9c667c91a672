// What the browser keeps between visits. It may refuse, and then the console just forgets.

/**
 * @param {string} key
 * @returns {unknown}
 */
export function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(`kronpath.${key}`) ?? "null");
  } catch {
    return null;
  }
}

/**
 * @param {string} key
 * @param {unknown} value
 */
export function keep(key, value) {
  try {
    localStorage.setItem(`kronpath.${key}`, JSON.stringify(value));
  } catch {
    // Storage is full or forbidden.
  }
}
