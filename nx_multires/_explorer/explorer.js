// The page's state and controls.
"use strict";

// In one column, what an action changes may lie off the screen.
function reveal(id) {
  if (STACKED.matches) byId(id).scrollIntoView({block: "nearest"});
}

class Explorer {
  constructor(content) {
    const {nodes, blocks} = content;
    // `colouring` is an attribute's number, or null for the blocks. `picked` is an {attribute, code}.
    Object.assign(this, {content, nodes, blocks, selected: null, opened: null, colouring: null, picked: null});
    this.members = blocks.names.map(() => []);
    for (const node of nodes.ranked) this.members[nodes.block[node]].push(node);
    this.listTies(null);
  }

  // Work out the ties that are shown: those of the relation with this number, or all for null.
  listTies(layer) {
    const {nodes, blocks, content: {ties: [from, to], between, layers}} = this, relation = layers[layer] ?? null;
    Object.assign(this, {layer, relation});
    this.innerTies = blocks.names.map(() => []);
    this.neighbours = nodes.names.map(() => []);
    for (const tie of relation?.ties ?? from.keys()) {
      const first = from[tie], second = to[tie];
      this.neighbours[first].push(second);
      this.neighbours[second].push(first);
      if (nodes.block[first] === nodes.block[second]) this.innerTies[nodes.block[first]].push(tie);
    }
    const own = (column) => relation.curves.map((row) => between[column][row]);
    this.between = relation?.curves ? {...between, xs: own("xs"), ys: own("ys"), width: own("width")} : relation?.bands ?? between;
  }

  async start() {
    const embed = async (id) => [...await Bokeh.embed.embed_item(this.content.canvases[id])][0];
    const [map, space] = [await embed("map"), await embed("space")];
    this.map = new MapCanvas(this, "map", map, this.nodes.map);
    this.space = new SpaceCanvas(this, "space", space, this.nodes.space);
    this.map.start();
    this.connect();
    const largest = this.map.blocks.find((block) => block !== this.blocks.aside) ?? 0;
    const {colouring = null, picked = null, selected = null, opened = largest, layer = null, views = []} = recall() ?? {};
    this.picked = picked;
    if (layer !== null) this.showLayer(layer);
    this.paint(colouring);
    this.choose(selected, opened);
    [this.map.ownView, this.space.ownView] = views;
  }

  save() {
    const {colouring, picked, selected, opened, layer} = this;
    remember({colouring, picked, selected, opened, layer, views: [this.map.ownView, this.space.ownView]});
  }

  connect() {
    byId("colour").add(new Option("fitted block", ""));
    this.content.attributes.forEach(({name, colours}, attribute) => colours && byId("colour").add(new Option(name, attribute)));
    this.blocks.names.forEach((name, block) => byId("block").add(new Option(name, block)));
    byId("colour").onchange = ({target}) => this.paint(target.value ? Number(target.value) : null);
    byId("block").onchange = ({target}) => this.findBlock(Number(target.value));
    byId("relations").hidden = !this.content.layers.length;
    byId("layer").add(new Option("all relations", ""));
    this.content.layers.forEach(({name}, layer) => byId("layer").add(new Option(name, layer)));
    byId("layer").onchange = ({target}) => {
      this.showLayer(target.value ? Number(target.value) : null);
      this.choose(this.selected, null);
    };
    byId("reset").onclick = () => [this.map, this.space].forEach((canvas) => canvas.showAll());
    byId("release").onclick = () => this.findValue(null);
    byId("help").onclick = () => explain(null);
    byId("close").onclick = () => byId("glossary").close();
    byId("sides").hidden = !this.nodes.side;
    this.search = new Search(this);
  }

  missing(node) {
    return rowsOf(this.nodes.missing, node, "partners", "chances");
  }

  get byBlock() {
    return this.colouring === null;
  }

  colourOf(node) {
    if (this.byBlock) return this.blocks.colours[this.nodes.block[node]];
    const {codes, colours, absent} = this.content.attributes[this.colouring];
    return colours[codes[node]] ?? absent;
  }

  isPicked(node) {
    return this.picked !== null && this.content.attributes[this.picked.attribute].codes[node] === this.picked.code;
  }

  get pickedNodes() {
    return this.nodes.ranked.filter((node) => this.isPicked(node));
  }

  // [block, how many of these nodes it holds], the most first.
  blocksHolding(nodes) {
    const counts = new Map();
    for (const block of nodes.map((node) => this.nodes.block[node])) counts.set(block, (counts.get(block) ?? 0) + 1);
    return [...counts].sort((a, b) => b[1] - a[1]);
  }

  // Only the ties change: the nodes keep their places, sizes and colours.
  showLayer(layer) {
    this.listTies(layer);
    const {relation, content: {ties: [all]}} = this;
    byId("layer").value = layer ?? "";
    byId("only").hidden = !relation;
    if (relation) byId("only").textContent = `Only ${relation.name}: ${relation.ties.length.toLocaleString("en")} of ${counted(all.length, "tie")}`;
    this.subject = null; // the tip is out of date
    this.map.drawBetween();
    this.map.moved();
    this.space.moved();
  }

  paint(colouring) {
    this.colouring = colouring;
    byId("colour").value = colouring ?? "";
    byId("key").replaceChildren(...(this.byBlock ? [] : colourKey(this, colouring)));
    this.recolour();
  }

  // Redraw what depends on the colouring and on the value that is picked out.
  recolour() {
    const {picked} = this;
    for (const entry of byId("key").querySelectorAll("button")) {
      entry.ariaPressed = picked?.attribute === this.colouring && picked.code === Number(entry.value);
    }
    byId("picked").hidden = !picked;
    if (picked) byId("picked-name").textContent = valueName(this.content.attributes[picked.attribute], picked.code);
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
    byId("node-card").replaceChildren(...this.chosenCard());
    byId("scale").replaceChildren(...scaleNote(this, this.opened));
    if (this.opened === before) this.space.mark();
    else this.space.showAll();
    this.map.mark();
    this.save();
  }

  chosenCard() {
    if (this.selected !== null) return nodeCard(this, this.selected);
    return this.picked ? valueCard(this) : [element("p", {}, "Choose a node, or search for one.")];
  }

  find(node) {
    this.choose(node, null);
    this.space.showAll();
    this.map.approach(node);
    reveal("node-card");
  }

  findBlock(block) {
    this.choose(null, block);
    this.map.approachBlock(block);
    reveal("map");
  }

  // Pick out all nodes with a value, and open the block that has most of them. Null lets them go.
  findValue(picked) {
    this.picked = picked;
    this.recolour();
    const nodes = this.pickedNodes, {map} = this;
    if (!picked) return this.choose(this.selected, null);
    this.choose(null, this.blocksHolding(nodes)[0][0]);
    if (!nodes.every((node) => map.inView(map.x[node], map.y[node]))) map.showAll();
    reveal("map");
    reveal("picked");
  }

  // Describe what the pointer is over.
  point(node, block, x, y) {
    const tip = byId("tip"), subject = node === null ? `block ${block}` : `node ${node}`;
    if (subject !== this.subject) {
      this.subject = subject;
      tip.hidden = node === null && block === null;
      if (!tip.hidden) tip.replaceChildren(...(node === null ? blockCard(this, block) : nodeCard(this, node)));
      trimCard(tip, innerHeight - 8);
      for (const canvas of [this.map, this.space]) canvas.spotlight(node ?? this.selected);
    }
    if (tip.hidden) return;
    tip.style.left = `${Math.max(0, x + 24 + tip.offsetWidth > innerWidth ? x - 24 - tip.offsetWidth : x + 24)}px`;
    tip.style.top = `${Math.max(0, Math.min(y + 16, innerHeight - tip.offsetHeight - 4))}px`;
  }
}

window.explorer = new Explorer(JSON.parse(byId("content").textContent));
explorer.start();
