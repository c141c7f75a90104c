// Speaks through the service if that has a voice, and else with the voices on this computer.
// A browser's other voices would send the words away.

import { send } from "./link.js";

let picks = 0; // that are being spoken, or wait to be
let asking = false;
let language = "en";
let byService = false;
let local; // the voices

const isLocal = ({ localService, voiceURI }) => localService || voiceURI?.startsWith("urn:moz-tts:speechd:");
window.speechSynthesis?.addEventListener("voiceschanged", () => (local = undefined));

/** No browser's default voice can be trusted to speak the text's language. */
function voice() {
  local ??= window.speechSynthesis?.getVoices().filter(isLocal) ?? [];
  const code = ({ lang }) => lang.toLowerCase().replace("_", "-");
  const own = local.filter((each) => code(each).split("-")[0] === language.split("-")[0]);
  return own.find((each) => [language, navigator.language.toLowerCase()].includes(code(each))) ?? own[0];
}

export function follow(frame) {
  [language, byService] = [(frame.language ?? "en").toLowerCase(), frame.plays && frame.has_voice];
}

export const canSpeak = () => byService || Boolean(voice());

/** A browser keeps a page silent until somebody has touched it. */
export const isAllowed = () => navigator.userActivation?.hasBeenActive ?? true;

function utter(text) {
  const utterance = Object.assign(new SpeechSynthesisUtterance(text), { voice: voice(), lang: language });
  speechSynthesis.speak(utterance);
  return utterance;
}

/** Break off a question that no longer holds. */
export function hush() {
  if (asking) byService ? send("prompt") : speechSynthesis.cancel();
  asking = false;
}

/** A pick, which nothing cuts short. */
export function say(text) {
  hush();
  if (byService) return send("prompt", { words: text });
  if (!voice()) return;
  picks += 1;
  const utterance = utter(text);
  utterance.onend = utterance.onerror = () => (picks -= 1);
}

/** Says whether the question is dealt with. It is not while a pick is being spoken. */
export function ask(text) {
  if (picks) return false;
  hush();
  if ((asking = canSpeak())) byService ? send("prompt", { words: text.slice(0, 900) }) : utter(text);
  return true;
}
