// A parallel projection that keeps z upright. Lengths on the screen are in CSS pixels.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

class Camera {
  constructor() {
    this.width = this.height = this.zoom = 1;
    this.centre = [0, 0, 0];
    this.lookFrom(data.direction);
  }

  lookFrom([x, y, z]) {
    this.azimuth = x || y ? Math.atan2(y, x) : -Math.PI / 2;
    this.elevation = Math.atan2(z, Math.hypot(x, y));
    this.turn(0, 0);
  }

  turn(right, down) {
    this.azimuth -= 0.008 * right;
    this.elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, this.elevation + 0.008 * down));
    const [c, s] = [Math.cos(this.azimuth), Math.sin(this.azimuth)];
    const [level, steep] = [Math.cos(this.elevation), Math.sin(this.elevation)];
    this.right = [-s, c, 0];
    this.up = [-steep * c, -steep * s, level];
    this.towards = [level * c, level * s, steep];
  }

  move(right, down) {
    const step = (axis) => (down * this.up[axis] - right * this.right[axis]) / this.zoom;
    this.centre = this.centre.map((value, axis) => value + step(axis));
  }

  // Zoom about a place on the screen, which stays where it is.
  magnify(factor, x = this.width / 2, y = this.height / 2) {
    const zoom = Math.max(this.fitted / 20, Math.min(this.fitted * 2000, this.zoom * factor));
    this.move(this.width / 2 - x, this.height / 2 - y);
    this.zoom = zoom;
    this.move(x - this.width / 2, y - this.height / 2);
  }

  fit(points) {
    const axes = [this.right, this.up, this.towards];
    const low = [Infinity, Infinity, Infinity], high = low.map((each) => -each);
    for (let i = 0; i < points.length; i += 3) {
      for (let k = 0; k < 3; k++) {
        const along = points[i] * axes[k][0] + points[i + 1] * axes[k][1] + points[i + 2] * axes[k][2];
        low[k] = Math.min(low[k], along);
        high[k] = Math.max(high[k], along);
      }
    }
    const middle = low.map((each, k) => (each + high[k]) / 2);
    this.centre = [0, 1, 2].map((axis) => dot(middle, axes.map((each) => each[axis])));
    const reach = low.map((each, k) => high[k] - each);
    const pixel = Math.max(reach[0] / this.width, reach[1] / this.height);
    this.zoom = this.fitted = 0.86 / (Math.max(pixel, (0.1 * reach[2]) / this.width) || 1);
  }

  // Return x to the right, y downward and the nearness of each point, times a factor.
  project(points, factor = 1) {
    const seen = new Float32Array(points.length), zoom = this.zoom * factor;
    const { right, up, towards, centre } = this;
    for (let i = 0; i < points.length; i += 3) {
      const x = points[i] - centre[0], y = points[i + 1] - centre[1], z = points[i + 2] - centre[2];
      seen[i] = (factor * this.width) / 2 + zoom * (x * right[0] + y * right[1]);
      seen[i + 1] = (factor * this.height) / 2 - zoom * (x * up[0] + y * up[1] + z * up[2]);
      seen[i + 2] = zoom * (x * towards[0] + y * towards[1] + z * towards[2]);
    }
    return seen;
  }
}
