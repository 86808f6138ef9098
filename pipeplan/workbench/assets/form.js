"use strict";
// The form. A value is sent on Enter or on leaving its field; until then the server's never overwrites it.
const form = (() => {
  const box = document.getElementById("targets"), fields = [...document.querySelectorAll("#form [name]")];
  const copyOf = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);
  const typing = new Set();

  function sendField(field) {
    typing.delete(field);
    server.post("/field", { key: field.name, text: field.value });
  }

  function sendTargets() {
    typing.delete(box);
    server.post("/targets", { targets: targets() });
  }

  // A condition counts once it has both its column and its values.
  const targets = () => [...box.children].map((target) => ({
    ...Object.fromEntries([...target.querySelectorAll("[name]")].map((field) => [field.name, field.value])),
    origin: JSON.parse(target.dataset.origin),
    where: [...target.querySelector(".conditions").children]
      .map((condition) => [...condition.children].map((field) => field.value))
      .filter((pair) => pair.every(Boolean)),
  }));

  function addTarget({ origin = null, where = [], ...texts }) {
    const target = copyOf("target");
    target.dataset.origin = JSON.stringify(origin);
    for (const field of target.querySelectorAll("[name]")) field.value = texts[field.name] ?? field.value;
    for (const pair of where) addCondition(target, pair);
    target.querySelector("button").addEventListener("click", () => {
      target.remove();
      document.getElementById("add-target").focus();
      sendTargets();
    });
    box.append(target);
    label();
    return target;
  }

  function addCondition(target, pair) {
    const condition = copyOf("condition");
    pair.forEach((text, k) => { condition.children[k].value = text; });
    target.querySelector(".conditions").append(condition);
  }

  // Numbers the targets as errors do, gives their units, and leaves room for one more condition.
  function label() {
    [...box.children].forEach((target, k) => {
      target.querySelector("legend").textContent = `Target ${k + 1}`;
      for (const side of ["at_least", "at_most"]) {
        const unit = server.settings.units[target.elements.measure.value];
        target.elements[side].parentNode.querySelector("small").textContent = `${unit}, or %`;
      }
      const last = target.querySelector(".conditions").lastElementChild;
      if (!last || [...last.children].every((field) => field.value)) addCondition(target, []);
    });
  }

  function mark(place, text = "") {
    if (text && text !== place.textContent) place.closest("details").open = true;
    place.textContent = text;
    place.parentNode.querySelector(":scope > [name]")?.setAttribute("aria-invalid", Boolean(text));
  }

  function show(view) {
    for (const field of fields) {
      if (!typing.has(field) && field.value !== view.fields[field.name]) field.value = view.fields[field.name];
      mark(field.nextElementSibling, view.faults[field.name]);
    }
    const own = targets(), isShown = (target, k) => Object.keys(own[k]).every((key) => `${own[k][key]}` === `${target[key]}`);
    if (!typing.has(box) && !(own.length === view.targets.length && view.targets.every(isShown))) {
      box.replaceChildren();
      view.targets.forEach(addTarget);
    }
    label();
    [...box.children].forEach((target, k) => {
      for (const place of target.querySelectorAll(".fault")) {
        mark(place, view.faults[[`targets[${k + 1}]`, place.dataset.of].filter(Boolean).join(".")]);
      }
    });
  }

  for (const field of fields) {
    field.addEventListener("input", () => typing.add(field));
    field.addEventListener("change", () => sendField(field));
    // Text that is typed and taken back fires no change.
    field.addEventListener("blur", () => typing.has(field) && sendField(field));
  }
  box.addEventListener("input", () => typing.add(box));
  box.addEventListener("change", () => { label(); sendTargets(); });
  box.addEventListener("focusout", ({ target }) => typing.has(box) && target.value && sendTargets());
  document.getElementById("add-target").addEventListener("click", () => {
    typing.add(box);
    addTarget({}).elements.measure.focus();
  });

  // What is typed and not yet sent, for a reload.
  const unsent = () => ({
    fields: fields.filter((field) => typing.has(field)).map((field) => [field.name, field.value]),
    targets: typing.has(box) ? targets() : null,
  });

  function restore(text) {
    for (const [key, value] of text.fields) server.post("/field", { key, text: value });
    if (text.targets) server.post("/targets", { targets: text.targets });
  }

  return { show, unsent, restore };
})();
