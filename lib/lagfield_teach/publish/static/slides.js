// Typeset the formulas, shrink each slide until it fits this machine's fonts, then start the show.
function fit(slide) {
  const body = slide.querySelector(".body");
  const overflows = () => body.scrollHeight > body.clientHeight || body.scrollWidth > body.clientWidth;
  // A slide without a figure starts larger, and so grows into any room that it has.
  let figure = 135, scale = body.querySelector("img") ? 100 : 118;
  slide.style.setProperty("--scale", scale / 100);
  while (overflows() && figure > 95) slide.style.setProperty("--figure", (figure -= 5) / 100);
  while (overflows() && scale > 10) slide.style.setProperty("--scale", (scale -= 3) / 100);
  slide.dataset.scale = scale / 100;
  const heading = slide.querySelector("header h2");
  for (let size = 31; heading?.scrollWidth > heading?.clientWidth && size > 10; size--) {
    heading.style.fontSize = `${size}px`;
  }
}

// A browser may end a line between a formula and the punctuation after it. Tie the two together.
function tie(formula) {
  const next = formula.nextSibling;
  const marks = next?.nodeType === Node.TEXT_NODE && next.data.match(/^[.,;:?)]+/);
  if (!marks) return;
  const pair = Object.assign(document.createElement("span"), { style: "white-space: nowrap" });
  next.deleteData(0, marks[0].length);
  formula.replaceWith(pair);
  pair.append(formula, marks[0]);
}

// A folded answer or proof keeps its room on the slide, so nothing moves when it is revealed. It is
// a step of its own, taken by a key or by a click on its label, unless the slide opens with it.
function unfold(details) {
  details.open = true;
  const label = details.querySelector("summary"), body = details.closest(".body");
  if (!label || !body) return; // the speaker's notes are simply open
  label.tabIndex = -1;
  label.addEventListener("click", (event) => event.preventDefault());
  if (details === body.firstElementChild) return;
  // One key press is enough for a step that holds nothing else.
  if (details.matches(".fragment > :only-child")) details.parentElement.replaceWith(details);
  const inside = Object.assign(document.createElement("div"), { className: "fragment" });
  inside.append(...[...details.childNodes].filter((node) => node !== label));
  details.append(inside);
  label.addEventListener("click", () => {
    const step = Number(inside.dataset.fragmentIndex);
    Reveal.navigateFragment(inside.matches(".visible") ? step - 1 : step);
    label.blur(); // the space bar stays with the slides
  });
}

// What `lagfield slides --check` reads: each slide's first cell, its size and its faults.
function report() {
  return [...document.querySelectorAll(".slides > section")].map((slide) => [
    slide.dataset.cell,
    Number(slide.dataset.scale),
    [...slide.querySelectorAll('svg [data-mjx-error], img:not([src^="data:"])')].map(
      (fault) => fault.dataset.mjxError ?? `the picture ${fault.getAttribute("src")} is not in the deck`,
    ),
  ]);
}

window.MathJax = {
  // Without noundefined, a misspelt command is an error that `lagfield slides --check` reports.
  tex: { inlineMath: [["$", "$"], ["\\(", "\\)"]], packages: { "[-]": ["noundefined", "noerrors"] } },
  options: { enableMenu: false },
  startup: {
    async pageReady() {
      document.querySelectorAll(".slides details").forEach(unfold);
      await MathJax.startup.defaultPageReady();
      await Promise.allSettled([...document.images].map((image) => image.decode()));
      // The speaker's window lacks the style that hides the copy made for screen readers.
      document.querySelectorAll(".notes mjx-assistive-mml").forEach((copy) => copy.remove());
      document.querySelectorAll("mjx-container:not([display])").forEach(tie);
      for (const slide of document.querySelectorAll(".slides > section")) {
        slide.style.display = "block";
        fit(slide);
        slide.style.display = "";
      }
      await Reveal.initialize({
        width: 1280, height: 720, margin: 0.01, maxScale: 4, center: false, controls: false,
        hash: true, hashOneBasedIndex: true, slideNumber: "c/t", transition: "none",
        scrollActivationWidth: null, pdfSeparateFragments: false, plugins: [RevealNotes],
      });
    },
  },
};
