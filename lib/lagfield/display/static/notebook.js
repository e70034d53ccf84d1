// The anywidget that joins `attachHandles` to the kernel, which answers each request once drawn.
function render({ model, el }) {
  const answers = new Map();
  model.on("msg:custom", ({ request }) => answers.get(request)?.());

  function send(moves) {
    const request = Math.random();
    return new Promise((resolve) => {
      // If the connection drops for a while, the request or its answer may be lost.
      const again = setInterval(() => el.isConnected && model.send({ request, moves }), 10_000);
      answers.set(request, () => {
        clearInterval(again);
        answers.delete(request);
        resolve();
      });
      model.send({ request, moves });
    });
  }

  const update = attachHandles(el, model.get("state"), send);
  model.on("change:state", () => update(model.get("state")));
}

export default { render };
