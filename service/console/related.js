// What every finished job offers: its report, a way to change it, and links to related work.

import { fileLink, get } from "./api.js";
import { card, facts, fill, h, labelled, link, row, status } from "./dom.js";
import { moment } from "./format.js";
import { valueName } from "./labels.js";
import { table } from "./tables.js";

export const COLLECTIONS = ["fits", "batches", "analyses"];
const MOST = 50;
const PAGES = { dataset: "datasets", fit: "fits", batch: "jobs", job: "jobs", atlas: "atlases" };

export const againLink = ({ id, kind }) =>
  !id.includes("-") && link(`#/again/${id}?kind=${kind}`, "Change and run again");

export function reportCard(path) {
  const inputs = ["title", "author", "checker"].map((name) => h("input", { name, maxlength: 200 }));
  const box = row();
  function update() {
    const given = inputs
      .filter(({ value }) => value.trim())
      .map(({ name, value }) => [name, value]);
    fill(box, fileLink("Open the report", `${path}/report.html?${new URLSearchParams(given)}`));
  }
  update();
  const fields = inputs.map((input) => labelled(valueName(input.name), input));
  return card("Report", h("div", { class: "fields", oninput: update }, fields), box);
}

function* namedIn(value) {
  if (typeof value !== "object" || value === null) return;
  for (const [key, item] of Object.entries(value)) {
    if (Object.hasOwn(PAGES, key) && typeof item === "string") yield [key, item];
    else if (!["where", "at", "covariates", "columns"].includes(key)) yield* namedIn(item);
  }
}

async function sourceLink([key, id]) {
  const href = `#/${PAGES[key]}/${encodeURIComponent(id)}`;
  if (key === "job") return ["Part of", h("a", { href }, "a job with several fits")];
  const dataset = key === "dataset" && (await get(`/v1/datasets/${id}`).catch(() => null));
  if (dataset === null) return ["Dataset", "It has been deleted."];
  return [valueName(key), h("a", { href }, dataset.name || id)];
}

/** The jobs whose requests name `id`, newest first. */
export async function jobsUsing(id) {
  const query = new URLSearchParams({ uses: id, limit: MOST });
  const lists = COLLECTIONS.map(async (collection) =>
    (await get(`/v1/${collection}?${query}`)).items.map((job) => ({ ...job, collection })),
  );
  const jobs = (await Promise.all(lists)).flat().sort((a, b) => (a.id < b.id ? 1 : -1));
  const rows = jobs
    .slice(0, MOST)
    .map((job) => [
      h("a", { href: `#/${job.collection}/${job.id}` }, job.name || `…${job.id.slice(-6)}`),
      valueName(job.kind),
      status(job.status),
      moment(job.created_at),
    ]);
  return rows.length > 0 && table(["Work that uses it", "Kind", "Status", "Sent"], rows);
}

export async function relatedCard({ id, request }) {
  const named = new Map([...namedIn(request)].map((pair) => [pair[1], pair]));
  const [sources, users] = await Promise.all([
    Promise.all([...named.values()].slice(0, MOST).map(sourceLink)),
    jobsUsing(id),
  ]);
  return (
    (sources.length > 0 || users) && card("Related", sources.length > 0 && facts(sources), users)
  );
}
