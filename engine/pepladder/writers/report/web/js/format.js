// Numbers as people read them.

export function count(number) {
  return Math.round(number).toLocaleString("en-US");
}

export function counted(number, one, many = `${one}s`) {
  return `${count(number)} ${number === 1 ? one : many}`;
}

export function fixed(number, digits) {
  return number === null
    ? ""
    : number
        .toFixed(digits)
        .replace(/^-(?=0\.?0*$)/, "")
        .replace("-", "−");
}

export function signed(number, digits) {
  return `${number > 0 ? "+" : ""}${fixed(number, digits)}`;
}

export const compact = new Intl.NumberFormat("en-US", { notation: "compact" }).format;

/** An area or an intensity, as in 1.23e7. */
export function amount(number) {
  if (typeof number !== "number") return "";
  return number < 1e4 ? count(number) : number.toExponential(2).replace("+", "");
}

export function levelText(maxQ) {
  return maxQ < 1 ? `at ${Number((100 * maxQ).toFixed(4))}% error` : "all";
}

export function minutes(seconds) {
  return fixed(seconds === null ? null : seconds / 60, 2);
}

export function percent(part, whole) {
  return whole ? `${fixed((100 * part) / whole, 1)}%` : "";
}

export function bytes(size) {
  const units = ["bytes", "kB", "MB", "GB", "TB"];
  const step = Math.min(Math.floor(Math.log10(Math.max(size, 1)) / 3), units.length - 1);
  const number = size / 1000 ** step;
  return `${number.toFixed(step && number < 10 ? 1 : 0)} ${units[step]}`;
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${fixed(seconds / 3600, 1)} h`;
}

export function moment(text) {
  return new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

export function day(text) {
  return new Date(text).toLocaleDateString(undefined, { dateStyle: "medium" });
}

export function shortId(id) {
  return id.slice(0, 8);
}

export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
