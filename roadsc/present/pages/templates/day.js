// Plays a day on the map. Users' text only ever becomes text nodes.

const PLAYS_FOR = 40; // seconds, for the whole day
const MOST_LISTED = 40; // workers beside the map
const MOST_NUMBERED = { one: 500, all: 100 }; // tasks, of one worker or of all
const MOST_PAPER_MAPS = 200;
const A_MOMENT = 0.01; // seconds

// The point that lies a share of the way along a line.
function along(xs, ys, share) {
  const step = (k) => Math.hypot(xs[k] - xs[k - 1], ys[k] - ys[k - 1]);
  let left = share * xs.reduce((sum, _, k) => sum + (k ? step(k) : 0), 0);
  for (let k = 1; k < xs.length; left -= step(k++)) {
    if (left >= step(k)) continue;
    const part = left / step(k);
    return [xs[k - 1] + part * (xs[k] - xs[k - 1]), ys[k - 1] + part * (ys[k] - ys[k - 1])];
  }
  return [xs.at(-1), ys.at(-1)];
}

class Player {
  constructor(data, atlas) {
    Object.assign(this, { data, atlas, playing: false, rememberedAt: -Infinity });
    this.sections = new Map([...document.querySelectorAll(".itinerary")].map((s) => [s.dataset.worker, s]));
    this.doneAt = data.status.map(() => Infinity);
    for (const { task, kind, finish } of data.routes.flatMap((route) => route.stops)) {
      if (kind === "task") this.doneAt[task] = Math.min(this.doneAt[task], finish);
    }
    const moments = [...data.routes.flatMap((route) => route.span), ...(data.appears ?? [])];
    this.start = moments.reduce((least, moment) => Math.min(least, moment), moments[0] ?? 0);
    this.end = moments.reduce((most, moment) => Math.max(most, moment), this.start);

    const size = Math.max(8, Math.min(17, 120 / Math.sqrt(data.routes.length + 1)));
    atlas.add("numbers", "text", { x: [], y: [], text: [], background_fill_color: [] }, {
      text_align: "center", text_baseline: "middle", padding: { x: 3, y: 1 }, border_radius: 4,
      text_color: "white", text_font_size: "12px", text_font_style: "bold",
    });
    atlas.add("moving", "scatter", { x: [], y: [], fill_color: [] }, { marker: "diamond", size: 1.3 * size, line_color: "white" });
    this.connect();
    this.recall();
    this.chooseTask(null);
  }

  connect() {
    Object.assign(byId("slider"), { min: this.start, max: this.end });
    byId("slider").oninput = ({ target }) => {
      // The browser may round the ends.
      const atEnd = target.valueAsNumber >= this.end - 1e-6;
      this.show(atEnd ? this.end : target.valueAsNumber);
    };
    byId("slider").onchange = () => this.remember();
    byId("slider").onkeydown = (event) => {
      const steps = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!steps) return;
      event.preventDefault();
      this.show(this.now + (steps * (this.end - this.start)) / 500);
    };
    byId("play").onclick = () => this.play(!this.playing);
    byId("worker").onchange = ({ target }) => this.chooseWorker(target.value);
    byId("forward").onclick = () => this.step(1);
    byId("back").onclick = () => this.step(-1);
    byId("print").onclick = () => window.print();
    addEventListener("hashchange", () => location.hash.includes("=") && this.recall());
    addEventListener("beforeprint", () => this.drawPaperMaps());
    matchMedia("print").onchange = ({ matches }) => matches && this.drawPaperMaps();
    byId("to-not-done")?.addEventListener("click", (event) => {
      event.preventDefault(); // the address keeps the worker and the time
      this.chooseWorker("");
      byId("not-done").scrollIntoView();
    });
  }

  // The worker and the time stand in the address, so that a reload or a link keeps them.
  remember() {
    this.rememberedAt = performance.now();
    const state = new URLSearchParams({ worker: byId("worker").value, time: this.now });
    try {
      history.replaceState(null, "", `#${state}`);
    } catch {} // a page shown inside another may have no address of its own
  }

  recall() {
    const state = new URLSearchParams(location.hash.slice(1)), time = parseFloat(state.get("time"));
    this.now = Number.isFinite(time) ? time : this.start;
    this.chooseWorker(this.sections.has(state.get("worker")) ? state.get("worker") : "");
  }

  colour(route) {
    return this.data.series[route.worker % this.data.series.length];
  }

  exists(task) {
    return !this.data.appears || this.data.appears[task] <= this.now;
  }

  play(playing) {
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.frame);
    if (!playing) return this.remember();
    if (this.now >= this.end) this.now = this.start;
    let last;
    const advance = (time) => {
      this.show(this.now + ((time - (last ?? time)) / 1000 / PLAYS_FOR) * (this.end - this.start));
      last = time;
      if (this.now < this.end) this.frame = requestAnimationFrame(advance);
      else this.play(false);
    };
    this.frame = requestAnimationFrame(advance);
  }

  // Goes to just after the end of the next stop, or back to before the last one.
  step(direction) {
    const [{ span, stops }] = this.shown, ends = [...stops.map(({ finish }) => finish + A_MOMENT), span[1]];
    const appears = stops.map(({ task }) => this.data.appears?.[task] ?? span[0]);
    const moments = [span[0], ...ends, ...appears].map((m) => Math.min(m, this.end)).sort((a, b) => a - b);
    const passed = moments.filter((moment) => moment <= this.now);
    const forward = moments.find((moment) => moment > Math.max(this.now, span[0]));
    this.show((direction > 0 ? forward : passed.findLast((moment) => moment < passed.at(-1))) ?? this.now);
    this.remember();
  }

  show(moment) {
    const now = (this.now = Math.max(this.start, Math.min(this.end, moment)));
    byId("slider").value = now;
    byId("now").textContent = timeText(this.data.clock, now);
    const known = this.planned.filter((task) => this.exists(task));
    const done = known.filter((task) => this.doneAt[task] <= now);
    this.atlas.mark("delivered", done);
    this.atlas.mark("planned", known.filter((task) => this.doneAt[task] > now));
    if (this.data.appears) this.showWhatExists();
    const out = this.shown.filter(({ span }) => span[0] <= now && now <= span[1]);
    const places = out.map((route) => this.place(route));
    this.atlas.fill("moving", {
      x: places.map(([x]) => x), y: places.map(([, y]) => y), fill_color: out.map((route) => this.colour(route)),
    });

    const many = this.shown.length > MOST_LISTED;
    const rows = (many ? out : this.shown).slice(0, MOST_LISTED).map((route) => {
      const mark = make("span", "◆ ");
      mark.style.color = this.colour(route);
      return [[mark, this.data.workers.id[route.worker]], this.doing(route)];
    });
    const cut = out.length > MOST_LISTED ? cutShort(MOST_LISTED, out.length, "workers under way") : [aside("Only the workers under way are listed.")];
    const count = `${format(done.length)} of ${format(this.planned.length)} planned tasks done, ${format(out.length)} under way`;
    byId("summary").replaceChildren(make("h3", count), ...(many ? cut : []), grid(rows));
    this.showNextStop();
    if (performance.now() - this.rememberedAt > 1000) this.remember(); // browsers limit how often
  }

  // The marks, routes and numbers, without those of tasks that are still to appear.
  showWhatExists() {
    const { legs, status } = this.data, exists = (task) => this.exists(task);
    const left = (kind) => this.others.filter((task) => status[task] === kind && exists(task));
    this.atlas.mark("unassigned", left(UNASSIGNED));
    this.atlas.mark("skipped", left(SKIPPED));
    this.atlas.markPickups([...this.planned, ...this.others].filter(exists));
    const colours = new Map(this.shown.flatMap((route) => {
      const hidden = route.stops.find(({ task }) => !exists(task));
      const drawn = route.legs.filter((_, k) => !hidden || route.to[k] < hidden.arrive);
      return drawn.map((leg) => [leg, this.colour(route)]);
    }));
    this.atlas.fill("routes", { ...pick(legs, ["xs", "ys"], [...colours.keys()]), line_color: [...colours.values()] });
    this.showNumbers();
  }

  showNumbers() {
    const few = this.planned.length <= MOST_NUMBERED[this.shown.length === 1 ? "one" : "all"];
    const labels = (few ? this.shown : []).flatMap((route) => {
      const stops = numberedStops(this.data, route).filter(({ task }) => this.exists(task));
      return labelsOf(stops, this.atlas.perPixel()).map((label) => ({ ...label, background_fill_color: this.colour(route) }));
    });
    const names = ["x", "y", "text", "background_fill_color"], placed = spreadOut(labels, this.atlas.perPixel());
    this.atlas.fill("numbers", Object.fromEntries(names.map((name) => [name, placed.map((label) => label[name])])));
  }

  // Copies the itinerary's row of the stop that comes next, and of any that end at the same moment.
  showNextStop() {
    byId("next").hidden = this.shown.length !== 1;
    if (this.shown.length !== 1) return;
    const [{ worker, stops, span }] = this.shown, section = this.sections.get(this.data.workers.id[worker]);
    const over = this.now >= span[1] && span[1] > span[0];
    const next = over ? undefined : stops.find(({ finish }) => this.now <= finish);
    let rows = [...section.querySelectorAll("tr.pickup, tr.task")].filter(
      (_, k) => stops[k].finish === next?.finish && this.exists(stops[k].task),
    );
    if (!next && !over) rows = [...section.querySelectorAll("tr.end")];
    byId("next-title").textContent = rows.length ? "Next stop" : next ? "The next task is not known yet" : "Finished";
    const same = rows.length === this.nextRows?.length && rows.every((row, k) => row === this.nextRows[k]);
    if (!same) byId("next-rows").replaceChildren(...rows.map((row) => row.cloneNode(true)));
    this.nextRows = rows;
  }

  place(route) {
    const { legs, workers } = this.data, { now } = this, k = route.from.findLastIndex((time) => time <= now);
    if (k < 0) return [workers.x[route.worker], workers.y[route.worker]];
    const share = now >= route.to[k] ? 1 : (now - route.from[k]) / (route.to[k] - route.from[k]);
    return along(legs.xs[route.legs[k]], legs.ys[route.legs[k]], share);
  }

  doing(route) {
    const { now } = this, stop = route.stops.find(({ finish }) => now < finish);
    if (now < route.span[0]) return "not yet out";
    if (now >= route.span[1]) return "finished";
    if (!stop) return "on the way to the end";
    if (!this.exists(stop.task)) return "has no task yet";
    const id = this.data.tasks.id[stop.task], place = stop.kind === "pickup" ? `the pickup of ${id}` : id;
    if (now < stop.begin) return `${now < stop.arrive ? "on the way to" : "waits at"} ${place}`;
    return `${stop.kind === "pickup" ? "picks up" : "serves"} ${id}`;
  }

  // Shows one worker's route and itinerary, which is then all that prints; or everyone's.
  chooseWorker(id) {
    const { routes, workers, status } = this.data;
    this.shown = routes.filter((route) => !id || workers.id[route.worker] === id);
    this.planned = [...new Set(this.shown.flatMap((route) => route.stops.map(({ task }) => task)))];
    this.others = id ? [] : [...status.keys()].filter((task) => status[task] !== DONE);
    this.atlas.fill("workers", pick(workers, ["x", "y"], this.shown.map((route) => route.worker)));
    this.atlas.zoomAll(id && this.shown.length ? boxOf(this.data, this.shown[0]) : undefined);
    byId("worker").value = id;
    document.body.classList.toggle("one-worker", Boolean(id));
    for (const section of document.querySelectorAll("section")) {
      section.hidden = Boolean(id) && section.dataset.worker !== id;
    }
    this.showWhatExists();
    this.show(this.now);
    this.remember();
  }

  drawPaperMaps() {
    byId("too-many-maps").hidden = this.shown.length <= MOST_PAPER_MAPS;
    for (const route of this.shown.slice(0, MOST_PAPER_MAPS)) {
      const holder = this.sections.get(this.data.workers.id[route.worker]).querySelector(".paper");
      if (!holder.firstChild) holder.append(paperMap(this.data, route));
    }
  }

  click(x, y, reach) {
    const apart = (task) => this.atlas.apart(task, x, y);
    const near = [...this.planned, ...this.others].filter((task) => this.exists(task) && apart(task) <= reach);
    this.chooseTask(near.sort((a, b) => apart(a) - apart(b))[0] ?? null);
  }

  chooseTask(task) {
    const { tasks, workers, routes, why, clock } = this.data;
    this.atlas.mark("chosen", task === null ? [] : [task]);
    if (task === null) return byId("details").replaceChildren(aside("Click a task to see who does it, or why nobody does."));
    const visits = routes.flatMap((route) =>
      route.stops.filter((stop) => stop.task === task).flatMap(({ kind, begin }) => {
        const id = workers.id[route.worker], onclick = () => this.chooseWorker(id);
        const when = `${kind === "pickup" ? " picks it up" : ""} at ${timeText(clock, begin)}`;
        return [make("p", [make("button", id, { className: "link", onclick }), when]), grid(route.facts)];
      }),
    );
    const heading = make("h3", `Task ${tasks.id[task]}`);
    byId("details").replaceChildren(heading, ...visits, make("p", why[task] ?? ""), columnsOf(tasks, task, clock));
  }
}

(async () => {
  const data = await unpack(byId("data").textContent);
  document.body.classList.add("live");
  history.scrollRestoration = "manual"; // a reload opens on the next stop
  if (byId("notes")) byId("notes").open = innerWidth > 820;
  const atlas = new Atlas(data, byId("map"));
  const player = new Player(data, atlas);
  await atlas.open(player.click.bind(player), player.showNumbers.bind(player));
  window.day = { data, atlas, player };
})();
