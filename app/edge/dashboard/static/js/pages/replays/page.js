// Starts a replay, follows it, and opens earlier ones.

import { choose } from "../../address.js";
import { hasRole, path, post } from "../../api.js";
import { el, useState } from "../../dom.js";
import { moment } from "../../format.js";
import { dialog } from "../../forms.js";
import { live, one } from "../../live.js";
import {
  badge,
  button,
  card,
  empty,
  isPending,
  jobProgress,
  notice,
  problemNotice,
  revealed,
  statusBadge,
} from "../../widgets.js";
import { comparison } from "./comparison.js";
import { nameOf, settingOf } from "./names.js";
import { newReplay } from "./new.js";

const PAGE = 10;
const isCancelled = (replay) => replay.error?.code === "cancelled";

export default function ReplaysPage({ chosen }) {
  const [limit, setLimit] = useState(PAGE);
  const start = hasRole("planner") && button("New replay", newReplay, { class: "primary" });

  function draw({ items, next }) {
    const [opening, setOpening] = useState(items[0]?.id);
    if (!items.length) {
      const purpose = "A replay runs each way of deciding on the same requests, and changes nothing.";
      const step = start ? "Start one with New replay." : "A planner can start one here.";
      return card({ title: "Replays", tools: start }, empty(`None has been run yet. ${purpose} ${step}`));
    }
    if (!opening) setOpening(items[0].id);
    const id = chosen.replay ?? opening ?? items[0].id;
    const entry = (each) =>
      button(
        [
          el("strong", settingOf(each.parameters)),
          el("span.muted.small", `${moment(each.created_at)} `, standing(each)),
        ],
        () => choose({ replay: each.id }),
        { key: each.id, "aria-pressed": String(each.id === id) },
      );
    const more = next && button("Show earlier ones", () => setLimit(limit + PAGE), { class: "slim" });
    return el(
      "div.columns.side",
      card({ title: "Replays", tools: start }, el("div.choices", items.map(entry)), more),
      live([one(path`replays/${id}`)], (replay) => revealed(chosen.replay && replay.id, replayCard(replay)), {
        busy: isPending,
      }),
    );
  }

  return live([one("replays", { limit })], draw, { busy: ({ items }) => items.some(isPending) });
}

function standing(replay) {
  if (isCancelled(replay)) return badge("Cancelled");
  if (replay.status !== "succeeded") return statusBadge(replay.status);
  const { verdict } = replay;
  return verdict && (verdict.clear ? `· ${nameOf(verdict.leader)} wins` : "· No clear winner");
}

function replayCard(replay) {
  const { result, error, progress } = replay;
  const cancel = isPending(replay) && hasRole("planner") && button("Cancel", () => confirmCancel(replay));
  const [, policy, seed] = progress?.stage.match(/^(\w+), seed (\d+)$/) ?? [];
  const stage = policy ? `Finished run ${Number(seed) + 1}: ${nameOf(policy)}` : progress?.stage;
  const asked = `Asked for ${moment(replay.created_at)}${replay.actor ? ` by ${replay.actor}` : ""}`;
  return card(
    { title: `Replay: ${settingOf(replay.parameters)}`, hint: asked, tools: cancel },
    isPending(replay) && jobProgress({ ...replay, progress: progress && { ...progress, stage } }),
    error && (isCancelled(replay) ? notice("", "Cancelled", error.detail) : problemNotice(error)),
    result && comparison(result, replay.verdict),
  );
}

function confirmCancel({ id }) {
  dialog(
    {
      title: "Cancel this replay?",
      verb: "Cancel the replay",
      tone: "danger",
      submit: () => post(path`jobs/${id}/cancel`),
    },
    el("p", "Its runs so far are dropped. If it has just finished, its result stays."),
  );
}
