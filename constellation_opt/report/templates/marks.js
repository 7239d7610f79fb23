// The timeline's marks: which of them a row has, and which rectangles stand for them.

// `top` and `bottom` are shares of a row's height, so that kinds differ in more than colour.
const KINDS = {
  window: { label: "window", colour: "#c5cbd1", top: 0.12, bottom: 0.8 },
  unchosen: { label: "not chosen", colour: "#9aa1a8", top: 0.62, bottom: 0.8 },
  outage: { label: "outage", colour: "#cc79a799", top: 0, bottom: 1 },
  gap: { label: "gap", colour: "#f0c9ab", top: 0.85, bottom: 0.91 },
  longest: { label: "longest gap", colour: "#d55e00", top: 0.8, bottom: 0.96 },
  setup: { label: "set-up", colour: "#e69f00", top: 0.32, bottom: 0.5 },
  teardown: { label: "teardown", colour: "#8a5d00", top: 0.32, bottom: 0.5 },
  chosen: { label: "chosen", colour: "#0072b2", top: 0.2, bottom: 0.62 },
  array: { label: "in an array", colour: "#56b4e9", top: 0.2, bottom: 0.62 },
  image: { label: "image", colour: "#0072b2", top: 0.2, bottom: 0.62 },
  downlink: { label: "downlink", colour: "#009e73", top: 0.04, bottom: 0.62 },
};
const LEAST_MARK_PIXELS = 1.5;

function readLayer(layer) {
  const start = runningSum(layer.start, MICROSECONDS);
  const end = start.map((time, n) => time + layer.length[n] / MICROSECONDS);
  return { ...layer, ...KINDS[layer.kind], start, end, line: layer.line && runningSum(layer.line) };
}

// For each role, which names the filter means: those that it spells in full, or else those that contain it.
function matchingNames(names, filter) {
  const words = [filter, ...filter.split(";")].map((word) => word.trim().toLowerCase()).filter(Boolean);
  const every = new Set(Object.values(names).flat().map((name) => name.toLowerCase()));
  const wanted = every.has(words[0]) ? [words[0]] : words;
  const fits = (name) => !words.length || wanted.some((word) => (every.has(word) ? name === word : name.includes(word)));
  return Object.fromEntries(Object.entries(names).map(([role, own]) => [role, own.map((name) => fits(name.toLowerCase()))]));
}

// A row has a name, and for each layer the numbers of its marks in order of start.
function rowsOf(names, layers, role, filter) {
  const matches = matchingNames(names, filter);
  const rows = names[role].map((name) => ({ name, marks: layers.map(() => []) }));
  const kept = matches[role].slice();
  layers.forEach((layer, place) => {
    if (!layer.rows.includes(role)) return;
    const own = Object.entries(layer.names);
    layer.names[role].forEach((row, n) => {
      if (row < 0) return;
      const named = own.some(([other, codes]) => matches[other][codes[n]]);
      // An outage of the row as a whole holds whatever the filter names.
      const general = layer.kind === "outage" && own.every(([other, codes]) => other === role || codes[n] < 0);
      if (named || general) rows[row].marks[place].push(n);
      kept[row] ||= named;
    });
  });
  return rows.filter((_, row) => kept[row]);
}

// Marks that touch on the screen become one rectangle, so the work of drawing has a limit.
function rectangles(rows, layers, from, to, pixel) {
  const shapes = { left: [], right: [], top: [], bottom: [], colour: [] }, least = LEAST_MARK_PIXELS * pixel;
  layers.forEach((layer, place) => rows.forEach((row, y) => {
    let reached = -Infinity;
    for (const n of row.marks[place]) {
      if (layer.start[n] > to) break;
      if (layer.end[n] < from) continue;
      const pad = Math.max(0, least - (layer.end[n] - layer.start[n])) / 2;
      const left = Math.max(layer.start[n] - pad, from), right = Math.min(layer.end[n] + pad, to);
      // A mark that is wide enough leaves a seam, which tells it from the next.
      const seam = right - left > 4 * least ? pixel : 0;
      if (left > reached) {
        shapes.left.push(left);
        shapes.right.push(right);
        shapes.top.push(y + layer.top);
        shapes.bottom.push(y + layer.bottom);
        shapes.colour.push(layer.colour);
      }
      reached = shapes.right[shapes.right.length - 1] = Math.max(reached, right - seam);
    }
  }));
  return shapes;
}

// The marks within `reach` of a time: first those at the pointer's height, then the front and the nearest.
function marksAt(row, layers, time, height, reach) {
  const hits = layers.flatMap((layer, place) => row.marks[place]
    .map((n) => ({ layer, n, place, away: Math.max(layer.start[n] - time, time - layer.end[n], 0) }))
    .filter((hit) => hit.away <= reach));
  const off = ({ layer }) => Number(height < layer.top || height > layer.bottom);
  return hits.sort((a, b) => off(a) - off(b) || b.place - a.place || a.away - b.away);
}
