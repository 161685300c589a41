// The list of jobs, and the wait for one.

import { get, post } from "./api.js";
import {
  action,
  card,
  fault,
  fill,
  h,
  heading,
  labelled,
  link,
  quiet,
  row,
  select,
  status,
} from "./dom.js";
import { moment } from "./format.js";
import { valueName } from "./labels.js";
import { COLLECTIONS, againLink } from "./related.js";
import { table } from "./tables.js";

const PAGE = 25;

const active = (job) => ["queued", "running"].includes(job.status);
const bar = (job) => h("progress", { value: job.progress, "aria-label": "Progress" });
const cancel = (path) => action("Cancel", () => post(`${path}/cancel`));

/** A view of a job's result, which shows its progress until there is one. */
export function followed(collection, view) {
  return async (id, { here }) => {
    const path = `/v1/${collection}/${id}`;
    let job = await get(path);
    const progress = h("div");
    if (active(job) && here())
      fill(
        document.querySelector("main"),
        heading(job.name || valueName(job.kind), "Under way"),
        card(null, progress, row(cancel(path))),
      );
    while (active(job) && here()) {
      fill(progress, h("p", {}, status(job.status)), bar(job));
      job = await get(`${path}?wait=1`);
    }
    if (job.status === "succeeded") return view(job);
    return [
      heading(job.name || valueName(job.kind), status(job.status), againLink(job)),
      job.error && card("Why", fault(job.error.detail)),
    ];
  };
}

/** Goes on to the page of a batch or an analysis, of which only the id is known. */
export async function open(id) {
  const isBatch = await get(`/v1/batches/${id}`).then(Boolean, () => false);
  location.replace(`#/${isBatch ? "batches" : "analyses"}/${id}`);
}

export async function jobs({ here }) {
  const [box, pages] = [h("div"), [""]];
  const filter = select([["", "Any"], "queued", "running", "succeeded", "failed", "cancelled"], {
    onchange: () => turn(pages.splice(1)),
  });
  const newer = h("button", { onclick: () => turn(pages.pop()) }, "Newer");
  const older = h("button", { onclick: () => turn(pages.push(shown.at(-1).id)) }, "Older");
  const turn = () => refresh().catch((error) => fill(box, fault(error.message)));
  let [shown, states] = [[], null];

  async function refresh() {
    const query = new URLSearchParams(
      Object.entries({ limit: PAGE + 1, status: filter.value, cursor: pages.at(-1) }).filter(
        ([, value]) => value,
      ),
    );
    const lists = await Promise.all(
      COLLECTIONS.map(async (name) =>
        (await get(`/v1/${name}?${query}`)).items.map((job) => ({
          ...job,
          path: `${name}/${job.id}`,
        })),
      ),
    );
    const found = lists.flat().sort((a, b) => (a.id < b.id ? 1 : -1));
    shown = found.slice(0, PAGE);
    [newer.disabled, older.disabled] = [pages.length === 1, found.length <= PAGE];
    const before = states;
    states = shown.map((job) => job.id + job.status).join();
    // Only the bars move while no status changes, so the keyboard keeps its place.
    if (states === before) {
      shown.filter(active).forEach((job, k) => {
        box.querySelectorAll("progress")[k].value = job.progress;
      });
      return;
    }
    const rows = shown.map((job) => [
      h("a", { href: `#/${job.path}` }, job.name || `…${job.id.slice(-6)}`),
      valueName(job.kind),
      status(job.status),
      moment(job.created_at),
      active(job) ? bar(job) : (job.error?.title ?? ""),
      h("span", {}, active(job) && cancel(`/v1/${job.path}`)),
    ]);
    fill(
      box,
      rows.length > 0
        ? table(["Name", "Kind", "Status", "Sent", "Progress", "Action"], rows)
        : quiet("There are no such jobs."),
    );
  }

  async function keepUp() {
    if (!here()) return;
    if (!document.hidden)
      await turn().then((failed) => {
        if (failed) states = null;
      });
    setTimeout(keepUp, 1500);
  }

  await refresh();
  setTimeout(keepUp, 1500);
  return [
    heading(
      "Jobs",
      "Newest first. The list keeps itself up to date.",
      link("#/model", "Fit a model"),
      labelled("Status", filter),
    ),
    card(null, box, row(newer, older)),
  ];
}
