// Views, zoom, drag and search for each drawing of a network. Without scripts the first view still shows.
for (const map of document.querySelectorAll(".map")) {
  const svg = map.querySelector("svg");
  const box = svg.viewBox.baseVal;
  const whole = { width: box.width, height: box.height };
  const place = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  // zoomTo sets the magnification and keeps the point `fixed` where it is on the screen.
  const zoomTo = (wanted, fixed) => {
    const zoom = Math.min(Math.max(wanted, 1), 200);
    const ratio = whole.width / zoom / box.width;
    box.x = zoom > 1 ? fixed.x - (fixed.x - box.x) * ratio : 0;
    box.y = zoom > 1 ? fixed.y - (fixed.y - box.y) * ratio : 0;
    box.width = whole.width / zoom;
    box.height = whole.height / zoom;
    svg.style.setProperty("--zoom", zoom);
    svg.style.setProperty("--grow", Math.min(Math.sqrt(zoom), Math.max(12 / svg.style.getPropertyValue("--size"), 1)));
  };
  const zoomBy = (factor, fixed) => zoomTo((factor * whole.width) / box.width, fixed);

  for (const button of map.querySelectorAll("button[data-view]")) {
    button.onclick = () => {
      const view = (map.dataset.view = button.dataset.view);
      svg.setAttribute("class", "view" + view + (svg.dataset.plain.split(" ").includes(view) ? " plain" : ""));
      for (const other of map.querySelectorAll("button[data-view]")) other.ariaPressed = other === button;
      for (const key of map.querySelectorAll(".key")) key.hidden = key.dataset.view !== view;
    };
  }
  for (const button of map.querySelectorAll("button[data-zoom]")) {
    button.onclick = () => zoomBy(button.dataset.zoom, { x: box.x + box.width / 2, y: box.y + box.height / 2 });
  }
  svg.ondblclick = (event) => zoomBy(2, place(event));
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomBy(Math.exp(-Math.max(-50, Math.min(event.deltaY, 50)) / 150), place(event));
  }, { passive: false });

  let held = null;
  svg.onpointerdown = (event) => { held = place(event); };
  svg.onpointerup = svg.onpointerleave = () => { held = null; };
  svg.onpointermove = (event) => {
    if (!held) return;
    const at = place(event);
    box.x += held.x - at.x;
    box.y += held.y - at.y;
  };

  const search = map.querySelector("input");
  search.onchange = () => {
    const bus = [...svg.querySelectorAll(".buses path")].find((b) => b.dataset.bus === search.value.trim());
    search.classList.toggle("absent", !bus && search.value !== "");
    svg.querySelector(".found").setAttribute("d", bus ? bus.getAttribute("d") : "");
    if (!bus) return;
    const at = bus.getBBox();
    zoomTo(Math.max(whole.width / box.width, 12 / svg.style.getPropertyValue("--size")), at);
    if (box.width < whole.width) Object.assign(box, { x: at.x - box.width / 2, y: at.y - box.height / 2 });
  };
}
