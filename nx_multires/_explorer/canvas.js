// A Bokeh plot of some nodes: its view, its names, and what lies under the pointer.
"use strict";

const MOST_TIES = 12000, MOST_ARROWS = 600, MOST_AVOIDED = 2000;
const MOUSE_REACH = 5, LEAST_PICKED_SIZE = 6; // pixels
const FADED = "#d9d9d9", OUTLINE = "#222222";
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "bold 12px helvetica";

class Canvas {
  // `places` holds every node's x and y in this plot.
  constructor(explorer, id, plotView, places) {
    const models = plotView.model.document;
    Object.assign(this, {explorer, models, nodes: [], element: byId(id), width: byId(id).clientWidth});
    [this.x, this.y] = places;
    this.across = models.get_model_by_name("across");
    this.up = models.get_model_by_name("up");
    followFingers(this, plotView);
    new ResizeObserver(() => this.resized()).observe(this.element);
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
    return this.width / (this.across.end - this.across.start);
  }

  // The point in the middle, and the zoom.
  get view() {
    return {x: (this.across.start + this.across.end) / 2, y: (this.up.start + this.up.end) / 2, zoom: this.zoom};
  }

  set view({x, y, zoom}) {
    const {clientWidth: width, clientHeight: height} = this.element;
    if (!width || !height) return;
    this.width = width;
    this.across.setv({start: x - width / zoom / 2, end: x + width / zoom / 2});
    this.up.setv({start: y - height / zoom / 2, end: y + height / zoom / 2});
    this.moved();
  }

  // The view, or null while it is still the one that `showAll` gave.
  get ownView() {
    const {view, overview} = this;
    return overview && Object.keys(view).some((key) => view[key] !== overview[key]) && this.width ? view : null;
  }

  set ownView(view) {
    this.showAll();
    if (view) this.view = view;
  }

  // Show a rectangle, with equal units on both axes.
  frame(left, bottom, right, top) {
    const {clientWidth: width, clientHeight: height} = this.element;
    const zoom = Math.min(width / (right - left), height / (top - bottom)) / 1.1;
    this.view = {x: (left + right) / 2, y: (bottom + top) / 2, zoom};
  }

  showAll() {
    this.frame(...this.bounds);
    this.overview = this.view;
  }

  // A longer key or a turned phone changes the plot's size, and must not undo the reader's zoom.
  resized() {
    const view = this.ownView;
    if (view) this.view = view;
    else if (this.explorer.opened !== null) this.showAll();
  }

  // The point of the plot that lies at a spot of the window.
  pointAt(clientX, clientY) {
    const {left, top} = this.element.getBoundingClientRect();
    return {x: this.across.start + (clientX - left) / this.zoom, y: this.up.end - (clientY - top) / this.zoom};
  }

  // Magnify by a factor, and bring a point of the plot to a spot of the window.
  drag(point, spot, factor) {
    const {x, y, zoom} = this.view, under = this.pointAt(spot.x, spot.y);
    this.view = {x: point.x + (x - under.x) / factor, y: point.y + (y - under.y) / factor, zoom: zoom * factor};
  }

  // Detail depends on the view, and is redrawn once that comes to rest.
  moved() {
    clearTimeout(this.waiting);
    this.element.setAttribute("aria-busy", "true");
    this.waiting = setTimeout(() => {
      this.draw();
      this.explorer.save();
      this.element.setAttribute("aria-busy", "false");
    }, 40);
  }

  inView(x, y) {
    return x > this.across.start && x < this.across.end && y > this.up.start && y < this.up.end;
  }

  size(node) {
    const size = this.dot * this.explorer.nodes.bulk[node];
    return this.explorer.isPicked(node) ? Math.max(size, LEAST_PICKED_SIZE) : size;
  }

  get shape() {
    return {
      x: (node) => this.x[node],
      y: (node) => this.y[node],
      size: (node) => this.size(node),
      marker: (node) => (this.explorer.nodes.side?.[node] ? "square" : "circle"),
    };
  }

  // `nodes` come in the order in which they deserve a name. Those picked out go first, and on top.
  drawNodes(nodes, dot) {
    const {explorer} = this, picked = (node) => explorer.isPicked(node);
    const colour = (node) => (explorer.picked && !picked(node) ? FADED : explorer.colourOf(node));
    this.dot = dot;
    this.nodes = [...nodes.filter(picked), ...nodes.filter((node) => !picked(node))];
    this.fill("nodes", this.nodes.slice().reverse(), {
      ...this.shape,
      fill_color: colour,
      fill_alpha: (node) => explorer.nodes.certainty[node],
      line_color: (node) => {
        if (picked(node)) return OUTLINE;
        return dot > 3 ? colour(node) : null;
      },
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
    const foremost = this.nodes.slice(0, most).filter((node) => !this.explorer.picked || this.explorer.isPicked(node));
    const nodes = [...(this.has(selected) ? [selected] : []), ...foremost];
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
        .find(({u, v}) => this.inView((u - half) / zoom, (-v - 7) / zoom) && this.inView((u + half) / zoom, (7 - v) / zoom)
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

  // The nodes that are large enough to point at.
  get targets() {
    return this.nodes;
  }

  nodeAt({x, y}, reach = MOUSE_REACH) {
    let found = null, least = Infinity;
    for (const node of this.targets) {
      const distance = (this.x[node] - x) ** 2 + (this.y[node] - y) ** 2;
      if (distance < least) [found, least] = [node, distance];
    }
    return found !== null && Math.sqrt(least) * this.zoom < this.size(found) / 2 + reach ? found : null;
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

  tap(point, reach) {
    const node = this.nodeAt(point, reach);
    this.explorer.choose(node, this.blockAt(point));
    if (node !== null) reveal("node-card");
  }
}
