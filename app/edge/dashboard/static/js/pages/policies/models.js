// The models and their refusals, in a planner's words.

export const MODELS = {
  leg: { title: "One sailing", question: "Which cargo to take on one sailing" },
  network: { title: "A week of sailings", question: "Which cargo to take when it shares several legs" },
  depot: { title: "A depot's loads", question: "Which loads deserve a depot's empty boxes" },
  intermodal: { title: "A network of depots", question: "Where to send empties between depots" },
  flow: { title: "A steady week", question: "What a usual week earns, and where more capacity would pay" },
  shuttle: { title: "A two-port shuttle", question: "What to charge each way, and how many empties to ship" },
  tariff: { title: "List prices", question: "What to list for each product on some services" },
  fleet: {
    title: "Prices and empties",
    question: "What to charge between some locations, and where to send empties",
  },
  listing: {
    title: "A marketplace listing",
    question: "What to charge where this week's sales win later shippers",
  },
  restock: { title: "Repairs and leases", question: "How many boxes a depot repairs and leases each week" },
  lease: { title: "A season's leases", question: "How many boxes to commit to for each week of a season" },
};

/** The labels of a source's fields. */
export const LABELS = {
  leg: "Sailing",
  service: "Service",
  services: "Services",
  origin: "From",
  destination: "To",
  location: "Depot",
  locations: "Locations",
  equipment: "Type",
  class: "Class",
  days_ahead: "Week",
  days: "Days to cover",
  weeks: "Weeks to cover",
  periods: "Periods to cover",
  audience: "Shippers who see it in a week",
  audience_cap: "Shippers who would at the top",
  rate_swing: "Most that a price may move, %",
  max_change: "Most that a price may move, %",
  lead_weeks: "Weeks until a box is ready",
};

/** A model's refusal says it all, and names its field as a path within the source. */
export const plainly = (problem) =>
  /^invalid_(source|state|problem)$/.test(problem.code)
    ? Object.assign(problem, { field: problem.field?.split(".")[1], mend: null })
    : problem;

export const rethrown = (problem) => Promise.reject(plainly(problem));

export const placeIn = (names) => (code) => (Object.hasOwn(names, code) ? `${names[code]} (${code})` : code);
