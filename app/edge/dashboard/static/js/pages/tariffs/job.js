// A job on its way, which a planner can cancel, or why it gave nothing.

import { hasRole, path, post } from "../../api.js";
import { el } from "../../dom.js";
import { button, isPending, jobProgress, notice, problemNotice } from "../../widgets.js";

/** `noun` is what the job makes, as in "proposal". */
export function jobState(job, noun) {
  if (job?.error?.code === "cancelled") return notice("", `The ${noun} was cancelled.`, job.error.detail);
  if (job?.error) return problemNotice(job.error);
  if (!isPending(job)) return null;
  const cancel = button(`Cancel the ${noun}`, () => post(path`jobs/${job.id}/cancel`));
  return el("div.pending-job", jobProgress(job), hasRole("planner") && cancel);
}
