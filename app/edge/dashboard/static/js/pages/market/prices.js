// List prices beside the market, and the ways to settle one that it has left behind.

import { hasRole, post, session } from "../../api.js";
import { el, sum } from "../../dom.js";
import { count, exactMoney, lane, money, number, percent, signed } from "../../format.js";
import { dialog, field } from "../../forms.js";
import { actionColumn, numberColumn, table, textColumn } from "../../table.js";
import { badge, button, toast } from "../../widgets.js";

const MOST_AT_ONCE = 2000; // the API's limit
const SOURCES = { tariff: "Tariff", demand: "Demand table" };

export const move = (share) => signed(share, (value) => percent(value, 1));
export const atStake = (price) =>
  price.containers * Math.abs(price.market_rate - (price.list_price ?? price.market_rate));
export const productsOf = ({ origin, destination, products }) =>
  products.map((each) => ({ origin, destination, ...each }));

const cargo = (price) => `${price.equipment} ${price.class}`;
const nameOf = (price) => `${lane(price)}, ${cargo(price)}`;

/** With the list price that was shown, so that another planner's change is not overwritten. */
const write = (prices, rateOf) =>
  post("market/prices", {
    prices: prices.map((price) => {
      const { origin, destination, equipment, list_price } = price;
      return { origin, destination, equipment, class: price.class, list_price, rate: rateOf(price) };
    }),
  });

/** Without `laneOf` the prices are of one lane, and there is room for their quotes. */
export function priceTable(label, rows, laneOf) {
  const gap = (price) => (price.left_behind ? badge(move(price.gap), "warn") : move(price.gap));
  const columns = [
    laneOf && { title: "Lane", cell: laneOf, sort: lane },
    textColumn("Cargo", cargo),
    {
      ...numberColumn("List price", (price) => price.list_price),
      cell: (price) => [
        exactMoney(price.list_price),
        el("div.muted.small", SOURCES[price.written_in] ?? "Forecast"),
      ],
    },
    numberColumn("Market", (price) => price.market_rate, exactMoney),
    { ...numberColumn("Gap", (price) => price.gap), cell: gap },
    numberColumn("At stake a week", atStake, money),
    !laneOf && numberColumn("Quotes won", (price) => price.won_share, percent),
    hasRole("planner") && actionColumn((price) => price.written_in && actions(price)),
  ];
  return table({ label, columns, rows, first: laneOf ? 5 : 20, keyOf: nameOf });
}

function actions(price) {
  const action = (label, act) =>
    button(label, act, { class: "slim", "aria-label": `${label}: ${nameOf(price)}` });
  return el(
    "div.row.price-actions",
    price.left_behind && action("Bring to market", () => bring([price])),
    action("Write…", () => writeAnother(price)),
    price.written_in === "tariff" && action("Remove…", () => removeTariff(price)),
  );
}

async function bring(prices) {
  await write(prices, (price) => price.market_rate);
  const [first] = prices;
  toast(
    prices.length > 1
      ? `${count(prices.length, "price")} now list at the market's rate.`
      : `${nameOf(first)} now lists at ${exactMoney(first.market_rate)}.`,
  );
}

export function bringAllButton(behind, isPart = false) {
  if (!hasRole("planner") || behind.length < 2) return null;
  const prices = behind.slice(0, MOST_AT_ONCE);
  const which = `${isPart || prices.length < behind.length ? "these" : "all"} ${number(prices.length)}`;
  const up = prices.filter((price) => price.gap > 0).length;
  const ask = () =>
    dialog(
      {
        title: `Bring ${count(prices.length, "price")} to the market?`,
        verb: "Change the prices",
        submit: () => bring(prices),
      },
      el(
        "p",
        `${number(up)} will rise and ${number(prices.length - up)} will fall, with ${money(sum(prices, atStake))} a week `,
        "at stake. Each changes from now on, in the table where it is written. Bookings keep their rates.",
      ),
    );
  return button(`Bring ${which} to market…`, ask);
}

function writeAnother(price) {
  async function submit({ rate }) {
    await write([price], () => +rate);
    toast(`${nameOf(price)} now lists at ${exactMoney(+rate)}.`);
  }

  const hint =
    price.written_in === "tariff"
      ? "It runs from now until the tariff's end."
      : "It replaces the demand table's rate. If no request has told of this cargo yet, it is taken as the market's too.";
  dialog(
    { title: `Price of ${nameOf(price)}`, verb: "Write the price", submit },
    el(
      "p",
      `It lists at ${exactMoney(price.list_price)}, and the market is at ${exactMoney(price.market_rate)}.`,
    ),
    field(`New price per container, ${session.status.currency}`, {
      ...{ name: "rate", type: "number", min: 0.01, step: 0.01, required: true },
      value: Math.round(price.market_rate),
      hint,
    }),
  );
}

function removeTariff(price) {
  async function submit() {
    await write([price], () => null);
    toast(`The tariff of ${nameOf(price)} has ended.`);
  }

  const then =
    price.price_beneath == null
      ? "It then has no list price"
      : `It then lists at ${exactMoney(price.price_beneath)}`;
  dialog(
    { title: `Remove the tariff of ${nameOf(price)}?`, verb: "Remove", tone: "danger", submit },
    el(
      "p",
      `The tariff of ${exactMoney(price.list_price)} ends now. ${then}, and the market is at ${exactMoney(price.market_rate)}.`,
    ),
  );
}
