// Network is what a map knows of its buses and branches, apart from how to draw them. A thing is {node} or {edge}, by index.
class Network {
  constructor(spec) {
    for (const name of ["x", "y", "ids", "names", "notes", "from", "to", "places", "edgeNotes"]) this[name] = list(spec[name]);
    this.views = spec.views.map((view) => ({ ...view, buses: list(view.buses), branches: list(view.branches) }));
    this.nodes = indices(this.x.length).filter((node) => this.x[node] !== null);
    this.edges = indices(this.from.length).filter((edge) => this.from[edge] !== null);
    const things = [...this.nodes.map((node) => ({ node })), ...this.edges.map((edge) => ({ edge }))];
    this.things = new Map(things.map((thing) => [this.place(thing), thing]));
  }

  place({ node, edge }) { return edge === undefined ? "bus " + this.ids[node] : this.places[edge]; }
  ends({ node, edge }) { return edge === undefined ? [node] : [this.from[edge], this.to[edge]]; }
  edgesAt(node) { return this.edges.filter((edge) => this.from[edge] === node || this.to[edge] === node); }

  title(thing) {
    const more = thing.edge === undefined ? this.names[thing.node] : this.ends(thing).map((node) => this.ids[node]).join(" to ");
    return this.place(thing) + (more ? ` (${more})` : "");
  }

  // values returns a line for each view that has a value for a thing, and its note.
  values({ node, edge }) {
    const lines = this.views.map((view) => {
      const value = view.buses[node] ?? view.branches[edge] ?? null;
      return value !== null && `${view.name}: ${digits(value, 5)} ${view.unit}`.trim();
    });
    return [...lines, this.notes[node] ?? this.edgeNotes[edge]].filter(Boolean);
  }

  // search returns the things that match "69", "bus 69", "branch 7", "4-5" or a part of a name. Exact matches exclude others.
  search(text) {
    const plain = (words) => words.trim().toLowerCase().replace(/\s+/g, " ");
    const query = plain(text).replace(/^(bus|branch|dc line)[ :#]*(?=\d)/, "$1 "), pair = /^(?:branch )?(\S+?) ?(?:-| to ) ?(\S+)$/.exec(query);
    if (!query) return [];
    this.words ??= [...this.things].map(([place, thing]) => ({ thing, place: plain(place), name: plain(this.names[thing.node] ?? "") }));
    const joins = (thing) => this.ends(thing).map((node) => plain(this.ids[node])).sort().join() === pair.slice(1).sort().join();
    const tests = [
      ({ place }) => place === query || place === "bus " + query || place === plain(text),
      ({ name }) => name === query || "bus " + name === query,
      ({ thing }) => pair && joins(thing),
      ({ place, name }) => name.includes(query.replace(/^bus /, "")) || (!/^(\D+ )?\d+$/.test(query) && place.includes(query)),
    ];
    for (const test of tests) {
      const found = this.words.filter(test);
      if (found.length) return found.map(({ thing }) => thing);
    }
    return [];
  }

  link(thing) { return button(this.title(thing), () => select(this.place(thing)), { class: "link" }); }

  // details returns what the panel of a map shows of a thing: its values, its rows in the tables, and its neighbours.
  details(thing) {
    const mostRows = 6, isBus = thing.edge === undefined;
    const rows = tables.map((table) => [table, table.rowsAt(this.place(thing))]).filter(([, rows]) => rows.length);
    const neighbours = isBus ? this.edgesAt(thing.node).map((edge) => ({ edge })) : this.ends(thing).map((node) => ({ node }));
    const pairs = (row) => html("dl", {}, row.flatMap(([heading, cell]) => [html("dt", {}, heading), html("dd", {}, cell)]));
    return [
      html("div", { class: "tools" }, html("h3", {}, this.title(thing)), button("×", () => select(""), { "aria-label": "Clear the selection" })),
      ...this.values(thing).map((line) => html("p", {}, line)),
      html("h4", {}, isBus ? "Its branches" : "Its buses"),
      html("ul", {}, neighbours.map((other) => html("li", {}, this.link(other), html("p", { class: "note" }, this.values(other).join(" · "))))),
      ...rows.flatMap(([table, rows]) => [
        html("h4", {}, button(table.title + (rows.length > mostRows ? ` (${mostRows} of ${grouped(rows.length)})` : ""), table.reveal, { class: "link" })),
        ...rows.slice(0, mostRows).map(pairs),
      ]),
    ];
  }

  // matches returns what the panel shows of a search that found several things, or none.
  matches(things) {
    const most = 50, count = things.length ? `${grouped(things.length)} matches` : "Nothing in service matches.";
    return [html("h3", {}, count + (things.length > most ? `: the first ${most}` : "")), html("ul", {}, things.slice(0, most).map((thing) => html("li", {}, this.link(thing))))];
  }
}
