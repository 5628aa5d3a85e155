// Places by name.

import { Problem } from "../../api.js";
import { one, useLive } from "../../live.js";

const MOST_LISTED = 5;

/** Without case, accents, punctuation or spaces. */
const fold = (text) =>
  text
    .normalize("NFKD")
    .replace(/[\p{M}\p{P}\s]/gu, "")
    .toLowerCase();

/** Gives a test of whether some texts have, between them, every word that was typed. */
export function finder(typed) {
  const terms = typed.split(/\s+/).map(fold).filter(Boolean);
  return (...texts) => {
    const all = texts.map((text) => fold(text ?? "")).join(" ");
    return terms.every((term) => all.includes(term));
  };
}

export const placeText = ({ code, name }) => (name && name !== code ? `${name} (${code})` : code);

/** The places that a typed text may mean. A code comes before a whole name, and that before a part of one. */
export function placesFor(locations, text) {
  const typed = fold(text);
  const tests = [
    ({ code }) => code === text,
    ({ code }) => fold(code) === typed,
    (place) => [place.name ?? "", placeText(place)].some((name) => fold(name) === typed),
    ({ name }) => fold(name ?? "").startsWith(typed),
    ({ name }) => fold(name ?? "").includes(typed),
  ];
  return (typed && tests.map((test) => locations.filter(test)).find((found) => found.length)) || [];
}

/** Text that means no place is left for the API to refuse. */
export function placeCode(locations, text, field) {
  const found = placesFor(locations, text);
  if (found.length < 2) return found[0]?.code ?? text.trim();
  const listed = found.slice(0, MOST_LISTED).map(placeText).join(", ");
  throw new Problem({
    detail: `“${text.trim()}” may be ${listed}${found.length > MOST_LISTED ? " and more" : ""}.`,
    mend: "Type more of the name, or the code.",
    field,
  });
}

/** Gives a function that writes a lane with its ports' names, once those are read. */
export function useLaneText() {
  const locations = useLive([one("catalogue")]).data?.[0].locations ?? [];
  const named = (code) => placeText(locations.find((place) => place.code === code) ?? { code });
  return ({ origin, destination }) => `${named(origin)} → ${named(destination)}`;
}
