// Each form asks `lagfield present` for its picture: one request at a time, and the latest last.
for (const form of document.querySelectorAll("form[data-widget]")) {
  const image = form.parentElement.nextElementSibling;
  const fields = [...form.querySelectorAll("input, select")];
  const setting = () => [form.dataset.widget, ...fields.map((field) => field.value)].join("/");
  let busy = false;

  function say(sentence) {
    form.querySelector("p").textContent = sentence;
    image.style.opacity = sentence ? 0.2 : 1;
  }

  form.addEventListener("input", async ({ target }) => {
    if (target.dataset.labels) {
      target.nextElementSibling.value = target.dataset.labels.split(" ")[target.value];
    }
    if (busy) return;
    busy = true;
    try {
      for (let asked; asked !== setting(); ) {
        const reply = await (await fetch((asked = setting()))).json();
        image.src = `data:image/png;base64,${reply.picture}`;
        say(reply.sentence);
      }
    } catch {
      say("No answer. Start lagfield present again, and open the address that it prints.");
    }
    busy = false;
  });
  // Give the keys back to the slides, so that a clicker goes on working.
  form.addEventListener("change", ({ target }) => target.blur());
  form.addEventListener("pointerup", ({ target }) => target.type === "range" && target.blur());
}
