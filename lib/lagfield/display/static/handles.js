// The handles of lf.Point and lf.Points, laid over a picture, in a notebook or on a slide.
//
// `root` is an empty element that follows the picture, in a parent that is as wide as the picture.
// `state` is what `handle_state` gives in Python. `send({name: positions})` asks for a new picture,
// and returns a promise that is kept once it is there. The result takes each later state.
function attachHandles(root, state, send) {
  const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1] };
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const percent = (share) => `${100 * share}%`;
  let unsent = {}, waiting = false, dragging = false;

  function element(parent, tag, className, text = "") {
    const made = Object.assign(document.createElement(tag), { className, textContent: text });
    return parent.appendChild(made);
  }

  // One request at a time. Positions that are passed meanwhile are dropped, except the latest.
  async function flush() {
    if (waiting) return;
    waiting = true;
    while (Object.keys(unsent).length) {
      const moves = unsent, slow = setTimeout(() => layer.classList.add("lagfield-slow"), 1000);
      unsent = {};
      await send(moves);
      clearTimeout(slow);
      layer.classList.remove("lagfield-slow");
    }
    waiting = false;
  }

  // A value's share of the way along an axis, and the value that a handle takes at such a share.
  function shareOf(value, { limits: [start, end], log }) {
    if (log) return Math.log(Math.max(value, Number.MIN_VALUE) / start) / Math.log(end / start);
    return (value - start) / (end - start);
  }

  function valueAt(share, { limits: [start, end], log, step }) {
    const low = Math.min(start, end), high = Math.max(start, end);
    let value = log ? start * (end / start) ** share : start + share * (end - start);
    if (step) {
      const first = Math.ceil(low / step - 1e-9), last = Math.floor(high / step + 1e-9);
      value = step * clamp(Math.round(value / step), first, last);
    }
    return clamp(Number(value.toPrecision(14)), low, high);
  }

  // As many decimals as the step has, or else as a hundredth of the axis needs.
  function written(value, { limits: [start, end], log, step }) {
    const decimals = -Math.floor(Math.log10((log ? value : Math.abs(end - start)) / 100));
    const rounded = step ? value.toPrecision(12) : value.toFixed(clamp(decimals, 0, 20));
    return String(Number(rounded)).replace("-", "−");
  }

  // The handles, buttons and instruction of one control. Returns what takes its next description.
  function makeControl(control) {
    const single = control.fewest === 1 && control.most === 1;
    const resizable = control.fewest < control.most;
    const area = element(layer, "div", "lagfield-area"), bar = element(root, "div", "lagfield-bar");
    const readout = element(bar, "span", "lagfield-readout"), handles = [];
    const adder = resizable && element(bar, "button", "", "Add a point");
    const remover = resizable && element(bar, "button", "", "Remove a point");
    element(bar, "span", "lagfield-instruction", resizable
      ? "Drag a point, click to add, double-click to remove. Keys: Tab, arrows, +, Delete."
      : `Drag ${single ? "the" : "a"} point, or Tab to it and use the arrow keys.`);
    let rows = control.rows, current = 0, addedAt = -Infinity;
    // Where two controls share a panel, a click between the points goes to the later control.
    area.classList.toggle("lagfield-adds", resizable);
    area.classList.toggle("lagfield-jumps", single);

    function show() {
      const [left, top, width, height] = control.box.map(percent);
      Object.assign(area.style, { left, top, width, height });
      while (handles.length > rows.length) handles.pop().remove();
      while (handles.length < rows.length) handles.push(makeHandle(handles.length));
      current = clamp(current, 0, Math.max(rows.length - 1, 0));
      const texts = rows.map((row) => `(${row.map((v, a) => written(v, control.axes[a])).join(", ")})`);
      handles.forEach((handle, k) => {
        const [across, up] = rows[k].map((v, a) => clamp(shareOf(v, control.axes[a]), 0, 1));
        const name = single ? control.label : `${control.label}, point ${k + 1} of ${rows.length}`;
        Object.assign(handle.style, { left: percent(across), top: percent(1 - up) });
        handle.classList.toggle("lagfield-current", resizable && k === current);
        handle.setAttribute("aria-label", name);
        handle.setAttribute("aria-valuenow", Math.round(100 * (control.axes[0].free ? across : up)));
        handle.setAttribute("aria-valuetext", texts[k]);
      });
      const count = `${rows.length} point${rows.length === 1 ? "" : "s"}`;
      readout.textContent = single ? `${control.label} = ${texts[0]}` : `${control.label}: ${count}`;
      if (!resizable) return;
      adder.setAttribute("aria-disabled", rows.length >= control.most);
      remover.setAttribute("aria-disabled", rows.length <= control.fewest);
    }

    function change(next) {
      if (JSON.stringify(next) === JSON.stringify(rows)) return;
      rows = unsent[control.name] = next;
      show();
      flush();
    }

    function sharesAt({ clientX, clientY }) {
      const box = area.getBoundingClientRect();
      return [(clientX - box.left) / box.width, (box.bottom - clientY) / box.height];
    }

    function moveTo(k, shares) {
      const row = control.axes.map((axis, a) => (axis.free ? valueAt(shares[a], axis) : rows[k][a]));
      change(rows.with(k, row));
    }

    // Move along axis `a` by so many steps, or hundredths of the axis, to the right or upwards.
    function nudge(k, a, steps) {
      const axis = control.axes[a], old = rows[k][a];
      if (!axis.free) return;
      const stepped = old + steps * axis.step * Math.sign(axis.limits[1] - axis.limits[0]);
      const share = axis.step ? shareOf(stepped, axis) : shareOf(old, axis) + steps / 100;
      change(rows.with(k, rows[k].with(a, valueAt(share, axis))));
    }

    function add(shares) {
      if (rows.length >= control.most) return false;
      current = rows.length;
      change([...rows, control.axes.map((axis, a) => axis.shared ?? valueAt(shares[a], axis))]);
      return true;
    }

    // Without a pointer, a new point goes where there is most room.
    function addInGap() {
      const eighths = [4, 3, 5, 2, 6, 1, 7].map((k) => k / 8);
      const spots = eighths.flatMap((across) => eighths.map((up) => [across, up]));
      const gap = (spot, row) => Math.hypot(
        ...control.axes.map((axis, a) => (axis.free ? spot[a] - shareOf(row[a], axis) : 0)),
      );
      const room = (spot) => Math.min(...rows.map((row) => gap(spot, row)));
      return add(spots.reduce((best, spot) => (room(spot) > room(best) ? spot : best)));
    }

    function remove(k) {
      if (rows.length <= control.fewest) return false;
      change(rows.filter((_, j) => j !== k));
      return true;
    }

    // Follow the pointer, at the distance from the point at which it took hold.
    function drag(k, event, offset) {
      const handle = handles[k];
      let started = false;
      event.preventDefault();
      event.stopPropagation();
      handle.focus({ preventScroll: true });
      handle.setPointerCapture(event.pointerId);
      dragging = true;
      handle.onpointermove = (moved) => {
        started ||= moved.clientX !== event.clientX || moved.clientY !== event.clientY;
        if (started) moveTo(k, sharesAt(moved).map((share, a) => share + offset[a]));
      };
      handle.onlostpointercapture = () => {
        handle.onpointermove = null;
        dragging = false;
      };
    }

    function makeHandle(k) {
      const handle = element(area, "div", "lagfield-handle");
      handle.tabIndex = 0;
      handle.setAttribute("role", "slider");
      handle.setAttribute("aria-roledescription", "movable point");
      handle.onfocus = () => {
        current = k;
        show();
      };
      handle.onpointerdown = (event) => {
        if (event.button) return;
        const centre = control.axes.map((axis, a) => clamp(shareOf(rows[k][a], axis), 0, 1));
        drag(k, event, sharesAt(event).map((share, a) => centre[a] - share));
      };
      handle.ondblclick = (event) => {
        // A double click on an empty place adds a point, and should not also remove it.
        if (event.timeStamp - addedAt > 700) remove(k);
      };
      handle.onkeydown = (event) => {
        if (event.ctrlKey || event.metaKey || event.altKey) return;
        const [a, direction] = ARROWS[event.key] ?? [];
        if (direction) nudge(k, a, direction * (event.shiftKey ? 10 : 1));
        else if (["+", "=", "Insert"].includes(event.key)) addInGap() && handles[current].focus();
        else if (["Delete", "Backspace"].includes(event.key)) remove(k) && (handles[current] ?? adder).focus();
        else if (event.key === "Escape") handle.blur();
        else return;
        event.preventDefault();
        event.stopPropagation();
      };
      return handle;
    }

    // A press on the panel brings the one point there, or adds a point. Returns whether it did.
    function place(event) {
      if (single) moveTo(0, sharesAt(event));
      else if (add(sharesAt(event))) addedAt = event.timeStamp;
      else return false;
      return true;
    }

    area.onpointerdown = (event) => {
      if (event.target !== area || event.button) return;
      // A finger may be about to scroll the page, and the browser then cancels the touch.
      if (event.pointerType === "touch") area.onpointerup = place;
      else if (place(event)) drag(current, event, [0, 0]);
    };
    area.addEventListener("pointerdown", () => (area.onpointerup = null), { capture: true });
    if (resizable) {
      adder.onclick = addInGap;
      remover.onclick = () => remove(current);
      for (const button of [adder, remover]) {
        button.type = "button";
        button.setAttribute("aria-label", `${button.textContent}: ${control.label}`);
      }
    }
    show();
    return (next) => {
      control = next;
      // While the reader is ahead of the picture, the positions in a reply are out of date.
      if (!dragging && !waiting) rows = next.rows;
      show();
    };
  }

  // JupyterLab and reveal.js would otherwise take these keys and swipes for their own.
  Object.assign(root.dataset, { lmSuppressShortcuts: "true", preventSwipe: "true" });
  // Ctrl-S and its like must still reach JupyterLab, which reads the attribute after this listener.
  root.addEventListener("keydown", ({ ctrlKey, metaKey }) => {
    root.toggleAttribute("data-lm-suppress-shortcuts", !ctrlKey && !metaKey);
  });
  root.classList.add("lagfield-handles");
  const layer = element(root, "div", "lagfield-layer");
  layer.style.aspectRatio = state.size.join(" / ");
  const updates = state.controls.map(makeControl);
  return (next) => next.controls.forEach((control, k) => updates[k](control));
}
