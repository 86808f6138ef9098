"use strict";
// The form. A value is sent on Enter or on leaving its field; until then the server's never overwrites it.
const form = (() => {
  const box = document.getElementById("targets"), fields = [...document.querySelectorAll("#form [name]")];
  const copyOf = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);
  const typing = new Set();  // the fields and targets that hold something unsent
  let leaving = false;

  function send(part) {
    if (!typing.has(part)) return;
    if (fields.includes(part)) server.post("/field", { key: part.name, text: part.value });
    else if (isDraft(part)) return;
    else server.post("/target", textOf(part));
    typing.delete(part);
  }

  function follow(part) {
    part.addEventListener("input", ({ target }) => {
      typing.add(part);
      if (target.matches("select")) send(part);
    });
    part.addEventListener("focusout", () => document.hasFocus() && !leaving && send(part));
    part.addEventListener("keydown", ({ key }) => key === "Enter" && send(part));
  }
  addEventListener("beforeunload", () => { leaving = true; setTimeout(() => { leaving = false; }, 1000); });

  const conditionsOf = (target) => [...target.querySelector(".conditions").children];
  const pairOf = (condition) => [...condition.children].map((field) => field.value);
  // A new target is no question until it has an amount, nor a condition until it has its column and its values.
  const isDraft = (target) => !target.dataset.isKnown && !(target.elements.at_least.value || target.elements.at_most.value);
  const textOf = (target) => ({
    ...Object.fromEntries([...target.querySelectorAll("[name]")].map((field) => [field.name, field.value])),
    key: Number(target.dataset.key),
    where: conditionsOf(target).map(pairOf).filter((pair) => pair.every(Boolean)),
  });

  function targetOf(key) {
    const others = [...box.children], known = others.find((target) => Number(target.dataset.key) === key);
    if (known) return known;
    const target = copyOf("target");
    target.dataset.key = key;
    target.querySelector("button").addEventListener("click", () => {
      typing.delete(target);
      document.getElementById("add-target").focus();
      target.remove();
      server.post("/target-removed", { key });
    });
    target.addEventListener("input", () => complete(target));
    follow(target);
    box.insertBefore(target, others.find((other) => Number(other.dataset.key) > key) ?? null);
    complete(target);
    return target;
  }

  function fill(target, text) {
    for (const field of target.querySelectorAll("[name]")) if (field.value !== text[field.name]) field.value = text[field.name];
    if (JSON.stringify(textOf(target).where) !== JSON.stringify(text.where)) {
      text.where.forEach((pair, k) => {
        pair.forEach((value, side) => { conditionsOf(target)[k].children[side].value = value; });
        complete(target);
      });
      for (const condition of conditionsOf(target).slice(text.where.length)) condition.remove();
    }
    complete(target);
  }

  // Gives its units, and leaves room for one more condition.
  function complete(target) {
    const unit = server.settings.units[target.elements.measure.value], last = conditionsOf(target).at(-1);
    for (const side of ["at_least", "at_most"]) target.elements[side].parentNode.querySelector("small").textContent = `${unit}, or %`;
    if (!last || pairOf(last).every(Boolean)) target.querySelector(".conditions").append(copyOf("condition"));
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
    const shown = view.targets.map((text, k) => {
      const target = targetOf(text.key);
      if (!typing.has(target)) fill(target, text);
      target.dataset.isKnown = true;
      target.querySelector("legend").textContent = `Target ${k + 1}`;  // as errors number them
      for (const place of target.querySelectorAll(".fault")) {
        mark(place, view.faults[[`targets[${k + 1}]`, place.dataset.of].filter(Boolean).join(".")]);
      }
      return target;
    });
    for (const target of [...box.children]) if (!shown.includes(target) && !typing.has(target)) target.remove();
  }

  fields.forEach(follow);
  document.getElementById("add-target").addEventListener("click", () => {
    const target = targetOf(Date.now());
    typing.add(target);
    target.elements.measure.focus();
  });

  // What is typed and not yet sent comes back after a reload, still unsent.
  const unsent = () => ({
    fields: fields.filter((field) => typing.has(field)).map((field) => [field.name, field.value]),
    targets: [...box.children].filter((target) => typing.has(target)).map(textOf),
  });

  function restore(texts) {
    for (const [name, value] of texts.fields) {
      const field = Object.assign(fields.find((each) => each.name === name), { value });
      typing.add(field);
      field.focus();
    }
    for (const text of texts.targets) {
      fill(targetOf(text.key), text);
      typing.add(targetOf(text.key));
    }
  }

  return { show, unsent, restore };
})();
