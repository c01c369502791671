const data = JSON.parse(document.getElementById("map-data").textContent);
const { colors, places, areas, towns } = data;

const pairs = (flat) => Array.from({ length: flat.length / 2 }, (_, at) => flat.slice(2 * at, 2 * at + 2));
for (const shape of [...data.counties, ...data.shading]) shape.rings = shape.rings.map(pairs);

// The still map stays if scripts do not run.
document.querySelector(".atlas").hidden = false;
document.querySelector(".still").classList.add("for-print");
const map = L.map("leaflet", {
  attributionControl: false,
  scrollWheelZoom: false, // until the map is clicked, so that the page scrolls past it
  zoomSnap: 0.1,
  maxZoom: 16,
}).fitBounds(data.bounds);
new ResizeObserver(() => map.invalidateSize()).observe(map.getContainer()); // it grows with its key
L.control.scale({ maxWidth: 80, metric: data.unit === "km", imperial: data.unit !== "km" }).addTo(map);

const pane = (name, level) => {
  map.createPane(name).style.zIndex = level;
  return name;
};
const ground = L.canvas({ pane: pane("ground", 300), padding: 0.5 });
const shaded = L.canvas({ pane: pane("shaded", 310), padding: 0.5 });
const lines = L.canvas({ pane: pane("lines", 320), padding: 0.5 });
pane("served", 380);
pane("names", 620);
pane("closed", 390);
const layers = {};
const layer = (name) => (layers[name] ??= L.layerGroup());
const shown = (name) => map.hasLayer(layer(name));
const add = (name, shape, where, style) =>
  shape(where, { interactive: false, ...style }).addTo(layer(name));

// Names come from users' files, so they only ever go in as text.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function drawLand() {
  for (const { rings, unmet } of data.counties) {
    add("land", L.polygon, rings, { renderer: ground, stroke: false, fillColor: colors.land, fillOpacity: 1 });
    add("counties", L.polygon, rings, { renderer: lines, fill: false, color: colors.border, weight: 0.7 });
    if (unmet) {
      const fill = { fill: !areas, fillColor: colors.unmet, fillOpacity: 0.7 };
      add("unmet", L.polygon, rings, { renderer: lines, color: colors.red, weight: 2, dashArray: "5 4", ...fill });
    }
  }
  for (const { band, rings } of data.shading) {
    const color = colors.bands[band];
    add("areas", L.polygon, rings, { renderer: shaded, color, weight: 0.6, fillOpacity: 1, smoothFactor: 0.3 });
  }
  if (areas && !data.shading.length) {
    const radius = areas.lat.length > 500 ? 3.5 : 9;
    const dot = { renderer: shaded, radius, color: colors.border, weight: 0.5, fillOpacity: 1 };
    areas.lat.forEach((lat, row) =>
      add("areas", L.circleMarker, [lat, areas.lon[row]], { ...dot, fillColor: colors.bands[areas.band[row]] }),
    );
  }
  layer("land").addTo(map);
}

function drawFlows() {
  for (const [tier, flows] of Object.entries(data.flows)) {
    const heaviest = flows.reduce((most, flow) => Math.max(most, flow[4]), 0);
    const style = tier === "primary" ? { color: colors.processor } : { color: colors.site, dashArray: "6 5" };
    for (const [lat, lon, toLat, toLon, kg] of flows) {
      const weight = 0.5 + (2 * kg) / heaviest;
      add(`to-${tier}`, L.polyline, [[lat, lon], [toLat, toLon]], { renderer: lines, weight, opacity: 0.25, ...style });
    }
  }
}

function drawPlaces() {
  const circles = [];
  // The largest first, so that they do not bury the small.
  for (const place of [...places].sort((a, b) => (b.size ?? 0) - (a.size ?? 0))) {
    if (place.tier) {
      const classes = `shape ${place.tier} ${place.standIn ? "hollow" : ""} ${place.layer === "idle" ? "idle" : ""}`;
      const icon = L.divIcon({ html: element("i", "", classes), className: `pin place-${place.layer}`, iconSize: [16, 16] });
      add(place.layer, L.marker, place.at, { icon, keyboard: false, zIndexOffset: place.layer === "primary" ? 500 : 0 });
      continue;
    }
    const closed = place.layer === "closed";
    const color = closed ? colors.closed : place.added ? colors.added : colors.site;
    const circle = add(place.layer, L.circleMarker, place.at, {
      className: `place-${place.layer}`,
      pane: closed ? "closed" : "overlayPane",
      color: place.standIn ? color : "white",
      fillColor: place.standIn ? "white" : color,
      fillOpacity: 1,
      weight: closed ? 0.7 : place.standIn ? 1.5 : 0.8,
    });
    circles.push([circle, closed ? 2.2 : 9.5 * place.size]);
  }
  const resize = () => {
    const statewide = Math.min(1, 0.25 + map.getSize().x / 1000);
    const scale = statewide * 1.2 ** Math.min(3, Math.max(-2, map.getZoom() - map.getBoundsZoom(data.bounds)));
    for (const [circle, radius] of circles) circle.setRadius(Math.max(1.6, radius * scale));
  };
  map.on("zoomend", resize);
  resize();
}

function drawUnmetTowns() {
  for (const { at } of towns.filter((town) => town.unmet)) {
    const icon = L.divIcon({ html: element("i", "", "shape short-town"), className: "pin unmet-town", iconSize: [16, 16] });
    add("unmet-towns", L.marker, at, { icon, keyboard: false, zIndexOffset: 1000 });
  }
}

function drawCrossings() {
  for (const { ends, ferry, words } of data.crossings) {
    const style = { color: colors.crossing, weight: 2.5, dashArray: ferry ? "4 5" : null, interactive: true, className: "crossing" };
    add("crossings", L.polyline, ends, style).bindTooltip(element("span", words), { sticky: true });
  }
}

// Nothing is asked of the network until this layer is switched on.
function offerStreets() {
  const streets = L.tileLayer(data.streets, { maxZoom: 16, referrerPolicy: "no-referrer" }).addTo(layer("streets"));
  const [credit, trouble] = ["streets-credit", "streets-trouble"].map((id) => document.getElementById(id));
  const show = (on) => {
    credit.hidden = !on;
    map.getContainer().classList.toggle("streets", on);
  };
  streets.on("tileload", () => {
    show(true);
    trouble.hidden = true;
  });
  streets.on("tileerror", () => (trouble.hidden = !credit.hidden));
  streets.on("remove", () => {
    show(false);
    trouble.hidden = true;
  });
}

function connectSwitches() {
  for (const box of document.querySelectorAll("[data-layer]")) {
    const name = box.dataset.layer;
    const apply = () => map[box.checked ? "addLayer" : "removeLayer"](layer(name));
    apply();
    box.addEventListener("change", () => {
      apply();
      map.fire("switched");
      if (name !== "secondary") return;
      // These are often in other states.
      const far = places.filter((place) => box.checked && place.layer === name).map((place) => place.at);
      map.fitBounds([...data.bounds, ...far], { padding: far.length ? [20, 20] : [0, 0], animate: false });
    });
  }
}

drawLand();
drawFlows();
drawCrossings();
drawPlaces();
drawUnmetTowns();
offerStreets();
connectSwitches();
