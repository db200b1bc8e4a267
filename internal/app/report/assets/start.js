// Brings each block to life, from the description in its data attribute. Maps go first: a table asks them for its places.
for (const [kind, start] of Object.entries({ map: startMap, table: startTable, chart: startChart })) {
  for (const figure of document.querySelectorAll(`[data-${kind}]`)) start(figure, JSON.parse(figure.dataset[kind]));
}
