// Every block as a disc. Zooming in brings out nodes, then ties and names.
"use strict";

class MapCanvas extends Canvas {
  static MOST_NODES = 30000;
  static LEAST_ZOOM_FOR_DETAIL = 4;

  start() {
    const {blocks: {centres: [x, y], radii, colours}} = this.explorer;
    this.disc = {x: (block) => x[block], y: (block) => y[block], radius: (block) => radii[block]};
    this.blocks = radii.map((_, block) => block).sort((a, b) => radii[b] - radii[a]);
    this.colours = colours;
    this.drawBetween();
  }

  drawBetween() {
    const {between} = this.explorer;
    this.fill("between", between.width.map((_, row) => row), {
      xs: (row) => between.xs[row], ys: (row) => between.ys[row], line_width: (row) => between.width[row],
      line_alpha: () => Math.max(0.25, Math.min(0.4, 4 / Math.sqrt(between.width.length))),
    });
  }

  get bounds() {
    return this.explorer.blocks.bounds;
  }

  frameAround(x, y, reach) {
    this.frame(x - reach, y - reach, x + reach, y + reach);
  }

  // Move to a node if it is out of view, or too small to make out.
  approach(node) {
    const x = this.x[node], y = this.y[node];
    if (!this.detailed || !this.inView(x, y)) this.frameAround(x, y, 3 * this.disc.radius(this.explorer.nodes.block[node]) + 4);
  }

  approachBlock(block) {
    const {x, y, radius} = this.disc;
    this.frameAround(x(block), y(block), 1.3 * radius(block) + 3);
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
    this.drawNodes(crowded ? nodes.filter((node) => explorer.isPicked(node)) : nodes, Math.max(1.3, Math.min(0.5 * this.zoom, 10)));
    const blocks = this.detailed ? new Set(nodes.map((node) => explorer.nodes.block[node])) : [];
    const {xs, ys, bundled} = explorer.between, step = Math.floor(0.7 * (xs[0]?.length - 1));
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
    this.fill("partners", explorer.between.bundled || explorer.relation || this.detailed ? [] : partners, {
      x0: () => x(explorer.opened), y0: () => y(explorer.opened), x1: x, y1: y,
    });
    this.drawNames(headings, this.detailed ? (this.nodes.length > 50 ? 16 : 50) : 0);
    this.spotlight(explorer.selected);
  }

  get targets() {
    return this.detailed ? this.nodes : this.nodes.filter((node) => this.explorer.isPicked(node));
  }

  blockAt(event) {
    const {x, y, radius} = this.disc;
    return this.blocks.find((block) => Math.hypot(x(block) - event.x, y(block) - event.y) < radius(block)) ?? null;
  }
}
