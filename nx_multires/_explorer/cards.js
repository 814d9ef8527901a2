// Descriptions of nodes, blocks and colours. Users' texts only ever become text nodes.
"use strict";

const row = (left, right) => element("div", {className: "row"}, element("span", {}, left), element("span", {}, right));
const link = (text, onclick) => element("button", {onclick}, text);
const section = (title, rows) => (rows.length ? [element("h3", {}, title), ...rows] : []);

function percent(share) {
  if (share > 0 && share < 0.0001) return "<0.01%";
  return `${share >= 0.1 ? Math.round(100 * share) : Number((100 * share).toPrecision(2))}%`;
}

function swatch(background, className = "swatch") {
  const made = element("span", {className});
  made.style.background = background;
  return made;
}

// One owner's rows of a table that has "starts", each as its values in these columns.
function rowsOf(table, owner, ...columns) {
  const start = table.starts[owner], length = table.starts[owner + 1] - start;
  return Array.from({length}, (_, offset) => columns.map((column) => table[column][start + offset]));
}

function blockLink(explorer, block) {
  const name = explorer.blocks.names[block];
  return name === undefined ? "A block that is no community" : link(`Block ${name}`, () => explorer.choose(null, block));
}

function nodeCard(explorer, node) {
  const {nodes, content: {attributes, directed}} = explorer;
  const values = attributes.filter(({codes}) => codes[node] >= 0).map(({name, codes, texts}) => row(name, texts[codes[node]]));
  const blocks = rowsOf(nodes.memberships, node, "blocks", "shares").map(([block, share]) => row(blockLink(explorer, block), percent(share)));
  const missing = explorer.missing(node).map(([other, chance]) => row(link(nodes.names[other], () => explorer.find(other)), percent(chance)));
  return [
    element("h2", {}, nodes.names[node]),
    element("p", {}, counted(explorer.neighbours[node].length, "tie") + (directed ? ", in and out" : "")),
    ...section("Membership", blocks),
    ...section(`Likeliest missing ties${directed ? ", outward" : ""}`, missing),
    ...section("Attributes", values),
  ];
}

function blockCard(explorer, block) {
  const {blocks, members} = explorer, facts = [row("Pairs that are tied", percent(blocks.density[block]))];
  if (block !== blocks.aside && members[block].length > 1) {
    facts.push(row("Chance for a typical pair", percent(blocks.typical[block])), row("For a close pair", percent(blocks.close[block])));
  }
  facts.push(row("Tied pairs with other blocks", percent(blocks.between[block])));
  if (block !== blocks.aside) facts.push(row("Stability of membership", blocks.stability[block].toFixed(2)));
  if (blocks.axes[block]) {
    facts.push(row("beta, sigma", `${blocks.beta[block]}, ${blocks.sigma[block]}`));
  } else if (block !== blocks.aside) {
    facts.push(row("beta", blocks.beta[block]));
  }
  const partners = rowsOf(blocks.partners, block, "blocks", "ties", "tau")
    .map(([other, ties, tau]) => row(blockLink(explorer, other), `${counted(ties, "tie")}, ${percent(tau)}`));
  return [
    element("h2", {}, swatch(blocks.colours[block]), `Block ${blocks.names[block]}`),
    element("p", {}, counted(members[block].length, "node")),
    ...facts,
    ...section("Most ties with, and tau", partners),
  ];
}

function scaleNote({blocks: {axes, beta}, content: {social}}, block) {
  if (!axes[block]) return "This block has no latent space, so distances here mean nothing.";
  const pair = social ? "Two nodes of average sociality" : "Two nodes";
  const odds = beta[block] > 0 ? `${pair} a bar's length apart have even odds of a tie.` : `${pair} never reach even odds of a tie.`;
  return `${axes[block] === 1 ? "Only left and right count. " : ""}${odds} The grey circle is where else a node may lie; dashes are its likeliest missing ties.`;
}

function colourKey({key, scale}, twoMode) {
  const entries = key.map(([name, colour]) => [swatch(colour), name]);
  if (scale) entries.unshift([scale.ends[0], swatch(`linear-gradient(to right, ${scale.colours})`, "swatch ramp"), scale.ends[1]]);
  if (twoMode) entries.push(["● one side, ■ the other"]);
  return entries.map((parts) => element("span", {}, ...parts));
}
