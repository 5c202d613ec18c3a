// The map: unpacks what payload.py wrote, and draws it on BokehJS's 2D canvas.

const byId = (id) => document.getElementById(id);
const [UNASSIGNED, DONE, SKIPPED] = [0, 1, 2];
const STATUS_LAYERS = ["unassigned", "delivered", "skipped"];

// As `number` does in Python: whole, or to about four digits.
function format(value) {
  if (value == null) return "–";
  if (Math.abs(value) >= 1000) return value.toLocaleString("en", { maximumFractionDigits: 0 });
  return value.toLocaleString("en", { maximumSignificantDigits: Math.abs(value) < 1 ? 3 : 4 });
}

// A second of the instance as its tables showed times.
function timeText({ origin, ofDay, date, zone }, second) {
  if (second == null) return format(null);
  const whole = Math.round(origin + second), days = Math.floor(whole / 86400);
  if (!ofDay || Math.abs(days) > 1e6) return `${format(origin + second)} s`;
  const text = new Date(Date.parse(date ?? "1970-01-01") + 1000 * whole).toISOString();
  if (date) return `${text.slice(0, 10)} ${text.slice(11, 19)} ${zone}`.trim();
  return text.slice(11, 19) + (days ? ` ${days > 0 ? "+" : ""}${days}d` : "");
}

function make(tag, children = [], properties = {}) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...[children].flat());
  return element;
}

function grid(rows, heading) {
  const line = (cells, tag) => make("tr", cells.map((cell) => make(tag, cell)));
  return make("table", [...(heading ? [line(heading, "th")] : []), ...rows.map((row) => line(row, "td"))]);
}

const aside = (text) => make("p", text, { className: "aside" });

// Says that a list was cut, if it was.
const cutShort = (shown, all, what) =>
  all > shown ? [aside(`The first ${format(shown)} of ${format(all)} ${what} are listed.`)] : [];

// What the tables say of one task or worker.
function columnsOf({ columns }, row, clock) {
  const text = { time: (value) => timeText(clock, value), number: format, text: String };
  const known = columns.filter(({ values }) => values[row] != null && values[row] !== "");
  const table = grid(known.map(({ name, kind, values }) => [name, text[kind](values[row])]));
  return Object.assign(table, { className: "columns" });
}

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const data = await new Response(stream).json();
  for (const table of [data.tasks, data.workers, data.pickups]) {
    for (const axis of ["x", "y"]) table[axis] = table[axis].map((value) => value && value * data.unit);
  }
  data.streets = data.streets.map((lines) => unpackLines(lines, data.unit));
  data.legs = unpackLines(data.legs, data.unit);
  return data;
}

function unpackLines({ sizes, dx, dy }, unit) {
  const cut = (steps) => {
    let sum = 0, end = 0;
    const all = Float64Array.from(steps, (step) => (sum += step) * unit);
    return sizes.map((size) => all.subarray(end, (end += size)));
  };
  return { xs: cut(dx), ys: cut(dy) };
}

const pick = (columns, names, rows) =>
  Object.fromEntries(names.map((name) => [name, rows.map((row) => columns[name][row])]));

// A bar of a round length, at so many metres a pixel.
function scaleBar(perPixel) {
  const power = 10 ** Math.floor(Math.log10(120 * perPixel));
  const length = [5, 2, 1].map((k) => k * power).find((metres) => metres <= 120 * perPixel);
  return { pixels: length / perPixel, label: length < 1000 ? `${format(length)} m` : `${format(length / 1000)} km` };
}

class Atlas {
  constructor(data, element) {
    Object.assign(this, { data, element, layers: {}, marked: {}, width: 800, height: 640 });
    const range = () => new Bokeh.Range1d({ start: 0, end: 1 });
    this.plot = Bokeh.Plotting.figure({
      x_range: range(), y_range: range(), x_axis_type: null, y_axis_type: null,
      sizing_mode: "stretch_both", min_border: 0, outline_line_color: null,
      tools: "pan,wheel_zoom", toolbar_location: null, lod_threshold: 8000, lod_timeout: 200,
    });
    this.plot.toolbar.active_scroll = this.plot.toolbar.tools[1];
    this.markSize = Math.min(8, Math.max(4, 220 / Math.sqrt(data.tasks.id.length + 1)));
    this.addLayers();
    this.zoomAll();
  }

  // A layer on top, whose looks vary by the columns of `data`.
  add(name, glyph, data, looks) {
    const source = new Bokeh.ColumnDataSource({ data });
    const fields = Object.keys(data).map((field) => [field, { field }]);
    this.layers[name] = this.plot[glyph]({ source, ...Object.fromEntries(fields), ...looks });
  }

  addLayers() {
    const { colours, streets, cells, workers } = this.data, size = this.markSize;
    const add = this.add.bind(this);
    const lines = (name, data, line_color, line_width, more) =>
      add(name, "multi_line", data ?? { xs: [], ys: [] }, { line_color, line_width, ...more });
    const marks = (name, marker, scale, fill_color, line_color, data = { x: [], y: [] }) =>
      add(name, "scatter", data, { marker, size: scale * size, fill_color, line_color });

    if (cells) {
      const squares = { x: cells.x, y: cells.y, width: cells.side, height: cells.side };
      add("cells", "rect", { ...squares, fill_color: cells.colour }, { line_color: null, fill_alpha: 0.6 });
    }
    lines("minor", streets[0], colours.street, 1);
    lines("main", streets[1], colours.main_street, 1);
    add("routes", "multi_line", { xs: [], ys: [], line_color: [] }, { line_width: size > 5 ? 1.6 : 1 });
    lines("trajectory", null, colours.trajectory, 9, { line_join: "round", line_alpha: 0.45 });
    lines("straight", null, colours.ink, 1.2, { line_dash: { value: [5, 4] } });
    lines("route", null, colours.chosen, 3.5, { line_join: "round" });
    marks("pickups", "square", 0.85, "white", colours.delivered);
    marks("unassigned", "circle", 0.75, null, "#8b939c");
    marks("workers", "triangle", 1.2, colours.ink, "white", { x: workers.x, y: workers.y });
    marks("planned", "circle", 1, colours.promised, size > 5 ? colours.delivered : null);
    marks("delivered", "circle", 1, colours.delivered, size > 5 ? "white" : null);
    add("skipped", "scatter", { x: [], y: [] }, {
      marker: "x", size: 1.1 * size, line_color: colours.broken, line_width: size / 3,
    });
    marks("start", "triangle", 14 / size, colours.ink, "white");
    marks("stops", "circle", 13 / size, null, colours.ink);
    marks("chosen", "circle", 22 / size, null, colours.ink);
  }

  // `onClick(x, y, reach)` gets a place on the map, and the length there of a few pixels.
  async open(onClick, onZoom = () => {}) {
    this.view = await Bokeh.Plotting.show(this.plot, this.element);
    this.plot.on_event("tap", ({ x, y }) => onClick(x, y, 12 * this.perPixel()));
    this.listenToFingers(byId("veil"), onClick);
    let drawnAt = this.perPixel();
    this.plot.x_range.change.connect(() => {
      this.showScale();
      if (Math.abs(this.perPixel() / drawnAt - 1) < 0.01) return;
      drawnAt = this.perPixel();
      for (const [name, rows] of Object.entries(this.marked)) this.mark(name, rows);
      onZoom();
    });
    new ResizeObserver(() => this.look(...this.centre(), this.perPixel())).observe(this.element);
    byId("zoom-in").onclick = () => this.zoom(2);
    byId("zoom-out").onclick = () => this.zoom(0.5);
    byId("zoom-all").onclick = () => this.zoomAll();
    this.showScale();
  }

  // On a touch screen a veil lies over the map: one finger scrolls the page, and two move the map.
  listenToFingers(veil, onClick) {
    const fromCentre = ({ clientX, clientY }) => {
      const box = veil.getBoundingClientRect();
      return [clientX - box.x - box.width / 2, box.y + box.height / 2 - clientY];
    };
    const onMap = (pixels) => this.centre().map((value, axis) => value + pixels[axis] * this.perPixel());
    let held;
    const follow = (event) => {
      if (event.touches.length !== 2) return;
      event.preventDefault();
      const [a, b] = [...event.touches].map(fromCentre);
      const middle = [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], spread = Math.hypot(a[0] - b[0], a[1] - b[1]) || 1;
      if (event.type === "touchstart" || !held) held = { place: onMap(middle), length: spread * this.perPixel() };
      const perPixel = held.length / spread;
      this.look(...held.place.map((value, axis) => value - middle[axis] * perPixel), perPixel);
    };
    for (const type of ["touchstart", "touchmove"]) veil.addEventListener(type, follow, { passive: false });
    veil.onclick = (event) => onClick(...onMap(fromCentre(event)), 20 * this.perPixel());
  }

  showScale() {
    if (this.data.planar) return;
    const { pixels, label } = scaleBar(this.perPixel());
    byId("scale").textContent = label;
    byId("scale").style.width = `${pixels}px`;
  }

  fill(name, data) {
    this.layers[name].data_source.data = data;
  }

  // Where a task is drawn. Those in one place fan out round it, so that each can be seen.
  placeOf(task) {
    const { x, y, fan } = this.data.tasks, mark = this.markSize * this.perPixel();
    return [x[task] + mark * fan[0][task], y[task] + mark * fan[1][task]];
  }

  mark(name, tasks) {
    const places = (this.marked[name] = tasks).map((task) => this.placeOf(task));
    this.fill(name, { x: places.map(([x]) => x), y: places.map(([, y]) => y) });
  }

  markPickups(tasks) {
    const { pickups } = this.data;
    this.fill("pickups", pick(pickups, ["x", "y"], tasks.filter((task) => pickups.x[task] != null)));
  }

  // How far a place is from a task's mark, or from its pickup's.
  apart(task, x, y) {
    const { pickups } = this.data, places = [this.placeOf(task)];
    if (pickups.x[task] != null) places.push([pickups.x[task], pickups.y[task]]);
    return Math.min(...places.map((place) => Math.hypot(place[0] - x, place[1] - y)));
  }

  showPlan(plan) {
    const tasks = [...plan.status.keys()];
    STATUS_LAYERS.forEach((name, status) => this.mark(name, tasks.filter((task) => plan.status[task] === status)));
    this.markPickups(tasks);
    const legs = new Set(plan.routes.flatMap((route) => route.legs));
    const line_color = Array(legs.size).fill(this.data.colours.route);
    this.fill("routes", { ...pick(this.data.legs, ["xs", "ys"], [...legs]), line_color });
  }

  // Picks out routes, along the roads and as the crow flies, with their workers' own trajectories.
  highlight(routes, workers) {
    const { legs, trajectories } = this.data;
    const driven = pick(legs, ["xs", "ys"], routes.flatMap((route) => route.legs));
    const ends = (lines) => lines.map((line) => [line[0], line.at(-1)]);
    this.fill("route", driven);
    this.fill("straight", { xs: ends(driven.xs), ys: ends(driven.ys) });
    this.fill("trajectory", pick(legs, ["xs", "ys"], workers.flatMap((worker) => trajectories[worker] ?? [])));
    this.fill("start", pick(this.data.workers, ["x", "y"], workers));
    this.mark("stops", routes.flatMap((route) => route.tasks));
  }

  perPixel() {
    return (this.plot.x_range.end - this.plot.x_range.start) / this.width;
  }

  centre() {
    return [this.plot.x_range, this.plot.y_range].map(({ start, end }) => (start + end) / 2);
  }

  look(x, y, perPixel) {
    // A hidden page has no size: keep the last one, or the view could not be restored.
    this.width = this.element.clientWidth || this.width;
    this.height = this.element.clientHeight || this.height;
    const across = (perPixel * this.width) / 2, up = (perPixel * this.height) / 2;
    this.plot.x_range.setv({ start: x - across, end: x + across });
    this.plot.y_range.setv({ start: y - up, end: y + up });
  }

  zoom(factor) {
    this.look(...this.centre(), this.perPixel() / factor);
  }

  zoomAll([west, south, east, north] = this.data.box) {
    const scale = Math.max(
      (east - west) / (this.element.clientWidth || this.width),
      (north - south) / (this.element.clientHeight || this.height),
    );
    this.look((west + east) / 2, (south + north) / 2, scale);
  }
}
