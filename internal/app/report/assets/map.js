// Maps of a network. What shows is redrawn in the pixels of the screen, as one path for each colour.

const shades = 9; // of each ramp in the style sheet

// shade returns the place of a value on a view's ramp, or -1 if there is none.
function shade(view, value) {
  if (typeof value !== "number") return -1;
  if (view.max > view.min) return Math.floor(clamp((shades * (value - view.min)) / (view.max - view.min), 0, shades - 1));
  return view.ramp === "diverging" && view.max <= 0 ? 0 : (shades - 1) / 2; // nothing anywhere is red
}

function legend(view) {
  const swatch = (k) => html("i", { style: `background:var(--s${k})` }), flat = view.max === view.min;
  const ramp = html("span", { class: "ramp" }, flat ? swatch(shade(view, view.max)) : indices(shades).map(swatch));
  const words = flat ? [ramp, `${view.low} ${view.unit} wherever there is a value`] : [view.low, ramp, `${view.high} ${view.unit}`];
  return [html("span", { class: "scale" }, view.low ? words : "No values."), html("span", { class: "note" }, view.note)];
}

function distanceToSegment(x, y, x1, y1, x2, y2) {
  const dx = x2 - x1, dy = y2 - y1, along = clamp(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return Math.hypot(x - x1 - along * dx, y - y1 - along * dy);
}

function startMap(figure, spec) {
  const net = new Network(spec), sources = new Set(spec.sources), dashed = new Set(spec.dashed);
  const canvas = svg("svg", { role: "img", "aria-label": "The network" }), frame = html("div", { class: "frame" }, canvas);
  const tip = tooltip(frame), panel = html("aside", { hidden: "", "aria-live": "polite" }), key = html("div", { class: "key" });
  const port = new Viewport(frame, 50 * Math.max(spec.width, spec.height, 1), { draw, point, tap, leave: () => tip(null), key: escape });
  const px = new Float64Array(net.x.length), py = new Float64Array(net.x.length); // where each bus is, in pixels
  let view = { buses: [], branches: [] }, selected, shown = [], whole; // shown lists the buses in the frame

  const search = html("input", { type: "search", placeholder: "Bus or branch", "aria-label": "Find a bus or branch", onkeydown: find });
  const choices = net.views.map((choice, k) => button(choice.name, () => choose(k)));
  figure.prepend(
    html("div", { class: "tools" }, html("span", { class: "controls views" }, choices), html("span", { class: "controls" }, search, port.buttons())),
    html("div", { class: "stage" }, html("div", {}, frame, key), panel));

  function choose(k) {
    view = net.views[k] ?? view;
    choices.forEach((choice, other) => { choice.ariaPressed = other === k; });
    figure.dataset.ramp = view.ramp ?? "";
    if (choices.length) key.replaceChildren(...legend(view));
    draw();
  }

  // fit sizes the frame, and returns the pixels to a unit of the layout at no magnification. A schematic may be stretched.
  function fit() {
    const margin = 24, longestEdge = 90, stretch = spec.located ? 1 : 1.5, width = frame.clientWidth;
    const tallest = clamp(0.8 * innerHeight, 300, 680), least = Math.min(340, tallest);
    let across = Math.min((width - 2 * margin) / spec.width, spec.located ? Infinity : longestEdge);
    let down = Math.min((tallest - 2 * margin) / spec.height, spec.located ? Infinity : longestEdge);
    [across, down] = [Math.min(across, stretch * down), Math.min(down, stretch * across)];
    const height = Math.round(Math.max(down * spec.height + 2 * margin, least));
    frame.style.height = height + "px";
    Object.assign(port.box, { width, height });
    const shareX = (node) => 0.5 + ((net.x[node] - spec.width / 2) * across) / width;
    const shareY = (node) => 0.5 + ((net.y[node] - spec.height / 2) * down) / height;
    return { shareX, shareY, unit: Math.sqrt(across * down) };
  }

  // corners returns the line of an edge, as x and y in turn.
  function corners(edge) {
    const [a, b] = px[net.from[edge]] <= px[net.to[edge]] ? [net.from[edge], net.to[edge]] : [net.to[edge], net.from[edge]];
    return spec.elbows ? [px[a], py[a], px[a], py[b], px[b], py[b]] : [px[a], py[a], px[b], py[b]];
  }
  const line = (edge) => "M" + corners(edge).map(pixel).join(" ");
  const spot = (node) => `M${pixel(px[node])} ${pixel(py[node])}h.01`;
  const outside = (a, b) => Math.max(px[a], px[b]) < -9 || Math.min(px[a], px[b]) > port.box.width + 9 ||
    Math.max(py[a], py[b]) < -9 || Math.min(py[a], py[b]) > port.box.height + 9;

  // layers returns a path for each shade and kind of the items, the highest shades last, so that none hides those.
  function layers(items, values, special, trace, kinds, width) {
    const paths = indices(2 * shades + 2).map(() => "");
    for (const item of items) paths[2 * (shade(view, values[item]) + 1) + special.has(item)] += trace(item);
    return paths.map((d, k) => {
      const level = (k >> 1) - 1;
      return d && svg("path", { d, class: kinds[k % 2], style: `stroke-width:${pixel(width(level))}${level < 0 ? "" : `;stroke:var(--s${level})`}` });
    });
  }

  // labels names as many buses as there is room for, the selected ones and the sources first.
  function labels(dot) {
    const roomPerBus = 900, cell = 7, taken = new Set(), texts = []; // in pixels
    const chosen = selected ? net.ends(selected) : [], crowded = shown.length * roomPerBus > 2.5 * port.box.width * port.box.height;
    const named = shown.length * roomPerBus * 12 < port.box.width * port.box.height;
    for (const node of new Set(crowded ? chosen : [...chosen, ...shown.filter((node) => sources.has(node)), ...shown])) {
      const words = shortened(net.ids[node] + (named && net.names[node] ? " " + net.names[node] : ""), 24), length = words.length * letterWidth;
      const x = px[node] + dot / 3 + 1 + length < port.box.width ? px[node] + dot / 3 + 1 : px[node] - length, y = py[node] - dot / 2 - 2;
      const cells = indices(Math.ceil(length / cell) + 1).flatMap((k) => [0, 1].map((row) => (Math.floor(x / cell) + k) * 4096 + Math.floor(y / cell) - row));
      if (cells.some((key) => taken.has(key))) continue;
      cells.forEach((key) => taken.add(key));
      texts.push(svg("text", { x: pixel(x), y: pixel(y) }, words));
    }
    return texts;
  }

  function draw() {
    whole = fit();
    for (const node of net.nodes) [px[node], py[node]] = [port.screenX(whole.shareX(node)), port.screenY(whole.shareY(node))];
    shown = net.nodes.filter((node) => !outside(node, node));
    const edges = net.edges.filter((edge) => !outside(net.from[edge], net.to[edge]));
    const dot = clamp(0.36 * whole.unit * port.zoom ** 0.75, 2.6, 14), alarm = view.ramp === "alarm";
    const busWidth = (level) => (level < 0 ? 0.55 * dot : alarm ? Math.max(dot, 3 + level * 0.75) : dot);
    const edgeWidth = (level) => 0.15 * dot + 0.4 + (level < 0 ? 0 : alarm ? (3.5 * level * level) / 64 : 1);
    const valued = dot > 4 ? shown.filter((node) => shade(view, view.buses[node]) >= 0) : [];
    const halo = selected && (selected.edge === undefined ? spot(selected.node) : line(selected.edge));
    canvas.replaceChildren(
      svg("g", { class: "halo" }, halo && svg("path", { d: halo, style: `stroke-width:${selected.edge === undefined ? 30 : 14}` })),
      svg("g", { class: "branches" }, layers(edges, view.branches, dashed, line, ["", "dashed"], edgeWidth)),
      svg("g", { class: "rims" }, layers(valued, [], sources, spot, ["", "source"], () => dot + 1.6)),
      svg("g", { class: "buses" }, layers(shown, view.buses, sources, spot, ["", "source"], busWidth)),
      svg("g", { class: "labels" }, labels(dot)));
  }

  // thingAt returns what lies within reach of a pixel. A bus wins over the branches that meet at it.
  function thingAt(x, y, reach) {
    const headStart = 7;
    let best, least = reach;
    for (const node of shown) {
      const distance = Math.hypot(px[node] - x, py[node] - y) - headStart;
      if (distance < least) [best, least] = [{ node }, distance];
    }
    for (const edge of net.edges) {
      if (outside(net.from[edge], net.to[edge])) continue;
      const c = corners(edge), distance = Math.min(distanceToSegment(x, y, ...c.slice(0, 4)), distanceToSegment(x, y, ...c.slice(-4)));
      if (distance < least) [best, least] = [{ edge }, distance];
    }
    return best;
  }

  function point(x, y) {
    const thing = thingAt(x, y, 6);
    tip(thing && [html("b", {}, net.title(thing)), ...net.values(thing)], x, y);
  }

  function tap(x, y) {
    const thing = thingAt(x, y, 14);
    select(thing ? net.place(thing) : "", figure);
  }

  function escape(event) {
    if (event.key === "Escape") select("", figure);
  }

  function show(parts) {
    panel.hidden = !parts;
    panel.replaceChildren(...(parts ?? []));
  }

  function find(event) {
    if (event.key !== "Enter") return;
    const things = net.search(search.value);
    select(things.length === 1 ? net.place(things[0]) : "");
    if (things.length !== 1 && search.value.trim()) show(net.matches(things));
  }

  // approach centres a thing, near enough for its neighbours to have labels, and with both ends of a branch in the frame.
  function approach(thing) {
    whole = fit();
    const wantedEdge = 48, ends = net.ends(thing), [xs, ys] = [ends.map(whole.shareX), ends.map(whole.shareY)];
    const extent = Math.max(Math.abs(xs[0] - xs.at(-1)), Math.abs(ys[0] - ys.at(-1)));
    port.centre((xs[0] + xs.at(-1)) / 2, (ys[0] + ys.at(-1)) / 2, Math.min(Math.max(port.zoom, wantedEdge / whole.unit), 0.7 / extent));
  }

  followers.push((place, origin) => {
    selected = net.things.get(place);
    show(selected && net.details(selected));
    if (selected && origin !== figure) approach(selected);
    draw();
  });
  maps.push({ has: (place) => net.things.has(place), reveal() { figure.scrollIntoView(); frame.focus({ preventScroll: true }); } });
  choose(0);
}
