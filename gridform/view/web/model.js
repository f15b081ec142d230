// The data of the page, and the shape of a frame in space.

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const ARRAY_TYPES = { u1: Uint8Array, i4: Int32Array, f4: Float32Array, f8: Float64Array };

// An array is decoded when it is first needed.
function array(place) {
  const stored = data.arrays[place];
  if (typeof stored !== "string") return stored;
  const text = atob(stored.slice(2));
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return (data.arrays[place] = new ARRAY_TYPES[stored.slice(0, 2)](bytes.buffer));
}

// A frame moved by a factor. Its points are the nodes and then those along beams, and each of
// its straight pieces has two points and a member.
class Shape {
  constructor(frame, factor) {
    this.frame = frame;
    this.net = data.nets[frame.net];
    this.factor = frame.moves === undefined ? 0 : factor;
    this.drawn = array(this.net.nodes);
    this.edges = array(this.net.edges);
    this.triangles = array(this.net.triangles);
    this.nodeCount = this.drawn.length / 3;
    this.memberCount = this.edges.length / 2;
    const bent = this.factor && frame.beams;
    const beams = bent ? array(bent.members) : [];
    const shares = bent ? array(bent.shares) : [];
    this.points = new Float64Array(this.drawn.length + 3 * beams.length * shares.length);
    this.points.set(this.drawn);
    if (this.factor) array(frame.moves).forEach((move, i) => (this.points[i] += factor * move));
    const ends = [], owners = [], isBeam = new Set(beams);
    for (let member = 0; member < this.memberCount; member++) {
      if (isBeam.has(member)) continue;
      ends.push(this.edges[2 * member], this.edges[2 * member + 1]);
      owners.push(member);
    }
    let point = this.nodeCount;
    for (const member of beams) {
      const start = 3 * this.edges[2 * member], end = 3 * this.edges[2 * member + 1];
      const moves = array(bent.moves);
      for (let step = 0; step < shares.length; step++, point++) {
        for (let axis = 0; axis < 3; axis++) {
          const from = this.drawn[start + axis], to = this.drawn[end + axis];
          const move = moves[3 * (point - this.nodeCount) + axis];
          this.points[3 * point + axis] = from + shares[step] * (to - from) + factor * move;
        }
        if (step) ends.push(point - 1, point), owners.push(member);
      }
    }
    this.ends = Int32Array.from(ends);
    this.owners = Int32Array.from(owners);
  }

  nodeId(node) {
    return this.net.nodeIds ? this.net.nodeIds[node] : String(node);
  }

  memberId(member) {
    return this.net.memberIds ? this.net.memberIds[member] : String(member);
  }

  // The points of a member, node or face, as pairs to join.
  outline({ kind, row }) {
    if (kind === "node") return [row, row];
    const pairs = [];
    if (kind === "member") {
      this.owners.forEach((owner, i) => {
        if (owner === row) pairs.push(this.ends[2 * i], this.ends[2 * i + 1]);
      });
      return pairs;
    }
    // The triangles of a face are a fan about its first corner.
    const faceOf = array(this.net.faceOf), first = faceOf.indexOf(row);
    const corners = [this.triangles[3 * first], this.triangles[3 * first + 1]];
    for (let i = first; faceOf[i] === row; i++) corners.push(this.triangles[3 * i + 2]);
    return corners.flatMap((corner, i) => [corner, corners[(i + 1) % corners.length]]);
  }
}
