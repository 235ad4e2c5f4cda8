// What lies under the pointer, and how far the traces reach.

const LONGEST_TIP = 5;

function nearestPoint(traces, x, y, px, py, scattered) {
  let best = null;
  // Along a curve the frequency is what the user aims at, so height counts for little.
  const weight = scattered ? 1 : 0.15;
  for (const trace of traces.filter((own) => own.style !== "guide")) {
    const [xs, ys] = [array(trace.x), array(trace.y)];
    for (let index = 0; index < xs.length; index++) {
      const across = x.pixel(xs[index]);
      if (!(across >= x.start - 1 && across <= x.end + 1)) continue;
      const distance = (across - px) ** 2 + (weight * (y.pixel(ys[index]) - py)) ** 2;
      if (distance < (best?.distance ?? Infinity)) best = { trace, index, distance };
    }
  }
  return best;
}

// A trace's value at x, and whether that is one of its points or lies between two.
function valueOn(trace, at) {
  const [xs, ys] = [array(trace.x), array(trace.y)];
  const next = xs.findIndex((value) => value >= at);
  // One trace may hold in single precision the frequencies that another holds in double.
  const same = [next, next < 0 ? xs.length - 1 : next - 1].find(
    (k) => Math.fround(xs[k]) === Math.fround(at),
  );
  if (same !== undefined) return { value: ys[same], exact: true };
  if (next <= 0) return { value: NaN, exact: true };
  const share = (at - xs[next - 1]) / (xs[next] - xs[next - 1]);
  return { value: ys[next - 1] + share * (ys[next] - ys[next - 1]), exact: false };
}

// The lines of a tip, and the points to mark.
function reading(chart, traces, x, y, { trace, index }) {
  const at = array(trace.x)[index];
  const heading = quantity(at, chart.x, x.digits(at));
  const alone = chart.scattered || traces.length > LONGEST_TIP;
  const lines = [
    { text: chart.x.prefixed && !chart.scattered ? heading : `${chart.x.label}: ${heading}` },
  ];
  const points = [];
  for (const own of alone ? [trace] : traces) {
    const { value, exact } =
      own === trace ? { value: array(own.y)[index], exact: true } : valueOn(own, at);
    const shown =
      (exact ? "" : "\u2248 ") +
      quantity(value, chart.y, Math.max(y.digits(value), chart.limit ? 8 : 5));
    lines.push(
      chart.scattered
        ? { text: `${chart.y.label}: ${shown}` }
        : { trace: own, text: `${own.name}: ${shown}` },
    );
    points.push({ colour: own.colour, px: x.pixel(at), py: y.pixel(value) });
  }
  if (trace.tags !== null)
    lines.unshift({
      text: `${chart.tag.label}: ${quantity(array(trace.tags)[index], chart.tag, 6)}`,
    });
  if (chart.scattered) lines.unshift({ trace, text: trace.name });
  return { lines, points };
}

function swatch(parent, trace) {
  element(parent, "i", trace.style).style.color = trace.colour;
}

function showTip(tip, canvas, lines, px, py) {
  tip.replaceChildren();
  for (const { trace, text } of lines) {
    const line = element(tip, "div");
    if (trace) swatch(line, trace);
    line.append(text);
  }
  tip.hidden = false;
  const fits = px + 16 + tip.offsetWidth < canvas.clientWidth;
  tip.style.left = `${fits ? px + 16 : Math.max(px - 16 - tip.offsetWidth, 0)}px`;
  tip.style.top = `${canvas.offsetTop + Math.max(py - tip.offsetHeight - 8, 0)}px`;
}

// The warped range of the traces along one axis, among the points that `counts` accepts.
function reach(traces, axis, log, margin, counts = () => true, also = null) {
  let [low, high] = also === null ? [Infinity, -Infinity] : [also, also];
  for (const trace of traces) {
    const [values, xs, ys] = [array(trace[axis]), array(trace.x), array(trace.y)];
    for (let k = 0; k < values.length; k++) {
      const value = warp(values[k], log);
      if (!Number.isFinite(value + ys[k]) || !counts(xs[k])) continue;
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
  }
  if (low > high) return [0, 1];
  const flat = high - low <= 1e-12 * Math.abs(high);
  const room = flat ? (log ? 0.5 : Math.abs(high) / 10 || 1) : margin * (high - low);
  return [low - room, high + room];
}
