// The table of every chosen contact, a page at a time.

const LINES_A_PAGE = 50;

function readColumn({ name, type, cells, words }, clock) {
  if (type === "text") return { name, type, keys: cells, text: (line) => words[cells[line]] };
  if (type === "time") {
    const keys = runningSum(cells, MICROSECONDS);
    return { name, type, keys, text: (line) => clock.text(keys[line]) };
  }
  const show = (cell) => (cell && Math.abs(cell) < 1e-4 ? cell.toPrecision(3) : numberText(cell));
  const keys = cells.map((cell) => cell ?? -Number.MAX_VALUE);
  return { name, type, keys, text: (line) => (cells[line] === null ? "" : show(cells[line])) };
}

function startSchedule(root, columns, showInTimeline) {
  const part = (name) => root.querySelector(`[data-part=${name}]`);
  const head = part("head").insertRow();
  const every = Array.from(columns[0].keys, (_, line) => line);
  const look = (column) => (column.type === "text" ? "" : "number");
  let sorted = every, found = every, first = 0, searched = null;

  function draw() {
    const lines = found.slice(first, first + LINES_A_PAGE);
    part("body").replaceChildren(...lines.map((line) => {
      const row = element("tr"), button = element("button", "Show");
      button.title = "Show in the timeline";
      button.onclick = () => showInTimeline(line);
      row.append(...columns.map((column) => element("td", column.text(line), look(column))));
      row.appendChild(element("td")).append(button);
      return row;
    }));
    const among = found.length < every.length ? ` that match, of ${numberText(every.length)}` : "";
    part("count").textContent = lines.length
      ? `Rows ${numberText(first + 1)} to ${numberText(first + lines.length)} of ${numberText(found.length)}${among}`
      : "No row matches";
    part("previous").disabled = first === 0;
    part("next").disabled = first + LINES_A_PAGE >= found.length;
  }

  function search() {
    const words = part("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    // Made at the first search, so that the page opens without it.
    if (words.length) searched ??= every.map((line) => columns.map((c) => c.text(line)).join("\n").toLowerCase());
    found = sorted.filter((line) => words.every((word) => searched[line].includes(word)));
    first = 0;
    draw();
  }

  function sortBy({ keys }, heading) {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of head.children) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    sorted = every.slice().sort((a, b) => sign * (keys[a] - keys[b]));
    search();
  }

  for (const column of columns) {
    const heading = head.appendChild(element("th", "", look(column)));
    heading.appendChild(element("button", column.name)).onclick = () => sortBy(column, heading);
  }
  head.append(element("th"));
  part("search").oninput = search;
  part("previous").onclick = () => { first -= LINES_A_PAGE; draw(); };
  part("next").onclick = () => { first += LINES_A_PAGE; draw(); };
  draw();
}
