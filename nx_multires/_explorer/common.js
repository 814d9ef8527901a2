// What both pages use. Users' texts only ever become text nodes.
"use strict";

const byId = (id) => document.getElementById(id);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Keep the reader's choices for Back, Forward and a reload. Browsers would restore only the
// controls, each at a moment of its own, so the controls opt out with autocomplete="off".
function remember(choices) {
  // A notebook's frame has no address, and Chrome would come back to an error in its place.
  if (location.protocol === "about:") return;
  try {
    history.replaceState({checksum: byId("content").dataset.checksum, choices}, "");
  } catch (error) {
    if (error.name !== "SecurityError") throw error; // Safari limits how often
  }
}

// The remembered choices, or null. Those for a file that has since been overwritten do not count.
function recall() {
  return history.state?.checksum === byId("content").dataset.checksum ? history.state.choices : null;
}
