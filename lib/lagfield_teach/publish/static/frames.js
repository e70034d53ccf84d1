// Make each widget's main control work, by swapping its still for frames that were drawn when the
// site was built. A frame is fetched when it is first wanted. frames.py writes the descriptions.
(() => {
  function element(tag, properties = {}, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  const percent = (share) => `${100 * share}%`;

  // Returns show(frame). One picture is fetched at a time, and then only the latest one wanted.
  function viewer(stage, image, folder) {
    const message = stage.appendChild(element("p", { className: "sentence", role: "status" }));
    let wanted, loading = false;
    function say(sentence) {
      message.textContent = sentence;
      stage.classList.toggle("impossible", Boolean(sentence));
    }
    return async function show(frame) {
      wanted = frame;
      if (frame.sentence) return say(frame.sentence);
      if (loading) return;
      loading = true;
      const next = element("img", { src: `${folder}/${frame.file}` });
      const arrived = await next.decode().then(() => true, () => false);
      loading = false;
      if (arrived) image.src = next.src;
      if (!wanted.sentence) say(arrived ? "" : "The picture for this setting could not be loaded.");
      if (wanted !== frame) show(wanted);
    };
  }

  // Each of the following returns the control for the row above the picture.
  function slider({ label, frames, start }, show) {
    const readout = element("output", {}, frames[start].text);
    const input = element("input", { type: "range", max: frames.length - 1, value: start });
    input.ariaLabel = label;
    input.ariaValueText = frames[start].text;
    input.addEventListener("input", () => {
      readout.value = input.ariaValueText = frames[input.value].text;
      show(frames[input.value]);
    });
    return element("label", {}, label, input, readout);
  }

  function menu({ label, frames, start }, show) {
    const select = element("select", {}, ...frames.map((frame) => new Option(frame.text)));
    select.selectedIndex = start;
    select.addEventListener("input", () => show(frames[select.selectedIndex]));
    return element("label", {}, label, select);
  }

  function tick({ label, frames, start }, show) {
    const box = element("input", { type: "checkbox", checked: start === 1 });
    box.addEventListener("input", () => show(frames[Number(box.checked)]));
    return element("label", {}, box, label);
  }

  function sample({ label, frames, start }, show) {
    const readout = element("output", {}, frames[start].text);
    const button = element("button", { type: "button" }, label);
    let now = start;
    button.addEventListener("click", () => {
      now = (now + 1) % frames.length;
      readout.value = frames[now].text;
      show(frames[now]);
    });
    return element("span", {}, button, readout);
  }

  // The frames of a point run through its grid row by row, from the bottom left.
  function point({ label, frames, start, columns, spot, panel }, show, stage) {
    const readout = element("output", {}, frames[start].text);
    const area = element("div", { className: "panel" });
    const ring = element("div", { className: "ring", tabIndex: 0, role: "application" });
    ring.ariaLabel = `${label}: move it with the arrow keys`;
    ["left", "top", "width", "height"].forEach((side, k) => (area.style[side] = percent(panel[k])));
    const place = ([x, y]) => Object.assign(ring.style, { left: percent(x), top: percent(y) });
    place(spot);
    stage.append(area, ring);

    let now = start;
    function moveTo(k) {
      if (k === now) return;
      now = k;
      place(frames[k].spot);
      readout.value = frames[k].text;
      show(frames[k]);
    }
    function follow(event) {
      const box = stage.getBoundingClientRect();
      const distances = frames.map(({ spot: [x, y] }) =>
        Math.hypot(box.left + x * box.width - event.clientX, box.top + y * box.height - event.clientY),
      );
      moveTo(distances.indexOf(Math.min(...distances)));
    }
    function grab(event) {
      if (event.button !== 0) return;
      event.preventDefault();
      ring.focus({ preventScroll: true });
      ring.setPointerCapture(event.pointerId);
    }
    ring.addEventListener("pointerdown", grab);
    ring.addEventListener("pointermove", (event) => {
      if (ring.hasPointerCapture(event.pointerId)) follow(event);
    });
    // A finger that lands beside the ring may be scrolling the page, so there only a tap counts.
    area.addEventListener("click", follow);
    area.addEventListener("pointerdown", (event) => {
      if (event.pointerType !== "mouse" || event.button !== 0) return;
      grab(event);
      follow(event);
    });
    ring.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] }[event.key];
      if (!step) return;
      event.preventDefault();
      const column = (now % columns) + step[0], k = now + step[0] + step[1] * columns;
      if (column >= 0 && column < columns && frames[k]) moveTo(k);
    });
    return element("span", {}, `${label}:`, readout);
  }

  function wake(caption) {
    const widget = JSON.parse(caption.dataset.frames);
    const image = [...caption.closest(".cell_output").querySelectorAll("img")].at(-1);
    const stage = element("div", { className: "stage" });
    stage.style.width = `${widget.width}px`;
    image.replaceWith(stage);
    stage.append(image);
    // On paper the caption names the still's setting, so the still is what gets printed.
    stage.after(Object.assign(image.cloneNode(), { className: "printed", alt: "" }));
    const build = { slider, menu, tick, sample, point, points: point }[widget.kind];
    const control = build(widget, viewer(stage, image, caption.dataset.folder), stage);
    stage.before(element("div", { className: "control" }, control));
    if (widget.note) caption.after(element("p", { className: "note" }, widget.note));
    caption.classList.add("printed");
  }

  document.addEventListener("DOMContentLoaded", () => {
    document.querySelectorAll("[data-frames]").forEach(wake);
  });
})();
