// The page's arrays, and numbers as text, scales and ticks.

const contents = JSON.parse(document.getElementById("contents").textContent);
const PREFIXES = ["a", "f", "p", "n", "\u00b5", "m", "", "k", "M", "G", "T", "P"];

// Arrays are decoded when first drawn, so a page of many entries opens as fast as one of few.
function array(index) {
  const stored = contents.arrays[index];
  if (typeof stored !== "string") return stored;
  const text = atob(stored.slice(3));
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const Type = stored.startsWith("f8") ? Float64Array : Float32Array;
  return (contents.arrays[index] = new Type(bytes.buffer));
}

// All text enters the page through here or the canvas, so none is ever read as markup.
function element(parent, tag, className = "", text = "") {
  const made = parent.appendChild(document.createElement(tag));
  if (className) made.className = className;
  made.textContent = text;
  return made;
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

function isExtreme(value) {
  return value !== 0 && (Math.abs(value) < 0.999e-3 || Math.abs(value) >= 1e6);
}

function plain(value, digits, exponent = isExtreme(value)) {
  const rounded = Number(value.toPrecision(digits));
  return rounded && exponent ? rounded.toExponential().replace("+", "") : `${rounded}`;
}

// The ticks of a linear axis are all written alike.
function tickText(tick, ticks, axis) {
  if (axis.prefixed) return quantity(tick, axis, 13);
  return plain(tick, 13, (axis.log ? [tick] : ticks).some(isExtreme));
}

function quantity(value, axis, digits) {
  if (!Number.isFinite(value)) return "none";
  if (!axis.prefixed) return plain(value, digits) + (axis.unit ? ` ${axis.unit}` : "");
  const power = value ? Math.floor(Math.log10(Math.abs(value)) / 3 + 1e-8) : 0;
  const prefix = PREFIXES[power + 6];
  if (prefix === undefined) return `${plain(value, digits)} ${axis.unit}`;
  return `${plain(value / 1000 ** power, digits)} ${prefix}${axis.unit}`;
}

// A view runs from `low` to `high` in warped units: the values, or their logarithms.
class Scale {
  constructor(log, [low, high], start, end) {
    Object.assign(this, { log, low, high, start, end });
  }
  pixel(value) {
    const share = (warp(value, this.log) - this.low) / (this.high - this.low);
    return this.start + share * (this.end - this.start);
  }
  warpedAt(pixel) {
    return this.low + ((pixel - this.start) / (this.end - this.start)) * (this.high - this.low);
  }
  valueAt(pixel) {
    return unwarp(this.warpedAt(pixel), this.log);
  }
  // Enough digits to tell neighbouring pixels apart.
  digits(value) {
    const pixel = this.pixel(value);
    const step = Math.abs(this.valueAt(pixel + 1) - this.valueAt(pixel));
    return clamp(Math.ceil(Math.log10(Math.abs(value) / step)) + 1 || 0, 4, 12);
  }
  ticks(spacing, axis) {
    const count = Math.max(Math.abs(this.end - this.start) / spacing, 2);
    if (this.log && this.high - this.low > 0.9) return decadeTicks(this.low, this.high, count);
    const [low, high] = [this.low, this.high].map((edge) => unwarp(edge, this.log));
    const rough = Math.max((high - low) / count, axis.whole ? 1 : 0);
    const decade = 10 ** Math.floor(Math.log10(rough));
    const angles = axis.unit === "deg" && rough > 20 ? [30, 45, 90, 180] : [];
    const steps = [...angles, ...[1, 2, 5, 10].map((factor) => factor * decade)];
    const step = steps.find((candidate) => candidate >= rough * 0.999);
    const first = Math.ceil(low / step);
    const length = clamp(Math.floor(high / step) - first + 1, 0, 50);
    return { major: Array.from({ length }, (_, k) => (first + k) * step), minor: [] };
  }
}

function warp(value, log) {
  return log ? Math.log10(value) : value;
}

function unwarp(value, log) {
  return log ? 10 ** value : value;
}

function decadeTicks(low, high, count) {
  const stride = Math.ceil((high - low) / count);
  const named = 3 * (high - low) <= count ? [1, 2, 5] : [1];
  const ticks = { major: [], minor: [] };
  for (let power = Math.floor(low); power <= high; power++) {
    for (let factor = 1; factor < (high - low > 9 ? 2 : 10); factor++) {
      const place = power + Math.log10(factor);
      const major = power % stride === 0 && named.includes(factor);
      if (place >= low && place <= high)
        ticks[major ? "major" : "minor"].push(factor * 10 ** power);
    }
  }
  return ticks;
}
