// The latent space of the open block.
"use strict";

class SpaceCanvas extends Canvas {
  get bounds() {
    const {members, opened, blocks: {axes, beta}} = this.explorer;
    const edge = (place, sign) => sign * members[opened].reduce((most, node) => Math.max(most, sign * place[node]), 0);
    const [left, bottom, right, top] = [edge(this.x, -1), edge(this.y, -1), edge(this.x, 1), edge(this.y, 1)];
    const reach = Math.max(right - left, top - bottom) || 1, bar = axes[opened] ? beta[opened] : 0;
    const margin = Math.max(0.04 * reach, (bar - right + left) / 2, right > left ? 0 : 1);
    return [left - margin, bottom - 0.08 * reach, right + margin, top + 0.04 * reach];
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
