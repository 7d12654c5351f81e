// Making and finding elements. Text only ever becomes a text node, so no name from a map or a file can be markup.

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<Omit<HTMLElementTagNameMap[K], "innerHTML" | "outerHTML">>} [properties]
 * @param {(Node | string)[]} children
 */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return /** @type {HTMLElementTagNameMap[K]} */ (element);
}

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`The page has no element ${id}.`);
  return element;
}

/** An input, or a select, which has the same value. @param {string} id */
export const field = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {string} selector */
export const fields = (selector) => /** @type {HTMLInputElement[]} */ ([...document.querySelectorAll(selector)]);

/** A number field hides text that is no number, which must not pass for an empty one. @param {HTMLInputElement} input */
export const typed = (input) => (input.validity.badInput ? "?" : input.value.trim());

/** @param {string} text @param {string} [className] */
export const line = (text, className = "") => make("p", { className }, text);

/** @param {string} text @param {() => unknown} onclick @param {string} [className] */
export const button = (text, onclick, className = "") => make("button", { type: "button", onclick, className }, text);

/** @param {string[]} texts */
export const list = (texts) => make("ul", {}, ...texts.map((text) => make("li", {}, text)));

/** Nothing if there is no text. @param {string} title @param {string[]} texts */
export function folded(title, texts, open = false) {
  return texts.length ? [make("details", { open }, make("summary", {}, title), list(texts))] : [];
}

/** @param {Blob} data @param {string} name */
export function save(data, name) {
  const link = make("a", { href: URL.createObjectURL(data), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
