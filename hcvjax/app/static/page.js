// This script reports what the user does, and shows what the server sends. It decides nothing.
import { drawCharts } from "./charts.js";
import { patchChildren } from "./patch.js";

const SLIDER_PAUSE_MS = 60;
const ONE_MOVE_MS = 1500; // Moves of one slider within this time make one step of the history.
const MOST_FILES = 3;

// The server keeps this tab's upload under this key, so that it outlasts a reload.
const key = (sessionStorage.hcvjax ??= crypto.randomUUID());
const socket = new WebSocket(`ws://${location.host}/websocket/?tab=${key}`);
const main = document.querySelector("main");
const unsent = new Set(); // The user has changed these controls, and the server does not know yet.
let latest = { number: 0 };
let replacesHistory = true;
let sliderTimer;
let pressed; // While a button is held down nothing may move it, or its click would be lost.

function send(action, name = "", text = "") {
  const now = performance.now();
  const goesOn = action === "type" && name === latest.name && latest.isMove && now - latest.at < ONE_MOVE_MS;
  replacesHistory = action === "open" || goesOn;
  latest = { number: latest.number + 1, name, at: now };
  main.ariaBusy = true;
  socket.send(JSON.stringify({ number: latest.number, action, name, text }));
}

function sendValue(control) {
  unsent.delete(control);
  const isSwitch = control.type === "checkbox";
  send("type", control.dataset.name, isSwitch ? String(Number(control.checked)) : control.value);
  latest.isMove = control.type === "range";
}

async function upload(chooser) {
  const files = [...chooser.files];
  const post = (file, slot) => fetch(`files/${slot}?tab=${key}`, { method: "POST", body: file });
  const sent = await Promise.allSettled(files.slice(0, MOST_FILES).map(post));
  const allArrived = sent.every((x) => x.value?.ok);
  send("upload", allArrived ? "" : "refused", files.map((x) => x.name).join("\n"));
  chooser.value = "";
}

function save({ name, base64 }) {
  const bytes = Uint8Array.from(atob(base64), (x) => x.charCodeAt(0));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([bytes]));
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}

// Each control gets the value that the server used, unless the user is changing it.
function showValues() {
  for (const control of document.querySelectorAll("[data-name]")) {
    if (unsent.has(control)) continue;
    if (control.type === "checkbox") control.checked = control.defaultChecked;
    else if (control.type === "select-one") control.value = control.querySelector("[selected]")?.value;
    else if (control.value !== control.defaultValue) control.value = control.defaultValue;
  }
}

function show({ seen, address, parts }) {
  if (pressed) {
    pressed.waiting = { seen, address, parts: { ...pressed.waiting?.parts, ...parts } };
    return;
  }
  const focused = document.activeElement;
  for (const [id, html] of Object.entries(parts)) {
    const fresh = document.createElement("template");
    fresh.innerHTML = html;
    patchChildren(document.getElementById(id), fresh.content);
  }
  if (focused !== document.activeElement) focused.focus({ preventScroll: true });
  if (seen === latest.number) {
    main.ariaBusy = false;
    const isSliding = document.activeElement.type === "range" && unsent.has(document.activeElement);
    if (!isSliding) showValues();
    if (address !== location.search) history[replacesHistory ? "replaceState" : "pushState"](null, "", address);
  }
  // The figures are shown first, as the charts take longer.
  requestAnimationFrame(() => setTimeout(drawCharts));
}

socket.onopen = () => send("open", "", location.search);
socket.onmessage = ({ data }) => {
  const message = JSON.parse(data);
  if (message.download) save(message.download);
  else show(message);
};
socket.onclose = () => {
  document.getElementById("stopped").hidden = false;
  main.inert = true;
  for (const status of document.querySelectorAll(".status")) status.textContent = "Stopped.";
};
addEventListener("popstate", () => send("open", "", location.search));
// A page that comes back from the browser's cache has lost its connection.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

addEventListener("input", ({ target }) => {
  if (!target.dataset.name) return;
  unsent.add(target);
  if (target.type !== "range") return;
  document.getElementById(target.dataset.name).value = target.value;
  clearTimeout(sliderTimer);
  sliderTimer = setTimeout(() => sendValue(target), SLIDER_PAUSE_MS);
});
addEventListener("change", ({ target }) => {
  if (target.type === "file") upload(target);
  else if (unsent.has(target)) {
    clearTimeout(sliderTimer);
    sendValue(target);
  }
});
addEventListener("focusout", ({ target }) => target.type === "text" && unsent.delete(target));
addEventListener("pointerdown", ({ target, button }) => {
  if (button === 0 && target.closest("button, summary, label")) pressed ??= {};
});
for (const end of ["pointerup", "pointercancel", "blur"]) {
  addEventListener(end, () => {
    setTimeout(() => {
      const waiting = pressed?.waiting;
      pressed = undefined;
      if (waiting) show(waiting);
    });
  });
}
const pin = () => send("pin", "", document.getElementById("pin_name").value);
addEventListener("keydown", ({ target, key, isComposing }) => target.id === "pin_name" && key === "Enter" && !isComposing && pin());
addEventListener("click", ({ target }) => {
  const button = target.closest("button[data-action]");
  if (button?.dataset.action === "pin") pin();
  else if (button) send(button.dataset.action, button.dataset.for, button.value);
});
