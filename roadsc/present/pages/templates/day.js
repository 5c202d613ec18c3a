// Plays a day on the map. Users' text only ever becomes text nodes.

const PLAYS_FOR = 40; // seconds, for the whole day
const MOST_LISTED = 40; // workers beside the map
const DELIVERED = 1; // among the statuses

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
    Object.assign(this, { data, atlas, shown: data.routes, playing: false });
    this.doneAt = data.status.map(() => Infinity);
    for (const { tasks, leave } of data.routes) {
      tasks.forEach((task, k) => (this.doneAt[task] = Math.min(this.doneAt[task], leave[k])));
    }
    const spans = data.routes.map((route) => route.span);
    this.start = spans.reduce((least, [start]) => Math.min(least, start), spans[0]?.[0] ?? 0);
    this.end = spans.reduce((most, [, end]) => Math.max(most, end), this.start);

    const size = Math.max(8, Math.min(17, 120 / Math.sqrt(data.routes.length + 1)));
    atlas.add("moving", "scatter", { x: [], y: [], fill_color: [] }, { marker: "diamond", size: 1.3 * size, line_color: "white" });
    atlas.showPlan(data);
    Object.assign(byId("slider"), { min: this.start, max: this.end });
    byId("slider").oninput = ({ target }) => {
      // The browser may round the ends.
      const atEnd = target.valueAsNumber >= this.end - 1e-6;
      this.show(atEnd ? this.end : target.valueAsNumber);
    };
    byId("slider").onkeydown = (event) => {
      const steps = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!steps) return;
      event.preventDefault();
      this.show(this.now + (steps * (this.end - this.start)) / 500);
    };
    byId("play").onclick = () => this.play(!this.playing);
    byId("worker").onchange = ({ target }) => this.chooseWorker(target.value);
    byId("print").onclick = () => window.print();
    this.now = this.start;
    this.chooseWorker("");
    this.chooseTask(null);
  }

  colour(route) {
    return this.data.series[route.worker % this.data.series.length];
  }

  play(playing) {
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.frame);
    if (!playing) return;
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

  show(moment) {
    const now = (this.now = Math.max(this.start, Math.min(this.end, moment)));
    const { tasks } = this.data;
    byId("slider").value = now;
    byId("now").textContent = timeText(this.data.clock, now);
    const planned = this.planned, done = planned.filter((task) => this.doneAt[task] <= now);
    this.atlas.fill("delivered", pick(tasks, ["x", "y"], done));
    this.atlas.fill("planned", pick(tasks, ["x", "y"], planned.filter((task) => this.doneAt[task] > now)));
    const out = this.shown.filter(({ span }) => span[0] <= now && now <= span[1]);
    const places = out.map((route) => this.place(route, now));
    this.atlas.fill("moving", {
      x: places.map(([x]) => x), y: places.map(([, y]) => y), fill_color: out.map((route) => this.colour(route)),
    });
    const rows = (this.shown.length > MOST_LISTED ? out : this.shown).slice(0, MOST_LISTED).map((route) => {
      const mark = make("span", "◆ ");
      mark.style.color = this.colour(route);
      return [[mark, this.data.workers.id[route.worker]], this.doing(route, now)];
    });
    const count = `${format(done.length)} of ${format(planned.length)} done, ${format(out.length)} under way`;
    byId("summary").replaceChildren(make("h3", count), grid(rows));
  }

  place(route, now) {
    const { legs, workers } = this.data, k = route.from.findLastIndex((time) => time <= now);
    if (k < 0) return [workers.x[route.worker], workers.y[route.worker]];
    const share = now >= route.to[k] ? 1 : (now - route.from[k]) / (route.to[k] - route.from[k]);
    return along(legs.xs[route.legs[k]], legs.ys[route.legs[k]], share);
  }

  doing(route, now) {
    if (now < route.span[0]) return "not yet out";
    if (now >= route.span[1]) return "finished";
    const k = route.leave.findIndex((time) => now < time);
    if (k < 0) return "on the way to the end";
    const verb = now < route.arrive[k] ? "on the way to" : now < route.begin[k] ? "waits at" : "serves";
    return `${verb} ${this.data.tasks.id[route.tasks[k]]}`;
  }

  // Shows one worker's route and itinerary, which is then all that prints; or everyone's.
  chooseWorker(id) {
    const { routes, workers, legs } = this.data;
    this.shown = routes.filter((route) => !id || workers.id[route.worker] === id);
    this.planned = [...new Set(this.shown.flatMap((route) => route.tasks))];
    const colours = new Map(this.shown.flatMap((route) => route.legs.map((leg) => [leg, this.colour(route)])));
    this.atlas.fill("routes", { ...pick(legs, ["xs", "ys"], [...colours.keys()]), line_color: [...colours.values()] });
    this.atlas.fill("workers", pick(workers, ["x", "y"], this.shown.map((route) => route.worker)));
    byId("worker").value = id;
    for (const section of document.querySelectorAll("section")) {
      section.hidden = Boolean(id) && section.dataset.worker !== id;
    }
    this.show(this.now);
  }

  click(x, y, reach) {
    const { tasks, status } = this.data;
    const apart = (task) => Math.hypot(tasks.x[task] - x, tasks.y[task] - y);
    const visible = [...this.planned, ...[...status.keys()].filter((task) => status[task] !== DELIVERED)];
    const near = visible.filter((task) => apart(task) <= reach).sort((a, b) => apart(a) - apart(b));
    this.chooseTask(near[0] ?? null);
  }

  chooseTask(task) {
    const { tasks, workers, routes, why } = this.data;
    this.atlas.fill("chosen", pick(tasks, ["x", "y"], task === null ? [] : [task]));
    if (task === null) {
      return byId("details").replaceChildren(make("p", "Click a task to see who does it, or why nobody does.", { className: "aside" }));
    }
    const visits = routes.filter((route) => route.tasks.includes(task)).map((route) => {
      const id = workers.id[route.worker], onclick = () => this.chooseWorker(id);
      const when = timeText(this.data.clock, route.begin[route.tasks.indexOf(task)]);
      return make("p", [make("button", id, { className: "link", onclick }), ` at ${when}`]);
    });
    byId("details").replaceChildren(make("h3", `Task ${tasks.id[task]}`), ...visits, make("p", why[task] ?? ""));
  }
}

(async () => {
  const data = await unpack(byId("data").textContent);
  const atlas = new Atlas(data, byId("map"));
  const player = new Player(data, atlas);
  await atlas.open(player.click.bind(player));
  window.day = { data, atlas, player };
})();
