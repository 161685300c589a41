// Lists of what the service keeps: datasets and their columns, fits, batches and atlases.

import { get } from "./api.js";
import { fill, h, option } from "./dom.js";
import { moment } from "./format.js";

const MOST_COLUMNS = 2000;
const STATION = /^(name|station|site|gauge|location|cell|id)$/i;
const STATION_OR_NUMBER =
  /^(name|station|site|gauge|location|cell|id)([ _]?(id|name|no|number|code))?$/i;
const DONE = "status=succeeded&limit=100";
/** These analyses keep one fit for each station. */
export const LIKE_BATCHES = ["selection", "bulletin17c", "pooling", "surface"];
const LISTS = {
  dataset: ["datasets?limit=100"],
  fit: [`fits?${DONE}`],
  batch: [`batches?${DONE}`, ...LIKE_BATCHES.map((kind) => `analyses?kind=${kind}&${DONE}`)],
  atlas: ["atlases?limit=1000"],
};
export const isStored = (key) => Object.hasOwn(LISTS, key);

/** The likely measurement comes first. */
export function valueColumns({ columns, measurement }) {
  const others = columns
    .filter(({ name, type, count }) => type === "number" && count > 0 && name !== measurement)
    .map(({ name }) => name);
  return (measurement ? [measurement, ...others] : others).slice(0, MOST_COLUMNS);
}

/** The column that seems to tell stations apart. */
export function stationColumn({ columns, warnings }) {
  const repeats = warnings.some(({ code }) => code === "repeated_times");
  const found = columns.find(({ type, name }) =>
    repeats ? STATION_OR_NUMBER.test(name) : type === "text" && STATION.test(name),
  );
  return found?.name;
}

/** The dataset that some column pickers follow. Its columns also join the form's `variables`. */
export function chosenDataset(variables) {
  const watchers = [];
  let [dataset, wanted] = [null, null];
  return {
    watch(watcher) {
      watchers.push(watcher);
      if (dataset) watcher(dataset);
    },
    async choose(id) {
      wanted = id;
      const found = id && (await get(`/v1/datasets/${encodeURIComponent(id)}`).catch(() => null));
      if (!found || wanted !== id) return;
      dataset = found;
      const known = new Set([...variables.options].map(({ value }) => value));
      for (const { name } of found.columns.slice(0, MOST_COLUMNS))
        if (!known.has(name)) variables.append(option(name));
      watchers.forEach((watcher) => watcher(found));
    },
  };
}

/** `value` is on offer from the start, so that the form can be sent before the list arrives. */
function picker(value, blank) {
  const control = h("select", {}, option("", blank), value && option(value, value, true));
  function offer(pairs, chosen) {
    fill(
      control,
      option("", blank),
      pairs.map(([own, text]) => option(own, text, own === chosen)),
    );
  }
  return [control, offer];
}

export function storedPicker(key, value, place) {
  const [control, offer] = picker(value, "Choose…");
  Promise.all(LISTS[key].map((path) => get(`/v1/${path}`))).then(
    (pages) => {
      const pairs = pages
        .flatMap(({ items }) => items)
        .map(({ id, name, kind, created_at: time }) =>
          id ? [id, `${name ?? kind ?? id} (${moment(time)})`] : [name, name],
        );
      const kept = control.value;
      offer(!kept || pairs.some(([id]) => id === kept) ? pairs : [[kept, kept], ...pairs], kept);
    },
    (error) => control.options[0].replaceChildren(error.message),
  );
  if (key === "dataset") {
    control.addEventListener("change", () => place.dataset.choose(control.value));
    place.dataset.choose(value);
  }
  return control;
}

export function columnPicker(key, value, { dataset, required }) {
  const [control, offer] = picker(value, required ? "Choose…" : "None");
  dataset.watch((found) => {
    const all = found.columns.map(({ name }) => name);
    const names = ["value", "columns"].includes(key) ? valueColumns(found) : all;
    const likely = required && { value: names[0], by: stationColumn(found) }[key];
    const chosen = all.includes(control.value) ? control.value : likely;
    const offered = new Set([...names.slice(0, MOST_COLUMNS), ...(chosen ? [chosen] : [])]);
    offer(
      [...offered].map((name) => [name, name]),
      chosen,
    );
  });
  return control;
}
