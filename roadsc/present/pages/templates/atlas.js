// The map: unpacks what payload.py wrote, and draws it on BokehJS's 2D canvas.

const byId = (id) => document.getElementById(id);
const format = (value) =>
  value == null ? "–" : value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 2 : 0 });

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

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const data = await new Response(stream).json();
  for (const table of [data.tasks, data.workers]) {
    for (const axis of ["x", "y"]) table[axis] = table[axis].map((value) => value * data.unit);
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

class Atlas {
  constructor(data, element) {
    Object.assign(this, { data, element, layers: {}, width: 800, height: 640 });
    const range = () => new Bokeh.Range1d({ start: 0, end: 1 });
    this.plot = Bokeh.Plotting.figure({
      x_range: range(), y_range: range(), x_axis_type: null, y_axis_type: null,
      sizing_mode: "stretch_both", min_border: 0, outline_line_color: null,
      tools: "pan,wheel_zoom", toolbar_location: null, lod_threshold: 8000, lod_timeout: 200,
    });
    this.plot.toolbar.active_scroll = this.plot.toolbar.tools[1];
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
    const { colours, streets, cells, workers, tasks } = this.data;
    const size = Math.min(8, Math.max(4, 220 / Math.sqrt(tasks.id.length + 1)));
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
    marks("unassigned", "circle", 0.75, null, "#8b939c");
    marks("workers", "triangle", 1.2, colours.ink, "white", { x: workers.x, y: workers.y });
    marks("planned", "circle", 1, colours.promised, size > 5 ? colours.delivered : null);
    marks("delivered", "circle", 1, colours.delivered, size > 5 ? "white" : null);
    add("broken", "scatter", { x: [], y: [] }, {
      marker: "x", size: 1.1 * size, line_color: colours.broken, line_width: size / 3,
    });
    lines("straight", null, colours.ink, 1.2, { line_dash: { value: [5, 4] } });
    lines("route", null, "#e69f00", 3.5, { line_join: "round" });
    marks("start", "triangle", 14 / size, colours.ink, "white");
    marks("stops", "circle", 13 / size, null, colours.ink);
    marks("chosen", "circle", 22 / size, null, colours.ink);
  }

  // `onClick(x, y, reach)` gets a place on the map, and the length there of a few pixels.
  async open(onClick) {
    this.view = await Bokeh.Plotting.show(this.plot, this.element);
    this.plot.on_event("tap", ({ x, y }) => onClick(x, y, 12 * this.perPixel()));
    this.plot.x_range.change.connect(() => this.showScale());
    new ResizeObserver(() => this.look(...this.centre(), this.perPixel())).observe(this.element);
    byId("zoom-in").onclick = () => this.zoom(2);
    byId("zoom-out").onclick = () => this.zoom(0.5);
    byId("zoom-all").onclick = () => this.zoomAll();
    this.showScale();
  }

  showScale() {
    if (this.data.planar) return;
    const perPixel = this.perPixel();
    const power = 10 ** Math.floor(Math.log10(120 * perPixel));
    const length = [5, 2, 1].map((k) => k * power).find((metres) => metres <= 120 * perPixel);
    byId("scale").textContent = length < 1000 ? `${format(length)} m` : `${format(length / 1000)} km`;
    byId("scale").style.width = `${length / perPixel}px`;
  }

  fill(name, data) {
    this.layers[name].data_source.data = data;
  }

  showPlan(plan) {
    ["unassigned", "delivered", "broken"].forEach((name, status) => {
      const rows = [...plan.status.keys()].filter((task) => plan.status[task] === status);
      this.fill(name, pick(this.data.tasks, ["x", "y"], rows));
    });
    const legs = new Set(plan.routes.flatMap((route) => route.legs));
    const line_color = Array(legs.size).fill(this.data.colours.route);
    this.fill("routes", { ...pick(this.data.legs, ["xs", "ys"], [...legs]), line_color });
  }

  // Picks out routes, as driven and as the crow flies, and one point.
  highlight(routes, table, row) {
    const { legs, tasks, workers } = this.data;
    const driven = pick(legs, ["xs", "ys"], routes.flatMap((route) => route.legs));
    const ends = (lines) => lines.map((line) => [line[0], line.at(-1)]);
    this.fill("route", driven);
    this.fill("straight", { xs: ends(driven.xs), ys: ends(driven.ys) });
    this.fill("start", pick(workers, ["x", "y"], routes.map((route) => route.worker)));
    this.fill("stops", pick(tasks, ["x", "y"], routes.flatMap((route) => route.tasks)));
    this.fill("chosen", pick(table ?? tasks, ["x", "y"], table ? [row] : []));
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

  zoomAll() {
    const [west, south, east, north] = this.data.box;
    const scale = Math.max(
      (east - west) / (this.element.clientWidth || this.width),
      (north - south) / (this.element.clientHeight || this.height),
    );
    this.look((west + east) / 2, (south + north) / 2, scale);
  }
}
