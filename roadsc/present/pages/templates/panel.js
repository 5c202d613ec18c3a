// The controls and the details beside the map. Users' text only ever becomes text nodes.

const STATUS = ["never assigned", "done", "skipped"];
const MOST_NEIGHBOURS = 30; // listed under "Also here"
const NOUN = { tasks: "task", workers: "worker" };
const statusOf = (plan, task) =>
  make("span", STATUS[plan.status[task]], { className: plan.status[task] === SKIPPED ? "broken" : "" });

class Panel {
  constructor(data, atlas) {
    Object.assign(this, { data, atlas, plan: data.plans[data.first], chosen: null });
    const names = (key) => [...new Set(data.plans.map((plan) => plan[key]))];
    byId("algorithm").append(...names("algorithm").map((name) => new Option(name, name)));
    byId("algorithm").onchange = ({ target }) => this.showPlan(target.value, this.plan.metric);
    for (const name of names("metric")) {
      const onclick = () => this.showPlan(this.plan.algorithm, name);
      byId("metrics").append(make("button", name, { onclick, value: name }));
    }
    for (const box of document.querySelectorAll("[data-layer]")) {
      box.onchange = () => {
        atlas.layers[box.dataset.layer].visible = box.checked;
        byId("heat").hidden = !atlas.layers.cells.visible;
      };
      box.onchange();
    }
    for (const button of document.querySelectorAll("[data-cell]")) {
      button.onclick = () => this.showCell(Number(button.dataset.cell));
    }
    byId("find").onchange = ({ target }) => this.find(target.value);
    data.workers.id.forEach((id, row) => byId("worker").add(new Option(id, row)));
    byId("worker").onchange = ({ target }) => this.goTo(target.value ? { kind: "workers", row: Number(target.value) } : null);
    this.showPlan(this.plan.algorithm, this.plan.metric);
  }

  showPlan(algorithm, metric) {
    const plan = this.data.plans.find((p) => p.algorithm === algorithm && p.metric === metric);
    this.plan = plan;
    byId("algorithm").value = algorithm;
    for (const button of byId("metrics").children) {
      button.setAttribute("aria-pressed", button.value === metric);
    }
    const heading = make("h3", `${algorithm} with ${metric}`);
    const calm = plan.noisy ? [aside("On a day without noise, which is what the map shows.")] : [];
    byId("summary").replaceChildren(heading, ...calm, grid(plan.figures));
    this.atlas.showPlan(plan);
    this.choose(this.chosen);
  }

  showCell(cell) {
    const { x, y, side } = this.data.cells;
    const box = document.querySelector("[data-layer=cells]");
    if (!box.checked) box.click();
    this.atlas.look(x[cell], y[cell], (5 * side[cell]) / this.atlas.height);
    byId("atlas").scrollIntoView({ block: "center" });
  }

  // Chooses the nearest visible mark; a task before a worker in the same place.
  click(x, y, reach) {
    const { layers } = this.atlas, { workers } = this.data, { status } = this.plan;
    const tasks = [...status.keys()].filter((row) => layers[STATUS_LAYERS[status[row]]].visible);
    const marks = tasks.map((row) => ({ kind: "tasks", row, apart: this.atlas.apart(row, x, y) }));
    for (const row of layers.workers.visible ? workers.id.keys() : []) {
      marks.push({ kind: "workers", row, apart: Math.hypot(workers.x[row] - x, workers.y[row] - y) });
    }
    this.choose(marks.filter(({ apart }) => apart <= reach).sort((a, b) => a.apart - b.apart)[0] ?? null);
  }

  // A task and a worker may have one id. "worker 7" finds the worker at once.
  find(text) {
    const found = Object.entries(NOUN).flatMap(([kind, noun]) => {
      const row = this.data[kind].id.findIndex((id) => text === id || text === `${noun} ${id}`);
      return row < 0 ? [] : [{ kind, row }];
    });
    this.goTo(found[0] ?? null);
    if (text && !found.length) {
      byId("details").replaceChildren(make("p", `No task or worker on the map has the id ${text}.`));
    } else if (found.length > 1) {
      byId("details").prepend(make("p", ["The same id has ", this.link("workers", found[1].row, true), "."]));
    }
  }

  goTo(chosen) {
    this.choose(chosen);
    if (!chosen) return;
    const { x, y } = this.data[chosen.kind];
    this.atlas.look(x[chosen.row], y[chosen.row], this.atlas.perPixel());
  }

  choose(chosen) {
    this.chosen = chosen;
    const { kind, row } = chosen ?? {}, isTask = kind === "tasks";
    const routes = this.plan.routes.filter((r) => (isTask ? r.tasks.includes(row) : r.worker === row));
    this.atlas.highlight(routes, kind === "workers" ? [row] : routes.map((route) => route.worker));
    this.atlas.mark("chosen", isTask ? [row] : []);
    byId("worker").value = kind === "workers" ? row : "";
    byId("chosen-legend").hidden = !chosen;
    if (!chosen) {
      return byId("details").replaceChildren(aside("Click a task or a worker for its details and its route."));
    }
    byId("details").replaceChildren(
      make("h3", `${isTask ? "Task" : "Worker"} ${this.data[kind].id[row]}`),
      ...(isTask ? [this.fates(row)] : routes.length ? [] : [make("p", "No task in this plan.")]),
      ...routes.flatMap((route) => this.aboutRoute(route)),
      ...(isTask || routes.length ? [] : this.limits(row)),
      make("h3", `Columns of the ${NOUN[kind]}`),
      columnsOf(this.data[kind], row, this.data.clock),
      ...this.neighbours(kind, row),
    );
  }

  link(kind, row, withNoun = false) {
    const id = this.data[kind].id[row], onclick = () => this.choose({ kind, row });
    return make("button", withNoun ? `${NOUN[kind]} ${id}` : id, { className: "link", onclick });
  }

  fates(task) {
    const plans = this.data.plans.filter((plan) => plan.algorithm === this.plan.algorithm);
    return grid(plans.map((plan) => [plan.metric, statusOf(plan, task)]), ["planned with", "it is"]);
  }

  limits(worker) {
    const text = this.data.limits[worker];
    return text ? [make("p", text)] : [];
  }

  neighbours(ownKind, ownRow) {
    const x = this.data[ownKind].x[ownRow], y = this.data[ownKind].y[ownRow];
    const others = Object.keys(NOUN).flatMap((kind) => {
      const table = this.data[kind];
      const here = (row) => table.x[row] === x && table.y[row] === y && !(kind === ownKind && row === ownRow);
      return [...table.id.keys()].filter(here).map((row) => [kind, row]);
    });
    const links = others.slice(0, MOST_NEIGHBOURS).flatMap(([kind, row], k) => [k ? ", " : " ", this.link(kind, row, true)]);
    return others.length ? [make("p", ["Also here:", ...links]), ...cutShort(MOST_NEIGHBOURS, others.length, "others")] : [];
  }

  aboutRoute(route) {
    const { clock, symbol, measured } = this.data;
    const lengths = measured.map((name, k) => [`length, ${name}`, `${format(route.lengths[k])} ${symbol}`]);
    const visits = route.tasks.map((task, k) => [
      this.link("tasks", task),
      timeText(clock, route.planned[k]),
      route.skipped.includes(k) ? make("span", "skipped", { className: "broken" }) : timeText(clock, route.driven[k]),
    ]);
    return [
      make("h3", ["Route of ", this.link("workers", route.worker)]),
      ...this.limits(route.worker),
      ...route.faults.map((text) => make("p", text, { className: "fault" })),
      grid([...route.facts, ...lengths]),
      grid(visits, ["arrival at", "planned", "driven"]),
    ];
  }
}

(async () => {
  const data = await unpack(byId("data").textContent);
  const atlas = new Atlas(data, byId("map"));
  const panel = new Panel(data, atlas);
  await atlas.open(panel.click.bind(panel));
  window.report = { data, atlas, panel };
})();
