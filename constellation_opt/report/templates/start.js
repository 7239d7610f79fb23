// Unpacks the data, and puts the interactive parts in the place of the still ones.

(async () => {
  const bytes = atob(document.getElementById("data").textContent), packed = new Uint8Array(bytes.length);
  for (let n = 0; n < bytes.length; n++) packed[n] = bytes.charCodeAt(n);
  const data = await new Response(new Response(packed).body.pipeThrough(new DecompressionStream("gzip"))).json();
  const clock = data.clock ? dateClock(data.clock) : numberClock(data.origin);
  const columns = data.columns.map((column) => readColumn(column, clock));
  const [timeline, schedule] = ["timeline", "schedule"].map((name) => document.querySelector(`#${name} .live`));

  document.body.classList.add("interactive");
  const showInTimeline = await startTimeline(timeline, data, clock, columns);
  if (schedule) startSchedule(schedule, columns, showInTimeline);
  // Two frames later, the marks are on the screen.
  requestAnimationFrame(() => requestAnimationFrame(() => { document.body.dataset.ready = performance.now(); }));
})().catch((error) => {
  document.body.classList.remove("interactive");
  throw error;
});
