// A click on a heading sorts its table by that column, and a second click reverses the order.
for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const number = (cell) => Number(cell.dataset.number.replace("inf", "Infinity"));
    const compare = (a, b) =>
      a.dataset.number === undefined
        ? a.textContent.localeCompare(b.textContent, "en", { numeric: true })
        : number(a) - number(b) || 0;
    const place = heading.cellIndex;
    body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[place], b.cells[place])));
  });
}
