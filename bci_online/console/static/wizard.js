// The two questions of a set-up: which headset, and what to control.

import { $, capital, clearIfChanged, html, option, render } from "./dom.js";
import { send } from "./link.js";

const LSL = "lsl";
const ADDRESSES = {
  serial_port: "The port of its dongle or cable",
  mac_address: "Its Bluetooth address, if several are near",
  ip_address: "Its network address, if it is not found",
  serial_number: "Its serial number, if several are near",
};

let connections = new Map();

const boardName = (source) => source.split(":")[1].split("_").map(capital).join(" ");

/** Fills a list with the `template` of `data`, and keeps what was chosen. */
function drawOptions(select, data, template) {
  const chosen = select.value;
  if (!clearIfChanged(select, data)) return;
  render(template(data), select);
  if ([...select.options].some(({ value }) => value === chosen)) select.value = chosen;
}

const portOptions = (ports) => html`
  <option value="">Plug it in now, or type the port's name</option>
  ${ports.map(option)}`;

const sourceOptions = ([boards, streams]) => html`
  <option value="">Choose…</option>
  <optgroup label="From another program, over LSL">
    <option value=${LSL}>Search the network for its stream…</option>
    ${streams.map((source) => option([source, source.slice(4)]))}
  </optgroup>
  <optgroup label="Headsets and boards">${boards.map(([source]) => option([source, boardName(source)]))}</optgroup>
  <optgroup label="No headset"><option value="simulator">A simulated person, to try things out</option></optgroup>`;

function drawPorts(form, ports, needed, guessing) {
  const [list, typed] = [form.elements.port, form.elements.where];
  // A port that has just been plugged in is most likely the one.
  const known = [...list.options].map(({ value }) => value);
  drawOptions(list, ports, portOptions);
  const plugged = ports.find(([port, , isUsb]) => isUsb && !known.includes(port));
  if (guessing && plugged && !typed.value) list.value = plugged[0];
  list.hidden = !needed;
  typed.hidden = needed && Boolean(list.value);
}

const whereOf = ({ elements: { port, where } }) => (!port.hidden && port.value) || where.value;

export function drawHeadsets({ boards, streams, ports }) {
  const form = $("headset");
  connections = new Map(boards.map(([source, ...rest]) => [source, rest]));
  drawOptions(form.elements.source, [boards, streams], sourceOptions);
  const [connection, isNeeded] = connections.get(form.elements.source.value) ?? [];
  $("headset-where").hidden = !connection;
  render(isNeeded ? ADDRESSES[connection].split(",")[0] : ADDRESSES[connection], $("headset-label"));
  drawPorts(form, ports, connection === "serial_port", true);
}

function useCard([value, title, text, install], index) {
  const missing = install ? html`First have this run in a terminal: <code>${install}</code>` : "";
  return html`<label class="card">
    <input type="radio" name="use" value=${value} ?checked=${index === 0}>
    <span><b>${title}</b>${text}<small>${missing}</small></span>
  </label>`;
}

export function drawUses({ uses, ports }) {
  const form = $("purpose");
  render(uses.map(useCard), $("uses"));
  $("purpose-where").hidden = form.elements.use.value !== "wheelchair";
  $("purpose-robot").hidden = $("purpose-robot").disabled = form.elements.use.value !== "robot";
  drawPorts(form, ports, true, false); // a chair's port is never guessed
}

$("headset").elements.source.onchange = ({ target }) =>
  send("search", { wanted: target.value.startsWith(LSL) });
$("headset").onsubmit = (event) => {
  event.preventDefault();
  const source = event.target.elements.source.value;
  send("headset", { source, where: connections.has(source) ? whereOf(event.target) : "" });
};
$("purpose").onsubmit = (event) => {
  event.preventDefault();
  const { use, subnet, domain, topic, stamped } = event.target.elements;
  const robot = {
    subnet: Boolean(subnet.value),
    domain: domain.valueAsNumber,
    topic: topic.value,
    stamped: Boolean(stamped.value),
  };
  send("purpose", { use: use.value, ...(use.value === "robot" ? robot : { port: whereOf(event.target) }) });
};
