// The controls for single values and for rows of numbers. Each gives `{control, read}`.

import { h, select } from "./dom.js";
import { valueName } from "./labels.js";
import { columnPicker, isStored, storedPicker } from "./pickers.js";
import { parsed } from "./schema.js";

const COLUMNS = /^(value|time|by|columns|member|height|period|lower|upper|qualifiers)$/;
const VARIABLES = /^(terms|covariates|variable)$/;
const FORMULAS = /^(location|scale|shape|rate|formulas?)$/;

function choice(values, value, { required, fallback }) {
  const blank = fallback == null ? "Default" : `${valueName(fallback)} (default)`;
  const offered = [...new Set([...values, ...(value == null ? [] : [value])])];
  const pairs = offered.map((own, k) => [k, valueName(own)]);
  const control = select(required ? pairs : [["", blank], ...pairs], {}, offered.indexOf(value));
  return { control, read: () => offered[control.value] };
}

/** What was not touched is sent as it came. */
function typed(value, shown, attributes, convert) {
  const control = h("input", { value: shown, spellcheck: "false", ...attributes });
  function read() {
    if (control.value === shown) return value;
    return control.value.trim() ? convert(control.value.trim()) : undefined;
  }
  return { control, read };
}

function picked(key, value, place) {
  if (isStored(key)) return storedPicker(key, value, place);
  return place.dataset && COLUMNS.test(key) && columnPicker(key, value, place);
}

export function scalarControl(variant, value, place) {
  const { key, fallback, variables } = place;
  const kinds = variant.free.join();
  if (kinds === "" || kinds === "boolean")
    return choice(kinds ? [true, false] : variant.fixed, value, place);
  const control = kinds === "string" && picked(key, value, place);
  if (control) return { control, read: () => control.value || undefined };
  const formula = kinds === "string" && FORMULAS.test(key);
  const attributes = {
    placeholder: fallback ?? (formula && key !== "formula" && "~ 1"),
    class: formula && "formula",
    list: VARIABLES.test(key) && variables.id,
  };
  return typed(value, String(value ?? ""), attributes, (text) => parsed(text, variant));
}

/** A column that is pasted from a spreadsheet arrives with spaces, and a date may hold one too. */
export function rowControl(item, values, { fallback }) {
  const shown = (items) => items?.map((own) => String(own)).join(", ") ?? "";
  const convert = (text) =>
    text
      .split(/\s*[,;]\s*|\s+(?!\s|\d\d?:)/)
      .filter(Boolean)
      .map((own) => (/^(null|nan?|missing)$/i.test(own) ? null : parsed(own, item)));
  return typed(values, shown(values), { placeholder: shown(fallback) }, convert);
}
