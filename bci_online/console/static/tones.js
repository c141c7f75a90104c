// Short tones, for someone who is not looking at the screen.

import { toggle } from "./dom.js";

let audio;

/** Makes `button` the switch for a sound. Returns a function that plays a tone, if that is on
 * or it is `needed`. */
export function tones(button) {
  const isOn = toggle(button);
  const play = (frequency, needed = false) => {
    if (!needed && !isOn()) return;
    audio ??= new AudioContext();
    const tone = new OscillatorNode(audio, { frequency });
    const volume = new GainNode(audio, { gain: 0.15 });
    volume.gain.setTargetAtTime(0, audio.currentTime + 0.06, 0.03);
    tone.connect(volume).connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + 0.3);
  };
  button.addEventListener("click", () => play(660));
  return play;
}
