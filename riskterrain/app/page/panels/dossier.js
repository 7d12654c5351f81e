// The form that asks for a flight's SORA dossier.

import { byId } from "../dom.js";
import { download } from "../requests.js";

/** @param {string} id of its place @param {() => [path: string, query: URLSearchParams, options?: RequestInit]} flight */
export function offerDossier(id, flight) {
  byId(id).append(/** @type {HTMLTemplateElement} */ (byId("dossier")).content.cloneNode(true));
  const form = /** @type {HTMLFormElement} */ (byId(id).querySelector("form"));
  for (const select of form.querySelectorAll("[data-yes-no]"))
    select.append(new Option("not known", ""), new Option("yes", "true"), new Option("no", "false"));
  form.onsubmit = (event) => {
    event.preventDefault();
    const [path, query, options] = flight();
    for (const [key, value] of new FormData(form)) if (value) query.set(key, String(value));
    query.set("format", event.submitter?.getAttribute("value") ?? "pdf");
    download(form.lastElementChild ?? form, path, query, options);
  };
}
