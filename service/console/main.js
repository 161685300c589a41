// The router. A view gives its content, and `here()` tells it whether it is still shown.

import { analysis, studies } from "./analysis.js";
import { key } from "./api.js";
import { batch } from "./batch.js";
import { dataset, datasets } from "./data.js";
import { card, fault, fill, quiet } from "./dom.js";
import { fit } from "./fit.js";
import { home } from "./home.js";
import { followed, jobs } from "./jobs.js";
import { model } from "./model.js";

const VIEWS = {
  "": home,
  datasets: (id, here) => (id ? dataset(id) : datasets(here)),
  model,
  jobs,
  studies,
  fits: followed("fits", fit),
  batches: followed("batches", batch),
  analyses: followed("analyses", analysis),
};
const main = document.querySelector("main");
let visits = 0;

async function show() {
  visits += 1;
  const visit = visits;
  const here = () => visit === visits;
  const [, name = "", id = ""] = location.hash.split("/");
  for (const link of document.querySelectorAll("nav a"))
    link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  for (const image of main.querySelectorAll("img")) URL.revokeObjectURL(image.src);
  fill(main, quiet("Loading…"));
  const view = Object.hasOwn(VIEWS, name) && /^[\w-]*$/.test(id) ? VIEWS[name] : home;
  const content = await view(id, here).catch((error) =>
    card("That did not work", fault(error.message)),
  );
  if (!here()) return;
  fill(main, content);
  if (visit > 1) main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

const forget = document.querySelector("#forget");
forget.hidden = !key();
forget.addEventListener("click", () => {
  sessionStorage.clear();
  location.reload();
});
addEventListener("hashchange", show);
show();
