"use strict";
// Keeps the page in step with the server, and has the buttons that act on a whole answer.
const workbench = (() => {
  const BUSY = 150, IDLE = 1000;  // milliseconds between looks
  const get = (id) => document.getElementById(id);
  const drawn = {};
  let view = { planKey: "", answer: null }, isStale = true, isPressed = false, wake = () => {};

  // The server escapes all text in these parts.
  function draw(id, html) {
    if (drawn[id] === html) return;
    const hadFocus = get(id).contains(document.activeElement);
    get(id).innerHTML = drawn[id] = html;
    if (hadFocus) (get(id).querySelector(":checked") ?? Object.assign(get(id), { tabIndex: -1 })).focus({ preventScroll: true });
  }

  function show(next) {
    view = { ...next, sent: server.sent };
    if (view.answer && view.pipes !== server.settings.pipes) return location.reload();
    form.show(view);
    for (const [id, html] of Object.entries(view.parts)) draw(id, html);
    if (view.plan) work.load(view.plan);
    if (view.answer) place.restore();
    get("brief").textContent = get("verdict").firstElementChild?.textContent ?? "";
    for (const id of ["verdict", "brief"]) get(id).classList.toggle("outdated", !view.isCurrent);
    Object.assign(document.body.dataset, { busy: view.isBusy, revision: view.revision });
    get("firm-work").hidden = !view.parts.outlook;
    get("show-firm").parentNode.hidden = !view.hasOutlook;
    for (const button of document.querySelectorAll(".of-answer")) button.disabled = !view.answer;
    get("over-time").classList.toggle("outdated", charts.of !== view.answer);
    setTimeout(drawCharts, BUSY);  // by when it is known whether the new lists pushed them out of view
  }

  async function look() {
    let status = isStale ? null : await (await server.get("/status")).json();
    if (status?.revision !== view.revision || isStale) {
      const sent = server.sent, query = new URLSearchParams({ drawn: view.planKey, ...(get("show-firm").checked && { firm: "" }) });
      isStale = false;
      status = await (await server.get(`/view?${query}`)).json();
      // Not if it would put back what was just changed, or take a button from under the pointer.
      if (server.pending || sent !== server.sent || isPressed) isStale = true;
      else show(status);
    }
    get("status").textContent = status.text;
    get("stop").hidden = !status.text;
    if (get("trouble").textContent === server.GONE) server.tell("");
    return status.isBusy ? BUSY : IDLE;
  }

  function refresh() {
    isStale = true;
    wake();
  }

  async function follow() {
    for (;;) {
      const pause = await look().catch((error) => server.tell(error.message));
      if (!pause || !isStale || server.pending || isPressed) await new Promise((resolve) => setTimeout(wake = resolve, pause ?? IDLE));
    }
  }

  const charts = { inView: false, of: null, isLoading: false };
  async function drawCharts() {
    const { answer } = view;
    if (!charts.inView || charts.isLoading || charts.of === answer || view.isBusy) return;
    charts.isLoading = true;
    const html = await server.get(`/over-time/${answer}`).then((response) => response.text(), () => "");
    Object.assign(charts, { of: answer, isLoading: false });
    draw("over-time", html);
    get("over-time").classList.toggle("outdated", answer !== view.answer);
    drawCharts();
  }

  function watch(id, then) {
    new IntersectionObserver((entries) => then(entries.at(-1).isIntersecting), { rootMargin: "-90px 0px 0px" }).observe(get(id));
  }
  watch("over-time", (inView) => { charts.inView = inView; drawCharts(); });
  watch("verdict", (inView) => { get("brief").hidden = inView; });  // the answer follows the user down the page

  // Acts on the answer to what is asked at this click, which may be a value typed just before it.
  async function withAnswer(act) {
    const pause = () => new Promise((resolve) => setTimeout(resolve, BUSY));
    while (view.sent !== server.sent) await pause();
    const { asked } = view.parts;
    while (view.isAwaited && view.parts.asked === asked) {
      get("taken").textContent = "Waiting for the answer…";
      await pause();
    }
    get("taken").textContent = "";
    if (view.parts.asked !== asked) return server.tell("The question changed first, so nothing was kept or saved.");
    const { answer, isCurrent } = view;
    await act(answer);
    if (!isCurrent) get("taken").append(" What is asked has no plan, so this is of the last answer.");
  }

  async function download(button, answer) {
    get("taken").textContent = `Writing: ${button.textContent.toLowerCase()}…`;
    try {
      const response = await server.get(`/download/${answer}/${button.dataset.download}`);
      const name = decodeURIComponent(response.headers.get("Suggested-Name"));
      const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(await response.blob()), download: name });
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
      get("taken").textContent = `Downloaded ${name}.`;
    } catch (error) {
      get("taken").textContent = "";
      server.tell(error.message);
    }
  }

  async function keep(answer, name) {
    if (await server.post("/keep", { answer, name })) get("keep-name").value = "";
  }

  get("question").addEventListener("pointerdown", ({ target }) => { isPressed = Boolean(target.closest("button")); });
  for (const end of ["pointerup", "pointercancel"]) {
    addEventListener(end, () => isPressed && setTimeout(() => { isPressed = false; wake(); }));
  }
  addEventListener("click", ({ target }) => {
    const { undo, recall, forget } = target.dataset ?? {};
    if (undo) server.post("/undo", { change: undo });
    if (recall) server.post("/recall", { answer: Number(recall) });
    if (forget) server.post("/forget", { answer: Number(forget) });
    if (target.dataset?.download) withAnswer((answer) => download(target, answer));
    if (target.id === "stop" || target.id === "again") server.post(`/${target.id}`);
    if (target.id === "save") withAnswer((answer) => server.post("/save", { answer }));
  });
  get("kept").addEventListener("change", ({ target }) => server.post("/compare", { answer: Number(target.value) }));
  get("keep-form").addEventListener("submit", (event) => {
    event.preventDefault();
    withAnswer((answer) => keep(answer, get("keep-name").value));
  });
  get("show-firm").addEventListener("change", () => {
    get("work").scrollIntoView();
    refresh();
  });
  server.addEventListener("changed", refresh);
  follow();
  return { view: () => view };
})();
