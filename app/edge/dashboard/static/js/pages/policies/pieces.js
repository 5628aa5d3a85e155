// The tables of a policy's advice: orders, prices, flows, and where the plan differs.

import { el } from "../../dom.js";
import { count, day, exactMoney, lane, moment, money, now, signed, words } from "../../format.js";
import { numberColumn, table, textColumn, valueColumn } from "../../table.js";
import { badge, section } from "../../widgets.js";

const FIRST_ROWS = 8;
const REASONS = { boxes_kept: "the box is worth more", below_floor: "below the floor" };
const gain = (amount) => signed(amount, money);
const planValue = numberColumn("Gain, by the plan", (row) => row.plan_value, gain);
const cargoOf = (row) => [row.equipment, row.class].filter(Boolean).join(" ");

function where(title, names) {
  const name = (code) => (Object.hasOwn(names, code) ? names[code] : code);
  const text = ({ origin, destination }) =>
    destination ? lane({ origin: name(origin), destination: name(destination) }) : name(origin);
  return textColumn(title, text, "wrap");
}

/** What adopting would do. `whole` leaves no row behind a button. */
export function adoptable({ orders, prices, names }, whole = false) {
  const first = whole ? Infinity : FIRST_ROWS;
  const when = ({ kind, time, vessels }) => {
    if (Date.parse(time) < now() + 60000) return "Now";
    return kind === "move" ? `${moment(time)}, ${vessels.join(", then ")}` : `Ready ${day(time)}`;
  };
  const orderColumns = [
    textColumn("Order", (row) => words(row.kind)),
    where("Where", names),
    textColumn("Type", (row) => row.equipment),
    numberColumn("Containers", (row) => row.containers),
    { title: "When", cell: when, sort: (row) => row.time, kind: "wrap" },
    numberColumn("Cost", (row) => row.cost, money),
    planValue,
  ];
  const priceColumns = [
    where("Lane", names),
    textColumn("Cargo", cargoOf),
    textColumn("Ready", (row) => `${day(row.valid_from)} to ${day(row.valid_to)}`),
    numberColumn("Now", (row) => row.current_rate, exactMoney),
    numberColumn("New", (row) => row.rate, exactMoney),
    planValue,
  ];
  const byStake = prices.toSorted((a, b) => Math.abs(b.plan_value) - Math.abs(a.plan_value));
  return [
    orders.length > 0 &&
      section("Orders", table({ label: "Orders", columns: orderColumns, rows: orders, first })),
    prices.length > 0 &&
      section(
        "List prices, as base freight per container",
        table({ label: "List prices", columns: priceColumns, rows: byStake, first }),
      ),
  ];
}

export function flowsTable({ flows, names }) {
  const has = (name) => flows.some((row) => row[name] != null);
  function answer({ takes, reason }) {
    if (takes === "all") return badge("Take", "good");
    if (takes === "some") return badge("Take from the floor up", "warn");
    return badge(`Refuse: ${REASONS[reason] ?? words(reason).toLowerCase()}`, "bad");
  }
  const rates = (row) => [...new Set([row.rate, row.top_rate].map(money))].join(" to ");
  const rank = (row) => ["none", "some", "all"].indexOf(row.takes);
  const columns = [
    where("Lane", names),
    textColumn("Cargo", cargoOf),
    has("departure") && valueColumn("Leaves", (row) => row.departure, day),
    has("rate") && { title: "Expected rates", kind: "number", cell: rates, sort: (row) => row.rate },
    has("floor") && numberColumn("Floor", (row) => row.floor, money),
    { title: "Answer", cell: answer, sort: rank },
  ];
  const rows = flows.toSorted((a, b) => rank(a) - rank(b));
  return (
    flows.length > 0 &&
    section(
      has("rate") ? "Main flows, with freight per container" : "Main flows",
      table({ label: "Main flows", columns, rows, first: FIRST_ROWS }),
    )
  );
}

export function besideThePlan({ differences, leaves_out: leavesOut, names }) {
  const amount = (name) => (row) => (row.kind === "price" ? money(row[name]) : count(row[name], "container"));
  const columns = [
    textColumn("Of", (row) => words(row.kind)),
    where("Where", names),
    textColumn("Cargo", cargoOf),
    { title: "This policy", kind: "number", cell: amount("model") },
    { title: "The plan", kind: "number", cell: amount("plan") },
  ];
  const summary = differences.length
    ? `It differs from the plan in ${count(differences.length, "place")}, and leaves some things out`
    : "What it leaves out";
  return el(
    "details.policy-caveats",
    el("summary", summary),
    el(
      "div.stack.tight",
      differences.length > 0 &&
        table({ label: "Differences", columns, rows: differences, first: FIRST_ROWS }),
      el("p", "The plan knows these, and this policy does not:"),
      el(
        "ul",
        leavesOut.map((text) => el("li", text)),
      ),
    ),
  );
}
