// One proposal: its gain, its rates beside those in force, and publishing it.

import { Problem, download, hasRole, path, post, readTagged } from "../../api.js";
import { el, useMemo } from "../../dom.js";
import {
  count,
  day,
  exactMoney,
  figure,
  lane,
  moment,
  money,
  number,
  percent,
  signed,
} from "../../format.js";
import { dialog } from "../../forms.js";
import { all, live, one, tagged } from "../../live.js";
import { numberColumn, table, textColumn } from "../../table.js";
import { badge, button, card, figures, notice, toast } from "../../widgets.js";
import { laneCell, laneFilter, onLane, usePorts } from "../market/lanes.js";

const TONES = { published: "good", proposed: "warn" };
const STATES = { published: "Published", proposed: "Not published", expired: "Expired" };

export const period = (tariff) => `${day(tariff.valid_from)} to ${day(Date.parse(tariff.valid_to) - 1000)}`;
export const tariffBadge = ({ status }) => badge(STATES[status] ?? status, TONES[status]);

/** `brief` is the proposal without its rates, if the list has it: the rates never change, and are many. */
export function Proposal({ id, brief, chosen }) {
  const open = !brief || brief.status === "proposed";
  return [
    live(
      [!brief && one(path`tariffs/${id}`), open && tagged(path`tariffs/${id}/changes`)],
      (whole, changes) => summary(brief ?? whole, changes),
    ),
    live([all(path`tariffs/${id}/rates`)], (rates) => el(Rates, { id, rates, chosen }), { fixed: true }),
  ];
}

function staleness({ tables, contracts_signed: contracts, market_move: move }) {
  const causes = [
    tables.length && `the ${tables.join(", ")} ${tables.length > 1 ? "tables have" : "table has"} changed`,
    contracts && `${count(contracts, "contract")} ${contracts > 1 ? "have" : "has"} been signed`,
    move && `market rates have moved ${percent(move)}`,
  ];
  return `Since it was proposed, ${new Intl.ListFormat("en").format(causes.filter(Boolean))}.`;
}

const staleNotice = (changes) =>
  changes.stale &&
  notice("warn", "This proposal is stale", `${staleness(changes)} Propose again for today's figures.`);

function summary(tariff, changes) {
  const open = tariff.status === "proposed";
  const limit =
    tariff.max_change == null
      ? "no limit on changes"
      : `prices within ${figure(tariff.max_change * 100)}% of the expected rates`;
  const published =
    tariff.published_at && `Published ${moment(tariff.published_at)} by ${tariff.published_by}.`;
  const tools = [
    tariffBadge(tariff),
    open && hasRole("planner") && button("Publish…", () => publish(tariff, changes), { class: "primary" }),
  ];
  const share =
    tariff.current_margin_per_week > 0 && tariff.expected_gain_per_week / tariff.current_margin_per_week;
  return card(
    {
      title: `Tariff for ${period(tariff)}`,
      hint: [`Proposed ${moment(tariff.made_at)}, with ${limit}. `, published],
      tools,
    },
    open && staleNotice(changes.body),
    figures([
      ["Expected gain", signed(tariff.expected_gain, money), "over the period"],
      [
        "Gain a week",
        signed(tariff.expected_gain_per_week, money),
        share && `${percent(share, 1)} of margin`,
      ],
      ["Margin before", money(tariff.current_margin_per_week), "a week"],
      ["Margin after", money(tariff.margin_per_week), "a week"],
      ["Prices", number(tariff.products), "by lane, type and class"],
    ]),
    el("p.muted.small", "The gain is an estimate, and only as good as the price response that it assumes."),
  );
}

function publish(tariff, changes) {
  let warned = changes;

  async function submit(_, { confirm }) {
    try {
      await post(path`tariffs/${tariff.id}/publish`, undefined, {
        ifMatch: (confirm ? warned : changes).etag,
      });
    } catch (problem) {
      if (!(problem instanceof Problem && problem.status === 412)) throw problem;
      warned = await readTagged(path`tariffs/${tariff.id}/changes`);
      if (!warned.body.stale) return submit(_, { confirm: true });
      const detail = `Nothing is published yet. ${staleness(warned.body)}`;
      throw new Problem({
        detail,
        mend: "Propose again, or publish these rates all the same.",
        confirmable: true,
      });
    }
    toast(`The tariff for ${period(tariff)} is published.`);
  }

  dialog(
    { title: `Publish the tariff for ${period(tariff)}?`, verb: "Publish", submit },
    staleNotice(changes.body),
    el(
      "p",
      `All its ${count(tariff.products, "price")} become the list prices, whichever lanes you have filtered. `,
      `The expected gain is ${money(tariff.expected_gain)}. Tariff rows that start in the period are replaced, `,
      "and bookings keep their rates.",
    ),
  );
}

const rise = (row) => (row.current_rate ? row.rate / row.current_rate - 1 : null);
const freightChange = ({ rate, current_rate, charges = 0, carried, current_carried }) =>
  (rate + charges) * carried - (current_rate + charges) * current_carried;

function Rates({ id, rates, chosen }) {
  const ports = usePorts();
  const ranked = useMemo(
    () => rates.toSorted((a, b) => Math.abs(freightChange(b)) - Math.abs(freightChange(a))),
    [rates],
  );
  const rows = ranked.filter(onLane(ports, chosen));
  const tally = (sign) =>
    number(rows.filter((row) => Math.sign(row.rate - row.current_rate) === sign).length);
  const columns = [
    { title: "Lane", cell: (row) => laneCell(ports, row), sort: lane },
    textColumn("Cargo", (row) => `${row.equipment} ${row.class}`),
    numberColumn("In force", (row) => row.current_rate, exactMoney),
    numberColumn("Proposed", (row) => row.rate, exactMoney),
    numberColumn("Change", rise, (share) =>
      el(
        "strong",
        signed(share, (value) => percent(value, 1)),
      ),
    ),
    {
      ...numberColumn("Containers a week", (row) => row.carried - row.current_carried),
      cell: (row) => `${figure(row.current_carried)} → ${figure(row.carried)}`,
    },
    numberColumn("Freight a week", freightChange, (change) => signed(change, money)),
  ];
  const csv = () => download(path`tariffs/${id}/rates`, { format: "csv" }, "tariff.csv");
  return card(
    {
      title: "Rates",
      hint: "Base freight per container, beside that in force when it was proposed. The largest change in freight is first",
      tools: button("Download CSV", csv),
    },
    el(
      "div.row.apart.bottom",
      laneFilter(ports, chosen),
      el("p.muted", { role: "status" }, `${tally(1)} up, ${tally(-1)} down, ${tally(0)} unchanged`),
    ),
    table({
      label: "Rates",
      columns,
      rows,
      first: 15,
      keyOf: (row) => [lane(row), row.equipment, row.class].join(),
      none: "It has no price on such a lane. Try another port.",
    }),
  );
}
