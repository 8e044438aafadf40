// Draws the error over the last seconds, on a logarithmic scale.

import { begin, stroke, write } from "./canvas.js";

/** Each of `errors` is a time and an error. `history` is how many seconds are shown. */
export function drawPlot(canvas, errors, now, history, tolerance) {
  const { pen, width, height } = begin(canvas);
  const [left, bottom] = [40, height - 16];
  const [least, most] = [Math.floor(Math.log10(tolerance)) - 1, Math.log10(5)];
  const y = (error) => 4 + (bottom - 4) * (most - Math.max(Math.log10(error), least)) / (most - least);
  const x = (time) => width - ((width - left) * (now - time)) / history;
  for (let power = 0; power >= least; power -= Math.ceil(-least / 4)) {
    stroke(pen, [[left, y(10 ** power)], [width, y(10 ** power)]], "floor", 1);
    write(pen, power < -3 ? `1e${power}` : (10 ** power).toFixed(-power), left - 3, y(10 ** power) + 4, "right", "faint");
  }
  write(pen, `${history} s ago`, left, height - 2, "left", "faint");
  write(pen, "now", width, height - 2, "right", "faint");
  stroke(pen, [[left, y(tolerance)], [width, y(tolerance)]], "faint", 1, [4, 4]);
  const runs = [[]]; // the curve breaks where the error was not known
  for (const [time, error] of errors) {
    if (error === null) runs.push([]);
    else runs.at(-1).push([x(time), y(error)]);
  }
  for (const run of runs) stroke(pen, run, "accent", 2);
}
