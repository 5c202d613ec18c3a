// The controls and the details beside the map. Users' text only ever becomes text nodes.

const STATUS = ["not assigned", "done as planned", "broken"];
const MOMENTS = ["release", "deadline", "expected"];
const statusOf = (plan, task) =>
  make("span", STATUS[plan.status[task]], { className: plan.status[task] === 2 ? "broken" : "" });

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
    this.showPlan(this.plan.algorithm, this.plan.metric);
  }

  showPlan(algorithm, metric) {
    const plan = this.data.plans.find((p) => p.algorithm === algorithm && p.metric === metric);
    this.plan = plan;
    byId("algorithm").value = algorithm;
    for (const button of byId("metrics").children) {
      button.setAttribute("aria-pressed", button.value === metric);
    }
    const names = ["done", "skipped", "never_assigned", "promised", "delivered", "broken"];
    const figures = grid(names.map((name) => [name.replace("_", " "), format(plan[name])]));
    byId("summary").replaceChildren(make("h3", `${algorithm} with ${metric}`), figures);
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

  // Chooses the nearest visible point; among tasks in one place a broken one, then an assigned one.
  click(x, y, reach) {
    const { layers } = this.atlas, near = [];
    for (const kind of ["tasks", "workers"]) {
      const table = this.data[kind];
      table.id.forEach((_, row) => {
        const status = kind === "tasks" ? this.plan.status[row] : -1;
        const layer = layers[["unassigned", "delivered", "broken"][status] ?? "workers"];
        const apart = Math.hypot(table.x[row] - x, table.y[row] - y);
        if (layer.visible && apart <= reach) near.push({ kind, row, apart, status });
      });
    }
    near.sort((a, b) => a.apart - b.apart || b.status - a.status);
    this.choose(near[0] ?? null);
  }

  find(id) {
    const kind = ["tasks", "workers"].find((name) => this.data[name].id.includes(id));
    this.choose(kind ? { kind, row: this.data[kind].id.indexOf(id) } : null);
    if (kind) {
      const { x, y } = this.data[kind], { row } = this.chosen;
      this.atlas.look(x[row], y[row], this.atlas.perPixel());
    } else if (id) {
      byId("details").replaceChildren(make("p", `No task or worker on the map has the id ${id}.`));
    }
  }

  choose(chosen) {
    this.chosen = chosen;
    if (!chosen) {
      this.atlas.highlight([]);
      const hint = "Click a task for its details and its worker's route. Scroll to zoom, drag to move.";
      return byId("details").replaceChildren(make("p", hint, { className: "aside" }));
    }
    const { kind, row } = chosen, table = this.data[kind], isTask = kind === "tasks";
    const routes = this.plan.routes.filter((r) => (isTask ? r.tasks.includes(row) : r.worker === row));
    this.atlas.highlight(routes, table, row);
    const shown = (name, value) => (MOMENTS.includes(name) ? timeText(this.data.clock, value) : format(value));
    const known = table.columns.filter(([, values]) => values[row] != null);
    byId("details").replaceChildren(
      make("h3", `${isTask ? "Task" : "Worker"} ${table.id[row]}`),
      grid(known.map(([name, values]) => [name.replaceAll("_", " "), shown(name, values[row])])),
      ...(isTask ? this.aboutTask(row) : routes.length ? [] : [make("p", "No task in this plan.")]),
      ...routes.flatMap((route) => this.aboutRoute(route)),
    );
  }

  link(kind, row) {
    const onclick = () => this.choose({ kind, row });
    return make("button", this.data[kind].id[row], { className: "link", onclick });
  }

  aboutTask(task) {
    const { x, y } = this.data.tasks;
    const plans = this.data.plans.filter((plan) => plan.algorithm === this.plan.algorithm);
    const fates = grid(plans.map((plan) => [plan.metric, statusOf(plan, task)]), ["planned with", "it is"]);
    const others = [...x.keys()].filter((k) => k !== task && x[k] === x[task] && y[k] === y[task]);
    const links = others.slice(0, 30).flatMap((k) => [" ", this.link("tasks", k)]);
    return others.length ? [fates, make("p", ["Also here:", ...links])] : [fates];
  }

  aboutRoute(route) {
    const unit = this.data.planar ? "" : " m";
    const lengths = this.data.measured.map((name, k) => [`length, ${name}`, format(route.lengths[k]) + unit]);
    const visits = route.tasks.map((task, k) => [
      this.link("tasks", task),
      timeText(this.data.clock, route.planned[k]),
      route.skipped.includes(k) ? "skipped" : timeText(this.data.clock, route.driven[k]),
      make("span", this.plan.status[task] === 2 ? "✖" : "", { className: "broken", title: "broken" }),
    ]);
    return [
      make("h3", ["Route of ", this.link("workers", route.worker)]),
      grid(lengths),
      grid(visits, ["arrival at", "planned", "driven", ""]),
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
