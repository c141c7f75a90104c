// The connection to bci-online, and its clock.

const RETRY_MS = 1000;
const CLOCK_MS = 500;
const CLOCK_READINGS = 20;
const GOING_AWAY = 1001;

let socket;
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

export function connect(listener) {
  socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
  socket.onopen = () => {
    readings = [];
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
  socket.onclose = ({ code }) => {
    listener.close(code === GOING_AWAY);
    if (code !== GOING_AWAY) setTimeout(connect, RETRY_MS, listener);
  };
}
