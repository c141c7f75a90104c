// Speaks with the voices on this computer. A browser's other voices would send the words away.

let picks = 0; // that are being spoken, or wait to be
let asking = false;

function voice() {
  const local = window.speechSynthesis?.getVoices().filter((each) => each.localService) ?? [];
  const speaks = (language) => local.find(({ lang }) => lang.startsWith(language));
  const own = speaks(navigator.language) ?? speaks(navigator.language.slice(0, 2));
  return local.find((each) => each.default) ?? own ?? local[0];
}

export const canSpeak = () => Boolean(voice());

/** A browser keeps a page silent until somebody has touched it. */
export const isAllowed = () => navigator.userActivation?.hasBeenActive ?? true;

function utter(text) {
  const utterance = Object.assign(new SpeechSynthesisUtterance(text), { voice: voice() });
  speechSynthesis.speak(utterance);
  return utterance;
}

/** Break off a question that no longer holds. */
export function hush() {
  if (asking) speechSynthesis.cancel();
  asking = false;
}

/** The person's own words, which nothing cuts short. */
export function say(text) {
  if (!canSpeak()) return;
  hush();
  picks += 1;
  const utterance = utter(text);
  utterance.onend = utterance.onerror = () => (picks -= 1);
}

/** Says whether the question is dealt with. It is not while a pick is being spoken. */
export function ask(text) {
  if (picks) return false;
  hush();
  if ((asking = canSpeak())) utter(text);
  return true;
}
