// The connection to bci-online, and its clock.

const RETRY_MS = 1000;
const CLOCK_MS = 500;
const CLOCK_READINGS = 20;
const GOING_AWAY = 1001;

let socket, refused;
let readings = [];

export function send(type, fields = {}) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ type, ...fields }));
}

/** The time on the EEG's clock, going by the quickest recent round trip. */
function eegTime() {
  const best = readings.reduce((a, b) => (b.trip < a.trip ? b : a), readings[0]);
  return performance.now() / 1000 + (best?.offset ?? 0);
}

/** Calls back, on the EEG's clock, when what is being drawn in this animation frame is on show. */
export function whenShown(callback) {
  requestAnimationFrame(() => callback(eegTime()));
}

const askTime = () => send("clock", { sent: performance.now() / 1000 });
setInterval(askTime, CLOCK_MS);

/** Whether a console answers here, but not to this page's token. */
const isRefused = () =>
  fetch(location.href, { method: "HEAD" }).then(({ status }) => status === 403, () => false);

/** `ended` is whether the last connection was closed on purpose. */
export function connect(listener, ended = false) {
  socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
  socket.onopen = () => {
    [readings, ended] = [[], false];
    askTime();
    listener.open();
  };
  socket.onmessage = ({ data }) => {
    const arrived = performance.now() / 1000;
    const news = JSON.parse(data);
    if (news.type === "frame") return listener.frame(news);
    const reading = { trip: arrived - news.sent, offset: news.time - (arrived + news.sent) / 2 };
    readings = [reading, ...readings].slice(0, CLOCK_READINGS);
  };
  socket.onclose = async ({ code }) => {
    ended ||= code === GOING_AWAY;
    if (!refused) listener.close(ended, false);
    if ((refused = await isRefused())) listener.close(true, true);
    setTimeout(connect, RETRY_MS, listener, ended);
  };
}
