// The map of every entry's error. A click opens an entry.

const HEAT = contents.theme.heat.map((hex) =>
  [1, 3, 5].map((k) => parseInt(hex.slice(k, k + 2), 16)),
);

function heat(share) {
  const place = clamp(share, 0, 1) * (HEAT.length - 1);
  const low = Math.min(Math.floor(place), HEAT.length - 2);
  return `rgb(${HEAT[low].map((value, k) => Math.round(value + (place - low) * (HEAT[low + 1][k] - value)))})`;
}

class ErrorMap {
  constructor(parent, matrix) {
    this.matrix = matrix;
    const figure = element(parent, "figure", "matrix");
    element(element(figure, "figcaption"), "span", "", matrix.title);
    this.canvas = element(figure, "canvas");
    this.tip = element(figure, "div", "tip");
    this.tip.hidden = true;
    this.canvas.onpointermove = (event) => this.hover(event);
    this.canvas.onpointerleave = () => (this.tip.hidden = true);
    this.canvas.onclick = (event) => {
      const cell = this.cellAt(event);
      if (cell && cell.choice >= 0) choose("Entry", cell.choice);
    };
  }

  draw() {
    const {
      shape: [rows, columns],
      span,
      values,
    } = this.matrix;
    const pen = cleared(this.canvas);
    const [left, top, side] = [26, 18, 226];
    const [width, height] = [side / columns, side / rows];
    this.place = { left, top, width, height };
    const edges = (row, column) => {
      const [x, y] = [Math.round(left + column * width), Math.round(top + row * height)];
      return [
        x,
        y,
        Math.round(left + (column + 1) * width) - x || 1,
        Math.round(top + (row + 1) * height) - y || 1,
      ];
    };
    array(values).forEach((value, k) => {
      const share = Math.log(value / span[0]) / Math.log(span[1] / span[0]);
      const [x, y, w, h] = edges(Math.floor(k / columns), k % columns);
      const gap = Math.min(w, h) > 10 ? 1 : 0;
      pen.fillStyle = heat(share);
      pen.fillRect(x, y, w - gap, h - gap);
      if (w > 44 && h > 14)
        write(
          pen,
          value.toExponential(1),
          x + w / 2,
          y + h / 2,
          "center",
          share > 0.6 ? "#fff" : "#20262e",
        );
    });
    const numbers = (count) =>
      [...Array(count).keys()].filter((k) => !k || (k + 1) % Math.ceil(count / 8) === 0);
    for (const k of numbers(columns)) write(pen, k + 1, left + (k + 0.5) * width, top - 8);
    for (const k of numbers(rows)) write(pen, k + 1, left - 5, top + (k + 0.5) * height, "right");
    for (let k = 0; k < side; k++) {
      pen.fillStyle = heat(k / side);
      pen.fillRect(left + k, top + side + 8, 1, 7);
    }
    write(pen, span[0].toExponential(1), left, top + side + 24, "left");
    write(pen, span[1].toExponential(1), left + side, top + side + 24, "right");
    const [x, y, w, h] = edges(...contents.entries[chosen.Entry]);
    const grow = w < 8 ? 3 : 0;
    Object.assign(pen, { strokeStyle: "#f76707", lineWidth: 2.5 });
    pen.strokeRect(x - grow, y - grow, w + 2 * grow, h + 2 * grow);
  }

  cellAt({ offsetX, offsetY }) {
    const { left, top, width, height } = this.place;
    const [rows, columns] = this.matrix.shape;
    const [row, column] = [
      Math.floor((offsetY - top) / height),
      Math.floor((offsetX - left) / width),
    ];
    if (row < 0 || column < 0 || row >= rows || column >= columns) return null;
    const find = (i, j) => contents.entries.findIndex(([r, c]) => r === i && c === j);
    const mirrored = find(row, column) < 0;
    const choice = mirrored ? find(column, row) : find(row, column);
    return {
      row,
      column,
      choice,
      mirrored,
      value: array(this.matrix.values)[row * columns + column],
    };
  }

  hover(event) {
    const cell = this.cellAt(event);
    this.tip.hidden = true;
    if (!cell) return;
    const port = (k) => `${k + 1}` + (contents.ports.length ? ` (${contents.ports[k]})` : "");
    const texts = [
      `row ${port(cell.row)}, column ${port(cell.column)}`,
      `${this.matrix.label}: ${cell.value.toExponential(1)}`,
      cell.choice < 0
        ? "no curves on this page"
        : `click for ${cell.mirrored ? "its transpose's" : "its"} curves`,
    ];
    showTip(
      this.tip,
      this.canvas,
      texts.map((text) => ({ text })),
      event.offsetX,
      event.offsetY,
    );
  }
}
