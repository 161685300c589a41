// Editors that are made from a schema, so that a new request or option needs no page of its own.
//
// An editor has an `element`, and `read()` gives its value, or undefined if it is empty. `at(key)`
// gives the editor of a part, and `message` is where an error about it goes.

import { rowControl, scalarControl } from "./controls.js";
import { fill, h, markedUp, select, uniqueId } from "./dom.js";
import { number } from "./format.js";
import { fieldLabel, variantName } from "./labels.js";
import { chosenDataset } from "./pickers.js";
import { constantsOf, isObject, takesNumbers, variantFor, variantsOf } from "./schema.js";

/** These are shown at once, as is whatever is required or given. The rest are "More options". */
const USUAL =
  /^(sample|model|location|scale|shape|return_periods|interval|method|level|block|separation|units|durations|value|by|member)$/;
const ORDER = { dataset: -2, series: -1, sample: 0, at: 4, interval: 5, name: 6 };
const FEW_FIELDS = 4;
const [MOST_OPEN, MOST_ITEMS] = [3, 200];

const help = ({ description }, id) =>
  description && h("p", { class: "help", id }, markedUp(description));

function field({ control, read }, place) {
  const id = uniqueId();
  const message = h("p", { class: "fault", id: `${id}-fault` });
  control.id = id;
  control.setAttribute("aria-describedby", `${id}-fault${place.description ? ` ${id}-help` : ""}`);
  if (place.required) control.setAttribute("aria-required", "true");
  const label = h("label", { for: id }, place.label);
  return {
    element: h("div", {}, label, control, message, help(place, `${id}-help`)),
    read,
    message,
  };
}

/** A `bare` group is the whole content of another, which has its label already. */
function group(place, content, editor) {
  if (place.bare) return { element: h("div", { class: "wide" }, content), ...editor };
  const message = h("p", { class: "fault", role: "alert" });
  const legend = h("legend", {}, place.label);
  const element = h("fieldset", { class: "wide" }, legend, help(place), message, content);
  return { element, message, ...editor };
}

/** Its content is made when it is first opened. */
function folded(title, make, open = false) {
  const details = h("details", { class: "wide", open }, h("summary", {}, title));
  if (open) details.append(make());
  else details.addEventListener("toggle", () => details.append(make()), { once: true });
  return details;
}

const partOf = ({ schemas, variables, dataset }, own) => ({ schemas, variables, dataset, ...own });

function objectEditor(variant, value = {}, place) {
  const { properties, required = [] } = variant;
  const [constants, parts] = [constantsOf(variant), new Map()];
  const dataset = "dataset" in properties ? chosenDataset(place.variables) : undefined;
  const keys = Object.keys(properties).filter((key) => !(key in constants) && key !== "choices");
  const rank = (key) =>
    (required.includes(key) && key === "name" ? -2 : ORDER[key]) ??
    (required.includes(key) ? 1 : 3 - Number(place.usual?.includes(key) ?? 0));
  keys.sort((a, b) => rank(a) - rank(b));
  const isMain = (key) =>
    keys.length <= FEW_FIELDS ||
    required.includes(key) ||
    value[key] != null ||
    (USUAL.test(key) && !(place.inList && ["sample", "method"].includes(key))) ||
    place.usual?.includes(key);

  function make(key) {
    const schema = properties[key];
    const own = {
      key,
      dataset,
      label: dataset && key === "value" ? "Column" : fieldLabel(key),
      description: schema.description,
      fallback: schema.default,
      required: required.includes(key),
    };
    parts.set(key, editor(schema, value[key] ?? undefined, partOf(place, own)));
    return parts.get(key).element;
  }

  function read() {
    const own = [...parts].map(([key, part]) => [key, part.read()]);
    const found = Object.entries({ ...value, ...Object.fromEntries(own), ...constants });
    const given = found.filter(([, item]) => item != null);
    return given.length > 0 || place.required ? Object.fromEntries(given) : undefined;
  }

  const fields = (some) => h("div", { class: "fields" }, some.map(make));
  const more = keys.filter((key) => !isMain(key));
  const content = [
    fields(keys.filter(isMain)),
    more.length > 0 && folded("More options", () => fields(more)),
  ];
  return group(place, content, { read, at: (key) => parts.get(key) });
}

/** Rows that can be added and removed. `make` gives the editor of one, from its value and number. */
function repeated(values, make, place) {
  const [rows, box] = [[], h("div")];
  const add = h("button", { type: "button", "aria-label": `Add to ${place.label}` }, "Add");
  let count = 0;
  function append(value, open) {
    count += 1;
    const own = make(value, count, open);
    const remove = h(
      "button",
      { type: "button", "aria-label": `Remove ${count} from ${place.label}` },
      "Remove",
    );
    const element = h("div", { class: "item" }, own.element, remove);
    remove.addEventListener("click", () => {
      rows.splice(rows.indexOf(own), 1);
      element.remove();
      add.focus();
    });
    rows.push(own);
    box.append(element);
    return element;
  }
  values.forEach((value) => append(value, values.length <= MOST_OPEN));
  add.addEventListener("click", () =>
    append(undefined, true).querySelector("input, select")?.focus(),
  );
  return { content: [box, add], filled: () => rows.filter((row) => row.read() !== undefined) };
}

function listEditor(variant, values, place) {
  const schema = variant.items ?? variant.prefixItems[0];
  const [item, ...others] = variantsOf(schema, place.schemas);
  if (others.length === 0 && (takesNumbers(item) || /durations$/.test(place.key)))
    return field(rowControl(item, values, place), place);
  if (values?.length > MOST_ITEMS) {
    const note = `There are ${number(values.length)}. Change them in the JSON tab.`;
    return group(place, h("p", {}, note), { read: () => values });
  }

  function make(value, count, open) {
    const own = {
      key: place.key,
      label: `${place.label.replace(/(?<!Serie)s$/, "")} ${count}`,
      required: true,
    };
    if (item.type === "scalar" || item.type === "array")
      return editor(schema, value, partOf(place, own));
    let inner = null;
    function unfold() {
      inner = editor(schema, value, partOf(place, { ...own, bare: true, inList: true }));
      return inner.element;
    }
    return {
      element: folded(value?.name ?? own.label, unfold, open),
      read: () => (inner ? inner.read() : value),
      at: (key) => inner?.at?.(key),
    };
  }

  const { content, filled } = repeated(values ?? (place.required ? [undefined] : []), make, place);
  const read = () => (filled().length > 0 ? filled().map((row) => row.read()) : undefined);
  return group(place, content, { read, at: (position) => filled()[position] });
}

/** For an object whose keys are names of the user's, such as covariates. */
function mappingEditor(variant, value, place) {
  function make([key, item] = []) {
    const name = editor({ type: "string" }, key, partOf(place, { key: "variable", label: "Name" }));
    const own = { key: "item", label: "Its value", required: true };
    const part = editor(variant.additionalProperties, item ?? undefined, partOf(place, own));
    return {
      element: h("div", { class: "fields" }, name.element, part.element),
      read: () => name.read() && [name.read(), part.read() ?? null],
      part,
    };
  }
  const entries = value ? Object.entries(value) : Array(Number(Boolean(place.required))).fill();
  const { content, filled } = repeated(entries, make, place);
  return group(place, content, {
    read: () =>
      filled().length > 0 ? Object.fromEntries(filled().map((row) => row.read())) : undefined,
    at: (key) => filled().find((row) => row.read()[0] === key)?.part,
  });
}

function variantEditor(variant, value, place) {
  if (variant.type === "scalar") return field(scalarControl(variant, value, place), place);
  if (variant.type === "array") return listEditor(variant, value, place);
  return (variant.properties ? objectEditor : mappingEditor)(variant, value, place);
}

/** What two variants share stays when the user goes from one to the other. */
function carried(value, variant, schemas) {
  if (!isObject(value) || !variant.properties) return undefined;
  const fits = ([key, item]) =>
    key in variant.properties &&
    !(key in constantsOf(variant)) &&
    variantFor(variantsOf(variant.properties[key], schemas), item, schemas) >= 0;
  const within = ([key, item]) => {
    const own = variantsOf(variant.properties[key], schemas);
    const inner = own[variantFor(own, item, schemas)];
    return [key, key === "series" ? (carried(item, inner, schemas) ?? item) : item];
  };
  return Object.fromEntries(Object.entries(value).filter(fits).map(within));
}

function choiceEditor(variants, value, place) {
  const compact = variants[0].type === "scalar" && variants[0].free.length > 0;
  const none = !place.required && !compact;
  const names = variants.map((variant, k) => [k, variantName(variant)]);
  const first = value === undefined ? -Number(none) : variantFor(variants, value, place.schemas);
  const choice = select(
    none
      ? [[-1, place.key === "sample" ? "The values as they are" : "Not given"], ...names]
      : names,
    { "aria-label": place.question ?? `${place.label}: given as`, class: "variant" },
    first,
  );
  const box = h("div");
  let inner = null;

  function show(given) {
    const variant = variants[choice.value];
    const own = compact ? place : { ...place, bare: true, required: true, description: undefined };
    if (!variant) inner = { read: () => undefined };
    else if (variant.free?.length === 0 && variant.fixed.length === 1)
      inner = { read: () => variant.fixed[0] };
    else inner = variantEditor(variant, given, own);
    fill(box, inner.element);
  }

  choice.addEventListener("change", () =>
    show(carried(inner.read(), variants[choice.value] ?? {}, place.schemas)),
  );
  show(value);
  const parts = {
    read: () => inner.read(),
    at: (key) => inner.at?.(key),
    variant: () => variants[choice.value],
    inner: () => inner,
  };
  if (compact) return { element: h("div", {}, box, choice), ...parts };
  return group(
    place,
    [place.question ? h("label", {}, place.question, choice) : choice, box],
    parts,
  );
}

export function editor(schema, value, place) {
  const variants = variantsOf(schema, place.schemas);
  if (value !== undefined && variantFor(variants, value, place.schemas) < 0) {
    const note = h("p", {}, "This is not of the kind that is wanted. Change it in the JSON tab.");
    return group(place, note, { read: () => value });
  }
  const optionalWhole = !place.required && variants[0].required?.length > 0;
  return variants.length > 1 || optionalWhole
    ? choiceEditor(variants, value, place)
    : variantEditor(variants[0], value, place);
}

/** The innermost editor on the path of an error that can show it. */
export function editorAt(root, path) {
  let [current, found] = [root, undefined];
  for (const key of path.split(/[.[\]]+/).filter(Boolean)) {
    current = current.at?.(key);
    if (!current) break;
    found = [current.inner?.(), current, found].find((own) => own?.message);
  }
  return found;
}
