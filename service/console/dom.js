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
export const link = (href, text) => h("a", { class: "button", href }, text);
export const option = (value, text = value, selected = false) =>
  h("option", { value, selected }, text);
export const status = (name) => h("span", { class: `status ${name}` }, name);

let ids = 0;
export function uniqueId() {
  ids += 1;
  return `own-${ids}`;
}

/** Code between backticks and, in our own `prose`, bold text and the words of links. */
export function markedUp(text, prose = true) {
  const own = prose ? text.replaceAll(/\[([^\]]+)\]\([^)]+\)/g, "$1") : text;
  return own.split(prose ? /(`[^`]+`|\*\*[^*]+\*\*)/ : /(`[^`]+`)/).map((part, k) => {
    if (k % 2 === 0) return part;
    return part[0] === "`" ? h("code", {}, part.slice(1, -1)) : h("strong", {}, part.slice(2, -2));
  });
}

/** `panels` are elements by name. `allow` hears of each change of tab, and may refuse it. */
export function tabs(panels, allow = () => true) {
  const names = Object.keys(panels);
  const boxes = names.map((name) =>
    h(
      "div",
      { role: "tabpanel", id: uniqueId(), "aria-label": name, class: "stack" },
      panels[name],
    ),
  );
  const buttons = names.map((name, k) =>
    h(
      "button",
      { type: "button", role: "tab", "aria-controls": boxes[k].id, onclick: () => turn(k) },
      name,
    ),
  );
  let shown = 0;
  function show() {
    buttons.forEach((button, k) => {
      button.ariaSelected = String(k === shown);
      button.tabIndex = k === shown ? 0 : -1;
      boxes[k].hidden = k !== shown;
    });
  }
  function turn(position) {
    if (position !== shown && allow(names[position])) shown = position;
    show();
    buttons[shown].focus();
  }
  function onkeydown({ key }) {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (step) turn((shown + step + names.length) % names.length);
  }
  show();
  return h("div", {}, h("div", { role: "tablist", onkeydown }, buttons), boxes);
}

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
  const items = notices.map(({ code, message }) =>
    h(
      "li",
      {},
      markedUp(message, false),
      " ",
      code && h("a", { href: `#/warnings/${code}` }, "What to do"),
    ),
  );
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
    pairs.map(([value, text]) => option(value, text, value === chosen)),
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
