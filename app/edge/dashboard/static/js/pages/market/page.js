// The market: its move since the plan, the index, and each lane's rates.

import { choose } from "../../address.js";
import { download, hasRole, post, session } from "../../api.js";
import { el, sum } from "../../dom.js";
import { figure, lane, money, number, percent } from "../../format.js";
import { all, live, one, tagged } from "../../live.js";
import { numberColumn, table } from "../../table.js";
import { badge, button, card, empty, figures, isPending, notice, revealed } from "../../widgets.js";
import { jobState } from "../tariffs/job.js";
import { IndexCard } from "./index.js";
import { codeOf, laneCell, laneFilter, laneName, onLane, usePorts } from "./lanes.js";
import { atStake, bringAllButton, move, priceTable, productsOf } from "./prices.js";

const MOST_LANES = 200; // a large carrier has thousands, too many to read at each change

export default function MarketPage({ chosen }) {
  const planning = [one("overview"), all("jobs", { kind: "plan", limit: 1 })];
  return [
    el(
      "div.columns.wide-right.level.stretched",
      live(planning, (overview, [job]) => planCard(overview.market, job), {
        busy: (_, [job]) => isPending(job),
      }),
      live([tagged("tables/market", { limit: 100000 })], (read) => el(IndexCard, read)),
    ),
    el(Lanes, { chosen }),
  ];
}

function planCard(market, job) {
  const planned = session.status.plan;
  const replan = button("Make a new plan", () => post("plans"), { class: market.moved && "primary" });
  const verdict = market.moved
    ? notice(
        "warn",
        "The market has left the plan behind",
        "Quotes follow the market, but floors wait for a new plan.",
      )
    : notice(
        "good",
        "The plan is near the market",
        "A new one is queued by itself once rates are 10% from it.",
      );
  return card(
    { title: "Since the plan", hint: "Market rates against those that the serving plan assumed" },
    planned
      ? [
          figures([
            ["Net move", move(market.move_since_plan), "mean by TEU"],
            ["Move either way", percent(market.move_size, 1), "rises and falls added"],
          ]),
          verdict,
        ]
      : empty("No plan serves yet."),
    (market.planning || market.moved || !planned) && jobState(job, "plan"),
    hasRole("planner") && !market.planning && el("div", replan),
  );
}

const weeklyFreight = (row) => sum(row.products, (each) => each.containers * each.market_rate);

function Lanes({ chosen }) {
  const ports = usePorts();
  const asked = {
    origin: codeOf(ports, chosen.origin),
    destination: codeOf(ports, chosen.destination),
    largest: MOST_LANES,
  };
  const csv = button("Download CSV", () => download("market", { format: "csv" }, "market.csv"));

  function draw(lanes, behind) {
    const [rows, late] = [lanes, behind].map((each) => each.filter(onLane(ports, chosen)));
    const only = chosen.origin && chosen.destination && rows.length === 1 && rows[0];
    const named = only && lane(only) === lane(chosen); // part of a name is still being typed, and keeps the focus
    if (only) return revealed(named && lane(only), laneCard(ports, only));
    return [
      behindCard(ports, late, behind.length === MOST_LANES),
      lanesCard(
        ports,
        rows.sort((a, b) => weeklyFreight(b) - weeklyFreight(a)),
        lanes.length === MOST_LANES,
      ),
    ];
  }

  return [
    el("div.row.apart.bottom", laneFilter(ports, chosen), csv),
    live([all("market", asked), all("market", { ...asked, left_behind: true })], draw),
  ];
}

const laneButton = (ports, { origin, destination }) =>
  laneCell(
    ports,
    { origin, destination },
    button(lane({ origin, destination }), () => choose({ origin, destination }), { class: "link" }),
  );

const leftBehind = (lanes) =>
  lanes
    .filter((row) => row.left_behind)
    .flatMap(productsOf)
    .filter((price) => price.left_behind)
    .sort((a, b) => atStake(b) - atStake(a));

function behindCard(ports, lanes, isPart) {
  const prices = leftBehind(lanes);
  if (!prices.length) return null;
  return card(
    {
      title: "Prices left behind",
      hint: "Written prices, per container, that are 10% or more from the market. The most money at stake is first",
      tools: bringAllButton(prices, isPart),
    },
    priceTable("Prices left behind", prices, (price) => laneButton(ports, price)),
  );
}

function lanesCard(ports, rows, isPart) {
  const columns = [
    { title: "Lane", cell: (row) => laneButton(ports, row), sort: lane },
    numberColumn("Market rate", (row) => row.market_rate, money),
    numberColumn("1 week", (row) => row.move_week, move),
    numberColumn("4 weeks", (row) => row.move_4_weeks, move),
    numberColumn("Since the plan", (row) => row.move_since_plan, move),
    numberColumn("Quotes", (row) => row.quotes || null, figure),
    numberColumn("Won", (row) => row.won_share, percent),
    numberColumn(
      "Left behind",
      (row) => row.left_behind,
      (many) => (many ? badge(number(many), "warn") : "–"),
    ),
  ];
  return card(
    {
      title: "Lanes",
      hint: "Mean rate per container and its move, the largest lanes first. Old quotes count for less",
    },
    table({
      label: "Lanes",
      columns,
      rows,
      first: 15,
      keyOf: lane,
      none: "No such lane has a rate. Choose another port, or add the lane to the demand table.",
    }),
    isPart &&
      el("p.muted.small", `These are among the ${MOST_LANES} largest lanes. Choose a port for the others.`),
  );
}

function laneCard(ports, row) {
  const won = row.quotes * (row.won_share ?? 0);
  const quotes = row.quotes ? `${figure(won)} won, ${figure(row.quotes - won)} lost` : "none answered yet";
  const prices = productsOf(row).sort((a, b) => b.left_behind - a.left_behind || atStake(b) - atStake(a));
  return card(
    {
      title: laneName(ports, row),
      hint: `${lane(row)}. Rates are base freight per container, and a quote counts half after a fortnight`,
      tools: bringAllButton(leftBehind([row])),
    },
    figures([
      [
        "Market rate",
        money(row.market_rate),
        row.rate_error != null && `give or take ${percent(row.rate_error, 1)}`,
      ],
      [
        "Over the last week",
        move(row.move_week),
        row.index_move_week != null && `the index ${move(row.index_move_week)}`,
      ],
      ["Over 4 weeks", move(row.move_4_weeks)],
      ["Since the plan", move(row.move_since_plan)],
      ["Quotes won", percent(row.won_share), quotes],
      ["Price response", `${figure(row.elasticity)}%`, "of cargo lost for 1% on the price"],
    ]),
    priceTable("Prices", prices),
  );
}
