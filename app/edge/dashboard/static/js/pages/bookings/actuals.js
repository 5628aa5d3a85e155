// Recording what really happened to a booking.

import { Problem } from "../../api.js";
import { el, useState } from "../../dom.js";
import { now } from "../../format.js";
import { choice, dialog, field } from "../../forms.js";
import { toast } from "../../widgets.js";
import { hasTwin, summaryOf, write } from "./changes.js";

/** The likeliest first. Each has its name, and what recording it does. */
export const ACTUALS = {
  delivery: ["It was delivered", "Its boxes join the stock when they are back empty."],
  departure: ["It was loaded and sailed", "It then counts in full, as it can no longer cancel."],
  short_shipment: ["Less came than was booked", "The rest is released, and the freight falls with it."],
  no_show: [
    "None of it came",
    "All is released. The class's no-show fee is owed, unless it was disrupted or rolled.",
  ],
};

const inUtc = (typed) => (typed ? `${typed}Z` : undefined);

function shippedLines(cargo, values) {
  const lines = cargo.map((line, index) => ({
    equipment: line.equipment,
    shipper_owned: line.shipper_owned,
    containers: Number(values[`cargo.${index}.containers`]),
    weight_t: Number(values[`cargo.${index}.weight_t`]),
    rate: hasTwin(cargo, line) ? line.rate : undefined,
  }));
  if (
    lines.every(
      ({ containers, weight_t }, n) => containers === cargo[n].containers && weight_t === cargo[n].weight_t,
    )
  )
    throw new Problem({
      detail: "That is all that was booked.",
      mend: "Enter what really came.",
      field: "cargo.0.containers",
    });
  if (lines.every((line) => !line.containers))
    throw new Problem({ detail: "That leaves no cargo.", mend: "Choose “None of it came”.", field: "kind" });
  return lines.filter((line) => line.containers);
}

function Fields({ booking, kinds }) {
  const [kind, setKind] = useState(kinds[0]);
  const amount = { type: "number", min: 0, required: true };
  const came = (line, index) => [
    field(`${line.equipment} that came, of ${line.containers}`, {
      ...amount,
      name: `cargo.${index}.containers`,
      max: line.containers,
      value: line.containers,
    }),
    field("Tonnes in each", {
      ...amount,
      name: `cargo.${index}.weight_t`,
      step: "any",
      value: line.weight_t,
    }),
  ];
  const time = { type: "datetime-local" };
  return [
    choice(
      "What happened",
      kinds.map((each) => [each, ACTUALS[each][0]]),
      { name: "kind", value: kind, onchange: ({ target }) => setKind(target.value) },
    ),
    kind === "short_shipment" && el("div.fields", booking.cargo.map(came)),
    field("When, UTC", {
      ...time,
      name: "at",
      max: new Date(now()).toISOString().slice(0, 16),
      hint: "Blank means now.",
    }),
    kind === "delivery" &&
      field("Boxes back empty, UTC", {
        ...time,
        name: "empty_at",
        required: booking.status === "delivered",
        hint: booking.status !== "delivered" && "Blank means after the depot's usual turn.",
      }),
    el("p.muted", ACTUALS[kind][1], " This cannot be undone."),
  ];
}

export function recordActual(shown, { allowed }) {
  const booking = shown.body;

  async function submit(values) {
    const cargo = values.kind === "short_shipment" ? shippedLines(booking.cargo, values) : undefined;
    const times = { at: inUtc(values.at), empty_at: inUtc(values.empty_at) };
    await write(shown, "actuals", { kind: values.kind, cargo, ...times });
    toast("It is recorded.");
  }

  const kinds = Object.keys(ACTUALS).filter((kind) => allowed.includes(kind));
  dialog(
    { title: "Record what shipped", verb: "Record it", submit },
    summaryOf(booking),
    el(Fields, { booking, kinds }),
  );
}
