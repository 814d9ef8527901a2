// Fingers and the wheel. Bokeh would take them all, and leave no way to scroll past a plot.
"use strict";

// When the page is one column that scrolls, as in page.css.
const STACKED = matchMedia("(max-width: 700px), (max-height: 480px)");
const FINGER_REACH = 14; // pixels

// One finger scrolls the page or taps. Two move and zoom the plot.
function followFingers(canvas, plotView) {
  const area = canvas.element;
  let touching = false, before = null;
  const spread = ([first, second]) => ({
    x: (first.clientX + second.clientX) / 2,
    y: (first.clientY + second.clientY) / 2,
    gap: Math.max(1, Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY)),
  });
  const follow = (event) => {
    const now = event.targetTouches.length === 2 ? spread(event.targetTouches) : null;
    if (now && event.cancelable) event.preventDefault();
    if (now && before) canvas.drag(canvas.pointAt(before.x, before.y), now, now.gap / before.gap);
    before = now;
  };
  plotView.canvas_view.events_el.style.touchAction = "pan-x pan-y";
  for (const type of ["pointerover", "pointerdown", "pointermove"]) {
    area.addEventListener(type, (event) => {
      touching = event.pointerType === "touch";
      if (touching) event.stopPropagation();
    }, {capture: true});
  }
  for (const type of ["touchstart", "touchmove", "touchend", "touchcancel"]) {
    area.addEventListener(type, follow, {passive: false});
  }
  area.addEventListener("click", (event) => {
    if (touching) canvas.tap(canvas.pointAt(event.clientX, event.clientY), FINGER_REACH);
  });
}

// Where the wheel has a notebook's cells or the page to scroll, it zooms only with Ctrl.
const framed = window.self !== window.top;
document.body.classList.toggle("framed", framed);
addEventListener("wheel", (event) => {
  if ((framed || STACKED.matches) && !event.ctrlKey) event.stopPropagation();
}, {capture: true});
