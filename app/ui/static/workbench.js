// Every page works without this script. It saves clicks and reloads.
"use strict";

const TYPING_MS = 150;
const POLL_MS = 700;
const statusLine = document.getElementById("status");

function say(text, isBusy = false) {
  statusLine.textContent = text;
  statusLine.classList.toggle("busy", isBusy && text !== "");
}

// Fetches a page, and takes from it the parts marked data-swap. Any other answer, such as an error, is opened whole.
let loading = null;

async function swapIn(address, { quietly = false } = {}) {
  loading?.abort();
  const { signal } = (loading = new AbortController());
  const parts = [...document.querySelectorAll("[data-swap]")];
  for (const part of parts) part.ariaBusy = quietly ? null : "true";
  const response = await fetch(address, { signal, redirect: "manual" });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = parts.map((part) => page.getElementById(part.id));
  if (!response.ok || fresh.includes(null)) {
    location.replace(address);
    return false;
  }
  const focused = document.activeElement;
  parts.forEach((part, index) => part.isEqualNode(fresh[index]) || part.replaceWith(fresh[index]));
  if (!focused.isConnected) (document.getElementById(focused.id) ?? fresh.at(-1)).focus({ preventScroll: true });
  history.replaceState(null, "", address);
  if (!quietly) say(document.querySelector("[data-announce]")?.textContent ?? "");
  return true;
}

function show(address) {
  return swapIn(address).catch((error) => error.name === "AbortError" || location.assign(address));
}

function showFiltered(form) {
  const filled = [...new FormData(form)].filter(([, value]) => value !== "");
  show(`${form.action}?${new URLSearchParams(filled)}`);
}

async function poll() {
  const goesOn = await swapIn(location.href, { quietly: true }).catch(() => true);
  if (goesOn) setTimeout(poll, POLL_MS);
}

function addRow(body) {
  const row = body.lastElementChild.cloneNode(true);
  for (const input of row.querySelectorAll("input")) {
    input.value = "";
    input.ariaLabel = input.ariaLabel.replace(/\d+$/, body.rows.length + 1);
  }
  body.append(row);
  row.querySelector("input").focus();
}

let typing;

document.addEventListener("input", ({ target }) => {
  if (!target.form?.matches("[data-live]")) return;
  clearTimeout(typing);
  typing = setTimeout(showFiltered, target.type === "search" ? TYPING_MS : 0, target.form);
});

document.addEventListener("change", ({ target }) => {
  if (target.type === "file" && target.files.length) target.form.requestSubmit();
  if (target.form?.matches("[data-reading]") && target.matches("[name=answer], [name=as_of]")) {
    target.toggleAttribute("data-changed", target.value !== (target.defaultValue ?? ""));
    target.form.toggleAttribute("data-changed", target.form.querySelector(":not(.question) > [data-changed]") !== null);
  }
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.matches("[data-live]")) {
    event.preventDefault();
    showFiltered(form);
  } else if (form.ariaBusy) {
    event.preventDefault(); // a second press would store a second run
  } else if (form.matches("[data-busy]")) {
    form.ariaBusy = "true";
    say(form.dataset.busy, true);
  }
});

document.addEventListener("click", async (event) => {
  const adder = event.target.closest("[data-adds-row]");
  if (adder) addRow(adder.closest("fieldset").querySelector("tbody"));

  const link = event.target.closest("a[data-live]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  await show(link.href);
  if (link.dataset.live === "top") {
    document.getElementById("filters").scrollIntoView();
    document.querySelector("[data-swap] tbody a")?.focus({ preventScroll: true });
  }
});

// `/` goes to the search, and the arrow keys from there down a list.
document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const search = document.querySelector("input[type=search]");
  const links = [...document.querySelectorAll(".flush tbody th a")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[key];
  let next = null;
  if (key === "/" && !target.matches("input, select, textarea")) next = search;
  if (step && (target === search || links.includes(target))) next = links[links.indexOf(target) + step];
  if (key === "Escape") rest();
  if (next) {
    event.preventDefault();
    next.focus();
  }
});

for (const zone of document.querySelectorAll(".drop")) {
  for (const type of ["dragenter", "dragleave", "drop"]) {
    zone.addEventListener(type, () => zone.classList.toggle("over", type === "dragenter"));
  }
}

// After Back, or Escape, a form that was sent can be sent again.
function rest() {
  for (const form of document.forms) form.ariaBusy = null;
  for (const form of document.querySelectorAll("form.files")) form.reset();
  say("");
}

addEventListener("pageshow", ({ persisted }) => persisted && rest());

if (document.querySelector("[data-polled]")) setTimeout(poll, POLL_MS);
