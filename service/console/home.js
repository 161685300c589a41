import { request, submit, upload } from "./api.js";
import { action, h, link, quiet, row } from "./dom.js";

async function runExample() {
  const file = await (await request("/examples/sea-levels.csv")).blob();
  const { id } = await upload(file, "simulated-sea-levels.csv");
  await submit("/v1/fits", {
    name: "Simulated sea levels",
    series: { dataset: id, value: "level", units: "m" },
    model: { distribution: "gev", location: "~ year" },
    interval: { method: "bootstrap" },
  });
}

const tile = (href, title, text) =>
  h("a", { class: "card", href }, h("h2", {}, title), quiet(text));

export async function home() {
  document.title = "Stormtail";
  return [
    h(
      "div",
      { class: "hero" },
      h("h1", {}, "How high is the 100-year level, and how sure can you be?"),
      quiet(
        "Fit extreme value models to rain, wind, rivers and the sea. Every level comes with its interval, its warnings and a report to sign.",
      ),
      row(
        action("Run an example", runExample, { class: "primary" }),
        link("#/guide", "Find a design value from my own file"),
      ),
    ),
    h(
      "div",
      { class: "tiles" },
      tile(
        "#/datasets",
        "Data",
        "Drop a file as your agency saved it, and see what was understood.",
      ),
      tile("#/jobs", "Jobs", "Follow fits, batches and analyses, whoever or whatever sent them."),
      tile(
        "#/studies",
        "Analyses",
        "Trends, thresholds, model choice, future climates, tides and networks.",
      ),
      tile(
        "#/atlases",
        "Atlases",
        "See the levels that are in force, and how rare the latest forecast is.",
      ),
    ),
  ];
}
