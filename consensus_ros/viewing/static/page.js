// The live view's words and controls. viewing/picture.py describes the `setting` and the `picture`.
// Every control shows what the run last said, and never what was last pressed.
// A press only sends the state that is wanted, so pressing twice cannot undo it.

import { Camera } from "./camera.js";
import { drawOverlay, drawScene } from "./scene.js";
import { drawPlot } from "./plot.js";

const SILENCE = 1500; // ms without a picture, after which the page is not live
const NOTICE_SHOWN = 8000; // ms
const HANDLING = 1000; // ms for which a slider that was moved does not follow the reference
const UNLOCKED = 10000; // ms for which the stop can be ended, once that has been asked for
const MAX_LISTED = 300;
const REACH = 30; // pixels from a robot, within which a click picks it

const element = (id) => document.getElementById(id);
const sliders = ["roll", "pitch", "yaw"].map(element);
const goals = element("goals").querySelectorAll("button");
const socket = new WebSocket(`${location.protocol.replace("http", "ws")}//${location.host}`);
const send = (...request) => socket.send(JSON.stringify(request));

let setting, camera, history, picture, errors, ending, noticeTimer;
let picked = null;
let places = []; // of the robots on the canvas
let heardAt = performance.now();
let slidAt = -Infinity;
let unlockedAt = -Infinity;

function make(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children); // text stays text
  return made;
}

function setText(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

/** Rebuilds a list only when its content has changed, so that a click on it is not lost. */
function setList(id, content, makeItems) {
  const [list, key] = [element(id), JSON.stringify(content)];
  if (list.shown === key) return;
  list.shown = key;
  const focused = list.querySelector(":focus")?.value; // a keyboard's user keeps their place
  list.replaceChildren(...makeItems());
  list.querySelector(`[value="${focused}"]`)?.focus({ preventScroll: true });
}

function setUp(message) {
  ({ setting, history } = message);
  camera = new Camera(setting);
  for (const part of document.querySelectorAll("[data-simulated]")) part.hidden = !setting.is_simulated;
  for (const part of document.querySelectorAll("[data-led], #helm")) part.hidden = !setting.leaders.length;
  for (const slider of sliders.slice(0, 2)) slider.parentElement.hidden = setting.is_flat;
  element("key-pointing").hidden = !setting.pointing_axis;
  setText("caption", setting.caption);
}

const isSilent = () => performance.now() - heardAt > SILENCE;

/** Returns a sentence, or nothing while the page is live. */
function whyNotLive() {
  if (!ending && !isSilent()) {
    return picture?.stall && picture.under_stop ? `${picture.stall} ${picture.headline.text}.` : picture?.stall;
  }
  if (!ending && !picture) return "The run is still starting, or it has stalled.";
  const cause = ending ?? "The run does not answer. It has stalled, or the network has.";
  const advice = " Robots that are still moving can be stopped with consensus-ros stop.";
  return setting && !setting.is_simulated ? cause + advice : cause;
}

function showBanner() {
  const cause = whyNotLive();
  const isLive = Boolean(picture) && !cause;
  document.body.classList.toggle("dead", !isLive);
  document.title = cause ? "consensus_ros (not live)" : "consensus_ros";
  element("banner").className = isLive ? picture.headline.tone : "";
  setText("headline", cause ? "Not live" : (picture?.headline.text ?? "Connecting"));
  setText("status", cause || (picture?.status ?? ""));
  element("controls").disabled = !isLive;
  // Robots may still be moving while the picture stands, so the stop works for as long as it can.
  element("stop").disabled = Boolean(ending) || socket.readyState !== WebSocket.OPEN;
  element("stop").setAttribute("aria-pressed", isLive && picture.under_stop === setting.names.length);
}

function showControls() {
  const isStopped = picture.under_stop > 0;
  // Pause is never disabled, since the robots may be moving again before their reports say so.
  element("pause").setAttribute("aria-pressed", picture.paused === setting.names.length);
  element("resume").disabled = !picture.can_resume;
  if (!isStopped) unlockedAt = -Infinity;
  const isUnlocked = performance.now() < unlockedAt + UNLOCKED;
  element("end-stop").disabled = !isStopped || isUnlocked;
  element("move-again").disabled = !isUnlocked;
  element("kick").disabled = picked === null;
  for (const goal of goals) goal.setAttribute("aria-pressed", goal.value === picture.goal);
  if (document.activeElement !== element("loss")) element("loss").value = picture.loss ?? "";
  element("steer").disabled = picture.is_steering;
  element("let-go").disabled = !picture.is_steering;
  sliders.forEach((slider, axis) => {
    slider.disabled = !picture.is_steering;
    if (performance.now() > slidAt + HANDLING) slider.value = picture.sample?.sliders[axis] ?? 0;
    slider.nextElementSibling.value = slider.value;
  });
}

function showRobots() {
  const troubled = new Set(picture.troubled);
  const others = [...setting.names.keys()].filter((robot) => !troubled.has(robot));
  const listed = [...troubled, ...others].slice(0, MAX_LISTED);
  if (picked !== null && !listed.includes(picked)) listed.unshift(picked);
  const rows = listed.map((robot) => {
    const roles = [setting.leaders.includes(robot) && "leader", picture.anchors.includes(robot) && "anchor"];
    return { robot, ...picture.conditions[robot], roles: roles.filter(Boolean) };
  });
  const unlisted = setting.names.length - listed.length;
  setList("robots", [rows, picked], () => [
    ...rows.map(makeRow),
    ...(unlisted ? [make("li", {}, `and ${unlisted} more, which can be picked in the scene`)] : []),
  ]);
}

function makeRow({ robot, mode, cause, look, roles }) {
  const dot = make("i", { className: `dot ${look}` });
  const words = [make("b", {}, setting.names[robot]), ` ${[mode, ...roles].join(", ")}`, make("small", {}, cause)];
  const button = make("button", { value: robot }, dot, ...words);
  button.setAttribute("aria-pressed", robot === picked);
  return make("li", {}, button);
}

function showEvents(events) {
  const makeEvent = ([time, text]) => make("li", {}, make("time", {}, `${time.toFixed(1)} s`), " ", text);
  setList("events", events, () => [...events].reverse().map(makeEvent));
}

function showNotice(text) {
  setText("notice", text);
  element("notice").hidden = false;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (element("notice").hidden = true), NOTICE_SHOWN);
}

function draw() {
  if (!picture || document.hidden) return;
  places = drawScene(element("scene"), camera, setting, picture, picked);
  drawOverlay(element("overlay"), camera, setting, picture);
  drawPlot(element("plot"), errors, picture.sample?.time, history, setting.tolerance);
}

function show(message) {
  ({ picture, errors } = message);
  setText("aim", picture.aim);
  showControls();
  showRobots();
  draw();
}

function pick(robot) {
  picked = robot === picked ? null : robot;
  showRobots();
  showControls();
  draw();
  element("stage").scrollIntoView({ block: "nearest" });
}

function listenToTheRun() {
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.setting) setUp(message);
    if (message.picture) show(message);
    if (message.events) showEvents(message.events);
    if (message.notice) showNotice(message.notice);
    if (message.stop_pressed) unlockedAt = -Infinity;
    if (message.ended) ending = message.ended;
    if (message.setting || message.picture) {
      heardAt = performance.now();
      socket.send("next");
    }
    showBanner();
  };
  socket.onclose = () => {
    ending ??= "The connection to the run is lost. Reload the page to try again.";
    showBanner();
  };
  setInterval(showBanner, 100);
  document.onvisibilitychange = window.onresize = () => {
    showBanner();
    draw();
  };
}

function listenToTheControls() {
  for (const name of ["pause", "resume", "steer"]) element(name).onclick = () => send(name);
  element("stop").onclick = () => {
    send("stop");
    if (isSilent()) showNotice("The run does not answer, so the stop may not go out. Stop the robots in another way.");
    unlockedAt = -Infinity;
  };
  // Ending the stop takes two buttons. The browser's own dialog would freeze the page, and the stop's button with it.
  element("end-stop").onclick = () => (unlockedAt = performance.now());
  element("move-again").onclick = () => send("end the stop");
  element("kick").onclick = () => send("kick", picked);
  element("kick-all").onclick = () => send("kick", "all");
  for (const goal of goals) goal.onclick = () => send("goal", goal.value);
  element("loss").onkeydown = ({ key, target }) => {
    if (key === "Enter") send("loss", target.value);
    if (key === "Enter" || key === "Escape") target.blur();
  };
  element("let-go").onclick = () => send("let go");
  for (const slider of sliders) {
    slider.oninput = () => {
      slidAt = performance.now();
      send("reference", sliders.map((each) => Number(each.value)));
    };
  }
  element("robots").onclick = ({ target }) => {
    const row = target.closest("button");
    if (row) pick(Number(row.value));
  };
}

function listenToTheScene() {
  const scene = element("scene");
  let dragged = 0; // pixels since the button went down
  scene.onpointerdown = () => (dragged = 0);
  scene.onpointermove = ({ buttons, movementX, movementY }) => {
    if (!buttons || !camera) return;
    dragged += Math.hypot(movementX, movementY);
    camera.orbit(movementX, movementY);
    draw();
  };
  scene.onwheel = (event) => {
    event.preventDefault();
    camera?.zoomBy(Math.exp(-event.deltaY / 500));
    draw();
  };
  scene.onclick = ({ offsetX, offsetY }) => {
    const distances = places.map(([x, y]) => Math.hypot(x - offsetX, y - offsetY));
    const nearest = distances.reduce((best, distance, robot) => (distance < distances[best] ? robot : best), 0);
    if (dragged < 5 && distances[nearest] < REACH) pick(nearest);
  };
}

listenToTheRun();
listenToTheControls();
listenToTheScene();
