// Building blocks. Text only ever becomes text nodes, so nothing a user sends is read as markup.

export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null)
      element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(
    ...children.flat(Infinity).filter((child) => child !== false && child != null),
  );
  return element;
}

export const card = (title, ...children) =>
  h("section", { class: "card" }, title && h("h2", {}, title), children);
export const row = (...children) => h("div", { class: "row" }, children);
export const quiet = (...text) => h("p", { class: "quiet" }, text);
export const fault = (text) => h("p", { class: "fault", role: "alert" }, text);
export const status = (name) => h("span", { class: `status ${name}` }, name);

export function heading(title, subtitle, ...actions) {
  document.title = `${title} · Stormtail`;
  return h(
    "div",
    { class: "heading" },
    h("div", {}, h("h1", {}, title), quiet(subtitle)),
    row(actions),
  );
}

export function facts(pairs) {
  return h(
    "dl",
    {},
    pairs.filter(Boolean).map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
  );
}

export function warnings(notices) {
  const items = notices.map(({ message }) => h("li", {}, message));
  return (
    items.length > 0 &&
    h("section", { class: "card warnings" }, h("h2", {}, "Read this first"), h("ul", {}, items))
  );
}

export const labelled = (text, control) => h("label", {}, text, control);

/** Choices are values, or [value, text] pairs. */
export function select(choices, attributes = {}, chosen = undefined) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  return h(
    "select",
    attributes,
    pairs.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );
}

/** Disables itself while its action runs, and shows why if that fails. */
export function action(text, work, attributes = {}) {
  const message = fault();
  const button = h("button", { type: "button", ...attributes, onclick: run }, text);
  async function run() {
    button.disabled = true;
    fill(message);
    await work().catch((error) => fill(message, error.message));
    button.disabled = false;
  }
  return [button, message];
}
