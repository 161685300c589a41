// The router. A view gets the id and the query of its address, and `here()` tells it whether it is
// still shown. It gives its content.

import { analysis } from "./analysis.js";
import { key } from "./api.js";
import { atlas, atlases } from "./atlas.js";
import { batch } from "./batch.js";
import { dataset, datasets } from "./data.js";
import { card, fault, fill, heading, quiet } from "./dom.js";
import { fit } from "./fit.js";
import { guide } from "./guide.js";
import { home } from "./home.js";
import { followed, jobs, open } from "./jobs.js";
import { remedy } from "./remedies.js";
import { again, model, studies } from "./requests.js";

const VIEWS = {
  "": home,
  datasets: (id) => (id ? dataset(id) : datasets()),
  guide,
  model,
  studies,
  again,
  jobs: (id, visit) => (id ? open(id) : jobs(visit)),
  fits: followed("fits", fit),
  batches: followed("batches", batch),
  analyses: followed("analyses", analysis),
  atlases: (name) => (name ? atlas(name) : atlases()),
  warnings: remedy,
};
const main = document.querySelector("main");
let visits = 0;

async function show() {
  visits += 1;
  const visit = visits;
  const here = () => visit === visits;
  const [path, query] = location.hash.split("?");
  const [, name = "", id = ""] = path.split("/");
  for (const link of document.querySelectorAll("nav a"))
    link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  for (const image of main.querySelectorAll("img")) URL.revokeObjectURL(image.src);
  fill(main, quiet("Loading…"));
  const view = Object.hasOwn(VIEWS, name) && /^(\w[\w.-]*)?$/.test(id) ? VIEWS[name] : home;
  const content = await view(id, { here, query: new URLSearchParams(query) }).catch((error) => [
    heading("That did not work"),
    card(null, fault(error.message)),
  ]);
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
