// Lines and triangles drawn pixel by pixel with a depth buffer, so that no WebGL is needed.
// A colour is one integer, with red in its lowest byte. All faces are drawn before any line.

function pixelColour(hex) {
  const value = parseInt(hex.slice(1), 16);
  return (255 << 24) | ((value & 255) << 16) | (value & 0xff00) | (value >> 16);
}

// Mix in a share, out of 256, of a second colour.
function mix(first, second, share) {
  const rest = 256 - share;
  const outer = (((first & 0xff00ff) * rest + (second & 0xff00ff) * share) >>> 8) & 0xff00ff;
  const green = (((first & 0xff00) * rest + (second & 0xff00) * share) >>> 8) & 0xff00;
  return (255 << 24) | outer | green;
}

class Raster {
  constructor(width, height) {
    this.width = width;
    this.height = height;
    this.image = new ImageData(width, height);
    this.pixels = new Int32Array(this.image.data.buffer);
    this.faceDepth = new Float32Array(width * height);
    this.lineDepth = new Float32Array(width * height);
    // What each pixel shows: member k as k + 1, face k as -k - 1, and nothing as 0.
    this.items = new Int32Array(width * height);
  }

  // Lines behind a face are hidden, or if there is a veil they show through in part.
  clear(veil) {
    this.veil = veil;
    this.pixels.fill(-1);
    this.items.fill(0);
    this.faceDepth.fill(-Infinity);
    this.lineDepth.fill(-Infinity);
  }

  // The corners are at a, b and c in the projected points. The colour is shaded by the slope.
  triangle(seen, a, b, c, colour, item) {
    if (seen[a + 1] > seen[b + 1]) [a, b] = [b, a];
    if (seen[b + 1] > seen[c + 1]) [b, c] = [c, b];
    if (seen[a + 1] > seen[b + 1]) [a, b] = [b, a];
    const x = seen[a], y = seen[a + 1], z = seen[a + 2];
    const bx = seen[b] - x, by = seen[b + 1] - y, bz = seen[b + 2] - z;
    const cx = seen[c] - x, cy = seen[c + 1] - y, cz = seen[c + 2] - z;
    const area = bx * cy - cx * by;
    if (!area) return;
    const perX = (bz * cy - cz * by) / area, perY = (cz * bx - bz * cx) / area;
    const light = Math.abs(0.3 * perX + 0.5 * perY + 0.81) / Math.sqrt(perX * perX + perY * perY + 1);
    const shaded = mix(colour, 0, Math.round((this.veil ? 60 : 120) * Math.max(0, 1 - light)));
    const { width, pixels, faceDepth, items } = this;
    const last = Math.min(this.height, Math.ceil(y + cy - 0.5));
    for (let row = Math.max(0, Math.ceil(y - 0.5)); row < last; row++) {
      const down = row + 0.5 - y, long = (cx * down) / cy;
      const short = down < by ? (bx * down) / by : bx + ((cx - bx) * (down - by)) / (cy - by);
      const from = Math.max(0, Math.ceil(x + Math.min(long, short) - 0.5));
      const to = Math.min(width, Math.ceil(x + Math.max(long, short) - 0.5));
      let depth = z + perY * down + perX * (from + 0.5 - x);
      for (let at = row * width + from; at < row * width + to; at++, depth += perX) {
        if (depth <= faceDepth[at]) continue;
        faceDepth[at] = depth;
        pixels[at] = shaded;
        items[at] = item;
      }
    }
  }

  line(seen, a, b, thickness, colour, item) {
    // Step along whichever axis of the screen the line covers more of.
    const u = Math.abs(seen[b] - seen[a]) < Math.abs(seen[b + 1] - seen[a + 1]) ? 1 : 0, v = 1 - u;
    if (seen[a + u] > seen[b + u]) [a, b] = [b, a];
    const { width, height, pixels, faceDepth, lineDepth, items } = this;
    const start = seen[a + u], run = seen[b + u] - start || 1e-6;
    const slope = (seen[b + v] - seen[a + v]) / run, rise = seen[b + 2] - seen[a + 2];
    const half = (thickness * Math.sqrt(1 + slope * slope)) / 2, cap = 0.3 * thickness;
    const along = u ? width : 1, across = u ? 1 : width, breadth = u ? width : height;
    const last = Math.min(u ? height : width, Math.ceil(start + run + cap - 0.5));
    // A member that lies in a face must not sink into it.
    const lift = 2 * thickness + 3, veiled = this.veil ? mix(colour, this.veil, 110) : 0;
    for (let step = Math.max(0, Math.ceil(start - cap - 0.5)); step < last; step++) {
      const gone = step + 0.5 - start, middle = seen[a + v] + slope * gone;
      const depth = seen[a + 2] + rise * Math.max(0, Math.min(1, gone / run)) + thickness;
      const to = Math.min(breadth, Math.ceil(middle + half - 0.5));
      for (let side = Math.max(0, Math.ceil(middle - half - 0.5)); side < to; side++) {
        const at = step * along + side * across, behind = depth + lift < faceDepth[at];
        if (depth <= lineDepth[at] || (behind && !veiled)) continue;
        lineDepth[at] = item ? depth : -1e30;
        pixels[at] = behind ? veiled : colour;
        if (item) items[at] = item;
      }
    }
  }

  // Whether a point is hidden by a face that cannot be seen through.
  hides(x, y, depth) {
    if (x < 0 || y < 0 || x >= this.width || y >= this.height) return true;
    return !this.veil && depth + 25 < this.faceDepth[Math.floor(y) * this.width + Math.floor(x)];
  }

  // The member nearest to a pixel within a reach, or else what is at that pixel.
  itemNear(x, y, reach) {
    let found = this.items[y * this.width + x] || 0, least = reach * reach;
    for (let row = Math.max(0, y - reach); row <= Math.min(this.height - 1, y + reach); row++) {
      for (let column = Math.max(0, x - reach); column <= Math.min(this.width - 1, x + reach); column++) {
        const item = this.items[row * this.width + column];
        const square = (row - y) ** 2 + (column - x) ** 2;
        if (item > 0 && square < least) [found, least] = [item, square];
      }
    }
    return found;
  }
}
