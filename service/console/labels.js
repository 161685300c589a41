// Names for people. What is not listed here is shown by its name in the API.

import { words } from "./format.js";

const FIELDS = {
  a: "One station",
  at: "Conditions",
  b: "The other station",
  by: "One series for each",
  callback_url: "Callback URL",
  join: "Covariates from other files",
  k: "Numbers of regions",
  lat: "Latitude",
  lon: "Longitude",
  min_coverage: "Least coverage",
  on: "Group by",
  per_year: "Values a year",
  preferred: "Preferred method",
  r: "Values from each block",
  sample: "Extremes",
  where: "Rows to keep",
};
const VALUES = {
  "*": "Every numeric column",
  bayes: "Bayesian",
  bulletin17c: "Bulletin 17C",
  delta: "Delta method",
  ema: "Expected moments (Bulletin 17C)",
  generalized_gamma: "Generalised gamma",
  generalized_logistic: "Generalised logistic",
  generalized_normal: "Generalised normal",
  gev: "GEV",
  gmle: "Maximum likelihood with a prior",
  gpd: "Generalised Pareto",
  idf: "Intensity, duration and frequency",
  kmeans: "k-means",
  lmoments: "L-moments",
  log_pearson3: "Log-Pearson III",
  mgbt: "Multiple Grubbs–Beck test",
  mle: "Maximum likelihood",
  pam: "Medoids",
  pearson3: "Pearson III",
  profile: "Profile likelihood",
};
const VARIANTS = {
  BatchRequest: "Many series (a batch)",
  Between: "A range",
  Blocks: "The extreme of each block",
  FitRequest: "One series",
  Fixed: "A fixed value",
  Largest: "The largest few of each block",
  Linked: "A formula with a link",
  MovingGamma: "A quantile that follows the season",
  Peaks: "Peaks over a threshold",
  Quantile: "A quantile",
  SeriesByGroup: "A dataset with a column of stations",
  SeriesInColumns: "Several columns of a dataset",
  StoredSeries: "One column of a dataset",
};

const listed = (names, key) => (Object.hasOwn(names, key) ? names[key] : undefined);

export const fieldLabel = (key) => listed(FIELDS, key) ?? words(key);

export function valueName(value) {
  if (typeof value === "boolean") return value ? "Yes" : "No";
  return listed(VALUES, value) ?? words(String(value));
}

export function variantName({ label, name, type, properties, fixed, free }) {
  if (label ?? VARIANTS[name]) return label ?? VARIANTS[name];
  if (type === "scalar") return free.length > 0 ? "As typed" : valueName(fixed[0]);
  if (type === "array") return "A list";
  return "dataset" in (properties ?? {}) ? "From a dataset" : "Typed in";
}
