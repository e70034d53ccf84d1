// A browser may end a line between a formula and the punctuation after it. Tie the two together.
document.addEventListener("DOMContentLoaded", () => {
  for (const formula of document.querySelectorAll("span.math")) {
    const next = formula.nextSibling;
    const marks = next?.nodeType === Node.TEXT_NODE && next.data.match(/^[.,;:?)]+/);
    if (!marks) continue;
    next.deleteData(0, marks[0].length);
    formula.append(marks[0]);
    formula.style.whiteSpace = "nowrap";
  }
});
