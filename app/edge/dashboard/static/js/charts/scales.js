// Scales, ticks and colours.

export const [BLUE, GREEN, AMBER, RED, GREY, INK] = ["blue", "green", "amber-mark", "red", "grey", "ink"].map(
  (name) => `var(--${name})`,
);
export const PALE_BLUE = "#a9cdea";
export const SERIES = [
  BLUE,
  AMBER,
  "#3fae7c",
  "#8455b8",
  RED,
  "#4aa8d8",
  "#7a6a2b",
  "#d667a6",
  INK,
  "#a9b52c",
  GREY,
  "#a3522a",
];

const RAMP = [
  [240, 246, 251],
  [178, 212, 237],
  [104, 168, 217],
  [22, 104, 168],
  [11, 52, 92],
];
const BELOW_ZERO = [RAMP[0], [250, 222, 173], [235, 167, 66], [181, 104, 8], [110, 60, 0]];

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @type {(domain: number[], range: number[]) => (value: number) => number} */
export const linear =
  ([low, high], [from, to]) =>
  (value) =>
    from + ((value - low) / (high - low || 1)) * (to - from);

/** @returns {[number, number]} */
export function extent(values) {
  const known = values.filter(Number.isFinite);
  return known.length
    ? [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))]
    : [0, 1];
}

/** About `wanted` round values that cover a range, at least `least` apart. */
export function ticks([low, high], wanted, least = 0) {
  const top = high > low ? high : low + 1;
  const rough = Math.max((top - low) / wanted, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const multiples = power >= 10 ? [1, 2, 2.5, 5] : [1, 2, 5];
  const step = power * (multiples.find((multiple) => multiple * power >= rough * 0.999) ?? 10);
  const first = Math.floor(low / step + 1e-9);
  const last = Math.max(Math.ceil(top / step - 1e-9), first + 1);
  return Array.from({ length: last - first + 1 }, (_, index) =>
    Number(((first + index) * step).toPrecision(12)),
  );
}

/** Pale to dark blue for a share from 0 to 1, and to dark amber from 0 to -1. */
export function shade(share) {
  const ramp = share < 0 ? BELOW_ZERO : RAMP;
  const place = Math.min(Math.abs(share), 1) * (ramp.length - 1);
  const index = Math.min(Math.floor(place), ramp.length - 2);
  const mixed = ramp[index].map((part, channel) =>
    Math.round(part + (place - index) * (ramp[index + 1][channel] - part)),
  );
  return `rgb(${mixed.join(" ")})`;
}

export const inkOn = (share) => (share > 0.675 ? "#fff" : "#000");
