"use strict";
(() => {
  const data = JSON.parse(document.getElementById("map-data").textContent);
  const { colours, places, areas } = data;
  const REACH_PX = 12; // a fingertip
  const MOST_LISTED = 4;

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
  L.control.scale({ maxWidth: 80, metric: data.unit === "km", imperial: data.unit !== "km" }).addTo(map);

  const pane = (name, level) => {
    map.createPane(name).style.zIndex = level;
    return name;
  };
  const ground = L.canvas({ pane: pane("ground", 300), padding: 0.5 });
  const shaded = L.canvas({ pane: pane("shaded", 310), padding: 0.5 });
  const lines = L.canvas({ pane: pane("lines", 320), padding: 0.5 });
  pane("names", 330);
  pane("closed", 390);
  const layers = {};
  const layer = (name) => (layers[name] ??= L.layerGroup());
  const add = (name, shape, where, style) =>
    shape(where, { interactive: false, ...style }).addTo(layer(name));

  // Names come from users' files, so they only ever go in as text.
  function element(tag, text = "", className = "") {
    return Object.assign(document.createElement(tag), { textContent: text, className });
  }

  function drawLand() {
    for (const { rings, unmet } of data.counties) {
      add("land", L.polygon, rings, { renderer: ground, stroke: false, fillColor: colours.land, fillOpacity: 1 });
      add("counties", L.polygon, rings, { renderer: lines, fill: false, color: colours.border, weight: 0.7 });
      if (unmet) {
        const fill = { fill: !areas, fillColor: colours.unmet, fillOpacity: 0.7 };
        add("unmet", L.polygon, rings, { renderer: lines, color: colours.red, weight: 2, dashArray: "5 4", ...fill });
      }
    }
    for (const { band, rings } of data.shading) {
      const color = colours.bands[band];
      add("areas", L.polygon, rings, { renderer: shaded, color, weight: 0.6, fillOpacity: 1, smoothFactor: 0.3 });
    }
    if (areas && !data.shading.length) {
      const radius = areas.lat.length > 500 ? 3.5 : 9;
      const dot = { renderer: shaded, radius, color: colours.border, weight: 0.5, fillOpacity: 1 };
      areas.lat.forEach((lat, row) =>
        add("areas", L.circleMarker, [lat, areas.lon[row]], { ...dot, fillColor: colours.bands[areas.band[row]] }),
      );
    }
    layer("land").addTo(map);
  }

  // A county is named once the map is near enough for its name to fit.
  function drawCountyNames() {
    const names = data.counties.map((county) => {
      const icon = L.divIcon({ html: element("span", county.name), className: "county-name", iconSize: [0, 0] });
      return [county, L.marker(county.middle, { icon, pane: "names", interactive: false, keyboard: false })];
    });
    const show = () => {
      const pixelsPerDegree = (256 * 2 ** map.getZoom()) / 360;
      for (const [county, marker] of names) {
        const fits = county.width * pixelsPerDegree > Math.max(60, 8 * county.name.length + 15);
        layer("counties")[fits ? "addLayer" : "removeLayer"](marker);
      }
    };
    map.on("zoomend", show);
    show();
  }

  function drawFlows() {
    for (const [tier, flows] of Object.entries(data.flows)) {
      const heaviest = flows.reduce((most, flow) => Math.max(most, flow[4]), 0);
      const style = tier === "primary" ? { color: colours.processor } : { color: colours.site, dashArray: "6 5" };
      for (const [lat, lon, toLat, toLon, kg] of flows) {
        const weight = 0.5 + (2 * kg) / heaviest;
        add(`to-${tier}`, L.polyline, [[lat, lon], [toLat, toLon]], { renderer: lines, weight, opacity: 0.35, ...style });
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
      const colour = closed ? colours.closed : colours.site;
      const circle = add(place.layer, L.circleMarker, place.at, {
        className: `place-${place.layer}`,
        pane: closed ? "closed" : "overlayPane",
        color: place.standIn ? colour : "white",
        fillColor: place.standIn ? "white" : colour,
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

  // Sites crowd and processors share towns, so a click lists the few that are nearest.
  function placesNear(point) {
    return places
      .filter((place) => map.hasLayer(layer(place.layer)))
      .map((place) => ({ place, pixels: map.latLngToContainerPoint(place.at).distanceTo(point) }))
      .filter(({ pixels }) => pixels <= REACH_PX)
      .map(({ place, pixels }) => ({ place, rank: pixels + (place.layer === "closed" ? 4 : 0) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ place }) => place);
  }

  function areaAt(click) {
    if (!areas || !map.hasLayer(layer("areas"))) return null;
    const { lat, lng } = click.latlng;
    const apart = areas.lat.map((each, row) => Math.hypot(each - lat, (areas.lon[row] - lng) * data.squeeze));
    const row = apart.reduce((best, each, other) => (each < apart[best] ? other : best), 0);
    const centre = map.latLngToContainerPoint([areas.lat[row], areas.lon[row]]);
    if (!onLand(lat, lng) && centre.distanceTo(click.containerPoint) > REACH_PX) return null;
    const county = areas.counties[areas.county[row]];
    const site = places[areas.site[row]];
    return {
      name: county ? `Residence area in ${county}` : "Residence area",
      facts: [
        `Residents: ${areas.people[row].toLocaleString("en")}`,
        `They drive ${areas.drive[row].toLocaleString("en")} ${data.unit}, one way${site ? `, to ${site.name}` : ""}`,
      ],
    };
  }

  // A ray from a point on land crosses the counties' outlines an odd number of times.
  function onLand(lat, lon) {
    let inside = false;
    for (const ring of data.counties.flatMap((county) => county.rings)) {
      for (let step = 1; step < ring.length; step++) {
        const [[y1, x1], [y2, x2]] = [ring[step - 1], ring[step]];
        if (y1 > lat !== y2 > lat && lon < x1 + ((lat - y1) * (x2 - x1)) / (y2 - y1)) inside = !inside;
      }
    }
    return inside;
  }

  function describe(found, at) {
    const card = element("div");
    for (const { name, facts, standIn } of found.slice(0, MOST_LISTED)) {
      const entry = card.appendChild(element("div", "", "entry"));
      entry.append(element("strong", name), ...facts.map((fact) => element("div", fact)));
      if (standIn) entry.append(element("div", "Stand-in: not a real facility", "mark assumed"));
    }
    if (found.length > MOST_LISTED) card.append(element("div", `${found.length - MOST_LISTED} more here: zoom in.`, "entry"));
    map.openPopup(card, at, { maxHeight: 220, maxWidth: Math.min(300, map.getSize().x - 90) });
  }

  function connectControls() {
    for (const box of document.querySelectorAll("[data-layer]")) {
      const name = box.dataset.layer;
      const apply = () => map[box.checked ? "addLayer" : "removeLayer"](layer(name));
      apply();
      box.addEventListener("change", () => {
        apply();
        if (name !== "secondary") return;
        // These are often in other states.
        const far = places.filter((place) => box.checked && place.layer === name).map((place) => place.at);
        map.fitBounds([...data.bounds, ...far], { padding: far.length ? [20, 20] : [0, 0] });
      });
    }
    const find = document.getElementById("find");
    const opened = places.filter((place) => ["open", "stand-in"].includes(place.layer));
    opened.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
    opened.forEach(({ name, where }, row) => {
      const repeated = where && [opened[row - 1]?.name, opened[row + 1]?.name].includes(name);
      find.add(new Option(repeated ? `${name}, ${where}` : name, row));
    });
    find.addEventListener("change", () => {
      const place = find.value && opened[find.value];
      map.closePopup();
      if (!place) return map.fitBounds(data.bounds);
      map.setView(place.at, Math.max(map.getZoom(), 10), { animate: false });
      describe([place], place.at);
    });
    map.on("click", (click) => {
      map.scrollWheelZoom.enable();
      const near = placesNear(click.containerPoint);
      const area = near.length ? null : areaAt(click);
      if (near.length || area) describe(area ? [area] : near, area ? click.latlng : near[0].at);
    });
    map.on("mousemove", (move) => {
      map.getContainer().style.cursor = placesNear(move.containerPoint).length ? "pointer" : "";
    });
    map.on("mouseout", () => map.scrollWheelZoom.disable());
  }

  drawLand();
  drawCountyNames();
  drawFlows();
  drawPlaces();
  connectControls();
})();
