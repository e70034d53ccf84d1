// Each form asks `lagfield present` for its picture: one request at a time, and the latest last.
for (const form of document.querySelectorAll("form[data-widget]")) {
  const image = form.parentElement.nextElementSibling;
  const fields = [...form.querySelectorAll("input, select")];
  const setting = () => [form.dataset.widget, ...fields.map((field) => field.value)].join("/");
  let drawing = null, updateHandles = null;

  function say(sentence) {
    form.querySelector("p").textContent = sentence;
    image.style.opacity = sentence ? 0.2 : 1;
  }

  async function catchUp() {
    try {
      for (let asked; asked !== setting(); ) {
        const reply = await (await fetch((asked = setting()))).json();
        if (reply.picture) image.src = `data:image/png;base64,${reply.picture}`;
        say(reply.sentence);
        updateHandles?.(reply.handles);
      }
    } catch {
      say("No answer. Start lagfield present again, and open the address that it prints.");
    }
    drawing = null;
  }

  const redraw = () => (drawing ??= catchUp());

  form.addEventListener("input", ({ target }) => {
    if (target.dataset.labels) {
      target.nextElementSibling.value = target.dataset.labels.split(" ")[target.value];
    }
    redraw();
  });
  for (const button of form.querySelectorAll("button")) {
    button.addEventListener("click", () => {
      button.previousElementSibling.value++;
      redraw();
    });
  }

  // After the mouse, give the keys back to the slides, so that a clicker goes on working.
  const release = () => setTimeout(() => document.activeElement.matches("select") || document.activeElement.blur());
  form.addEventListener("change", ({ target }) => target.blur());
  form.addEventListener("pointerup", release);

  if (form.dataset.handles) {
    const stage = document.createElement("div"), root = document.createElement("div");
    stage.className = "lagfield-stage";
    stage.style.cssText = "width: fit-content; margin: 0 auto";
    root.style.fontSize = "0.65em";
    image.style.margin = "0";
    image.replaceWith(stage);
    stage.append(image, root);
    root.addEventListener("pointerup", release);
    updateHandles = attachHandles(root, JSON.parse(form.dataset.handles), (moves) => {
      for (const field of fields.filter(({ dataset }) => Object.hasOwn(moves, dataset.points))) {
        field.value = moves[field.dataset.points].join();
      }
      return redraw();
    });
  }
  // The space bar on a button presses it, and should not also turn the slide.
  for (const button of form.closest("section").querySelectorAll("button")) {
    button.addEventListener("keydown", (event) => event.key === " " && event.stopPropagation());
  }
  form.querySelector("p").style.pointerEvents = "none";
}
