// A Bokeh plot of some nodes: its view, its names, and what lies under the pointer.
"use strict";

const MOST_TIES = 12000, MOST_ARROWS = 600, MOST_AVOIDED = 2000;
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "bold 12px helvetica";

class Canvas {
  // `places` holds every node's x and y in this plot.
  constructor(explorer, id, models, places) {
    Object.assign(this, {explorer, models, nodes: [], bounds: [0, 0, 1, 1]});
    [this.x, this.y] = places;
    this.element = document.getElementById(id);
    this.across = models.get_model_by_name("across");
    this.up = models.get_model_by_name("up");
    new ResizeObserver(() => this.frame(...this.bounds)).observe(this.element);
  }

  // Give a layer a row for each item. A column is a function of the item.
  fill(layer, items, columns = {}) {
    const source = this.models.get_model_by_name(layer), names = Object.keys(source.data);
    if (items.length || source.get_length()) {
      source.data = Object.fromEntries(names.map((name) => [name, items.map((item) => columns[name](item))]));
    }
  }

  // Pixels per unit.
  get zoom() {
    return this.element.clientWidth / (this.across.end - this.across.start);
  }

  // Show a rectangle, with equal units on both axes.
  frame(left, bottom, right, top) {
    this.bounds = [left, bottom, right, top];
    const {clientWidth: width, clientHeight: height} = this.element;
    if (!width || !height) return;
    const unit = 0.55 * Math.max((right - left) / width, (top - bottom) / height);
    const x = (left + right) / 2, y = (bottom + top) / 2;
    this.across.setv({start: x - unit * width, end: x + unit * width});
    this.up.setv({start: y - unit * height, end: y + unit * height});
    this.moved();
  }

  // Detail depends on the view, and is redrawn once that comes to rest.
  moved() {
    clearTimeout(this.waiting);
    this.element.setAttribute("aria-busy", "true");
    this.waiting = setTimeout(() => {
      this.draw();
      this.element.setAttribute("aria-busy", "false");
    }, 40);
  }

  inView(x, y) {
    return x > this.across.start && x < this.across.end && y > this.up.start && y < this.up.end;
  }

  size(node) {
    return this.dot * this.explorer.nodes.bulk[node];
  }

  get shape() {
    return {
      x: (node) => this.x[node],
      y: (node) => this.y[node],
      size: (node) => this.size(node),
      marker: (node) => (this.explorer.nodes.side?.[node] ? "square" : "circle"),
    };
  }

  // `nodes` come in the order in which they deserve a name.
  drawNodes(nodes, dot) {
    const {certainty} = this.explorer.nodes, colour = (node) => this.explorer.colourOf(node);
    Object.assign(this, {nodes, dot});
    this.fill("nodes", nodes.slice().reverse(), {
      ...this.shape,
      fill_color: colour,
      fill_alpha: (node) => certainty[node],
      line_color: dot > 3 ? colour : () => null,
    });
  }

  ends(first, second) {
    return {
      x0: (item) => this.x[first(item)], y0: (item) => this.y[first(item)],
      x1: (item) => this.x[second(item)], y1: (item) => this.y[second(item)],
    };
  }

  // `curves` are further arcs that need a head, as [x0, y0, x1, y1] of the stretch that bears it.
  drawTies(all, curves = []) {
    const {ties: [from, to], strengths, directed} = this.explorer.content;
    const step = Math.ceil(all.length / MOST_TIES), ties = all.filter((_, row) => row % step === 0);
    const ends = this.ends((tie) => from[tie], (tie) => to[tie]), {x0, y0, x1, y1} = ends;
    const faint = Math.max(0.1, Math.min(0.5, 10 / Math.sqrt(ties.length)));
    this.fill("ties", ties, {...ends, line_width: (tie) => strengths?.[tie] ?? 1, line_alpha: () => faint});
    const arrows = directed && ties.length + curves.length <= MOST_ARROWS;
    const arcs = arrows ? [...ties.map((tie) => [x0(tie), y0(tie), x1(tie), y1(tie)]), ...curves] : [];
    this.fill("heads", arcs.map((arc) => this.arrowhead(...arc)), {xs: ([xs]) => xs, ys: ([, ys]) => ys});
  }

  // A head lies short of the end, where a marker would cover it.
  arrowhead(x0, y0, x1, y1) {
    const x = 0.3 * x0 + 0.7 * x1, y = 0.3 * y0 + 0.7 * y1, angle = Math.atan2(y1 - y0, x1 - x0);
    const turns = [0, 2.6, -2.6].map((turn) => angle + turn), reach = 5 / this.zoom;
    return [turns.map((turn) => x + reach * Math.cos(turn)), turns.map((turn) => y + reach * Math.sin(turn))];
  }

  // How many nodes a name would hide.
  covered({u, v, half}) {
    const zoom = this.zoom, hides = (node) => Math.abs(this.x[node] * zoom - u) < half && Math.abs(this.y[node] * zoom + v) < 10;
    return this.nodes.length > MOST_AVOIDED ? 0 : this.nodes.filter(hides).length;
  }

  // Write `headings`, then the names of nodes, each on a side of its point that is still free.
  drawNames(headings, most) {
    const {selected, nodes: {names}} = this.explorer, zoom = this.zoom, placed = [];
    const nodes = [...(this.has(selected) ? [selected] : []), ...this.nodes.slice(0, most)];
    const wanted = [...new Set(nodes)].map((node) => (
      {node, text: names[node], x: this.x[node], y: this.y[node], gap: this.size(node) / 2 + 2, bold: node === selected}
    ));
    wanted.splice(this.has(selected) ? 1 : 0, 0, ...headings);
    for (const name of wanted.filter(({x, y}) => this.inView(x, y))) {
      const text = name.text.length > 30 ? `${name.text.slice(0, 29)}…` : name.text;
      const half = ruler.measureText(text).width / 2 + 2, rise = name.gap + 8, aside = name.gap + half;
      const spot = [[0, -rise], [0, rise], [aside, 0], [-aside, 0]]
        .map(([dx, dy]) => ({...name, text, half, dx, dy, u: name.x * zoom + dx, v: dy - name.y * zoom}))
        .map((spot) => ({...spot, covered: this.covered(spot)}))
        .sort((a, b) => a.covered - b.covered)
        .find(({u, v}) => this.inView((u - half) / zoom, -v / zoom) && this.inView((u + half) / zoom, -v / zoom)
          && placed.every((old) => Math.abs(old.u - u) > old.half + half || Math.abs(old.v - v) > 16));
      if (spot) placed.push(spot);
    }
    this.fill("named", placed.flatMap((name) => name.node ?? []), this.shape);
    this.fill("names", placed, {
      x: (name) => name.x, y: (name) => name.y, text: (name) => name.text,
      x_offset: (name) => name.dx, y_offset: (name) => name.dy,
      text_font_style: (name) => (name.bold ? "bold" : "normal"),
    });
  }

  // Pick out one node, with its ties and its likeliest missing ones.
  spotlight(node) {
    const {explorer} = this, own = this.has(node) ? [node] : [];
    const toward = this.ends(() => node, (other) => other), here = (other) => this.has(other);
    this.fill("ring", own, {...this.shape, size: () => this.size(node) + 6});
    this.fill("own", own.flatMap(() => explorer.neighbours[node]).filter(here), toward);
    this.fill("likely", own.flatMap(() => explorer.missing(node)).map(([other]) => other).filter(here), toward);
  }

  nodeAt({x, y}) {
    let found = null, least = Infinity;
    for (const node of this.nodes) {
      const distance = (this.x[node] - x) ** 2 + (this.y[node] - y) ** 2;
      if (distance < least) [found, least] = [node, distance];
    }
    return found !== null && Math.sqrt(least) * this.zoom < this.size(found) / 2 + 5 ? found : null;
  }

  blockAt() {
    return null;
  }

  hover(event) {
    const {left, top} = this.element.getBoundingClientRect();
    this.explorer.point(this.nodeAt(event), this.blockAt(event), left + event.sx, top + event.sy);
  }

  leave() {
    this.explorer.point(null, null);
  }

  tap(event) {
    this.explorer.choose(this.nodeAt(event), this.blockAt(event));
  }
}

// Every block as a disc. Zooming in brings out nodes, then ties and names.
class MapCanvas extends Canvas {
  static MOST_NODES = 30000;
  static LEAST_ZOOM_FOR_DETAIL = 4;

  start() {
    const {blocks: {centres: [x, y], radii, colours}, content: {between}} = this.explorer;
    this.disc = {x: (block) => x[block], y: (block) => y[block], radius: (block) => radii[block]};
    this.blocks = radii.map((_, block) => block).sort((a, b) => radii[b] - radii[a]);
    this.colours = colours;
    this.fill("between", between.width.map((_, row) => row), {
      xs: (row) => between.xs[row], ys: (row) => between.ys[row], line_width: (row) => between.width[row],
      line_alpha: () => Math.max(0.25, Math.min(0.4, 4 / Math.sqrt(between.width.length))),
    });
    this.showAll();
  }

  showAll() {
    const {x, y, radius} = this.disc;
    const edge = (place, sign) => sign * this.blocks.reduce((most, k) => Math.max(most, sign * place(k) + radius(k)), -Infinity);
    this.frame(edge(x, -1), edge(y, -1), edge(x, 1), edge(y, 1));
  }

  // Move to a node if it is out of view, or too small to make out.
  approach(node) {
    const x = this.x[node], y = this.y[node], reach = 3 * this.disc.radius(this.explorer.nodes.block[node]) + 4;
    if (!this.detailed || !this.inView(x, y)) this.frame(x - reach, y - reach, x + reach, y + reach);
  }

  get detailed() {
    return this.zoom > MapCanvas.LEAST_ZOOM_FOR_DETAIL;
  }

  has(node) {
    return node !== null;
  }

  draw() {
    const {explorer} = this, colour = (block) => (explorer.byBlock ? this.colours[block] : "#777777");
    const nodes = explorer.nodes.ranked.filter((node) => this.inView(this.x[node], this.y[node]));
    const crowded = nodes.length > MapCanvas.MOST_NODES;
    this.fill("discs", this.blocks, {...this.disc, fill_color: colour, line_color: colour, fill_alpha: () => (crowded ? 0.6 : 0.1)});
    this.drawNodes(crowded ? [] : nodes, Math.max(1.3, Math.min(0.5 * this.zoom, 10)));
    const blocks = this.detailed ? new Set(nodes.map((node) => explorer.nodes.block[node])) : [];
    const {xs, ys, bundled} = explorer.content.between, step = Math.floor(0.7 * (xs[0]?.length - 1));
    const curves = bundled ? xs.map((x, row) => [x[step], ys[row][step], x[step + 1], ys[row][step + 1]]) : [];
    this.drawTies([...blocks].flatMap((block) => explorer.innerTies[block]), curves);
    this.mark();
  }

  // Redraw only what depends on the open block and the chosen node.
  mark() {
    const {explorer} = this, {x, y, radius} = this.disc;
    const blocks = this.blocks.filter((block) => this.inView(x(block), y(block)));
    const headings = [...new Set([explorer.opened, ...blocks.slice(0, blocks.length > 40 ? 12 : 40)])].map((block) => (
      {text: `Block ${explorer.blocks.names[block]}`, x: x(block), y: y(block) + radius(block), gap: 1, bold: true}
    ));
    const partners = rowsOf(explorer.blocks.partners, explorer.opened, "blocks").flat();
    this.fill("opened", [explorer.opened], this.disc);
    this.fill("partners", explorer.content.between.bundled || this.detailed ? [] : partners, {
      x0: () => x(explorer.opened), y0: () => y(explorer.opened), x1: x, y1: y,
    });
    this.drawNames(headings, this.detailed ? (this.nodes.length > 50 ? 16 : 50) : 0);
    this.spotlight(explorer.selected);
  }

  nodeAt(event) {
    return this.detailed ? super.nodeAt(event) : null;
  }

  blockAt(event) {
    const {x, y, radius} = this.disc;
    return this.blocks.find((block) => Math.hypot(x(block) - event.x, y(block) - event.y) < radius(block)) ?? null;
  }
}

// The latent space of the open block.
class SpaceCanvas extends Canvas {
  showAll() {
    const {members, opened, blocks: {axes, beta}} = this.explorer;
    const edge = (place, sign) => sign * members[opened].reduce((most, node) => Math.max(most, sign * place[node]), 0);
    const [left, bottom, right, top] = [edge(this.x, -1), edge(this.y, -1), edge(this.x, 1), edge(this.y, 1)];
    const reach = Math.max(right - left, top - bottom) || 1, bar = axes[opened] ? beta[opened] : 0;
    const margin = Math.max(0.04 * reach, (bar - right + left) / 2, right > left ? 0 : 1);
    this.frame(left - margin, bottom - 0.08 * reach, right + margin, top + 0.04 * reach);
  }

  has(node) {
    return node !== null && this.explorer.nodes.block[node] === this.explorer.opened;
  }

  draw() {
    const {members, innerTies, opened, blocks: {axes, beta}} = this.explorer;
    const nodes = members[opened].filter((node) => this.inView(this.x[node], this.y[node]));
    this.drawNodes(nodes, Math.max(2.5, Math.min(90 / Math.sqrt(nodes.length), 11)));
    this.drawTies(innerTies[opened]);
    const pixel = 1 / this.zoom, x = this.across.start + 14 * pixel, y = this.up.start + 6 * pixel;
    this.models.get_model_by_name("grid").interval = axes[opened] ? 10 ** Math.ceil(Math.log10(20 * pixel)) : 1e9;
    this.fill("bar", axes[opened] && beta[opened] > 0 ? [beta[opened]] : [], {
      x0: () => x, y0: () => y, x1: (length) => x + length, y1: () => y,
    });
    this.mark();
  }

  mark() {
    this.drawNames([], this.nodes.length > 30 ? 12 : 30);
    this.spotlight(this.explorer.selected);
  }

  spotlight(node) {
    super.spotlight(node);
    this.fill("uncertainty", this.has(node) ? [node] : [], {...this.shape, radius: () => this.explorer.nodes.uncertainty[node]});
  }
}

// In a notebook the wheel scrolls the cells, so it zooms only with Ctrl.
if (window.self !== window.top) {
  addEventListener("wheel", event => event.ctrlKey || event.stopPropagation(), {capture: true});
}
