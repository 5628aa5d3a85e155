// Refusals that mean a dialog's terms are out of date.

/** For `.catch`: with one of these codes, the advice becomes `mend`, which knows of the dialog. */
export const advising =
  (mend, ...codes) =>
  (problem) => {
    throw codes.includes(problem.code) ? Object.assign(problem, { mend }) : problem;
  };
