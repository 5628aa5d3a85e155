// Builds a scenario from changes, and asks for it.

import { choose } from "../../address.js";
import { post, session } from "../../api.js";
import { el, useState } from "../../dom.js";
import { field, form, submitButton } from "../../forms.js";
import { all, live } from "../../live.js";
import { button, card, empty, link, section } from "../../widgets.js";
import { withLayouts } from "../data/layouts.js";
import { changeList, isEmpty } from "./draft.js";
import { emptyTable, oneRow } from "./row_changes.js";
import { disruption, extraVoyage } from "./ship_changes.js";
import { contract, rates, volume } from "./trade_changes.js";

/** @type {[string, [string, Function][]][]} Each opens a dialog, and is given {title, layouts, add}. */
const KINDS = [
  [
    "Ships",
    [
      ["Extra voyage", extraVoyage],
      ["Delay", disruption("delay")],
      ["Omitted call", disruption("omitted_call")],
      ["Blank sailing", disruption("blank_sailing")],
      ["Smaller vessel", disruption("smaller_vessel")],
    ],
  ],
  [
    "Trade",
    [
      ["Move in rates", rates],
      ["Move in volume", volume],
      ["Contract", contract],
    ],
  ],
  [
    "Any table",
    [
      ["Change a row", oneRow("change")],
      ["Add a row", oneRow("add")],
      ["Remove a row", oneRow("remove")],
      ["Empty a table", emptyTable],
    ],
  ],
];

const rowsOf = (tables, name) => tables.find((each) => each.name === name).rows;

/** A draft is kept while the tab lives, so a look at another page loses nothing. */
function useDraft(start, from) {
  const name = `headhaul.scenario.${JSON.stringify([session.status.key.name, from])}`;
  const [request, set] = useState(() => JSON.parse(sessionStorage.getItem(name) ?? "null") ?? start);
  const update = (change) =>
    set((old) => {
      const changed = change(old);
      sessionStorage.setItem(name, JSON.stringify(changed));
      return changed;
    });
  return { request, update, forget: () => sessionStorage.removeItem(name) };
}

/** `start` is a request, and `from` the id of the scenario that it came from, if any. */
export function Builder({ start, from }) {
  const { request, update, forget } = useDraft(start, from);

  async function submit() {
    const { name, horizon_weeks: weeks } = request;
    const job = await post("scenarios", {
      ...request,
      name: name?.trim() || null,
      horizon_weeks: weeks ? Number(weeks) : null,
    });
    forget();
    choose({ scenario: job.id, from: null });
  }

  const typed = (name) => ({
    name,
    value: request[name],
    oninput: ({ target: { value } }) => update((old) => ({ ...old, [name]: value })),
  });
  const kinds = (layouts, hasDemand) =>
    el(
      "div.change-kinds",
      KINDS.map(([heading, kinds]) => [
        el("h3", heading),
        el(
          "div.row",
          kinds
            .filter(([, open]) => open !== volume || hasDemand)
            .map(([title, open]) => button(title, () => open({ title, layouts, add: update }))),
        ),
      ]),
    );
  const body = [
    section(
      "What it tries",
      changeList(request, (changed) => update(() => changed)),
    ),
    el(
      "div.fields",
      field("Name", { ...typed("name"), maxlength: 100, placeholder: "Optional" }),
      field("Weeks of cargo that count", {
        ...typed("horizon_weeks"),
        type: "number",
        min: 1,
        placeholder: "As in a plan",
      }),
    ),
  ];
  const buttons = el("div", submitButton("Try it", { disabled: isEmpty(request) }));
  const draw = (tables) =>
    rowsOf(tables, "schedule")
      ? [
          withLayouts((layouts) => kinds(layouts, rowsOf(tables, "demand") > 0)),
          el(
            "div",
            { key: JSON.stringify([request.changes, request.disruptions, request.contracts]) },
            form(submit, body, buttons),
          ),
        ]
      : empty("A scenario needs a schedule. ", link("Load your files", "import"), " first.");
  return card(
    { title: "New scenario", hint: "It runs on a copy: no table changes, and nothing is sold" },
    live([all("tables", { limit: null })], draw),
  );
}
