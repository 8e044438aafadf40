// Draws the robots where they stand, and all their attitudes at one point.

import { AXIS_LENGTH } from "./camera.js";
import { begin, colour, stroke, write } from "./canvas.js";

const AXES = { x: [1, 0, 0], y: [0, 1, 0], z: [0, 0, 1] };
const MAX_NAMED = 24; // in a larger swarm, only the robots that matter have their names shown
const MAX_TROUBLED_NAMED = 12;

/** Turns a vector by a quaternion xyzw. */
function rotate([x, y, z, w], [a, b, c]) {
  const [u, v, s] = [2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)];
  return [a + w * u + y * s - z * v, b + w * v + z * u - x * s, c + w * s + x * v - y * u];
}

/** The axes that count for the goal. The others are free, and so are drawn faintly. */
function axesThatCount(setting) {
  if (setting.pointing_axis) return { pointing: setting.pointing_axis };
  return setting.is_flat ? { x: AXES.x } : AXES;
}

function drawAxes(pen, camera, [x, y], attitude, axes, length, width, dashes) {
  for (const [name, axis] of Object.entries(axes)) {
    const [right, down] = camera.project(rotate(attitude, axis));
    stroke(pen, [[x, y], [x + length * right, y + length * down]], name, width, dashes);
  }
}

function drawReference(pen, camera, place, attitude, setting, length) {
  for (const [name, axis] of Object.entries(axesThatCount(setting))) {
    const [right, down] = camera.project(rotate(attitude, axis)).map((part) => length * part);
    stroke(pen, [place, [place[0] + right, place[1] + down]], "reference", 1.5, [4, 4]);
    if (name in AXES) write(pen, name, place[0] + 1.1 * right, place[1] + 1.1 * down + 4);
  }
}

function drawLink(pen, from, to, carries, pixels) {
  const span = Math.hypot(to[0] - from[0], to[1] - from[1]);
  const inset = Math.min(0.3 * pixels, span / 3);
  if (span < 4) return;
  const [u, v] = [(to[0] - from[0]) / span, (to[1] - from[1]) / span];
  const aside = Math.min(0.05 * pixels, 4); // a link's two directions lie side by side
  const at = (along, across) => [from[0] + along * u - across * v, from[1] + along * v + across * u];
  const [end, barb] = [span - inset, Math.min(0.14 * pixels, 9)];
  const [name, dashes] = carries ? ["link", []] : ["idle", [1, 4]];
  const width = Math.min(Math.max(pixels / 50, 0.5), 1.5); // in a crowd, the axes matter more
  stroke(pen, [at(inset, aside), at(end, aside)], name, width, dashes);
  stroke(pen, [at(end - barb, aside - barb / 3), at(end, aside), at(end - barb, aside + barb / 3)], name, width);
}

/** The camera follows a flock, so it is the floor's lines that show it moving. */
function drawFloor(pen, onScreen, middle, reach, scale) {
  const step = 10 ** Math.ceil(Math.log10((reach * scale) / 15)) / scale; // a round number of metres
  const count = Math.ceil(reach / step) + 1;
  const [x, y] = middle.map((part) => Math.round(part / step) * step);
  for (let k = -count; k <= count; k++) {
    const [near, far] = [k * step, count * step];
    stroke(pen, [onScreen([x + near, y - far, 0]), onScreen([x + near, y + far, 0])], "floor", 1);
    stroke(pen, [onScreen([x - far, y + near, 0]), onScreen([x + far, y + near, 0])], "floor", 1);
  }
  write(pen, `squares of ${+(step * scale).toPrecision(1)} m`, 12, 16, "left", "faint");
}

function drawBody(pen, [x, y], look, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: colour(look), strokeStyle: colour("faint"), lineWidth: 1 });
  pen.setLineDash(look === "unheard" ? [3, 3] : []);
  pen.fill();
  pen.stroke();
}

function drawSquare(pen, [x, y], half) {
  const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]];
  stroke(pen, corners.map(([right, down]) => [x + half * right, y + half * down]), "ink", 2);
}

/** Returns each robot's place on the canvas. */
export function drawScene(canvas, camera, setting, picture, picked) {
  const { pen, width, height } = begin(canvas);
  const inScene = picture.positions.map((place) => place.map((part) => part / setting.scale));
  const { sample } = picture;
  const followed = sample?.followed ? [...sample.followed, ...(picked === null ? [] : [picked])] : inScene.keys();
  const framed = Array.from(followed, (robot) => inScene[robot]);
  camera.fit(framed, inScene[picked], width, height);
  const { pixels, centre } = camera;
  const onScreen = (place) =>
    camera.project(place).map((part, k) => (part - centre[k]) * pixels + [width, height][k] / 2);
  const places = inScene.map(onScreen);

  if (sample?.has_floor) drawFloor(pen, onScreen, framed[0], Math.hypot(width, height) / pixels, setting.scale);
  for (const [sender, receiver, carries] of sample?.links ?? []) {
    drawLink(pen, places[sender], places[receiver], carries, pixels);
  }
  const [radius, length] = [Math.max(0.17 * pixels, 2), AXIS_LENGTH * pixels];
  const thickness = Math.min(Math.max(pixels / 20, 1.5), 3);
  for (const robot of picture.anchors) drawSquare(pen, places[robot], radius + 4);
  picture.conditions.forEach(({ look }, robot) => {
    const [place, attitude] = [places[robot], sample?.attitudes[robot]];
    drawBody(pen, place, look, radius);
    if (!attitude || sample.unseen.includes(robot)) return;
    pen.globalAlpha = 0.25;
    drawAxes(pen, camera, place, attitude, AXES, 0.7 * length, thickness);
    pen.globalAlpha = look === "failed" ? 0.25 : 1;
    drawAxes(pen, camera, place, attitude, axesThatCount(setting), length, thickness);
    pen.globalAlpha = 1;
  });
  drawMarks(pen, places, radius, setting, picture, picked, width);
  const works = (robot) => !["failed", "stopped", "unheard"].includes(picture.conditions[robot].look);
  const leader = setting.leaders.find(works) ?? setting.leaders[0];
  if (sample?.reference) {
    drawReference(pen, camera, places[leader], sample.reference, setting, length);
  }
  return places;
}

/** Writes the names, and rings the robot that is picked. */
function drawMarks(pen, places, radius, setting, picture, picked, width) {
  const troubled = picture.troubled.slice(0, MAX_TROUBLED_NAMED);
  const named = new Set([...(places.length <= MAX_NAMED ? places.keys() : troubled), ...setting.leaders]);
  if (picked !== null) {
    named.add(picked);
    pen.beginPath();
    pen.arc(...places[picked], 2 * radius + 12, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: colour("accent"), lineWidth: 4 });
    pen.setLineDash([]);
    pen.stroke();
  }
  for (const robot of named) {
    const star = setting.leaders.includes(robot) ? "★ " : "";
    const mode = troubled.includes(robot) ? ` (${picture.conditions[robot].mode})` : "";
    const text = star + setting.names[robot] + mode;
    const half = pen.measureText(text).width / 2 + 2;
    const [x, y] = places[robot];
    if (x > 0 && x < width) write(pen, text, Math.min(Math.max(x, half), width - half), y + radius + 18);
  }
}

export function drawOverlay(canvas, camera, setting, picture) {
  const { pen, width, height } = begin(canvas);
  const [middle, length] = [[width / 2, height / 2], Math.min(width, height) / 2 - 14];
  pen.beginPath();
  pen.arc(...middle, length, 0, 2 * Math.PI);
  pen.strokeStyle = colour("rule");
  pen.stroke();
  const { sample } = picture;
  pen.globalAlpha = 0.6;
  sample?.attitudes.forEach((attitude, robot) => {
    if (picture.conditions[robot].look === "failed" || sample.unseen.includes(robot)) return;
    drawAxes(pen, camera, middle, attitude, axesThatCount(setting), length, 2.5);
  });
  pen.globalAlpha = 1;
  if (sample?.reference) drawReference(pen, camera, middle, sample.reference, setting, length);
}
