// Only a page of rows is ever in the document, so search and sort stay quick. Cells are set as text.
const { columns, charted } = JSON.parse(document.getElementById("data").textContent);
const table = document.getElementById("items");
const search = document.getElementById("search");
const more = document.getElementById("more");
const texts = columns.filter((column) => column.kind === "text");
const order = columns[0].values.map((_, row) => row);
const haystack = order.map((row) => texts.map((column) => column.values[row]).join(" ").toLowerCase());
const collator = new Intl.Collator(undefined, { numeric: true });
const PAGE = 25;
let shown = PAGE;

function written(value, kind) {
  if (value === null || kind === "text") return value ?? "";
  if (kind === "percent") return (100 * value).toFixed(1) + "%";
  return value.toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 100 ? 2 : 0 });
}

function draw() {
  const query = search.value.trim().toLowerCase();
  const rows = order.filter((row) => haystack[row].includes(query));
  const body = table.tBodies[0];
  body.replaceChildren();
  for (const row of rows.slice(0, shown)) {
    const line = body.insertRow();
    for (const column of columns) {
      let cell = line.insertCell();
      cell.className = column.kind;
      const chart = column === columns[0] ? charted.indexOf(column.values[row]) : -1;
      if (chart >= 0) {
        cell = cell.appendChild(document.createElement("a"));
        cell.href = "#chart-" + chart;
        cell.onclick = () => { document.getElementById("chart-" + chart).open = true; };
      }
      cell.textContent = written(column.values[row], column.kind);
    }
  }
  document.getElementById("count").textContent =
    Math.min(shown, rows.length).toLocaleString("en") + " of " + rows.length.toLocaleString("en") + " rows.";
  more.hidden = shown >= rows.length;
}

function sortBy(column, heading) {
  const ascending = heading.getAttribute("aria-sort") !== "ascending";
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  const compare = column.kind === "text" ? collator.compare : (a, b) => a - b;
  order.sort((first, second) => {
    const [a, b] = [column.values[first], column.values[second]];
    if (a === null || b === null) return (a === null) - (b === null);
    return ascending ? compare(a, b) : compare(b, a);
  });
  draw();
}

for (const column of columns) {
  const heading = table.tHead.rows[0].appendChild(document.createElement("th"));
  heading.className = column.kind;
  heading.scope = "col";
  heading.appendChild(document.createElement("button")).textContent = column.name;
  heading.onclick = () => sortBy(column, heading);
}
search.oninput = () => { shown = PAGE; draw(); };
more.onclick = () => { shown += 8 * PAGE; draw(); };
draw();
