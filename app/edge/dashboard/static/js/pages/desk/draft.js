// What is typed on the desk, and the request that it stands for.

import { DAY_MS, isoDate, now } from "../../format.js";
import { placeCode } from "./places.js";

const LEAD_DAYS = 14;
const TEXTS = ["ready", "arrive_by", "class", "customer", "reference", "account", "contract", "currency"];
/** What a link to the desk may fill in. */
export const LINKED = ["origin", "destination", "equipment", "itinerary", ...TEXTS];
let lines = 0;

export const newLine = (equipment = "") => ({
  key: (lines += 1),
  equipment,
  containers: "1",
  weight_t: "",
  rate: "",
  shipper_owned: false,
  allow_substitutes: true,
  non_operating: false,
});

export const newDraft = (given) => ({
  ...Object.fromEntries(LINKED.map((name) => [name, given[name] ?? ""])),
  ready: given.ready?.slice(0, 10) ?? isoDate(now() + LEAD_DAYS * DAY_MS),
  cargo: [newLine(given.equipment)],
});

/** A sailing belongs to its lane and date, and a contract to its lane and account. */
export function edited(draft, changes) {
  const touches = (...names) => names.some((name) => name in changes);
  return {
    ...draft,
    ...(touches("origin", "destination", "ready") && { itinerary: "" }),
    ...(touches("origin", "destination", "account") && { contract: "" }),
    ...changes,
  };
}

export const textOf = (typed) => typed.trim() || undefined;
const numberOf = (typed) => (typed === "" ? undefined : Number(typed));

export function requestOf(draft, { locations, equipment }) {
  const typeCode = (typed) =>
    equipment.find(({ code }) => code.toUpperCase() === typed.toUpperCase())?.code ?? typed;
  return {
    origin: placeCode(locations, draft.origin, "origin"),
    destination: placeCode(locations, draft.destination, "destination"),
    ...Object.fromEntries([...TEXTS, "itinerary"].map((name) => [name, textOf(draft[name])])),
    cargo: draft.cargo.map((line) => ({
      equipment: typeCode(line.equipment.trim()),
      containers: numberOf(line.containers),
      weight_t: numberOf(line.weight_t),
      rate: numberOf(line.rate),
      shipper_owned: line.shipper_owned,
      allow_substitutes: line.allow_substitutes,
      non_operating: line.non_operating,
    })),
  };
}
