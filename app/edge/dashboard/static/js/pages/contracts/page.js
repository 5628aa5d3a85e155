// Lists contracts with their use, and opens one or a valuation.

import { choose } from "../../address.js";
import { download, hasRole, path, session } from "../../api.js";
import { el, useValues } from "../../dom.js";
import { exactMoney, lane } from "../../format.js";
import { choice, field } from "../../forms.js";
import { all, live, tagged } from "../../live.js";
import { numberColumn, table, valueColumn } from "../../table.js";
import { badge, button, card, empty, link, revealed } from "../../widgets.js";
import { finder } from "../desk/places.js";
import { laneCell, laneName, usePorts } from "../market/lanes.js";
import { contractCard, shortfall, stateBadge } from "./contract.js";
import { Valuing } from "./valuing.js";
import { dated, lastDay, teu, titleOf, weekly } from "./words.js";

export default function ContractsPage({ chosen: { contract, valuation } }) {
  const ports = usePorts();
  const opened =
    contract &&
    live([tagged(path`contracts/${contract}`)], (read) => contractCard(ports, read), { key: contract });
  return [
    live([all("contracts")], (contracts) => el(ContractList, { contracts, ports, id: contract })),
    valuation && revealed("valuing", el(Valuing, { id: valuation })),
    !valuation && contract && revealed(contract, opened),
  ];
}

function use(contract) {
  const [booked, minimum] = [contract.progress.booked_teu, contract.minimum_teu];
  if (!minimum) return [teu(booked), el("div.muted.small", "no minimum")];
  return [
    `${teu(booked)} of ${teu(minimum)}`,
    el("progress.use", { max: minimum, value: booked, "aria-label": "Booked against the minimum" }),
    shortfall(contract) > 0 && badge(`${teu(shortfall(contract))} behind`, "warn"),
  ];
}

function ContractList({ contracts, ports, id }) {
  const [{ text, status }, change] = useValues({ text: "", status: "" });
  const has = finder(text);
  const found = (row) => has(row.customer, row.account, row.reference, lane(row), laneName(ports, row));
  const isActive = (row) => Number(row.status === "active");
  const rows = contracts
    .filter((row) => (!status || row.status === status) && found(row))
    .reverse()
    .sort((a, b) => isActive(b) - isActive(a) || shortfall(b) - shortfall(a));
  const name = (row) => [
    button(titleOf(row), () => choose({ contract: row.id, valuation: null }), { class: "link wrapped" }),
    el("div.muted.small", [row.customer && row.account, row.reference].filter(Boolean).join(", ")),
  ];
  const columns = [
    { title: "Customer", kind: "wrap", cell: name, sort: titleOf },
    { title: "Lane", cell: (row) => laneCell(ports, row), sort: lane },
    {
      title: "Each week",
      cell: (row) => [weekly(row), el("div.muted.small", `${row.equipment} ${row.class}`)],
    },
    numberColumn("Rate", (row) => row.rate, exactMoney),
    valueColumn("Last day", lastDay, dated),
    { title: "Booked", cell: use, sort: (row) => row.progress.booked_teu },
    { title: "Status", cell: stateBadge },
  ];
  const mayValue = hasRole("planner") && session.status.plan;
  const tools = [
    contracts.length > 0 &&
      button("Download CSV", () => download("contracts", { format: "csv" }, "contracts.csv")),
    mayValue &&
      button("New contract", () => choose({ valuation: "new", contract: null }), { class: "primary" }),
  ];
  const head = {
    title: "Contracts",
    hint: "Rates are per container. Those furthest behind their minimum are first",
    tools,
  };
  if (!contracts.length)
    return card(
      { title: head.title, tools },
      session.status.plan
        ? empty(
            `None is signed. ${mayValue ? "Value a new one to see" : "A planner can value one, to see"} what it is worth.`,
          )
        : empty("A contract is valued against a plan. ", link("Make one first", "plans"), "."),
    );
  const states = [
    ["", "All"],
    ["active", "Active"],
    ["expired", "Expired"],
    ["ended", "Ended"],
  ];
  return card(
    head,
    el(
      "div.row.bottom",
      field("Name or port", {
        type: "search",
        value: text,
        oninput: (event) => change({ text: event.target.value }),
      }),
      choice("Status", states, {
        value: status,
        onchange: (event) => change({ status: event.target.value }),
      }),
    ),
    table({
      label: "Contracts",
      columns,
      rows,
      first: 10,
      isChosen: (row) => row.id === id,
      none: "None matches. Clear the search.",
    }),
  );
}
