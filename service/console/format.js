// Numbers and names as people read them.

export function number(value, digits = 5) {
  if (value == null) return "—";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e12)) return value.toExponential(2);
  const whole = Number.isInteger(value) || size >= 10 ** digits;
  return value.toLocaleString("en", {
    useGrouping: size >= 1e4,
    ...(whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits }),
  });
}

/** To the second digit of its standard error, since more would claim too much. */
export function rounded(value, error) {
  const place = error > 0 ? 1 - Math.floor(Math.log10(error)) : 99;
  if (value == null || place > 8) return number(value, 4);
  const step = 10 ** Math.min(-place, Math.floor(Math.log10(Math.abs(value) || 1)) - 1);
  const digits = Math.max(place, 0);
  return (place < 0 ? Math.round(value / step) * step : value).toLocaleString("en", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
}

/** What does not read as a number goes as text, so that the service says what is wrong with it. */
export const numberOr = (text) =>
  text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : text;
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll(/[_-]/g, " ");
export const moment = (iso) =>
  new Date(iso).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
export const describeAt = (at) =>
  Object.entries(at)
    .map(([name, value]) => `${name} ${value ?? "as observed"}`)
    .join(", ");

export function plain(value) {
  if (Array.isArray(value)) return value.map(plain).join(", ");
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "string" ? value : number(value);
}
