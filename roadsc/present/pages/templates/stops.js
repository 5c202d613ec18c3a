// The numbers of a route's stops: on the map, and on a map of its own for paper.

const PAPER = { width: 700, height: 460 }; // in pixels
const SIDES = [[1, 1], [-1, 1], [1, -1], [-1, -1], [0, 1], [0, -1], [1, 0], [-1, 0]];

// Where a route stops, in order, each with its number.
function numberedStops({ tasks, pickups }, route) {
  return route.stops.map(({ task, kind }, k) => {
    const table = kind === "pickup" ? pickups : tasks;
    return { x: table.x[task], y: table.y[task], task, number: k + 1 };
  });
}

// Stops whose marks overlap share a label, such as "2–4, 9".
function labelsOf(stops, perPixel) {
  const groups = [];
  for (const { x, y, number } of stops) {
    const near = groups.find((group) => Math.hypot(group.x - x, group.y - y) < 7 * perPixel);
    if (near) near.numbers.push(number);
    else groups.push({ x, y, numbers: [number] });
  }
  return groups.map(({ x, y, numbers }) => {
    const firsts = numbers.filter((n, k) => numbers[k - 1] !== n - 1);
    const lasts = numbers.filter((n, k) => numbers[k + 1] !== n + 1);
    return { x, y, text: firsts.map((n, k) => (n === lasts[k] ? n : `${n}–${lasts[k]}`)).join(", ") };
  });
}

// Moves the middle of each label to the side of its stop where it hides least.
function spreadOut(labels, perPixel) {
  const taken = labels.map(({ x, y }) => ({ x, y, wide: 4 * perPixel, high: 4 * perPixel }));
  const overlap = (a, b) =>
    Math.max(0, a.wide + b.wide - Math.abs(a.x - b.x)) * Math.max(0, a.high + b.high - Math.abs(a.y - b.y));
  return labels.map((label) => {
    const wide = (4 * label.text.length + 3) * perPixel, high = 8 * perPixel;
    const boxes = SIDES.map(([east, north]) => {
      const gap = (east && north ? 2 : 5) * perPixel;
      return { x: label.x + east * (wide + gap), y: label.y + north * (high + gap), wide, high };
    });
    const hidden = boxes.map((box) => taken.reduce((sum, other) => sum + overlap(box, other), 0));
    taken.push(boxes[hidden.indexOf(Math.min(...hidden))]);
    return { ...label, ...taken.at(-1) };
  });
}

// West, south, east and north of a route, with a little room.
function boxOf(data, route) {
  const box = [Infinity, Infinity, -Infinity, -Infinity], { legs, workers } = data;
  const hold = (x, y) => box.splice(0, 4, Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y));
  hold(workers.x[route.worker], workers.y[route.worker]);
  for (const leg of route.legs) legs.xs[leg].forEach((x, k) => hold(x, legs.ys[leg][k]));
  const room = Math.max(0.07 * (box[2] - box[0]), 0.07 * (box[3] - box[1]), 200 * data.unit);
  return [box[0] - room, box[1] - room, box[2] + room, box[3] + room];
}

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// One route among its streets, as a drawing that prints sharply.
function paperMap(data, route) {
  const { width, height } = PAPER, { colours, workers } = data, [west, south, east, north] = boxOf(data, route);
  const perPixel = Math.max((east - west) / width, (north - south) / height);
  const across = (x) => width / 2 + (x - (west + east) / 2) / perPixel;
  const down = (y) => height / 2 - (y - (south + north) / 2) / perPixel;
  const inSight = (x, y) => Math.abs(across(x) - width / 2) < width * 0.6 && Math.abs(down(y) - height / 2) < height * 0.6;
  const path = ({ xs, ys }, stroke, thickness) => {
    const point = (line, x, k) => `${across(x).toFixed(1)},${down(ys[line][k]).toFixed(1)}`;
    const seen = [...xs.keys()].filter((line) => xs[line].some((x, k) => inSight(x, ys[line][k])));
    const d = seen.map((line) => `M${Array.from(xs[line], (x, k) => point(line, x, k)).join(" ")}`).join("");
    return svg("path", { d, stroke, "stroke-width": thickness, fill: "none", "stroke-linejoin": "round" });
  };
  const text = (x, y, words, className) => svg("text", { x, y, class: className }, words);

  const stops = numberedStops(data, route), home = [across(workers.x[route.worker]), down(workers.y[route.worker])];
  const drawing = svg("svg", { viewBox: `0 0 ${width} ${height}`, class: "paper-map", role: "img" });
  drawing.append(
    path(data.streets[0], colours.main_street, 0.5),
    path(data.streets[1], "#a3abb4", 1.1),
    path(pick(data.legs, ["xs", "ys"], route.legs), colours.delivered, 2),
    svg("path", { d: `M${home} m0,-8 l7,13 h-14 z`, fill: colours.ink, stroke: "white" }),
    text(home[0] - 14, home[1] + 17, "Start", "word"),
    ...stops.map(({ x, y }) => svg("circle", { cx: across(x), cy: down(y), r: 3.5, fill: colours.ink, stroke: "white" })),
    ...spreadOut(labelsOf(stops, perPixel), perPixel).map((label) => text(across(label.x), down(label.y), label.text, "number")),
  );
  if (!data.planar) {
    const { pixels, label } = scaleBar(perPixel);
    drawing.append(svg("path", { d: `M10,${height - 8} h${pixels}`, stroke: colours.ink, "stroke-width": 2 }));
    drawing.append(text(10, height - 13, label, "word"));
  }
  const credit = document.querySelector(".credit");
  if (credit) drawing.append(text(width - 6, height - 6, credit.textContent, "word right"));
  return drawing;
}
