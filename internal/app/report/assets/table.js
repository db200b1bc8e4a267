// Tables that sort, filter, page and download. Only the rows that show are in the document.

// The units in which one column may mix its cells.
const unitSizes = new Map(Object.entries({ ms: 1e-3, min: 60, kB: 1e3, MB: 1e6, GB: 1e9, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 }));
const numberCell = /^[<>≤≥ ]*([-+]?[\d,]*\.?\d+(?:e[-+]?\d+)?) ?(\D*)$/;
const longCell = 40; // letters, beyond which a cell wraps
const absent = (cell) => cell === "" || cell === "-";

// sortKeys returns what each cell sorts by, or null for one that goes last. In text, "bus 9" comes before "bus 10".
function sortKeys(column) {
  const cells = list(column.cells);
  if (column.number) {
    const keys = cells.map((cell) => {
      const match = numberCell.exec(cell);
      return match ? match[1].replaceAll(",", "") * (unitSizes.get(match[2]) ?? 1) : /^\d/.test(cell) ? NaN : null; // NaN for such as a date
    });
    if (!keys.includes(NaN)) return keys;
  }
  return cells.map((cell) => (absent(cell) ? null : cell.toLowerCase().replace(/\d+/g, (run) => run.padStart(16, "0"))));
}

// csvCell writes a number plainly, and text so that no spreadsheet runs it, by the rule of table.Inert in Go.
function csvCell(cell, number) {
  if (number) cell = cell === "-" ? "" : cell.replace(/^[-+]?\d{1,3}(,\d{3})+/, (whole) => whole.replaceAll(",", ""));
  if (!/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(cell)) cell = cell.replace(/(^|[;\t\r\n])([\s"]*[=+\-@＝＋－＠])/g, "$1'$2");
  return /[",;]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

function download(name, columns, rows) {
  const lines = rows.map((row) => columns.map((column) => csvCell(list(column.cells)[row], column.number)).join(","));
  const header = columns.map((column) => csvCell(column.title)).join(",");
  // The byte order mark tells Excel that this is UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", [header, ...lines, ""].join("\r\n")], { type: "text/csv" }));
  html("a", { href, download: (name.toLowerCase().match(/[\p{L}\d]+/gu) ?? ["table"]).join("-").slice(0, 60) + ".csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function startTable(figure, spec) {
  const columns = spec.columns ?? [], places = list(spec.places), body = figure.querySelector("tbody");
  const title = figure.querySelector("figcaption").textContent || figure.closest("section").querySelector("h2").textContent;
  let order = indices(spec.count), shown = order; // the rows as sorted, and those of them that pass the filter
  const few = 10, narrow = matchMedia("(max-width: 800px)").matches;
  let first = 0, size = narrow && spec.count > spec.page ? few : spec.page, selected = "", texts;

  figure.classList.toggle("sentences", columns.length > 1 && list(columns.at(-1).cells).some((cell) => cell.length > longCell));
  const filter = html("input", { type: "search", placeholder: "Filter", "aria-label": "Filter " + title, oninput: applyFilter });
  const save = button("CSV", () => download(title, columns, shown), { title: "Download the rows that pass the filter" });
  figure.querySelector(".tools").append(html("span", { class: "controls" }, spec.count > 10 && filter, save));
  const status = html("span", { class: "note", role: "status" });
  const turns = [["«", "First", -Infinity], ["‹", "Previous", -1], ["›", "Next", 1], ["»", "Last", Infinity]].map(
    ([sign, name, pages]) => button(sign, () => show(first + pages * size), { "aria-label": name + " page" }));
  const sizes = html("select", { "aria-label": "Rows on a page", onchange: () => { size = Number(sizes.value); show(first); } },
    [few, spec.page, 100, 1000].map((count) => html("option", { value: count }, grouped(count) + " rows")));
  sizes.value = size;
  const pager = figure.appendChild(html("div", { class: "tools pager" }, status, spec.count > size && html("span", { class: "controls" }, sizes, turns)));

  const headings = [...figure.querySelectorAll("th")];
  headings.forEach((heading, c) => heading.replaceChildren(button(columns[c].title, () => sort(c), { "aria-label": "Sort by " + columns[c].title })));

  // sort goes from rising to falling, and then back to the order in which the rows came.
  function sort(c) {
    const next = { ascending: "descending", descending: null }[headings[c].ariaSort], direction = next === undefined ? "ascending" : next;
    headings.forEach((heading, k) => { heading.ariaSort = k === c ? direction : null; });
    order = indices(spec.count);
    if (direction) {
      const keys = (columns[c].keys ??= sortKeys(columns[c])), sign = direction === "ascending" ? 1 : -1;
      order.sort((a, b) => (keys[a] === keys[b] ? 0 : keys[a] === null ? 1 : keys[b] === null ? -1 : keys[a] < keys[b] ? -sign : sign));
    }
    applyFilter();
  }

  // applyFilter keeps the rows that hold what was typed, or if none does, those that hold each of its words.
  function applyFilter() {
    const plain = (text) => text.toLowerCase().replace(/(\d),(?=\d{3})/g, "$1"), phrase = plain(filter.value.trim()), words = phrase.split(/\s+/);
    shown = order;
    if (phrase) {
      texts ??= indices(spec.count).map((row) => plain([...columns.map((column) => list(column.cells)[row]), places[row]].join("\n")));
      shown = order.filter((row) => texts[row].includes(phrase));
      if (!shown.length) shown = order.filter((row) => words.every((word) => texts[row].includes(word)));
    }
    show(0);
  }

  function line(row) {
    const cells = columns.map((column, c) => {
      const text = list(column.cells)[row];
      const kind = column.number ? "number" : c === 0 && text.length > 24 ? "name" : text.length > longCell ? "long" : "";
      return html("td", { class: kind + (absent(text) ? " absent" : ""), "data-title": column.title }, text);
    });
    if (!places[row] || !maps.some((map) => map.has(places[row]))) return html("tr", {}, cells);
    const choose = () => select(places[row] === selected ? "" : places[row], figure);
    const toMap = (event) => { event.stopPropagation(); maps.find((map) => map.has(selected)).reveal(); };
    cells[0].append(button("", toMap, { class: "to-map", "aria-label": "Show on the map" }));
    const onkeydown = (event) => { if (event.key === "Enter" && event.target.matches("tr")) choose(); };
    return html("tr", { tabindex: 0, "data-place": places[row], onclick: choose, onkeydown }, cells);
  }

  function mark() {
    for (const row of body.rows) row.classList.toggle("selected", row.dataset.place === selected);
  }

  // show turns to the page that holds a position of shown.
  function show(position) {
    first = Math.floor(clamp(position, 0, Math.max(shown.length - 1, 0)) / size) * size;
    const end = Math.min(first + size, shown.length), of = shown.length < spec.count ? ` that match, of ${grouped(spec.count)}` : "";
    body.replaceChildren(...shown.slice(first, end).map(line));
    status.textContent = end ? `${grouped(first + 1)} to ${grouped(end)} of ${grouped(shown.length)}${of}` : "No row matches.";
    turns.forEach((turn, k) => { turn.disabled = k < 2 ? first === 0 : end === shown.length; });
    pager.hidden = spec.count <= spec.page && !of;
    mark();
  }

  followers.push((place, origin) => {
    selected = place;
    const position = place && origin !== figure ? shown.findIndex((row) => places[row] === place) : -1;
    if (position < 0) mark();
    else show(position);
  });
  tables.push({
    title,
    // rowsAt returns each row about a place, as pairs of a heading and a cell.
    rowsAt: (place) => indices(places.length).filter((row) => places[row] === place)
      .map((row) => columns.map((column) => [column.title, list(column.cells)[row]]).filter(([, cell]) => !absent(cell))),
    reveal() {
      filter.value = "";
      shown = order;
      show(shown.findIndex((row) => places[row] === selected));
      body.querySelector(".selected").focus();
    },
  });
  show(0);
}
