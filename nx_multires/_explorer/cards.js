// Descriptions of nodes, blocks, values and colours.
"use strict";

const MOST_LISTED_BLOCKS = 5, MOST_LISTED_NODES = 20;

const row = (left, right) => element("div", {className: "row"}, element("span", {}, left), element("span", {}, right));
const link = (text, onclick) => element("button", {onclick}, text);
const section = (title, rows) => (rows.length ? [element("h3", {}, ...[title].flat()), ...rows] : []);

// A word that opens the glossary at its entry.
const term = (text, entry = text) => element("button", {className: "term", onclick: () => explain(entry)}, text);

function explain(entry) {
  byId("glossary").showModal();
  for (const part of byId("glossary").querySelectorAll("dl > div")) {
    if (part.classList.toggle("asked", part.dataset.term === entry)) part.scrollIntoView({block: "nearest"});
  }
}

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
  return name === undefined ? "A block that is no community" : link(`Block ${name}`, () => explorer.findBlock(block));
}

const nodeLink = (explorer, node) => link(explorer.nodes.names[node], () => explorer.find(node));
const valueName = ({name, texts}, code) => `${name}: ${texts[code] ?? "(no value)"}`;

// A category picks out the nodes that share it.
function attributeRows(explorer, node) {
  return explorer.content.attributes.flatMap(({name, codes, texts, key}, attribute) => {
    const code = codes[node];
    if (code < 0) return [];
    const value = key?.length ? link(texts[code], () => explorer.findValue({attribute, code})) : texts[code];
    return row(name === "sociality (fitted)" ? term(name, "sociality") : name, value);
  });
}

function nodeCard(explorer, node) {
  const {nodes, relation, content: {directed}} = explorer;
  const blocks = rowsOf(nodes.memberships, node, "blocks", "shares").map(([block, share]) => row(blockLink(explorer, block), percent(share)));
  const missing = explorer.missing(node).map(([other, chance]) => row(nodeLink(explorer, other), percent(chance)));
  return [
    element("h2", {}, nodes.names[node]),
    element("p", {}, counted(explorer.neighbours[node].length, "tie") + (relation ? ` in ${relation.name}` : "") + (directed ? ", in and out" : "")),
    ...section(term("Membership", "membership"), blocks),
    ...section(term(`Likeliest missing ties${relation ? " of any relation" : ""}${directed ? ", outward" : ""}`, "missing tie"), missing),
    ...section("Attributes", attributeRows(explorer, node)),
  ];
}

// The nodes that are picked out: which blocks hold them, and the best connected.
function valueCard(explorer) {
  const {picked: {attribute, code}, pickedNodes: nodes} = explorer, blocks = explorer.blocksHolding(nodes);
  const rows = blocks.slice(0, MOST_LISTED_BLOCKS)
    .map(([block, count]) => row(blockLink(explorer, block), `${count} of its ${explorer.members[block].length}`));
  const others = blocks.slice(MOST_LISTED_BLOCKS);
  if (others.length) rows.push(row(counted(others.length, "other block"), others.reduce((sum, [, count]) => sum + count, 0)));
  const links = nodes.slice(0, MOST_LISTED_NODES).flatMap((node) => [", ", nodeLink(explorer, node)]).slice(1);
  return [
    element("h2", {}, valueName(explorer.content.attributes[attribute], code)),
    element("p", {}, counted(nodes.length, "node")),
    ...section("Blocks", rows),
    ...section(nodes.length > MOST_LISTED_NODES ? "Some well connected nodes" : "Nodes", [element("div", {}, ...links)]),
  ];
}

function blockCard(explorer, block) {
  const {blocks, members} = explorer, facts = [row("Pairs that are tied", percent(blocks.density[block]))];
  if (block !== blocks.aside && members[block].length > 1) {
    facts.push(row(term("Chance for a typical pair", "pair"), percent(blocks.typical[block])));
    facts.push(row(term("For a close pair", "pair"), percent(blocks.close[block])));
  }
  facts.push(row("Tied pairs with other blocks", percent(blocks.between[block])));
  if (block === blocks.aside) {
    facts.unshift(element("p", {}, "These are ", term("set aside"), ": they have too few ties to place, and are no community."));
  } else {
    facts.push(row(term("Stability of membership", "membership"), blocks.stability[block].toFixed(2)));
    facts.push(row(term("Firm", "firm"), blocks.firm[block] ? "yes" : "no"));
    facts.push(row(term("Log odds of a tie (beta)", "beta"), blocks.beta[block].toFixed(2)));
  }
  if (blocks.axes[block]) facts.push(row(term("Spread (sigma)", "sigma"), blocks.sigma[block].toFixed(2)));
  const partners = rowsOf(blocks.partners, block, "blocks", "ties", "tau")
    .map(([other, ties, tau]) => row(blockLink(explorer, other), `${counted(ties, "tie")}, ${percent(tau)}`));
  return [
    element("h2", {}, swatch(blocks.colours[block]), `Block ${blocks.names[block]}`),
    element("p", {}, counted(members[block].length, "node") + (explorer.relation ? ". These numbers are for all relations." : "")),
    ...facts,
    ...section(["Most ties with, and ", term("chance (tau)", "tau")], partners),
  ];
}

function scaleNote({blocks: {axes, beta}, content: {social}, relation}, block) {
  if (!axes[block]) return ["This block has no ", term("latent space"), ", so distances here mean nothing."];
  const pair = social ? ["Two nodes of average ", term("sociality")] : ["Two nodes"];
  return [
    axes[block] === 1 ? "Only left and right count. " : "",
    ...pair,
    beta[block] > 0 ? " a bar's length apart have" : " never reach",
    relation ? " even odds of a tie in some relation." : " even odds of a tie.",
    " The grey circle is where else a node may lie; dashes are its likeliest missing ties.",
  ];
}

// The key to an attribute's colours. Each category picks out its nodes, or lets them go again.
function colourKey(explorer, attribute) {
  const {key, scale, texts, colours, absent} = explorer.content.attributes[attribute];
  const entries = [...key, ...(absent ? [-1] : [])].map((code) => {
    const onclick = () => explorer.findValue(entry.ariaPressed === "true" ? null : {attribute, code});
    const entry = element("button", {value: code, onclick}, swatch(colours[code] ?? absent), texts[code] ?? "(no value)");
    return entry;
  });
  if (scale) {
    entries.unshift(element("span", {}, scale.ends[0], swatch(`linear-gradient(to right, ${scale.colours})`, "swatch ramp"), scale.ends[1]));
  } else if (key.length < texts.length) {
    entries.push(element("span", {}, `Search for the ${counted(texts.length - key.length, "rarer value")}.`));
  }
  return entries;
}

// Drop a card's last lines until it fits a height, so that none is cut in half.
function trimCard(card, height) {
  if (card.offsetHeight <= height) return;
  const note = card.appendChild(element("p", {}, "Click for the rest."));
  while (card.children.length > 2 && (card.offsetHeight > height || note.previousSibling.tagName === "H3")) {
    note.previousSibling.remove();
  }
}
