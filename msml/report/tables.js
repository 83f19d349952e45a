// Sort a long table by a click on a header, and filter its rows by words. The page reads well without this.

const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });
// Text sorts by the number that it begins with: "12.6 to 13.3", "above 99", "45%", "3.2 × 10⁻⁷".
const NUMBER = /^(?:above |below |over |under )?([+-]?\d+(?:\.\d+)?)(?: × 10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+))?(?:$|[\s%])/;

function keyOf(cell) {
  if (cell.dataset.sort) return Number(cell.dataset.sort);
  const text = cell.textContent.trim();
  if (text === "" || text === "–") return null;
  const match = NUMBER.exec(text);
  if (!match) return text;
  const power = (match[2] || "0").normalize("NFKC").replace("−", "-");
  return Number(`${match[1]}e${power}`);
}

// Numbers come before text, and empty cells last, in either direction.
function compare(a, b, direction) {
  const rank = (key) => (key === null ? 2 : typeof key === "number" ? 0 : 1);
  if (rank(a) !== rank(b) || a === null) return rank(a) - rank(b);
  return direction * (typeof a === "number" ? a - b : collator.compare(a, b));
}

function makeSortable(table) {
  const headers = [...table.tHead.rows[0].cells];
  const body = table.tBodies[0];
  headers.forEach((header, column) => {
    const button = document.createElement("button");
    button.append(...header.childNodes);
    header.append(button);
    header.addEventListener("click", () => {
      const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headers.forEach((each) => each.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", direction === 1 ? "ascending" : "descending");
      const keyed = [...body.rows].map((row) => ({ row, key: keyOf(row.cells[column]) }));
      keyed.sort((a, b) => compare(a.key, b.key, direction));
      body.append(...keyed.map((each) => each.row));
    });
  });
}

function addFilter(table) {
  const rows = [...table.tBodies[0].rows];
  const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
  const box = Object.assign(document.createElement("input"), { type: "search", placeholder: "Filter the rows" });
  box.setAttribute("aria-label", box.placeholder);
  const count = Object.assign(document.createElement("span"), { className: "quiet" });
  const update = () => {
    const words = box.value.toLowerCase().split(/\s+/);
    rows.forEach((row, at) => (row.hidden = !words.every((word) => texts[at].includes(word))));
    count.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  };
  box.addEventListener("input", update);
  update();
  const bar = Object.assign(document.createElement("div"), { className: "filter" });
  bar.append(box, count);
  table.parentElement.before(bar);
}

for (const table of document.querySelectorAll("table.sortable")) {
  makeSortable(table);
  addFilter(table);
}
