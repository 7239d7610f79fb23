"use strict";
// Times and numbers as text. A time is in seconds after the horizon's start.

const MINUTE = 60, HOUR = 3600, DAY = 86400, MICROSECONDS = 1e6;
const numberText = new Intl.NumberFormat("en-US", { maximumFractionDigits: 6 }).format;

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function runningSum(steps, unit = 1) {
  let sum = 0;
  return Float64Array.from(steps, (step) => (sum += step) / unit);
}

function durationText(seconds) {
  if (seconds < MINUTE) return `${Number(seconds.toPrecision(3))} s`;
  const whole = Math.round(seconds);
  const parts = [[whole / DAY, "d"], [(whole % DAY) / HOUR, "h"], [(whole % HOUR) / MINUTE, "min"], [whole % MINUTE, "s"]];
  return parts.filter(([n]) => n >= 1).map(([n, unit]) => `${Math.floor(n)} ${unit}`).join(" ");
}

function tickStep(least) {
  const steps = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, ...[1, 2, 3, 6, 12, 24].map((n) => n * HOUR)];
  if (least > 0.5 && least <= DAY) return steps.find((step) => step >= least);
  const unit = least > DAY ? DAY : 1, power = unit * 10 ** Math.floor(Math.log10(least / unit));
  return power * [1, 2, 5, 10].find((n) => n * power >= least);
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.max(0, Math.floor(to / step) - first + 1) }, (_, n) => (first + n) * step);
}

// A clock has `text` for a time, and `ticks`, which gives pairs of a time and its label.
function numberClock(origin) {
  return {
    zone: "",
    text: (time) => `${numberText(origin + time)} s`,
    ticks(from, to, most) {
      const least = (to - from) / most, power = 10 ** Math.floor(Math.log10(least));
      const step = power * [1, 2, 5, 10].find((n) => n * power >= least);
      return multiples(step, origin + from, origin + to).map((at) => [at - origin, `${numberText(at + 0)} s`]);
    },
  };
}

function dateClock({ zone, unix, offsets }) {
  const iso = (local) => new Date(Math.round(local * 1000)).toISOString();
  const offsetText = (offset) => ` ${offset < 0 ? "-" : "+"}${iso(Math.abs(offset)).slice(11, 16)}`;
  // Where the clocks change, an hour may come twice.
  const suffixes = offsets.map(([, offset]) => (offsets.length > 1 ? offsetText(offset) : ""));
  return {
    zone,
    text(time) {
      const n = Math.max(0, offsets.findLastIndex(([since]) => since <= time));
      const text = iso(unix + time + offsets[n][1]);
      return `${text.slice(0, 10)} ${text.slice(11, 19)}${suffixes[n]}`;
    },
    ticks(from, to, most) {
      const step = tickStep((to - from) / most);
      const label = (local) => (local % DAY ? iso(local).slice(11, step < 1 ? 23 : step < MINUTE ? 19 : 16) : iso(local).slice(0, 10));
      return offsets.flatMap(([since, offset], n) => {
        const shift = unix + offset, until = offsets[n + 1]?.[0] ?? Infinity;
        return multiples(step, (n ? Math.max(from, since) : from) + shift, Math.min(to, until) + shift)
          .filter((local) => local - shift < until)
          .map((local) => [local - shift, label(local)]);
      });
    },
  };
}
