// What the pointer, the keys and the panel do.

const VIEWS = { usual: data.direction, plan: [0, 0, 1], front: [0, -1, 0], side: [1, 0, 0] };
const camera = new Camera(), drawing = new Drawing(camera), pointers = new Map();
// The reader's choices outlast a frame that cannot offer them.
const wanted = { members: null, surface: null, group: null };
let shape, look, pointed = null, kept = null, dragged = 0, waiting = false, resting;

const currentFrame = () => data.frames[element("frame").selectedIndex];

function usualFactor() {
  const frame = currentFrame();
  return element("exact").checked && !frame.isMode ? 1 : frame.scale * element("stretch").value;
}

// Fill a list with pairs of a name and a thing, and return the thing that is chosen.
function offer(id, choices, usual) {
  const list = element(id), names = choices.map(([name]) => name);
  list.replaceChildren(...names.map((name) => make("option", name)));
  list.selectedIndex = names.includes(wanted[id]) ? names.indexOf(wanted[id]) : usual;
  return choices[list.selectedIndex][1];
}

function update() {
  const frame = currentFrame(), before = shape;
  const colourings = (fields) => fields.filter((each) => each.colours).map((each) => [each.name, each]);
  shape = new Shape(frame, usualFactor());
  const groups = shape.net.memberGroups;
  const group = offer("group", [["All members", null], ...groups], 0);
  const surfaces = [["Plain", "plain"], ...colourings(frame.faces), ["Hidden", "hidden"]];
  const surface = offer("surface", surfaces, frame.isCloth && surfaces.length > 2 ? 1 : 0);
  look = {
    memberField: offer("members", [...colourings(frame.members), ["Plain", null]], 0),
    faceField: surface.colours ? surface : null,
    faces: surface !== "hidden",
    shown: group === null ? null : new Set(array(group)),
  };
  for (const id of ["load", "reaction", "numbers"]) look[id] = element(id).checked;
  const moves = frame.moves !== undefined;
  const offered = { surface: shape.triangles.length, group: groups.length, stretch: moves, swing: moves };
  Object.assign(offered, { exact: moves && !frame.isMode, members: shape.memberCount, numbers: shape.memberCount });
  for (const id of ["load", "reaction"]) offered[id] = frame.arrows.some((each) => each.name === id);
  for (const [id, useful] of Object.entries(offered)) element(id).closest("label").hidden = !useful;
  const counts = (each) => [each.nodeCount, each.memberCount, each.triangles.length].join();
  if (before && counts(before) !== counts(shape)) kept = null;
  pointed = null;
  showNotes(shape, look);
  showKeys([look.memberField, look.faceField].filter(Boolean));
  redraw();
}

// Draw coarsely at the next chance, and finely once nothing more has happened.
function redraw() {
  clearTimeout(resting);
  if (waiting) return;
  waiting = true;
  requestAnimationFrame((time) => {
    waiting = false;
    const swinging = element("swing").checked && currentFrame().moves !== undefined;
    if (swinging) {
      const wave = Math.sin(time / 300);
      shape = new Shape(currentFrame(), usualFactor() * (currentFrame().isMode ? wave : (1 + wave) / 2));
    }
    draw(false);
    if (swinging) redraw();
    else resting = setTimeout(draw, 150, true);
  });
}

function draw(fine) {
  drawing.paint(shape, look, fine);
  mark();
}

function mark() {
  const item = pointed || kept;
  drawing.mark(shape, look, item);
  if (item) showTip(shape, item, pointed ? pointed.at : middleOf(item));
  else element("tip").hidden = true;
}

function middleOf(item) {
  const places = shape.outline(item).map((point) => drawing.place(point));
  return [0, 1].map((axis) => places.reduce((sum, place) => sum + place[axis], 0) / places.length);
}

function itemUnder(event) {
  if (waiting) drawing.paint(shape, look, false);
  const at = [event.offsetX, event.offsetY];
  const item = drawing.itemAt(shape, ...at, event.pointerType === "touch" ? 14 : 7);
  return item && { ...item, at };
}

function drag(event) {
  const [x, y] = pointers.get(event.pointerId), right = event.offsetX - x, down = event.offsetY - y;
  pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  dragged += Math.abs(right) + Math.abs(down);
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  if (other) {
    const gap = (u, v) => Math.hypot(u - other[0], v - other[1]) || 1;
    camera.move(right / 2, down / 2);
    camera.magnify(gap(x + right, y + down) / gap(x, y), (x + other[0]) / 2, (y + other[1]) / 2);
  } else if (event.shiftKey || event.buttons > 1) camera.move(right, down);
  else camera.turn(right, down);
  pointed = null;
  redraw();
}

// Take "175", "member 175", "node 62" or "face 9". A bare id is a member's before a node's.
function find(text) {
  const [, word = "", id] = text.match(/^(?:(member|node|face)\s+)?(.*)$/is);
  const rowOf = (count, name, sought) => Array.from({ length: count }, (_, row) => name(row)).indexOf(sought);
  const rows = (sought) => ({
    member: rowOf(shape.memberCount, (row) => shape.memberId(row), sought),
    node: rowOf(shape.nodeCount, (row) => shape.nodeId(row), sought),
    face: word ? rowOf((array(shape.net.faceOf).at(-1) ?? -1) + 1, String, sought) : -1,
  });
  const named = Object.entries(rows(id)).filter(([kind]) => !word || kind === word.toLowerCase());
  const match = [...named, ...Object.entries(rows(text))].find(([, row]) => row >= 0);
  element("found").textContent = match || !text ? "" : `There is no ${word ? "" : "member or node "}${text} here.`;
  kept = match ? { kind: match[0], row: match[1] } : null;
  pointed = null;
  // A net that is in full view, and coarse enough to read, stays as it is.
  if (kept && (camera.zoom !== camera.fitted || camera.zoom * shape.frame.radius < 1.5)) {
    const points = shape.outline(kept), ends = [points[0], points.at(-1)];
    camera.centre = [0, 1, 2].map((axis) => (shape.points[3 * ends[0] + axis] + shape.points[3 * ends[1] + axis]) / 2);
    camera.zoom = Math.max(camera.zoom, 5 / shape.frame.radius);
  }
  redraw();
}

function listen() {
  const canvas = element("marks"), on = (name, act) => canvas.addEventListener(name, act, { passive: false });
  on("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    dragged = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  });
  on("pointermove", (event) => {
    if (pointers.has(event.pointerId)) return drag(event);
    pointed = itemUnder(event);
    mark();
  });
  on("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && dragged < 5) kept = itemUnder(event);
    mark();
  });
  on("pointercancel", (event) => pointers.delete(event.pointerId));
  on("pointerleave", () => {
    pointed = null;
    mark();
  });
  on("contextmenu", (event) => event.preventDefault());
  on("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    camera.magnify(Math.exp(-0.0018 * pixels), event.offsetX, event.offsetY);
    pointed = null;
    redraw();
  });
  on("keydown", (event) => {
    const step = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] }[event.key];
    const factor = { "+": 1.25, "=": 1.25, "-": 0.8 }[event.key];
    if (step) event.shiftKey ? camera.move(...step) : camera.turn(...step);
    else if (factor) camera.magnify(factor);
    else if (event.key === "Escape") kept = pointed = null;
    else return;
    event.preventDefault();
    redraw();
  });
  for (const id of Object.keys(wanted)) {
    element(id).addEventListener("change", ({ target }) => {
      wanted[id] = target.selectedOptions[0].textContent;
      update();
    });
  }
  for (const id of ["frame", "exact", "swing", "load", "reaction", "numbers"]) {
    element(id).addEventListener("change", update);
  }
  element("stretch").addEventListener("input", () => {
    element("exact").checked = false;
    update();
  });
  for (const button of element("views").children) {
    button.addEventListener("click", () => {
      camera.lookFrom(VIEWS[button.dataset.view]);
      camera.fit(shape.points);
      redraw();
    });
  }
  element("find").addEventListener("keydown", ({ key, target }) => key === "Enter" && find(target.value.trim()));
  new ResizeObserver(resize).observe(element("stage"));
}

function resize() {
  const { clientWidth, clientHeight } = element("stage");
  const whole = !camera.fitted || camera.zoom === camera.fitted;
  const widened = camera.width !== clientWidth;
  [camera.width, camera.height] = [clientWidth || 1, clientHeight || 1];
  if (whole) camera.fit(shape.points);
  if (widened) update();
  draw(true);
}

function begin() {
  const verdict = element("verdict");
  [verdict.className, verdict.firstChild.textContent] = data.verdict;
  verdict.append(...[...data.gaps, "The report has the findings."].map((gap) => make("p", gap)));
  element("frame").append(...data.frames.map((frame) => make("option", frame.name)));
  element("frame").selectedIndex = data.start;
  update();
  resize();
  listen();
}

begin();
