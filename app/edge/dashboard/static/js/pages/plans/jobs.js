// The jobs of every kind, and following or cancelling one.

import { hasRole, path, post } from "../../api.js";
import { el } from "../../dom.js";
import { moment, words } from "../../format.js";
import { dialog } from "../../forms.js";
import { all, live } from "../../live.js";
import { actionColumn, table } from "../../table.js";
import {
  badge,
  button,
  card,
  isPending,
  jobProgress,
  link,
  problemNotice,
  statusBadge,
  toast,
  withCode,
} from "../../widgets.js";

const NAMES = { valuation: "Contract valuation", tariff: "Tariff proposal", pilot: "Pilot's estimate" };

export const wasCancelled = (job) => job.error?.code === "cancelled";
const nameOf = ({ kind, parameters }) => (parameters.draft ? "Draft plan" : (NAMES[kind] ?? words(kind)));

/** The page where a job's work is read or asked for again, and what is chosen on it. */
export const jobAddress = ({ id, kind, parameters }) =>
  ({
    scenario: ["scenarios", { scenario: id }],
    replay: ["replays", { replay: id }],
    tariff: ["tariffs", { tariff: id }],
    valuation: ["contracts"],
    pilot: ["results"],
    policy: ["policies", { model: parameters.model, name: parameters.name }],
  })[kind] ?? ["plans"];

function cancelButton(job) {
  async function submit() {
    const ended = await post(path`jobs/${job.id}/cancel`);
    toast(wasCancelled(ended) ? "The job is cancelled." : `Too late to cancel: it had ${ended.status}.`);
  }
  const what = nameOf(job).toLowerCase();
  const ask = () =>
    dialog(
      { title: `Cancel this ${what}?`, verb: "Cancel the job", tone: "danger", submit },
      el(
        "p",
        `${job.actor ?? "The service"} asked for it at ${moment(job.created_at)}. It will store no result.`,
      ),
    );
  return (
    hasRole("planner") &&
    isPending(job) &&
    button("Cancel", ask, { class: "slim", "aria-label": `Cancel the ${what}` })
  );
}

/** Its progress while it runs, and why it failed if it did. */
export function jobState(job) {
  if (isPending(job)) return el("div.job", jobProgress(job), cancelButton(job));
  return job?.error && !wasCancelled(job) && problemNotice(job.error);
}

/** The newest job of a kind, followed to its end. */
export const latestJob = (kind, draw) =>
  live([all("jobs", { kind, limit: 1 })], ([job]) => draw(job), { busy: ([job]) => isPending(job) });

export function jobsCard() {
  function what(job) {
    const [page, chosen] = jobAddress(job);
    return [
      page === "plans" ? nameOf(job) : link(nameOf(job), page, chosen),
      job.parameters.name && el("span.muted", ` ${job.parameters.name}`),
      job.error && el("p.muted.small", withCode(job.error.detail)),
    ];
  }
  const status = (job) => (wasCancelled(job) ? badge("Cancelled") : statusBadge(job.status));
  const columns = (jobs) => [
    { title: "Job", kind: "wrap", cell: what },
    { title: "Asked for", cell: (job) => moment(job.created_at) },
    { title: "Status", cell: status },
    hasRole("planner") && jobs.some(isPending) && actionColumn(cancelButton),
  ];
  const draw = (rows) =>
    table({ label: "Jobs", columns: columns(rows), rows, first: 8, none: "No job has been asked for." });
  return card(
    { title: "Jobs", hint: "Newest first" },
    live([all("jobs", { limit: 50 })], draw, { busy: (jobs) => jobs.some(isPending) }),
  );
}
