// The search box: nodes by their labels, attributes' values, and blocks.
"use strict";

const PLAIN_LETTERS = {ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i"};
// A number keeps its point and its sign, so that 36 is neither 3.6 nor -36. H-36 has no sign.
const WORD = /(?:(?:^|\s)-)?\d+(?:\.\d+)?|[\p{L}\p{M}]+/gu;
const IDENTICAL = 0, SAME_WORDS = 1, START = 2, PART = 3, SOME_WORDS = 4, PARTS_OF_WORDS = 5;

// A text as it is compared: without case, accents, spaces or punctuation.
class Phrase {
  constructor(text) {
    this.plain = text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase().trim()
      .replace(/[ßæœøłđı]/g, (letter) => PLAIN_LETTERS[letter]);
    this.words = (this.plain.match(WORD) ?? []).map((word) => word.trim());
    this.joined = this.words.join(" ").replace(/(\d \d)|\s/g, "$1");
  }

  // How well this answers a query: the lower the better, and Infinity for not at all.
  rank(query) {
    if (this.plain === query.plain) return IDENTICAL;
    if (!query.joined) return this.plain.includes(query.plain) ? PART : Infinity;
    if (this.joined === query.joined) return SAME_WORDS;
    if (this.joined.startsWith(query.joined)) return START;
    if (this.joined.includes(query.joined)) return PART;
    if (query.words.every((word) => this.words.includes(word))) return SOME_WORDS;
    const holds = (word) => (/\d/.test(word) ? this.words.includes(word) : this.joined.includes(word));
    return query.words.every(holds) ? PARTS_OF_WORDS : Infinity;
  }
}

// What can be found, by kind. Each kind has its own room in the list, so that none crowds out another.
// An entry answers to any of its `phrases`, down to the rank `loosest`.
function searchIndex(explorer) {
  const {nodes, blocks, members, content: {attributes}} = explorer;
  const phrases = (...texts) => texts.map((text) => new Phrase(text));
  const named = nodes.ranked.map((node) => (
    {phrases: phrases(nodes.names[node]), label: () => nodes.names[node], go: () => explorer.find(node)}
  ));
  const values = attributes.flatMap(({name, texts, codes, scale}, attribute) => {
    const holders = texts.map(() => []);
    codes.forEach((code, node) => holders[code]?.push(node));
    return holders.map((own, code) => ({
      phrases: phrases(texts[code], `${name} ${texts[code]}`),
      loosest: scale ? SAME_WORDS : undefined, // a part of a quantity means nothing
      size: own.length,
      label: () => (own.length > 1 ? `${name}: ${texts[code]} (${counted(own.length, "node")})` : `${nodes.names[own[0]]} (${name}: ${texts[code]})`),
      go: () => (own.length > 1 ? explorer.findValue({attribute, code}) : explorer.find(own[0])),
    }));
  });
  const discs = blocks.names.map((name, block) => ({
    phrases: phrases(`Block ${name}`),
    label: () => `Block ${name} (${counted(members[block].length, "node")})`,
    go: () => explorer.findBlock(block),
  }));
  return [{entries: named, room: 7}, {entries: values.sort((a, b) => b.size - a.size), room: 4}, {entries: discs, room: 2}];
}

class Search {
  constructor(explorer) {
    Object.assign(this, {explorer, box: byId("search"), list: byId("matches"), matches: [], current: 0});
    this.box.oninput = this.box.onfocus = () => this.suggest();
    this.box.onkeydown = (event) => this.steer(event);
    this.box.onblur = () => this.show(false);
    this.list.onmousedown = (event) => event.preventDefault(); // or the list closes before the click
  }

  // The best entries for a text, and how many match in all.
  lookUp(text) {
    this.index ??= searchIndex(this.explorer);
    const query = new Phrase(text), byRank = (a, b) => a.rank - b.rank;
    let total = 0;
    const best = this.index.flatMap(({entries, room}) => {
      const found = [];
      for (const entry of entries) {
        const rank = Math.min(...entry.phrases.map((phrase) => phrase.rank(query)));
        if (rank <= (entry.loosest ?? PARTS_OF_WORDS)) found.push({entry, rank});
      }
      total += found.length;
      return found.sort(byRank).slice(0, room);
    });
    return [best.sort(byRank).map(({entry}) => entry), total];
  }

  suggest() {
    const text = this.box.value.trim(), [matches, total] = text ? this.lookUp(text) : [[], 0];
    const options = matches.map((match, place) => (
      element("div", {id: `match-${place}`, role: "option", onclick: () => this.accept(match)}, match.label())
    ));
    this.matches = matches;
    this.list.replaceChildren(...options);
    if (!total) this.list.append(element("p", {}, "Nothing matches."));
    if (total > matches.length) this.list.append(element("p", {}, `${(total - matches.length).toLocaleString("en")} more. Keep typing.`));
    this.show(Boolean(text));
    this.moveTo(0);
  }

  show(open) {
    this.list.hidden = !open;
    this.box.ariaExpanded = open;
  }

  moveTo(place) {
    this.current = Math.max(0, Math.min(place, this.matches.length - 1));
    this.matches.forEach((_, other) => { this.list.children[other].ariaSelected = other === this.current; });
    this.box.setAttribute("aria-activedescendant", this.matches.length ? `match-${this.current}` : "");
  }

  accept(match) {
    this.show(false);
    if (STACKED.matches) this.box.blur(); // a phone's keyboard would cover the result
    match.go();
  }

  steer(event) {
    const step = {ArrowDown: 1, ArrowUp: -1}[event.key];
    if (event.key === "Enter" && this.matches.length) this.accept(this.matches[this.current]);
    if (event.key === "Escape") this.show(false);
    if (step) {
      event.preventDefault();
      if (this.list.hidden) this.suggest();
      else this.moveTo(this.current + step);
    }
  }
}
