// What a click or a search finds, and what is said of it.
const REACH_PX = 12; // a fingertip
const MOST_LISTED = 4;
const count = (number) => Math.round(number).toLocaleString("en");

// Sites crowd and processors share towns, so a click lists the few that are nearest.
function placesNear(point) {
  return [...places, ...towns.filter((town) => town.unmet)]
    .filter((place) => shown(place.layer ?? "unmet-towns"))
    .map((place) => ({ place, pixels: map.latLngToContainerPoint(place.at).distanceTo(point) }))
    .filter(({ pixels }) => pixels <= REACH_PX)
    .map(({ place, pixels }) => ({ place, rank: pixels + (place.layer === "closed" ? 4 : 0) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ place }) => place);
}

function areaAt(click) {
  if (!areas || !shown("areas")) return null;
  const { lat, lng } = click.latlng;
  const apart = areas.lat.map((each, row) => Math.hypot(each - lat, (areas.lon[row] - lng) * data.squeeze));
  const row = apart.reduce((best, each, other) => (each < apart[best] ? other : best), 0);
  const center = map.latLngToContainerPoint([areas.lat[row], areas.lon[row]]);
  if (!onLand(lat, lng) && center.distanceTo(click.containerPoint) > REACH_PX) return null;
  const county = areas.counties[areas.county[row]];
  const site = places[areas.site[row]];
  const minutes = areas.minutes?.[row] ? ` (about ${count(areas.minutes[row])} min)` : "";
  const ferry = areas.ferry?.[row] ? ", taking a ferry" : "";
  return {
    name: county ? `Residence area in ${county}` : "Residence area",
    facts: [
      `Residents: ${count(areas.people[row])}`,
      `They drive ${areas.drive[row].toLocaleString("en")} ${data.unit}${minutes}, one way${site ? `, to ${site.name}` : ""}${ferry}`,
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

// A line to each area whose residents come to the site. Gives the points that they span.
function showServed(site) {
  layer("served").clearLayers();
  const homes = (site?.served ?? []).map((row) => [areas.lat[row], areas.lon[row]]);
  const style = { pane: "served", color: colors.served };
  for (const home of homes) {
    add("served", L.polyline, [site.at, home], { ...style, weight: 1.2, opacity: 0.7 });
    add("served", L.circleMarker, home, { ...style, radius: 2.5, stroke: false, fillOpacity: 1, className: "served" });
  }
  return homes.length ? [site.at, ...homes] : [];
}

function describe(found, at) {
  const card = element("div");
  for (const place of found.slice(0, MOST_LISTED)) {
    const entry = card.appendChild(element("div", "", "entry"));
    entry.append(element("strong", place.name), ...place.facts.map((fact) => element("div", fact)));
    if (place.standIn) entry.append(element("div", "Stand-in: not a real facility", "mark assumed"));
    if (!place.served?.length) continue;
    entry.appendChild(element("button", "Zoom to whom it serves")).addEventListener("click", (click) => {
      click.stopPropagation();
      map.closePopup();
      map.fitBounds(showServed(place), { padding: [30, 30], maxZoom: 13, animate: false });
    });
  }
  if (found.length > MOST_LISTED) card.append(element("div", `${found.length - MOST_LISTED} more here: zoom in.`, "entry"));
  showServed(found[0]);
  const { x, y } = map.getSize();
  const clearOfZoomButtons = { autoPanPaddingTopLeft: [50, 5] };
  map.openPopup(card, at, { maxHeight: Math.min(240, y - 110), maxWidth: Math.min(300, x - 100), ...clearOfZoomButtons });
}

function connectClicks() {
  layer("served").addTo(map);
  map.on("click", (click) => {
    map.scrollWheelZoom.enable();
    showServed(null);
    const near = placesNear(click.containerPoint);
    const area = near.length ? null : areaAt(click);
    if (near.length || area) describe(area ? [area] : near, area ? click.latlng : near[0].at);
  });
  map.on("mousemove", (move) => {
    map.getContainer().style.cursor = placesNear(move.containerPoint).length ? "pointer" : "";
  });
  map.on("mouseout", () => map.scrollWheelZoom.disable());
}

function connectSearch() {
  const MOST_OFFERED = 8;
  const [box, offered] = ["find", "found"].map((id) => document.getElementById(id));
  const plain = (text) => text.normalize("NFD").replace(/\p{M}|['’.]/gu, "").toLowerCase().trim();
  const unused = (place) => ["closed", "idle"].includes(place.layer);
  const all = [...towns, ...places.filter((place) => !unused(place)), ...places.filter(unused)].map((place) => ({
    place,
    name: plain(place.name),
    words: plain(`${place.name} ${place.where ?? ""}`),
  }));

  function go(place) {
    offered.replaceChildren();
    box.value = place.name;
    const toggle = document.querySelector(`[data-layer="${place.layer}"]`);
    if (toggle && !toggle.checked) toggle.click();
    const served = showServed(place);
    if (served.length) map.fitBounds(served, { padding: [30, 30], maxZoom: 12, animate: false });
    else map.setView(place.at, 11, { animate: false });
    describe([place], place.at);
    map.getContainer().scrollIntoView({ block: "nearest" });
  }

  box.addEventListener("input", () => {
    const asked = plain(box.value);
    offered.replaceChildren();
    if (!asked) {
      map.closePopup().fitBounds(data.bounds, { animate: false });
      return showServed(null);
    }
    const rank = ({ name }) => (name === asked ? 0 : name.startsWith(asked) ? 1 : 2);
    const found = all.filter(({ words }) => asked.split(/\s+/).every((word) => words.includes(word)));
    for (const { place } of found.sort((a, b) => rank(a) - rank(b)).slice(0, MOST_OFFERED)) {
      const choice = offered.appendChild(element("button", place.name));
      choice.append(element("small", [place.facts[0], place.where].filter(Boolean).join(", ")));
      choice.addEventListener("click", () => go(place));
    }
    if (!found.length) offered.append(element("small", "Nothing on the map has that name."));
    if (found.length > MOST_OFFERED) offered.append(element("small", `${count(found.length - MOST_OFFERED)} more: type on.`));
  });
  box.addEventListener("keydown", (key) => {
    if (key.key === "Enter") offered.querySelector("button")?.click();
  });
  map.on("click", () => offered.replaceChildren());
}
