// Trial runs that tell the guided way what kind of record it has.

import { finished } from "./api.js";
import { isYearly } from "./requests.js";

export const withModel = (request, more) => ({ ...request, model: { ...request.model, ...more } });
export const trial = (request) => finished("fits", { ...request, name: "Trial fit", keep_days: 1 });
export const warnsOf = ({ warnings }, code) => warnings.some((own) => own.code === code);

/** A Gumbel fit, which nearly every record allows. */
export async function plainFit(request) {
  const plain = { ...withModel(request, { distribution: "gumbel" }), interval: undefined };
  return (await trial(plain)).result;
}

/** The series' own years and months, which may be fewer than its file's. */
async function extent({ series }) {
  const job = await finished("analyses/summary", { series, name: "Trial summary", keep_days: 1 });
  const { years = [], groups = [] } = job.result.series[0];
  const seen = years.filter(({ observed }) => observed > 0).map(({ year }) => year);
  return { first: seen[0], last: seen.at(-1), months: groups.map(({ month }) => month) };
}

/** Its years start with the season, so that a winter stays whole. */
function blocksOf(months) {
  const first = months?.find((month) => !months.includes(((month + 10) % 12) + 1));
  return { method: "blocks", months, start_month: first ?? 1 };
}

async function inBlocks(request, sample) {
  try {
    return await plainFit({ ...request, sample });
  } catch (error) {
    if (error.code !== "too_few_values") throw error;
    return { ...(await plainFit(request)), n: 0 };
  }
}

async function kindOf(request, dataset, months) {
  const asGiven = isYearly(dataset) && (await plainFit(request));
  if (asGiven && asGiven.sample.record === "events") return { result: asGiven, kind: "events" };
  if (asGiven && asGiven.sample.per_year < 1.5) return { result: asGiven, kind: "yearly" };
  const result = await inBlocks(request, blocksOf());
  if (result.sample.record === "events") return { result: await plainFit(request), kind: "events" };
  if (!warnsOf(result, "partial_year")) return { result, kind: "finer", blocks: blocksOf() };
  const blocks = blocksOf(months);
  return { result: await inBlocks(request, blocks), kind: "finer", blocks };
}

const surveys = new WeakMap();

/**
 * `kind` is "yearly", "events" or "finer". `result` is of a plain fit, `blocks` is the sample that
 * gives yearly extremes, and `first` and `last` are years.
 */
export async function survey(request, dataset) {
  if (!surveys.has(request.series)) {
    const { first, last, months } = dataset.time ? await extent(request) : {};
    surveys.set(request.series, { first, last, ...(await kindOf(request, dataset, months)) });
  }
  return surveys.get(request.series);
}
