// The person's own clicks and keys may land on this page, and must not stop, pause or close it.
// A frame tells of their pick only after it has landed, so each click is held back for a moment.

const WAIT_MS = 350;
const AFTER_MS = 800; // since a frame last showed a pick

let operates = false;
let busyAt = -Infinity;
let picks;

export function follow({ operates_desktop: operatesDesktop, message }) {
  operates = Boolean(operatesDesktop);
  if (message && (message.command !== "stop" || message.move_seq !== (picks ?? message.move_seq)))
    busyAt = performance.now();
  picks = message?.move_seq;
}

function holdBack(event) {
  const button = event.target.closest?.("button, summary");
  if (!(operates && event.isTrusted && button)) return;
  event.stopPropagation();
  if (event.type !== "click") return;
  event.preventDefault();
  const at = performance.now();
  setTimeout(() => busyAt < at - AFTER_MS && button.click(), WAIT_MS);
}

for (const type of ["click", "pointerdown"]) addEventListener(type, holdBack, { capture: true });
