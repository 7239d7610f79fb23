// The timeline's view: its rows, its span of time, and the details under the pointer.

const MOST_HEIGHT = 660, LEAST_ROW_HEIGHT = 16, MOST_ROW_HEIGHT = 40;
const TICK_PIXELS = 100, HOVER_PIXELS = 4, MOST_DETAILS = 3, ZOOM_FACTOR = 3, MARGIN = 0.01;

// Returns a function that shows one line of the schedule.
async function startTimeline(root, data, clock, columns) {
  const part = (name) => root.querySelector(`[data-part=${name}]`);
  const layers = data.layers.map(readLayer), span = data.span / MICROSECONDS;
  const margin = MARGIN * span || 1, whole = [-margin, span + margin];
  // A chosen window or its set-up may reach beyond the horizon, and the view may follow it.
  const taken = layers.filter((layer) => layer.line || ["setup", "teardown"].includes(layer.kind));
  const earliest = Math.min(0, ...taken.map((layer) => layer.start[0]));
  const latest = Math.max(span, ...taken.map((layer) => layer.end.reduce((a, b) => Math.max(a, b))));
  const bounds = [earliest - margin, latest + margin];
  let rows = [], inView = [], rowHeight = MOST_ROW_HEIGHT, waiting = false;

  await Bokeh.embed.embed_item(data.plot, part("plot"));
  const model = (name) => Bokeh.documents[0].get_model_by_name(name);
  const { x_range: times, y_range: heights } = model("plot");
  const pixel = () => (times.end - times.start) / part("plot").clientWidth;
  const shortest = Math.min(1, span / 100 || 1);
  times.setv({ start: whole[0], end: whole[1], bounds, min_interval: shortest });

  function draw() {
    waiting = false;
    const { start, end } = times, scroller = part("scroller");
    const count = Math.min(rows.length, Math.floor(MOST_HEIGHT / rowHeight));
    const first = Math.min(Math.round(scroller.scrollTop / rowHeight), rows.length - count);
    inView = rows.slice(first, first + count);
    part("view").style.height = `${Math.max(count, 1) * rowHeight}px`;
    scroller.style.height = part("view").style.height;
    part("names").replaceChildren(...inView.map(({ name }) => Object.assign(element("div", name), { title: name })));
    heights.setv({ start: Math.max(count, 1), end: 0 });
    model("marks").data = rectangles(inView, layers, start, end, pixel());

    const ticks = clock.ticks(start, end, Math.max(3, part("plot").clientWidth / TICK_PIXELS));
    model("ticker").ticks = ticks.map(([time]) => time);
    part("axis").replaceChildren(...ticks.map(([time, text]) => {
      const label = element("span", text);
      label.style.left = `${(time - start) / pixel()}px`;
      return label;
    }));
    let reached = -1;
    for (const label of [...part("axis").children]) {
      const right = label.offsetLeft + label.offsetWidth;
      if (label.offsetLeft < reached || right > part("axis").clientWidth) label.remove();
      else reached = right;
    }
    const [from, to] = [start, end].map((time, n) => (time === whole[n] ? n * span : time));
    const which = rows.length ? `Rows ${first + 1} to ${first + count} of ${numberText(rows.length)}` : "No name matches";
    const when = [from, to].map((time) => clock.text(to - from > MINUTE ? Math.round(time) : time)).join(" to ");
    part("status").textContent = `${which}${count < rows.length ? " (scroll for more)" : ""} · ${when} ${clock.zone} · ${durationText(to - from)}`;
  }

  function redraw() {
    part("details").hidden = true;
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function chooseRows() {
    const role = part("role").value;
    rows = rowsOf(data.names, layers, role, part("filter").value);
    rowHeight = Math.max(LEAST_ROW_HEIGHT, Math.min(MOST_ROW_HEIGHT, Math.floor(MOST_HEIGHT / rows.length)));
    root.style.setProperty("--row", `${rowHeight}px`);
    part("rows").style.height = `${Math.max(rows.length, 1) * rowHeight}px`;
    part("scroller").scrollTop = 0;
    part("legend").replaceChildren(...layers.filter((layer) => layer.rows.includes(role)).reverse().map((layer) => {
      const entry = element("span", layer.label), key = element("i");
      key.style.cssText = `background: ${layer.colour}; height: ${1.2 * (layer.bottom - layer.top)}rem`;
      entry.prepend(key);
      return entry;
    }));
    redraw();
  }

  function show(middle, length) {
    length = Math.max(shortest, Math.min(length, bounds[1] - bounds[0]));
    const start = Math.max(bounds[0], Math.min(middle - length / 2, bounds[1] - length));
    times.setv({ start, end: start + length });
  }

  function describe({ layer, n }) {
    const length = layer.end[n] - layer.start[n], list = element("dl");
    const named = Object.entries(layer.names).filter(([, codes]) => codes[n] >= 0);
    const when = length ? { start: layer.start[n], end: layer.end[n] } : { time: layer.start[n] };
    const facts = layer.line
      ? columns.map((column) => [column.name, column.text(layer.line[n])])
      : [...named.map(([role, codes]) => [role, data.names[role][codes[n]]]), ...Object.entries(when).map(([name, time]) => [name, clock.text(time)])];
    list.append(element("dt", length ? `${layer.label}, ${durationText(length)}` : layer.label, "kind"));
    for (const [name, text] of facts) if (text) list.append(element("dt", name), element("dd", text));
    return list;
  }

  function hover({ clientX, clientY }) {
    const box = part("plot").getBoundingClientRect(), details = part("details");
    const y = (clientY - box.top) / rowHeight, row = inView[Math.floor(y)];
    const time = times.start + (clientX - box.left) * pixel();
    const hits = row ? marksAt(row, layers, time, y % 1, HOVER_PIXELS * pixel()) : [];
    details.hidden = !hits.length;
    if (details.hidden) return;
    const alike = hits.filter((hit) => hit.layer === hits[0].layer);
    details.replaceChildren(...alike.slice(0, MOST_DETAILS).map(describe));
    // A chosen contact may have many columns.
    while (details.children.length > 1 && details.offsetHeight > innerHeight / 2) details.lastChild.remove();
    const more = alike.length - details.children.length;
    if (more) details.append(element("p", `and ${numberText(more)} more here`));
    const beside = (at, size, room) => Math.max(0, at + 12 + size < room ? at + 12 : at - 12 - size);
    details.style.left = `${beside(clientX, details.offsetWidth, document.documentElement.clientWidth)}px`;
    details.style.top = `${beside(clientY, details.offsetHeight, innerHeight)}px`;
  }

  part("role").append(...Object.keys(data.names).map((role) => element("option", role)));
  part("role").value = data.role;
  part("role").onchange = part("filter").oninput = chooseRows;
  part("scroller").onscroll = redraw;
  for (const event of ["pointermove", "pointerdown"]) part("plot").addEventListener(event, hover, true);
  part("plot").onmouseleave = () => { part("details").hidden = true; };
  addEventListener("scroll", part("plot").onmouseleave);
  const moves = { earlier: [-0.5, 1], later: [0.5, 1], in: [0, 1 / ZOOM_FACTOR], out: [0, ZOOM_FACTOR] };
  for (const [name, [shift, factor]] of Object.entries(moves)) {
    part(name).onclick = () => {
      const length = times.end - times.start;
      show(times.start + (0.5 + shift) * length, factor * length);
    };
  }
  part("all").onclick = () => times.setv({ start: whole[0], end: whole[1] });
  for (const end of ["start", "end"]) times.properties[end].change.connect(redraw);
  new ResizeObserver(redraw).observe(part("plot"));
  chooseRows();
  draw();

  return (line) => {
    const layer = layers.findLast((each) => each.line?.includes(line)), n = layer.line.indexOf(line);
    const role = part("role").value, length = layer.end[n] - layer.start[n];
    part("filter").value = data.names[role][layer.names[role][n]];
    chooseRows();
    show(layer.start[n] + length / 2, Math.max(ZOOM_FACTOR * length, Math.min(HOUR, span / 10)));
    root.scrollIntoView({ block: "center" });
  };
}
