// The camera is orthographic, so attitudes that agree look parallel wherever the robots stand.

export const AXIS_LENGTH = 0.62; // in units of the scene, in which neighbours are about 1.8 apart
const MOST_PIXELS = 150; // for one such unit, so that two robots do not fill the screen
const EASING = 0.15; // the share of its way that the camera zooms in with each picture

export class Camera {
  constructor(setting) {
    this.azimuth = setting.is_flat ? 0 : 0.35;
    this.elevation = setting.is_flat ? Math.PI / 2 : 0.95;
    this.centre = [0, 0];
    this.fitting = Infinity; // the pixels for a unit at which the whole swarm fits
    this.zoom = 1;
  }

  get pixels() {
    return this.fitting * this.zoom;
  }

  orbit(right, down) {
    this.azimuth -= right / 150;
    this.elevation = Math.min(Math.max(this.elevation + down / 150, 0.1), Math.PI / 2);
  }

  zoomBy(factor) {
    this.zoom = Math.max(Math.min(this.zoom * factor, MOST_PIXELS / this.fitting), 1);
  }

  /** A vector of the world, as rightwards and downwards on the screen. */
  project([x, y, z]) {
    const [cos, sin] = [Math.cos(this.azimuth), Math.sin(this.azimuth)];
    const away = y * cos - x * sin;
    return [x * cos + y * sin, -away * Math.sin(this.elevation) - z * Math.cos(this.elevation)];
  }

  /**
   * Frames these places. It zooms out at once, so that none is ever cut off, and in gently.
   * If the user has zoomed in, it looks at `focus`, where there is one.
   */
  fit(places, focus, width, height) {
    const points = places.map((place) => this.project(place));
    const [low, high] = [Math.min, Math.max].map((extreme) =>
      points.reduce((far, point) => [extreme(far[0], point[0]), extreme(far[1], point[1])]),
    );
    const room = [width - 24, height - 40]; // less a margin for the names
    const fits = [0, 1].map((k) => room[k] / (high[k] - low[k] + 2 * AXIS_LENGTH));
    const wanted = Math.max(Math.min(...fits, MOST_PIXELS), 1e-6);
    this.fitting = wanted < this.fitting ? wanted : this.fitting + EASING * (wanted - this.fitting);
    this.centre = focus && this.zoom > 1 ? this.project(focus) : [0, 1].map((k) => (low[k] + high[k]) / 2);
  }
}
