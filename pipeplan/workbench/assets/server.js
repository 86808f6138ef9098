"use strict";
// Calls to the server, which holds the question and the answers. It fires "changed" after each change.
const server = (() => {
  const server = Object.assign(new EventTarget(), { get, post, tell, pending: 0, sent: 0 });
  server.settings = JSON.parse(document.getElementById("settings").textContent);
  server.GONE = "The workbench does not answer. If it was ended, run pipeplan serve again.";
  let queue = Promise.resolve();

  function tell(text) {
    Object.assign(document.getElementById("trouble"), { textContent: text, hidden: !text });
  }

  async function get(address, options) {
    const response = await fetch(address, options).catch(() => { throw new Error(server.GONE); });
    if (!response.ok) throw new Error(await response.text());
    return response;
  }

  // One at a time, so that they arrive in order. It gives the reply, or nothing if the change was refused.
  function post(address, body = {}) {
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
    server.pending++;
    server.sent++;
    document.body.dataset.busy = true;
    queue = queue.then(async () => {
      try {
        tell("");
        return await (await get(address, options)).json();
      } catch (error) {
        tell(error.message);
      } finally {
        server.pending--;
        server.dispatchEvent(new Event("changed"));
      }
    });
    return queue;
  }

  history.replaceState(null, "", "/");  // the token is in a cookie now, and need not be on a projector
  return server;
})();
