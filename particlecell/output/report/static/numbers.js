// Numbers as text, and the making of elements.

const PREFIXES = { "-15": "f", "-12": "p", "-9": "n", "-6": "µ", "-3": "m", 0: "", 3: "k", 6: "M", 9: "G" };
const PREFIXED = { Pa: "Pa", m: "m", "m.s-1": "m/s", V: "V" };

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

function fixed(value, digits) {
  const text = value.toFixed(digits);
  return Number(text) === 0 ? text.replace("-", "") : text.replace("-", "−");
}

/** A function that writes values from `low` to `high` with their unit, and `digits` digits of that range. */
function formatter(low, high, unit, digits) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  const prefixed = Object.hasOwn(PREFIXED, unit);
  const volts = unit === "V" && size > 0.1;
  const power = prefixed && size && !volts ? clamp(3 * Math.floor(Math.log10(size) / 3), -15, 9) : 0;
  const name = prefixed ? PREFIXES[power] + PREFIXED[unit] : unit.replace("mol.m-3", "mol/m³");
  const span = Math.max(high - low, 1e-7 * size) || 1;
  const decimals = digits - 1 - Math.floor(Math.log10(high > low ? span : size || 1)) + power;
  const tiny = !prefixed && size && (size < 1e-3 || size >= 1e6);
  const figures = clamp(digits - 1 + Math.floor(Math.log10(size / span)), 0, 9);
  return (value, bare) => {
    const text = tiny ? value.toExponential(figures) : fixed(value / 10 ** power, clamp(decimals, 0, 10));
    return bare || !name ? text : `${text} ${name}`;
  };
}

/** Round values from `low` to `high`, about `count` of them. */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const found = [];
  for (let n = Math.ceil(low / step - 1e-6); n * step <= high; n++) found.push(Number((n * step).toPrecision(10)));
  return found;
}

/** The index of the sorted `values`' nearest to `value`. */
function nearest(values, value) {
  let [low, high] = [0, values.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= value) low = middle;
    else high = middle;
  }
  return value - values[low] <= values[high] - value ? low : high;
}

/** Strings among the children become text, and never markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
