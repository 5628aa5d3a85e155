// The pages, grouped by who uses them. Each is `pages/NAME/page.js`, whose default export draws it.

const READERS = ["viewer", "planner"];
const STAFF = [...READERS, "system"];
const EVERYONE = [...STAFF, "agent"];

const page = (name, title, roles, purpose) => ({ name, title, roles, purpose });

/** @type {[string, ReturnType<typeof page>[]][]} */
export const MENU = [
  ["Overview", [page("overview", "Overview", READERS, "What needs a decision, by the money at stake.")]],
  [
    "Sales",
    [
      page("desk", "Booking desk", EVERYONE, "Ask for a decision or a price, and book."),
      page("bookings", "Bookings", EVERYONE, "Find a booking, then amend or cancel it."),
      page("quotes", "Quotes", EVERYONE, "Prices that still stand, and can be booked."),
      page("referrals", "Referrals", EVERYONE, "Requests that wait for a planner's answer."),
    ],
  ],
  [
    "Trade",
    [
      page("sailings", "Sailings", STAFF, "How full each leg is, and what its space is worth."),
      page("disruptions", "Disruptions", READERS, "Record what went wrong, and find its cargo another way."),
      page("contracts", "Contracts", READERS, "What is promised to whom, and what a contract is worth."),
      page("tariffs", "Tariffs", READERS, "Propose list prices, compare them with today's, and publish."),
      page("market", "Market", READERS, "Where rates are going, and which quotes are won."),
    ],
  ],
  [
    "Equipment",
    [
      page("empties", "Empties", STAFF, "Where boxes pile up, where they run short, and what to move."),
      page("supply", "Supply", STAFF, "Lease, repair and hand back boxes."),
    ],
  ],
  [
    "Planning",
    [
      page("plans", "Plans", READERS, "Make a plan, see what changed, or go back to an earlier one."),
      page("scenarios", "Scenarios", READERS, "Try a change on a copy, and see what it would earn."),
      page("policies", "Policies", READERS, "What the specialised models advise."),
      page("replays", "Replays", READERS, "Which way of deciding earns most on the same requests."),
      page("results", "Results", READERS, "What was earned, and what the pilot shows."),
    ],
  ],
  [
    "Data",
    [
      page("data", "Tables", READERS, "Read the carrier's tables, and correct a few rows."),
      page("import", "Load files", ["planner"], "Load a workbook, or map your own files."),
    ],
  ],
];
