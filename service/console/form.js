// A request as a form, with its JSON and its code in a second tab.

import { Problem, submit } from "./api.js";
import { card, fault, fill, h, labelled, option, row, tabs, uniqueId } from "./dom.js";
import { editor, editorAt } from "./editor.js";
import { isObject } from "./schema.js";
import { outlined, snippets } from "./snippets.js";

function parse(text) {
  try {
    const value = JSON.parse(text);
    if (isObject(value)) return value;
  } catch (error) {
    throw new Problem({ detail: `That is not JSON: ${error.message}` });
  }
  throw new Problem({ detail: "A request is an object, in curly brackets." });
}

function showAtField({ element, message }, error) {
  fill(message, error.message.replace(`${error.field}: `, ""));
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details"))
    fold.open = true;
  const control = element.querySelector("input, select, button");
  if (element.tagName !== "FIELDSET") control.setAttribute("aria-invalid", "true");
  control?.focus();
}

/**
 * `route` gives the path for the variant of `schema` that is chosen, and `question` labels that
 * choice. `usual` names the fields to show at once. Gives the element, and `show` for a new value.
 */
export function requestForm({ schema, schemas, value, route, verb, question, usual }) {
  const variables = h("datalist", { id: uniqueId() }, option("year"));
  const [box, general, code] = [h("div"), fault(), snippets()];
  const text = h("textarea", { spellcheck: "false", oninput: () => attempt(readText) });
  const button = h("button", { class: "primary" }, verb);
  let [root, inText] = [null, false];

  function build(given) {
    const place = { schemas, variables, question, usual, label: "", required: true, bare: true };
    root = editor(schema, given, place);
    fill(box, root.element);
  }

  const path = () => route(root.variant?.());

  function writeText() {
    text.value = outlined(root.read());
    code.update(path(), root.read());
  }

  function readText() {
    const body = parse(text.value);
    build(body);
    code.update(path(), body);
    return body;
  }

  function attempt(work) {
    try {
      work();
      fill(general);
      return true;
    } catch (error) {
      fill(general, error.message);
      return false;
    }
  }

  function turn(name) {
    if (!attempt(inText ? readText : writeText)) return false;
    inText = name === "JSON";
    return true;
  }

  async function send(event) {
    event.preventDefault();
    form.querySelectorAll(".fault").forEach((message) => fill(message));
    form.querySelectorAll("[aria-invalid]").forEach((own) => own.removeAttribute("aria-invalid"));
    button.disabled = true;
    try {
      const body = inText ? readText() : root.read();
      await submit(path(), body);
    } catch (error) {
      const own = !inText && error.field && editorAt(root, error.field);
      if (own) showAtField(own, error);
      else fill(general, error.message);
    }
    button.disabled = false;
  }

  build(value);
  const panels = {
    Form: card(null, box),
    JSON: card(null, labelled("Request", text), code.elements),
  };
  const form = h("form", { onsubmit: send }, tabs(panels, turn), variables, general, row(button));
  function show(given) {
    build(given);
    writeText();
  }
  return { element: form, show };
}
