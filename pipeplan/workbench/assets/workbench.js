"use strict";
// Keeps the page in step with the server, and has the buttons that act on a whole answer.
const workbench = (() => {
  const BUSY = 150, IDLE = 1000;  // milliseconds between looks
  const get = (id) => document.getElementById(id);
  const drawn = {};
  let view = { planKey: "", answer: null }, isStale = true, wake = () => {};

  // The server escapes all text in these parts.
  function draw(id, html) {
    if (drawn[id] === html) return;
    const hadFocus = get(id).contains(document.activeElement);
    get(id).innerHTML = drawn[id] = html;
    if (hadFocus) (get(id).querySelector(":checked") ?? Object.assign(get(id), { tabIndex: -1 })).focus({ preventScroll: true });
  }

  function show(next) {
    view = next;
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
      if (server.pending || sent !== server.sent) isStale = true;  // it would put back what was just changed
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
      if (!pause || !isStale || server.pending) await new Promise((resolve) => setTimeout(wake = resolve, pause ?? IDLE));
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

  async function download(button) {
    get("taken").textContent = `Writing: ${button.textContent.toLowerCase()}…`;
    try {
      const response = await server.get(`/download/${view.answer}/${button.dataset.download}`);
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

  addEventListener("click", ({ target }) => {
    const { undo, recall, forget } = target.dataset ?? {};
    if (undo) server.post("/undo", { change: undo });
    if (recall) server.post("/recall", { answer: Number(recall) });
    if (forget) server.post("/forget", { answer: Number(forget) });
    if (target.dataset?.download) download(target);
    if (target.id === "stop" || target.id === "again") server.post(`/${target.id}`);
    if (target.id === "save") server.post("/save", { answer: view.answer });
  });
  get("kept").addEventListener("change", ({ target }) => server.post("/compare", { answer: Number(target.value) }));
  get("keep-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    if (await server.post("/keep", { answer: view.answer, name: get("keep-name").value })) get("keep-name").value = "";
  });
  get("show-firm").addEventListener("change", () => {
    get("work").scrollIntoView();
    refresh();
  });
  server.addEventListener("changed", refresh);
  follow();
  return { view: () => view };
})();
