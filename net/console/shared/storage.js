// What the browser keeps. A store that is full or forbidden costs only that convenience.

/** @typedef {"sessionStorage" | "localStorage"} Store The first lasts as long as the tab. */

/** @type {(store: Store, key: string) => string} */
export function recall(store, key) {
  try {
    return window[store].getItem(key) || "";
  } catch (error) {
    return "";
  }
}

/** @type {(store: Store, key: string, text: string) => boolean} Whether it was kept. */
export function keep(store, key, text) {
  try {
    window[store].setItem(key, text);
    return true;
  } catch (error) {
    return false;
  }
}
