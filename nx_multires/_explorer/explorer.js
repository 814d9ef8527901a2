// The page's state and controls.
"use strict";

const MOST_MATCHES = 10, BY_BLOCK = {name: "fitted block", key: []};
const folded = (text) => text.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();

class Explorer {
  constructor(content) {
    const {nodes, blocks, ties: [from, to]} = content;
    Object.assign(this, {content, nodes, blocks, selected: null, opened: null, palette: BY_BLOCK});
    this.members = blocks.names.map(() => []);
    this.innerTies = blocks.names.map(() => []);
    this.neighbours = nodes.names.map(() => []);
    for (const node of nodes.ranked) this.members[nodes.block[node]].push(node);
    from.forEach((first, tie) => {
      this.neighbours[first].push(to[tie]);
      this.neighbours[to[tie]].push(first);
      if (nodes.block[first] === nodes.block[to[tie]]) this.innerTies[nodes.block[first]].push(tie);
    });
  }

  async start() {
    const embed = async (id) => {
      const views = await Bokeh.embed.embed_item(this.content.canvases[id]);
      return [...views][0].model.document;
    };
    const [map, space] = [await embed("map"), await embed("space")];
    this.map = new MapCanvas(this, "map", map, this.nodes.map);
    this.space = new SpaceCanvas(this, "space", space, this.nodes.space);
    this.map.start();
    this.connect();
    this.paint(this.palette);
    this.choose(null, this.map.blocks.find((block) => block !== this.blocks.aside) ?? 0);
  }

  connect() {
    const palettes = [BY_BLOCK, ...this.content.attributes.filter((one) => one.colours)];
    palettes.forEach(({name}, index) => byId("colour").add(new Option(name, index)));
    this.blocks.names.forEach((name, block) => byId("block").add(new Option(name, block)));
    byId("colour").onchange = ({target}) => this.paint(palettes[target.value]);
    byId("block").onchange = ({target}) => this.choose(null, Number(target.value));
    byId("reset").onclick = () => [this.map, this.space].forEach((canvas) => canvas.showAll());
    byId("search").oninput = byId("search").onfocus = () => this.suggest();
    byId("search").onkeydown = (event) => this.steer(event);
    byId("search").onblur = () => { byId("matches").hidden = true; };
    byId("matches").onmousedown = (event) => event.preventDefault(); // or the list closes before the click
  }

  missing(node) {
    return rowsOf(this.nodes.missing, node, "partners", "chances");
  }

  get byBlock() {
    return this.palette === BY_BLOCK;
  }

  colourOf(node) {
    if (this.byBlock) return this.blocks.colours[this.nodes.block[node]];
    const {codes, texts} = this.palette.colours;
    return texts[codes[node]];
  }

  paint(palette) {
    this.palette = palette;
    byId("key").replaceChildren(...colourKey(palette, this.nodes.side));
    this.map.moved();
    this.space.moved();
  }

  // Keep a node, or none, and open its block or the given one.
  choose(node, block) {
    const before = this.opened;
    this.selected = node;
    this.opened = node === null ? block ?? before : this.nodes.block[node];
    byId("block").value = this.opened;
    byId("block-card").replaceChildren(...blockCard(this, this.opened));
    byId("node-card").replaceChildren(...(node === null ? [element("p", {}, "Hover over a node, click one, or search.")] : nodeCard(this, node)));
    byId("scale").textContent = scaleNote(this, this.opened);
    if (this.opened === before) this.space.mark();
    else this.space.showAll();
    this.map.mark();
  }

  find(node) {
    this.choose(node, null);
    this.space.showAll();
    this.map.approach(node);
  }

  // Describe what the pointer is over.
  point(node, block, x, y) {
    const tip = byId("tip"), subject = node === null ? `block ${block}` : `node ${node}`;
    if (subject !== this.subject) {
      this.subject = subject;
      tip.hidden = node === null && block === null;
      if (!tip.hidden) tip.replaceChildren(...(node === null ? blockCard(this, block) : nodeCard(this, node)));
      for (const canvas of [this.map, this.space]) canvas.spotlight(node ?? this.selected);
    }
    if (tip.hidden) return;
    tip.style.left = `${Math.max(0, x + 24 + tip.offsetWidth > innerWidth ? x - 24 - tip.offsetWidth : x + 24)}px`;
    tip.style.top = `${Math.max(0, Math.min(y + 16, innerHeight - tip.offsetHeight - 4))}px`;
  }

  // Names that equal the text come first, then those that start with it or hold it, then attributes.
  matches(text) {
    this.searchable ??= this.nodes.names.map(folded);
    const tiers = [[], [], [], []], {names, ranked} = this.nodes, {attributes} = this.content;
    const hits = attributes.map(({texts, scale}) => (scale ? [] : texts.map((one) => folded(one).includes(text))));
    for (const node of ranked) {
      const name = this.searchable[node], place = name.indexOf(text);
      const found = place < 0 && attributes.find(({codes}, index) => hits[index][codes[node]]);
      if (place >= 0) tiers[name === text ? 0 : place === 0 ? 1 : 2].push([node, names[node]]);
      else if (found) tiers[3].push([node, `${names[node]} (${found.name}: ${found.texts[found.codes[node]]})`]);
    }
    return tiers.flat().slice(0, MOST_MATCHES);
  }

  suggest() {
    const text = folded(byId("search").value.trim()), list = byId("matches");
    const options = (text ? this.matches(text) : []).map(([node, label]) => link(label, () => {
      list.hidden = true;
      this.find(node);
    }));
    options[0]?.classList.add("current");
    list.replaceChildren(...(options.length ? options : ["No node matches."]));
    list.hidden = !text;
  }

  steer(event) {
    const list = byId("matches"), current = list.querySelector(".current");
    const next = {ArrowDown: current?.nextSibling, ArrowUp: current?.previousSibling}[event.key];
    if (event.key === "Enter") current?.click();
    if (event.key === "Escape") list.hidden = true;
    if (next) {
      event.preventDefault();
      current.classList.remove("current");
      next.classList.add("current");
    }
  }
}

window.explorer = new Explorer(JSON.parse(byId("content").textContent));
explorer.start();
