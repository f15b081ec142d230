// The words of the page: an item's values, the notes and the colour keys.
// Users' names reach it through textContent alone.

function make(tag, text = "", style = {}) {
  const made = document.createElement(tag);
  made.textContent = text;
  Object.assign(made.style, style);
  return made;
}

function written(value, figures) {
  const size = Math.abs(value);
  if (size && size < 1e-6) return value.toExponential(figures - 1);
  const whole = size >= 10 ** figures;
  const digits = whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: figures };
  return (value + 0).toLocaleString("en", { ...digits, useGrouping: size >= 1e4 });
}

// The heading of a member, node or face, and its values as pairs of a name and a text.
function describe(shape, { kind, row }) {
  const rows = [];
  let heading = `Face ${row}`;
  if (kind === "member") {
    const ends = [0, 1].map((end) => shape.nodeId(shape.edges[2 * row + end]));
    heading = `Member ${shape.memberId(row)} (${ends.join("-")})`;
  } else if (kind === "node") {
    heading = `Node ${shape.nodeId(row)}`;
    const place = data.origin.map((from, axis) => +(from + shape.drawn[3 * row + axis]).toFixed(4));
    rows.push(["x, y, z", `${place.join(", ")} ${data.lengthUnit}`]);
  }
  const groups = (shape.net[`${kind}Groups`] || []).filter(([, rows]) => array(rows).includes(row));
  if (groups.length) rows.push(["Groups", groups.map(([name]) => name).join(", ")]);
  for (const field of shape.frame[`${kind}s`]) {
    const value = array(field.values)[row];
    if (Number.isNaN(value)) continue;
    const unit = field.unit === "°" ? field.unit : ` ${field.unit}`;
    rows.push([field.name, field.words.length ? field.words[value] : written(value, field.figures) + unit]);
  }
  return { heading, rows };
}

function showTip(shape, item, [x, y]) {
  const tip = element("tip"), { heading, rows } = describe(shape, item), table = make("table");
  for (const cells of rows) table.insertRow().append(...cells.map((text) => make("td", text)));
  tip.replaceChildren(make("b", heading), table);
  tip.hidden = false;
  tip.style.left = tip.style.top = "0";
  const { clientWidth, clientHeight } = element("stage");
  const left = x + 18 + tip.offsetWidth < clientWidth ? x + 18 : x - 18 - tip.offsetWidth;
  tip.style.left = `${Math.max(0, Math.min(left, clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${Math.max(0, Math.min(y + 18, clientHeight - tip.offsetHeight))}px`;
}

function showNotes({ frame, factor }, look) {
  const notes = [], slack = array(frame.slack).length, rigid = array(frame.rigid).length;
  if (factor && !frame.isMode) notes.push([`displacements × ${written(factor, 3)}`, data.colours.plain]);
  if (slack) notes.push([`slack cables: ${slack}`, "#4c8f00"]);
  if (rigid) notes.push([`rigid links: ${rigid}`, data.colours.ink]);
  for (const { name, colour } of look.faces ? frame.traces : []) if (name) notes.push([name, colour]);
  if (frame.coils) notes.push(["springs", frame.coils.colour]);
  if (look.memberField && array(look.memberField.values).some(Number.isNaN)) {
    notes.push(["pale members have no value", data.colours.plain]);
  }
  for (const each of frame.arrows) if (look[each.name]) notes.push([each.note, each.colour]);
  const lines = notes.map(([text, color]) => make("div", text, { color }));
  element("notes").replaceChildren(make("b", frame.name), ...lines);
}

function showKeys(fields) {
  const keys = element("keys");
  keys.replaceChildren();
  for (const { title, colours, ticks } of fields) {
    const longest = Math.max(...ticks.map(([, text]) => text.length));
    const step = Math.max(46, 7.5 * longest + 10), key = make("div"), bands = make("div"), labels = make("div");
    [key.className, bands.className, labels.className] = ["key", "bands", "ticks"];
    bands.style.width = `min(100%, ${step * colours.length}px)`;
    key.style.width = `${Math.max(step * colours.length, 7.5 * title.length)}px`;
    labels.style.width = bands.style.width;
    bands.append(...colours.map((background) => make("div", "", { background })));
    labels.append(...ticks.map(([at, text]) => make("span", text, { left: `${(100 * at) / colours.length}%` })));
    key.append(make("div", title), bands, labels);
    keys.append(key);
    // Where there is little room, the ends and zero keep their labels.
    const all = [...labels.children], kept = [];
    for (const label of new Set([all.at(-1), all[0], ...all.filter((each) => each.textContent === "0"), ...all])) {
      const box = label.getBoundingClientRect();
      if (kept.some((other) => box.left < other.right + 4 && other.left < box.right + 4)) label.remove();
      else kept.push(box);
    }
  }
}
