// The picture of a shape, and on a second canvas its symbols, numbers and the marked item.

const MOST_PIXELS = 6e6;

class Drawing {
  constructor(camera) {
    this.camera = camera;
    this.rasters = {};
  }

  // A look has the fields that colour members and faces, whether to draw faces, and which members.
  // While the model moves the picture is coarse; at rest it has pixels to spare, for smooth edges.
  paint(shape, look, fine) {
    const { width, height } = this.camera;
    const most = Math.sqrt(MOST_PIXELS / (fine ? 1 : 5) / (width * height));
    const factor = (this.factor = Math.min(most, fine ? Math.max(2, devicePixelRatio) : 1));
    const size = [width, height].map((each) => Math.max(1, Math.round(each * factor)));
    let raster = this.rasters[fine];
    if (!raster || raster.width !== size[0] || raster.height !== size[1]) {
      raster = this.rasters[fine] = new Raster(...size);
    }
    this.raster = raster;
    const skin = mix(pixelColour(data.colours.skin), -1, 165);
    raster.clear(look.faceField ? 0 : skin);
    const seen = (this.seen = this.camera.project(shape.points, factor));
    if (look.faces) this.paintFaces(shape, seen, look.faceField, skin);
    if (look.faces) for (const each of shape.frame.traces) this.paintTraces(each, seen);
    if (shape.factor && shape.memberCount < 5000 && !look.faceField) {
      const drawn = this.camera.project(shape.drawn, factor), ghost = pixelColour(data.colours.ghost);
      for (let i = 0; i < shape.edges.length; i += 2) {
        raster.line(drawn, 3 * shape.edges[i], 3 * shape.edges[i + 1], 1, ghost, 0);
      }
    }
    this.paintMembers(shape, seen, look);
    const canvas = element("picture");
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    canvas.getContext("2d").putImageData(raster.image, 0, 0);
  }

  paintFaces({ triangles, net }, seen, field, skin) {
    const faceOf = array(net.faceOf), bands = field && array(field.bands);
    const colours = field && [...field.colours, data.colours.unknown].map(pixelColour);
    for (let i = 0; i < faceOf.length; i++) {
      const colour = field ? colours[bands[faceOf[i]]] : skin;
      const a = 3 * triangles[3 * i], b = 3 * triangles[3 * i + 1], c = 3 * triangles[3 * i + 2];
      this.raster.triangle(seen, a, b, c, colour, -faceOf[i] - 1);
    }
  }

  paintTraces(traces, seen) {
    const corners = array(traces.corners), weights = array(traces.weights), ends = new Float32Array(6);
    const colour = pixelColour(traces.colour);
    for (let first = 0; first < corners.length; first += 6) {
      ends.fill(0);
      for (let i = 0; i < 6; i++) {
        for (let axis = 0; axis < 3; axis++) {
          ends[i - (i % 3) + axis] += weights[first + i] * seen[3 * corners[first + i] + axis];
        }
      }
      this.raster.line(ends, 0, 3, Math.max(1, traces.width * this.factor), colour, 0);
    }
  }

  paintMembers({ frame, ends, owners, memberCount }, seen, { memberField, shown }) {
    const colours = new Int32Array(memberCount).fill(pixelColour(data.colours.plain));
    const widths = Float32Array.from(array(frame.widths));
    if (memberField) {
      const palette = [...memberField.colours, data.colours.unknown].map(pixelColour);
      array(memberField.bands).forEach((band, member) => (colours[member] = palette[band]));
    }
    for (const member of array(frame.slack)) colours[member] = pixelColour(data.colours.slack);
    for (const member of array(frame.rigid)) {
      colours[member] = pixelColour(data.colours.ink);
      widths[member] = 400;
    }
    const greatest = Math.min(7, 2 * frame.radius * this.camera.zoom) * this.factor;
    const faint = mix(pixelColour(data.colours.ghost), -1, 110);
    for (let i = 0; i < owners.length; i++) {
      const member = owners[i], a = 3 * ends[2 * i], b = 3 * ends[2 * i + 1];
      const thickness = Math.max(1, (greatest * widths[member]) / 255);
      if (shown && !shown.has(member)) this.raster.line(seen, a, b, 1, faint, 0);
      else this.raster.line(seen, a, b, thickness, colours[member], member + 1);
    }
  }

  // Where a point of the shape is on the screen.
  place(point) {
    return [this.seen[3 * point] / this.factor, this.seen[3 * point + 1] / this.factor];
  }

  visible(point) {
    return !this.raster.hides(this.seen[3 * point], this.seen[3 * point + 1], this.seen[3 * point + 2]);
  }

  // The node, member or face at a place on the screen.
  itemAt(shape, x, y, reach) {
    const [column, row] = [x, y].map((each) => Math.floor(each * this.factor));
    const item = this.raster.itemNear(column, row, Math.ceil(reach * this.factor));
    // In a dense net the nodes must leave the members room to be pointed at.
    let node = -1, least = Math.min(0.8 * reach, 1.5 * shape.frame.radius * this.camera.zoom);
    for (let i = 0; i < shape.nodeCount; i++) {
      const [across, down] = this.place(i), miss = Math.hypot(across - x, down - y);
      if (miss < least && this.visible(i)) [node, least] = [i, miss];
    }
    if (node >= 0) return { kind: "node", row: node };
    if (!item) return null;
    return item > 0 ? { kind: "member", row: item - 1 } : { kind: "face", row: -item - 1 };
  }

  mark(shape, look, item) {
    const canvas = element("marks"), { width, height } = this.camera, { frame } = shape;
    [canvas.width, canvas.height] = [width, height].map((each) => Math.round(each * devicePixelRatio));
    const pen = (this.pen = canvas.getContext("2d"));
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineCap = pen.lineJoin = "round";
    pen.font = "12px system-ui, Arial, sans-serif";
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    if (frame.coils) this.markCoils(shape, frame.coils);
    const held = array(frame.held), partHeld = array(frame.partHeld);
    const size = held.length + partHeld.length > 100 ? 2 : 4.5;
    this.markNodes(held, data.colours.ink, size);
    this.markNodes(partHeld, data.colours.partHeld, size);
    for (const each of frame.arrows) if (look[each.name]) this.markArrows(shape, each);
    if (item) {
      const pairs = shape.outline(item).map((point) => this.place(point));
      this.stroke(pairs, data.colours.mark, { node: 12, member: 6, face: 2.5 }[item.kind]);
    }
    if (look.numbers) this.markNumbers(shape, look.shown);
    this.markAxes();
  }

  stroke(pairs, colour, thickness) {
    const { pen } = this;
    pen.beginPath();
    pairs.forEach(([x, y], i) => (i % 2 ? pen.lineTo(x + 0.01, y) : pen.moveTo(x, y)));
    pen.strokeStyle = colour;
    pen.lineWidth = thickness;
    pen.stroke();
  }

  onScreen(x, y, z) {
    return this.camera.project([x, y, z]).slice(0, 2);
  }

  markNodes(nodes, colour, radius) {
    const places = [...nodes].filter((node) => this.visible(node)).map((node) => this.place(node));
    this.stroke(places.flatMap((place) => [place, place]), colour, 2 * radius);
  }

  markCoils({ points }, coils) {
    const ends = array(coils.ends), shares = array(coils.shares), offsets = array(coils.offsets);
    const pairs = [];
    for (let coil = 0; coil < ends.length / 2; coil++) {
      const at = (step) => this.onScreen(...[0, 1, 2].map((axis) => {
        const from = points[3 * ends[2 * coil] + axis], to = points[3 * ends[2 * coil + 1] + axis];
        return from + shares[step] * (to - from) + offsets[3 * (coil * shares.length + step) + axis];
      }));
      for (let step = 1; step < shares.length; step++) pairs.push(at(step - 1), at(step));
    }
    this.stroke(pairs, coils.colour, 1.5);
  }

  markArrows({ points }, arrows) {
    const offsets = array(arrows.offsets), vectors = array(arrows.vectors), pairs = [];
    array(arrows.nodes).forEach((node, i) => {
      if (!this.visible(node)) return;
      const start = [0, 1, 2].map((axis) => points[3 * node + axis] + offsets[3 * i + axis]);
      const tail = this.onScreen(...start);
      const tip = this.onScreen(...start.map((each, axis) => each + vectors[3 * i + axis]));
      const x = tail[0] - tip[0], y = tail[1] - tip[1], head = Math.min(0.3, 9 / Math.hypot(x, y));
      const barb = (side) => [tip[0] + head * (x + side * y), tip[1] + head * (y - side * x)];
      pairs.push(tail, tip, barb(0.4), tip, barb(-0.4), tip);
    });
    this.stroke(pairs, arrows.colour, 1.5);
  }

  // Number the members that have room. Zooming in makes room for more.
  markNumbers(shape, shown) {
    const { pen, seen, factor } = this, taken = new Set();
    pen.strokeStyle = "#fff";
    pen.fillStyle = data.colours.ink;
    pen.lineWidth = 3.5;
    for (let member = 0; member < shape.memberCount; member++) {
      const a = 3 * shape.edges[2 * member], b = 3 * shape.edges[2 * member + 1];
      const id = shape.memberId(member), half = 3.6 * id.length + 1;
      if (Math.hypot(seen[a] - seen[b], seen[a + 1] - seen[b + 1]) < 2 * half * factor) continue;
      const middle = [0, 1, 2].map((axis) => (seen[a + axis] + seen[b + axis]) / 2);
      if ((shown && !shown.has(member)) || this.raster.hides(...middle)) continue;
      const x = middle[0] / factor, y = middle[1] / factor, cells = [];
      for (let column = (x - half) >> 2; column <= (x + half) >> 2; column++) {
        for (let row = (y - 5) >> 2; row <= (y + 5) >> 2; row++) cells.push(4096 * row + column);
      }
      if (cells.some((cell) => taken.has(cell))) continue;
      for (const cell of cells) taken.add(cell);
      pen.strokeText(id, x, y);
      pen.fillText(id, x, y);
    }
  }

  markAxes() {
    const { right, up, width, height } = this.camera, x = width - 48, y = height - 44;
    this.pen.fillStyle = data.colours.plain;
    [..."xyz"].forEach((name, axis) => {
      if (Math.hypot(right[axis], up[axis]) < 0.15) return;
      const at = (length) => [x + length * right[axis], y - length * up[axis]];
      this.stroke([at(0), at(26)], data.colours.plain, 1.2);
      this.pen.fillText(name, ...at(36));
    });
  }
}
