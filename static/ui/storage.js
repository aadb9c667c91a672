// What the browser keeps between visits. It may refuse, and then the console just forgets.

/** @typedef {"localStorage" | "sessionStorage"} Store The second is that of one tab. */

/**
 * @param {string} key
 * @param {Store} store
 * @returns {unknown}
 */
export function recall(key, store = "localStorage") {
  try {
    return JSON.parse(window[store].getItem(`kronpath.${key}`) ?? "null");
  } catch {
    return null;
  }
}

/**
 * Says whether the value was kept. The storage may be full or forbidden.
 * @param {string} key
 * @param {unknown} value
 * @param {Store} store
 */
export function keep(key, value, store = "localStorage") {
  try {
    window[store].setItem(`kronpath.${key}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
