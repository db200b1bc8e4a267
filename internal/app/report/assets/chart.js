// Charts, drawn in the pixels of the screen so that their text keeps its size at any width.

const seriesColours = 12; // in the style sheet

// readSeries returns a series with its arrays. If its values hold for a while, x has one more entry than y.
function readSeries(spec) {
  const y = list(spec.y), held = spec.style === "steps" || spec.style === "stack";
  let x = spec.x ? list(spec.x) : indices(y.length + held).map((i) => i + 1);
  if (held && x.length === y.length) x = [...x, spec.style === "stack" ? 2 * x.at(-1) - (x.at(-2) ?? x.at(-1) - 1) : x.at(-1)];
  const colour = spec.style === "guide" ? "var(--guide)" : `var(--c${((spec.colour - 1) % seriesColours) + 1})`;
  return { ...spec, x, y, top: y, held, colour, labels: list(spec.labels || spec.places), places: list(spec.places) };
}

// stack sets the base and the top of each stacked series.
function stack(series) {
  const above = [], below = [];
  for (const s of series.filter((s) => s.style === "stack")) {
    s.base = s.y.map((value, i) => (value < 0 ? below : above)[i] ?? 0);
    s.top = s.y.map((value, i) => ((value < 0 ? below : above)[i] = s.base[i] + value));
  }
}

// The tracers return the path of a series, given its points as [left, top, right, bottom] in pixels, or null for a gap.
// Each draws only what can be told apart, and keeps the extremes.
function traceDots(points) {
  const taken = new Set();
  let path = "";
  for (const point of points) {
    const cell = point && Math.round(point[0] / 2) * 4096 + Math.round(point[1] / 2);
    if (point && !taken.has(cell)) path += `M${pixel(point[0])} ${pixel(point[1])}h0`;
    taken.add(cell);
  }
  return path;
}

// columns merges the points that follow each other within one pixel's width.
function* columns(points) {
  let run = null;
  for (const point of points) {
    if (run && (!point || Math.floor(point[2]) !== Math.floor(run.left))) {
      yield run;
      run = null;
    }
    if (!point) {
      yield null;
      continue;
    }
    const [left, top, right, bottom] = point;
    run ??= { left, first: top, low: top, high: top };
    run.right = right;
    run.last = top;
    run.low = Math.min(run.low, top, bottom);
    run.high = Math.max(run.high, top, bottom);
  }
  if (run) yield run;
}

function traceLine(points) {
  let path = "", pen = "M";
  for (const run of columns(points)) {
    if (run) path += `${pen}${pixel(run.left)} ${pixel(run.first)}V${pixel(run.low)}V${pixel(run.high)}V${pixel(run.last)}H${pixel(run.right)}`;
    pen = run ? "L" : "M";
  }
  return path;
}

function traceStack(points) {
  let path = "";
  for (const run of columns(points)) {
    if (run && run.low < run.high) path += `M${pixel(run.left)} ${pixel(run.low)}H${pixel(run.right)}V${pixel(run.high)}H${pixel(run.left)}z`;
  }
  return path;
}

function startChart(figure, spec) {
  const all = spec.series.map(readSeries), across = new Axis(spec.x), up = new Axis(spec.y);
  const drawable = (s, i) => across.holds(s.x[i]) && up.holds(s.top[i]);
  const stacked = all.some((s) => s.style === "stack"), margin = stacked ? 0 : 0.02;
  const over = all.filter((s) => s.style === "line" || s.style === "steps");
  if (stacked && over.length === 1) over[0].colour = "var(--ink)"; // which shows against any fill
  if (!across.span((include) => all.forEach((s) => s.x.forEach((x, i) => drawable(s, Math.min(i, s.y.length - 1)) && include(x))), margin)) {
    figure.append(html("p", { class: "note" }, "Nothing to plot."));
    return;
  }
  const canvas = svg("svg", { role: "img", "aria-label": figure.querySelector("figcaption").textContent });
  const frame = html("div", { class: "frame" }, canvas), tip = tooltip(frame), marks = svg("g", { class: "marks" });
  const longest = all.reduce((most, s) => Math.max(most, s.y.length), 0);
  const port = new Viewport(frame, Math.max(longest / 4, 4), { draw, point, leave, tap, key });
  let series = all, pointed = null; // the series that are not hidden, and the [series, index] that the tooltip is about

  const entries = all.filter((s) => s.name && s.y.some((y) => y !== null)).map((s) => button([html("i", { style: "background:" + s.colour }), s.name], (event) => {
    event.currentTarget.ariaPressed = s.hidden ?? false;
    s.hidden = !s.hidden;
    series = all.filter((s) => !s.hidden);
    draw();
  }, { "aria-pressed": true }));
  if (longest > 30) figure.querySelector(".tools").append(html("span", { class: "controls" }, port.buttons()));
  figure.append(html("div", { class: "legend" }, entries), frame);

  const screenX = (value) => port.screenX(across.share(value));
  const screenY = (value) => port.box.top + (1 - up.share(value)) * port.box.height;
  const inView = (s, i) => across.share(s.x[i + s.held]) >= port.x - 1e-9 && across.share(s.x[i]) <= port.x + 1 / port.zoom + 1e-9;

  function* points(s) {
    const joined = s.style === "line" || s.style === "guide";
    for (let i = 0; i < s.y.length; i++) {
      const shows = drawable(s, i) && (joined || inView(s, i)), top = shows && screenY(s.top[i]);
      yield shows ? [screenX(s.x[i]), top, screenX(s.x[i + s.held] ?? s.x[i]), s.base && up.holds(s.base[i]) ? screenY(s.base[i]) : top] : null;
    }
  }

  function plot(s) {
    const path = ({ dots: traceDots, stack: traceStack }[s.style] ?? traceLine)(points(s));
    const width = s.style === "dots" ? `;stroke-width:${pixel(clamp(60 / Math.sqrt(s.y.length / port.zoom), 2.6, 7))}` : "";
    return svg("path", { class: s.style, d: path, style: `color:${s.colour}${width}` });
  }

  function draw() {
    const width = frame.clientWidth, height = frame.clientHeight, box = port.box;
    stack(series);
    up.span((include) => series.forEach((s) => s.top.forEach((top, i) => {
      if (!drawable(s, i) || !inView(s, i)) return;
      include(top);
      include(s.base?.[i]);
    })), 0.04);
    Object.assign(box, { top: 8, height: height - (across.label ? 50 : 32) });
    const levels = up.ticks(0, 1, box.height, true), bottom = box.top + box.height;
    box.left = (up.label ? 26 : 8) + letterWidth * Math.max(...levels.map(([, label]) => label.length), 1);
    box.width = Math.max(width - box.left - 8, 1);
    const stops = across.ticks(port.x, port.x + 1 / port.zoom, box.width, false);
    const text = (x, y, anchor, words, more) => svg("text", { x: pixel(x), y: pixel(y), "text-anchor": anchor, ...more }, words);
    const fits = (x, label) => Math.min(x, width - x) >= (1.1 * letterWidth * label.length) / 2; // digits are wider than most letters
    const grid = levels.map(([value]) => `M${box.left} ${pixel(screenY(value))}h${box.width}`).join("") +
      stops.map(([value]) => `M${pixel(screenX(value))} ${box.top}V${bottom + 4}`).join("");
    canvas.replaceChildren(
      svg("path", { class: "grid", d: grid }),
      ...levels.map(([value, label]) => text(box.left - 6, screenY(value) + 4, "end", label)),
      ...stops.filter(([value, label]) => fits(screenX(value), label)).map(([value, label]) => text(screenX(value), bottom + 18, "middle", label, { class: "stop" })),
      text(box.left + box.width / 2, height - 5, "middle", across.label),
      text(-box.top - box.height / 2, 12, "middle", up.label, { transform: "rotate(-90)" }),
      svg("g", { style: `clip-path:path("M${box.left} 0h${box.width}V${bottom + 4}H${box.left}z") view-box` }, series.map(plot)),
      marks);
    if (pointed) describe(...pointed);
  }

  // point describes the dot nearest to a pixel, or in a chart without dots, the values at its x.
  function point(x, y) {
    const dots = series.filter((s) => s.style === "dots");
    let best = null, least = Infinity;
    for (const s of dots.length ? dots : series.filter((s) => s.style !== "guide")) {
      for (let i = 0; i < s.y.length; i++) {
        if (!drawable(s, i) || !inView(s, i)) continue;
        const aside = Math.max(screenX(s.x[i]) - x, x - screenX(s.x[i + s.held]), 0), top = screenY(s.top[i]);
        const above = Math.abs(y - clamp(y, ...[top, s.base ? screenY(s.base[i]) : top].sort((a, b) => a - b)));
        const distance = dots.length ? Math.hypot(aside, above) : aside + above / 1000;
        if (distance < least) [best, least] = [[s, i], distance];
      }
    }
    if (best) describe(...best);
  }

  // describe shows a point, with the points of the other series that are about the same thing.
  function describe(chosen, i) {
    pointed = [chosen, i];
    const mostLines = 14, x = chosen.x[i], name = chosen.labels[i] ?? across.name(x);
    const alike = series.filter((s) => s === chosen ||
      (s.x[i] === x && drawable(s, i) && (s.labels[i] ?? name) === name && (s.style !== "stack" || s.y[i] !== 0)));
    const listed = alike.filter((s, k) => s === chosen || k < mostLines);
    const left = clamp((screenX(x) + screenX(chosen.x[i + chosen.held])) / 2, port.box.left, port.box.left + port.box.width);
    marks.replaceChildren(svg("path", { d: `M${pixel(left)} ${port.box.top}v${port.box.height}` }),
      ...listed.filter((s) => s.style !== "guide" && !s.base).map((s) => svg("circle", { cx: pixel(left), cy: pixel(screenY(s.top[i])), r: 4.5, style: "fill:" + s.colour })));
    tip([
      name && html("b", {}, name), !across.names.length && `${across.label || "x"}: ${digits(x, 7)}`,
      ...listed.map((s) => [html("i", { style: "background:" + s.colour }), `${s.name || (s.style === "guide" ? "limit" : up.label)}: ${digits(s.y[i], 7)}`]),
      listed.length < alike.length && `and ${alike.length - listed.length} more`,
    ], left, screenY(chosen.top[i]));
  }

  function leave() {
    pointed = null;
    marks.replaceChildren();
    tip(null);
  }

  function tap(x, y) {
    point(x, y);
    if (pointed?.[0].places.length) select(pointed[0].places[pointed[1]], figure);
  }

  // key steps from point to point with the left and right arrows, and moves the chart to keep up.
  function key(event) {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key], s = pointed?.[0] ?? series.findLast((s) => s.style !== "guide");
    if (!step || !s || event.shiftKey) return false;
    let i = pointed ? pointed[1] + step : s.y.findIndex((_, k) => drawable(s, k) && inView(s, k));
    while (i in s.y && !drawable(s, i)) i += step;
    if (!(i in s.y)) return true;
    if (!inView(s, i)) port.centre(across.share(s.x[i]), 0, port.zoom);
    describe(s, i);
    return true;
  }

  draw();
}
