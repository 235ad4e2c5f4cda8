// The sections, and the pickers that say which charts each shows.

const chosen = Object.fromEntries(Object.keys(contents.pickers).map((name) => [name, 0]));
const followers = [];

function choose(name, index) {
  chosen[name] = index;
  for (const follower of followers) if (follower.names.includes(name)) follower.update();
}

function follow(names, update) {
  followers.push({ names, update });
  update();
}

function addPicker(parent, name) {
  const { labels } = contents.pickers[name];
  if (labels.length < 2) return;
  const box = element(parent, "div", "picker");
  const select = element(element(box, "label", "", `${name} `), "select");
  for (const label of labels) element(select, "option", "", label);
  select.onchange = () => choose(name, select.selectedIndex);
  for (const [text, title, step] of [
    ["\u2039", "Previous", labels.length - 1],
    ["\u203a", "Next", 1],
  ]) {
    const onclick = () => choose(name, (chosen[name] + step) % labels.length);
    Object.assign(element(box, "button", "", text), { title, onclick });
  }
  follow([name], () => (select.selectedIndex = chosen[name]));
}

function addTable(parent, name) {
  const { columns, rows } = contents.pickers[name];
  const frame = element(parent, "div", "rows");
  const table = element(frame, "table");
  const head = element(element(table, "thead"), "tr");
  columns.forEach((column, k) => element(head, "th", "", k ? column : `${column}, worst first`));
  const body = element(table, "tbody");
  const lines = rows.map((cells, index) => {
    const line = element(body, "tr");
    for (const cell of cells) element(line, "td", "", cell);
    line.onclick = () => choose(name, index);
    return line;
  });
  follow([name], () => {
    lines.forEach((line, index) => line.classList.toggle("chosen", index === chosen[name]));
    const { offsetTop, offsetHeight } = lines[chosen[name]];
    frame.scrollTop = clamp(
      frame.scrollTop,
      offsetTop + offsetHeight - frame.clientHeight,
      offsetTop - head.offsetHeight,
    );
  });
}

function addCharts(parent, section) {
  const holder = element(parent, "div", "charts");
  // A zoom in frequency is shared by the section's charts, and lasts from entry to entry.
  let frequency = null;
  let plots = [];
  follow(section.pickers, () => {
    holder.replaceChildren();
    if (frequency) frequency.plots = [];
    plots = section.panels[section.pickers.map((name) => chosen[name])].map((chart) => {
      const own = { view: null, log: chart.x.log, plots: [] };
      return new Plot(
        holder,
        chart,
        chart.x.unit === "Hz" && !chart.scattered ? (frequency ??= own) : own,
      );
    });
    for (const plot of plots) plot.draw();
  });
  let width = holder.clientWidth;
  new ResizeObserver(() => {
    if (width !== holder.clientWidth) for (const plot of plots) plot.draw();
    width = holder.clientWidth;
  }).observe(holder);
}

function addSection(section) {
  const card = element(document.querySelector("main"), "section");
  card.id = section.title.toLowerCase().replaceAll(" ", "-");
  element(document.querySelector("nav"), "a", "", section.title).href = `#${card.id}`;
  const head = element(card, "div", "head");
  element(head, "h2", "", section.title);
  for (const name of section.pickers) addPicker(head, name);
  if (section.text) element(card, "p", "text", section.text);
  const body = element(card, "div", "body");
  if (section.table) {
    const aside = element(body, "aside");
    const map = section.matrix && new ErrorMap(aside, section.matrix);
    if (map) follow(["Entry"], () => map.draw());
    addTable(aside, section.table);
  }
  addCharts(body, section);
}

contents.sections.forEach(addSection);
element(
  document.querySelector("nav"),
  "span",
  "",
  "Drag to zoom, shift-drag to move, double-click to reset",
);
if (contents.thinned) {
  document
    .querySelector("footer")
    .append(
      ". Long curves are thinned to the highest and lowest point of each stretch, so every peak shows.",
      " The figures come from all the data.",
    );
}
