"use strict";

const content = JSON.parse(byId("content").textContent);

// The estimate's name, its heading, what it means, and the least span of its axis.
const PANELS = [
  ["density", "Density", "The share of pairs that are tied", 0],
  ["edges", "ERGM: edges", "Log odds of a tie with no shared partner", 2],
  ["triangles", "ERGM: triangles", "What each shared partner adds to that", 2],
  ["mu_1", "LS-SBM: mu_1", "Mean beta: log odds of a tie at one spot on a map", 2],
  ["mu_2", "LS-SBM: mu_2", "Mean log sigma: how widely a block's map spreads", 2],
  ["logit tau", "LS-SBM: logit tau", "Log odds of a tie between blocks", 2],
];
const ADVICE = {
  nodes: "Each node is as likely to be chosen. Hiding a node hides the triangles that it closed: watch what that does to the ERGM.",
  blocks: "Each chosen block is complete, but fewer pairs lie between blocks. Watch density, and the ERGM's edges.",
  snowball: "A snowball follows ties from one node, so it picks nodes because they are tied. No model is projective under that.",
};
const WIDTH = 200, HEIGHT = 130, LEFT = 42, BOTTOM = 18, EDGE = 8;

function path(sampling, dropped) {
  return content.samples.filter(sample => sample.sampling === sampling && sample.dropped === dropped);
}

function shape(name, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.textContent = text;
  return made;
}

// Three digits, with trailing zeros, so that an estimate of 1.00 is not taken for a count.
const shortened = value => (Math.abs(value) < 100 ? value.toPrecision(3) : value.toFixed(0));
const wholeEstimate = name => path("nodes", false).at(-1).estimates[name];

// One scale for every choice, so that a flat line means the same in each.
function axisOf(name, leastSpan) {
  const middles = content.samples.filter(({estimates}) => name in estimates).map(({estimates}) => estimates[name][1]);
  // A wild estimate from a tiny sample runs off the chart, and does not flatten the others.
  const whole = wholeEstimate(name)[1];
  const low = leastSpan ? Math.max(Math.min(...middles), whole - 3) : 0, high = Math.min(Math.max(...middles), whole + 3);
  const margin = leastSpan ? Math.max(leastSpan - (high - low), 0.2 * (high - low)) / 2 : 0;
  return [low - margin, high + margin];
}

function chart(name, leastSpan, current) {
  const svg = shape("svg", {viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": true});
  const whole = wholeEstimate(name);
  if (!whole) return svg;
  const [low, high] = axisOf(name, leastSpan);
  const x = share => LEFT + share * (WIDTH - LEFT - 2 * EDGE);
  const y = value => EDGE + (HEIGHT - BOTTOM - EDGE) * Math.min(Math.max((high - value) / (high - low), 0), 1);
  const points = (dropped, end) => path(current.sampling, dropped)
    .filter(({estimates}) => name in estimates)
    .map(({share, estimates}) => `${x(share)},${y(estimates[name][end])}`);
  const line = (dropped, stroke) => shape("polyline", {points: points(dropped, 1).join(" "), stroke, fill: "none", "stroke-width": 2});
  const band = [...points(current.dropped, 0), ...points(current.dropped, 2).reverse()];
  svg.append(
    shape("path", {d: `M${LEFT},${y(high)}V${y(low)}H${x(1)}`, stroke: "#bbb", fill: "none"}),
    shape("polygon", {points: band.join(" "), fill: "#0072b2", opacity: 0.18}),
    shape("path", {d: `M${LEFT},${y(whole[1])}H${x(1)}`, stroke: "#222", "stroke-dasharray": "4 3"}),
    ...(current.dropped ? [line(false, "#aaa")] : []),
    line(current.dropped, "#0072b2"),
    ...[low, high].map(end => shape("text", {x: LEFT - 3, y: y(end) + 3, "text-anchor": "end"}, Number(end.toPrecision(2)))),
    ...[0, 0.5, 1].map(share => shape("text", {x: x(share), y: HEIGHT - 4, "text-anchor": "middle"}, `${100 * share}%`)),
  );
  if (name in current.estimates) {
    const [lower, middle, upper] = current.estimates[name].map(y), across = x(current.share);
    svg.append(
      shape("path", {d: `M${across},${lower}V${upper}`, stroke: "#d55e00", "stroke-width": 2}),
      shape("circle", {cx: across, cy: middle, r: 3.5, fill: "#d55e00"}),
    );
  }
  return svg;
}

// How an estimate stands to the whole network's, as a class name and in words.
function verdict([lower, middle, upper], [, whole]) {
  if (lower === upper) return ["", whole ? `No band: ${(middle / whole).toFixed(1)} times the line` : "No band"];
  return lower <= whole && whole <= upper ? ["covers", "Band covers the line"] : ["misses", "Band misses the line"];
}

function panel([name, heading, meaning, leastSpan], current) {
  const estimate = current.estimates[name], whole = wholeEstimate(name);
  const [outcome, words] = estimate && whole ? verdict(estimate, whole) : ["", ""];
  const absent = "density" in current.estimates ? "No estimate from this sample" : "Too few ties to estimate";
  const made = element("section", {},
    element("h2", {}, heading),
    element("p", {className: "value"}, ...(estimate ? ["Estimate: ", element("output", {}, shortened(estimate[1]))] : [absent])),
    chart(name, leastSpan, current),
    element("p", {className: `verdict ${outcome}`}, words),
    element("p", {}, meaning),
  );
  made.dataset.name = name;
  return made;
}

// What to look for, given how many isolates the sample had before any was dropped.
function advice({sampling, share, dropped}, isolates) {
  const sentences = [ADVICE[sampling]];
  if (dropped && isolates) {
    sentences.push(`Dropping ${counted(isolates, "isolate")} picks nodes by their ties, which can mislead even a projective model.`);
    sentences.push("The grey line keeps them.");
  } else if (dropped) {
    sentences.push("This sample has no isolates, so none was dropped.");
  }
  if (share === 1 && !(dropped && isolates)) sentences.push("At 100% the sample is the whole network: move the slider to the left.");
  return sentences.join(" ");
}

function drawNetwork(nodes, ties) {
  const canvas = byId("network"), pen = canvas.getContext("2d"), middle = canvas.width / 2;
  const scale = 0.97 * middle / Math.max(...content.points.flat().map(Math.abs));
  const spot = node => [middle + scale * content.points[node][0], middle - scale * content.points[node][1]];
  const radius = Math.min(Math.max(170 / Math.sqrt(content.points.length), 2.5), 10);
  const dot = (node, colour) => {
    pen.beginPath();
    pen.arc(...spot(node), radius, 0, 2 * Math.PI);
    pen.fillStyle = colour;
    pen.fill();
  };
  pen.clearRect(0, 0, canvas.width, canvas.height);
  content.points.forEach((_, node) => dot(node, "#ececec"));
  pen.beginPath();
  for (const [first, second] of ties) {
    pen.moveTo(...spot(first));
    pen.lineTo(...spot(second));
  }
  pen.strokeStyle = "#0004";
  pen.stroke();
  for (const node of nodes) dot(node, content.colours[content.blocks[node]]);
}

function update() {
  const sampling = byId("controls").elements.sampling.value, dropped = byId("drop").checked, place = Number(byId("share").value);
  const current = path(sampling, dropped)[place], chosen = new Set(current.nodes);
  const ties = content.ties.filter(ends => ends.every(node => chosen.has(node)));
  const isolates = path(sampling, false)[place].nodes.length - path(sampling, true)[place].nodes.length;
  const percent = `${Math.round(100 * current.share)}%`;
  byId("share-text").textContent = percent;
  byId("share").setAttribute("aria-valuetext", `${percent} of the network, ${counted(chosen.size, "node")}`);
  byId("counts").textContent = `${counted(chosen.size, "node")} and ${counted(ties.length, "tie")}. Isolates ${dropped ? "dropped" : "among them"}: ${isolates}.`;
  byId("advice").textContent = advice(current, isolates);
  byId("panels").replaceChildren(...PANELS.map(own => panel(own, current)));
  drawNetwork(current.nodes, ties);
  remember({sampling, dropped, place});
}

function start() {
  const last = content.shares.length - 1;
  const {sampling, dropped, place} = recall() ?? {sampling: "nodes", dropped: false, place: last};
  byId("controls").elements.sampling.value = sampling;
  byId("drop").checked = dropped;
  Object.assign(byId("share"), {max: last, value: place});
  byId("controls").addEventListener("input", update);
  update();
}

start();
