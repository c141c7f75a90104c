// The rules of both practice tasks. They know the published messages, and nothing of the page.

export const DIRECTIONS = { left: [-1, 0], right: [1, 0], forward: [0, 1], backward: [0, -1] };

/** Wolpaw's information transfer rate, in bits a minute. At or below chance it is zero. */
export function transferRate(choices, right, selections, seconds) {
  const p = right / selections;
  if (choices < 2) return NaN;
  if (!(p > 1 / choices)) return selections ? 0 : NaN;
  const wrong = p < 1 ? (1 - p) * Math.log2((1 - p) / (choices - 1)) : 0;
  return ((Math.log2(choices) + p * Math.log2(p) + wrong) * selections * 60) / seconds;
}

const LAPSE_SECONDS = 3; // an artifact or a gap that is shorter only holds the clock

/** Time passes only from one `ok` message to the next. None outlasts its ttl. */
class Game {
  seconds = 0;
  over = false;
  waiting = false;
  #last; // the newest message that was `ok`
  #disturbed = false;

  /** Stop the clock until the next message that is `ok`. */
  wait() {
    [this.waiting, this.#last] = [true, undefined];
  }

  take(message) {
    const last = this.#last ?? message;
    const passed = message.time - last.time;
    if (passed > LAPSE_SECONDS || !["ok", "bad_signal"].includes(message.state)) return this.wait();
    const counts = !this.#disturbed && !this.over && message.seq > last.seq;
    this.#disturbed = message.state !== "ok";
    if (this.#disturbed) return;
    [this.waiting, this.#last] = [false, message];
    if (!counts) return;
    const step = Math.min(passed, last.ttl);
    this.seconds += step;
    this.advance(message, step, last);
  }
}

const TRIALS_PER_TARGET = 5;
const CURSOR_SPEED = 0.6; // of the way to a target, each second
const TRIAL_SECONDS = { hold: 10, step: 20, scan: 60, choose: 60 };
const PAUSE_SECONDS = 3.5;
const FEEDBACK_SECONDS = 1.2; // the first part of a pause

/** The cursor starts in the middle of a square from -1 to 1, whose sides are the targets. */
export class CursorGame extends Game {
  position = [0, 0];
  target = null;
  results = []; // each with its target, the side reached if any, and its seconds
  feedback = null; // the last result, while it is on show
  since = 0; // when the trial or the pause began
  #queue = [];

  constructor(sides, scheme = "hold") {
    super();
    this.sides = sides;
    this.trialSeconds = TRIAL_SECONDS[scheme];
    this.trials = TRIALS_PER_TARGET * sides.length;
    const keyed = Array(TRIALS_PER_TARGET)
      .fill(sides)
      .flat()
      .map((side) => [Math.random(), side]);
    this.#queue = keyed.sort(([a], [b]) => a - b).map(([, side]) => side);
  }

  /** A trial that is interrupted begins again. */
  wait() {
    super.wait();
    if (this.target) this.#queue.push(this.target);
    [this.target, this.feedback, this.position] = [null, null, [0, 0]];
    this.since = this.seconds - FEEDBACK_SECONDS;
  }

  advance({ velocity }, step) {
    const elapsed = this.seconds - this.since;
    if (!this.target) {
      if (elapsed > FEEDBACK_SECONDS) [this.feedback, this.position] = [null, [0, 0]];
      if (elapsed > PAUSE_SECONDS) [this.target, this.since] = [this.#queue.pop(), this.seconds];
      return;
    }
    this.position = this.position.map((x, axis) => x + CURSOR_SPEED * velocity[axis] * step);
    const [x, y] = this.position;
    const reached = this.sides.find(
      (side) => DIRECTIONS[side][0] * x + DIRECTIONS[side][1] * y >= 1,
    );
    if (reached || elapsed > this.trialSeconds) {
      this.feedback = { target: this.target, reached, seconds: elapsed };
      this.results.push(this.feedback);
      [this.target, this.since, this.over] = [null, this.seconds, !this.#queue.length];
    }
  }

  get scores() {
    const hits = this.results.filter(({ target, reached }) => target === reached);
    const trials = this.results.length;
    const played = this.results.reduce((sum, { seconds }) => sum + seconds + PAUSE_SECONDS, 0);
    return {
      hits: hits.length,
      trials,
      seconds: hits.reduce((sum, { seconds }) => sum + seconds, 0) / hits.length,
      rate: transferRate(this.sides.length, hits.length, trials, played),
    };
  }
}

// In metres, with y up.
export const ROOM = [12, 7];
export const WALLS = [
  [[0, 0], [12, 0]],
  [[12, 0], [12, 7]],
  [[12, 7], [0, 7]],
  [[0, 7], [0, 0]],
  [[4, 0], [4, 3.8]],
  [[8, 7], [8, 3.2]],
];
export const ROUTE = [
  [2, 1.2],
  [2, 5.4],
  [6, 5.4],
  [6, 1.6],
  [10, 1.6],
  [10, 5.6],
];
export const REACH = 1.1;
export const CHAIR_RADIUS = 0.45;
const AHEAD = new Map(Object.entries({ forward: 1, backward: -1 }));
const TURNS = new Map(Object.entries({ left: 1, right: -1 }));
const FACING = Math.PI / 4;
const COURSE_SECONDS = 1800;
const RATED_SECONDS = 10; // before which a command has had no time to take
const [GUIDED_SPEED, GUIDED_TURN] = [0.3, 2]; // m/s and rad/s

/** Its clock starts with the first move. Without a turn and forward, it steers itself. Each message
 * comes with how far the service's model of a chair has `rolled`: metres, and degrees clockwise. */
export class ChairGame extends Game {
  position = ROUTE[0];
  heading = Math.PI / 2;
  trail = [ROUTE[0]];
  next = 1; // the checkpoint to reach
  bumps = 0;
  touching = false;
  commands = 0;
  useful = 0;
  #onset;

  constructor(choices) {
    super();
    this.choices = choices;
    this.guided = !(choices.includes("forward") && choices.some((choice) => TURNS.has(choice)));
  }

  advance({ command, move_seq: onset, rolled }, step, last) {
    if (onset !== this.#onset && command !== "stop") {
      this.commands += 1;
      if (this.guided || this.#helps(command)) this.useful += 1;
    }
    this.#onset = onset;
    if (!this.commands) this.seconds = 0;
    if (!this.guided) {
      const [metres, degrees] = rolled.map((total, index) => total - last.rolled[index]);
      this.heading -= (degrees * Math.PI) / 180;
      if (metres) this.#move(metres);
    } else if (command !== "stop") {
      this.heading += Math.sin(this.off) * GUIDED_TURN * step;
      this.#move(GUIDED_SPEED * step);
    }
    if (distance(this.position, ROUTE[this.next]) < REACH) this.next += 1;
    this.over = this.arrived || this.seconds > COURSE_SECONDS;
  }

  get arrived() {
    return this.next === ROUTE.length;
  }

  get rate() {
    if (this.guided || this.seconds < RATED_SECONDS) return NaN;
    return transferRate(this.choices.length, this.useful, this.commands, this.seconds);
  }

  /** The angle by which the next checkpoint lies to the left. */
  get off() {
    const [x, y] = ROUTE[this.next].map((value, axis) => value - this.position[axis]);
    return Math.atan2(y, x) - this.heading;
  }

  /** Whether a command brings the chair round to the next checkpoint, or nearer to it. */
  #helps(command) {
    const { off } = this;
    if (AHEAD.has(command)) return AHEAD.get(command) * Math.cos(off) > Math.cos(FACING);
    const onlyTurn = this.choices.filter((choice) => TURNS.has(choice)).length === 1;
    return TURNS.get(command) * Math.sin(off) > 0 || (onlyTurn && Math.cos(off) < Math.cos(FACING));
  }

  /** The chair slides along a wall that it meets. */
  #move(metres) {
    let place = [Math.cos, Math.sin].map(
      (part, axis) => this.position[axis] + metres * part(this.heading),
    );
    let touching = false;
    for (const [from, to] of WALLS) {
      // Every wall is level or upright, so clamping finds its nearest point.
      const nearest = place.map((x, axis) => [from[axis], x, to[axis]].sort((a, b) => a - b)[1]);
      const gap = distance(place, nearest);
      if (gap >= CHAIR_RADIUS) continue;
      place = place.map((x, axis) => nearest[axis] + ((x - nearest[axis]) * CHAIR_RADIUS) / gap);
      touching = true;
    }
    if (touching && !this.touching) this.bumps += 1;
    [this.position, this.touching] = [place, touching];
    if (distance(place, this.trail.at(-1)) > 0.1) this.trail.push(place);
  }
}

const distance = ([ax, ay], [bx, by]) => Math.hypot(ax - bx, ay - by);
