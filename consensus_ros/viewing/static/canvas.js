// Lines and words on a canvas, in the colours of page.css.

const colours = {};
export const colour = (name) =>
  (colours[name] ??= getComputedStyle(document.documentElement).getPropertyValue(`--${name}`));

/** A cleared context whose unit is a CSS pixel, and the canvas's size in those. */
export function begin(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.lineCap = "round";
  return { pen, width, height };
}

export function stroke(pen, points, name, width, dashes = []) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  Object.assign(pen, { strokeStyle: colour(name), lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
}

export function write(pen, text, x, y, align = "center", name = "ink") {
  Object.assign(pen, { textAlign: align, fillStyle: colour(name), strokeStyle: "#fff", lineWidth: 3 });
  pen.setLineDash([]);
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}
