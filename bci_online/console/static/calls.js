// The home page's question of where a person's calls go.

import { $, html, render } from "./dom.js";
import { send } from "./link.js";

export function drawCalls({ destinations, voice }) {
  const item = (words, index) =>
    html`<li>A call goes to ${words}. <button type="button" aria-label="Remove ${words}" @click=${() => send("notify", { remove: index })}>Remove</button></li>`;
  render(html`<li>A call rings on this computer.</li>${destinations.map(item)}`, $("calls-list"));
  render(voice, $("calls-voice"));
}

$("calls").onsubmit = (event) => {
  event.preventDefault();
  send("notify", { add: event.target.elements.address.value });
  event.target.reset();
};
$("calls-test").onclick = () => send("notify", { test: true });
