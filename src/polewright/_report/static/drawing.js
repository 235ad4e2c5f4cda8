// A chart on a canvas.

const MARGIN = { left: 78, right: 14, top: 6, bottom: 40 };
const MARKS = ["dots", "rings", "crosses"];
// Canvases drop lines whose ends lie much further out than this.
const FAR = 1e6;

function cleared(canvas) {
  const ratio = window.devicePixelRatio || 1;
  canvas.width = Math.round(canvas.clientWidth * ratio);
  canvas.height = Math.round(canvas.clientHeight * ratio);
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  return pen;
}

function rule(pen, colour, x0, y0, x1, y1) {
  pen.strokeStyle = colour;
  pen.lineWidth = 1;
  pen.beginPath();
  pen.moveTo(Math.round(x0) + 0.5, Math.round(y0) + 0.5);
  pen.lineTo(Math.round(x1) + 0.5, Math.round(y1) + 0.5);
  pen.stroke();
}

function write(pen, text, x, y, align = "center", colour = "#5b6673") {
  pen.fillStyle = colour;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

function axisTitle(axis) {
  return axis.label + (axis.unit && !axis.prefixed ? ` (${axis.unit})` : "");
}

function drawFrame(pen, chart, x, y) {
  if (chart.band) {
    const [left, right] = chart.band.map((edge) => clamp(x.pixel(edge), x.start, x.end));
    pen.fillStyle = contents.theme.band;
    pen.fillRect(left, y.end, right - left, y.start - y.end);
  }
  const across = x.ticks(x.log ? 62 : 72, chart.x);
  const up = y.ticks(30, chart.y);
  for (const [kind, colour] of chart.square
    ? []
    : [
        ["minor", "#20262e0a"],
        ["major", "#20262e1c"],
      ]) {
    for (const tick of across[kind])
      rule(pen, colour, x.pixel(tick), y.start, x.pixel(tick), y.end);
    for (const tick of up[kind]) rule(pen, colour, x.start, y.pixel(tick), x.end, y.pixel(tick));
  }
  let free = 0;
  for (const tick of across.major) {
    const text = tickText(tick, across.major, chart.x);
    const half = pen.measureText(text).width / 2;
    const centre = Math.min(x.pixel(tick), x.end + MARGIN.right - half);
    if (centre - half < free) continue;
    write(pen, text, centre, y.start + 12);
    free = centre + half + 6;
  }
  for (const tick of up.major)
    write(pen, tickText(tick, up.major, chart.y), x.start - 6, y.pixel(tick), "right");
  write(pen, axisTitle(chart.x), (x.start + x.end) / 2, y.start + 30);
  pen.save();
  pen.rotate(-Math.PI / 2);
  write(pen, axisTitle(chart.y), -(y.start + y.end) / 2, 8);
  pen.restore();
  pen.strokeStyle = "#b9c0c9";
  pen.strokeRect(x.start + 0.5, y.end + 0.5, x.end - x.start, y.start - y.end);
}

function drawMark(pen, style, px, py, size = contents.theme.widths[style]) {
  const r = size / 2;
  pen.beginPath();
  if (style === "crosses") {
    for (const side of [-r, r]) {
      pen.moveTo(px - r, py - side);
      pen.lineTo(px + r, py + side);
    }
  } else pen.arc(px, py, r, 0, 2 * Math.PI);
  if (style === "dots") pen.fill();
  else pen.stroke();
}

function drawTrace(pen, trace, x, y) {
  const [xs, ys] = [array(trace.x), array(trace.y)];
  const marked = MARKS.includes(trace.style) || xs.length === 1;
  pen.strokeStyle = pen.fillStyle = trace.colour;
  pen.lineWidth = marked ? 1.5 : contents.theme.widths[trace.style];
  pen.setLineDash(trace.style === "dashes" ? [5, 4] : []);
  pen.beginPath();
  let last = null;
  let stroked = 0;
  for (let k = 0; k < xs.length; k++) {
    const point = [x.pixel(xs[k]), y.pixel(ys[k])];
    if (!Number.isFinite(point[0] + point[1])) last = null;
    else if (marked) drawMark(pen, MARKS.includes(trace.style) ? trace.style : "dots", ...point);
    else {
      // Segments off to one side are skipped, as dashing them would take long at a deep zoom.
      const out =
        last && (Math.max(last[0], point[0]) < x.start || Math.min(last[0], point[0]) > x.end);
      const near = point.map((pixel) => clamp(pixel, -FAR, FAR));
      if (last && !out) pen.lineTo(...near);
      else pen.moveTo(...near);
      if (!last) pen.lineTo(near[0] + 1, near[1]); // so that a point between two gaps shows
      last = point;
      // One long path that crosses itself, as noise does, is far slower than many short ones.
      if (++stroked % 500 === 0) {
        pen.stroke();
        pen.beginPath();
        pen.moveTo(...near);
      }
    }
  }
  if (!marked) pen.stroke();
  pen.setLineDash([]);
}

function drawChart(canvas, chart, traces, x, y) {
  const pen = cleared(canvas);
  drawFrame(pen, chart, x, y);
  pen.save();
  pen.beginPath();
  pen.rect(x.start, y.end, x.end - x.start, y.start - y.end);
  pen.clip();
  if (chart.limit !== null) {
    rule(pen, contents.theme.limit, x.start, y.pixel(chart.limit), x.end, y.pixel(chart.limit));
  }
  for (const trace of traces) drawTrace(pen, trace, x, y);
  pen.restore();
  return pen;
}
