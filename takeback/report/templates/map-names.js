// Names are placed anew at each move, the first claim to the first, so that none overlap.
function drawNames() {
  const ROOM_PX = 13000; // of map for each name, beside those short of sites
  const CLEAR_PX = 5;
  const CROWDED_PX = 26;
  const SIDES = [[1, 0], [-1, 0], [0, 1], [0, -1], [0.9, 0.8], [-0.9, 0.8], [0.9, -0.8], [-0.9, -0.8]];
  const ruler = document.createElement("canvas").getContext("2d");
  const sheet = map.getPane("names");
  const meet = (a, b) => Math.abs(a.x - b.x) < a.w + b.w && Math.abs(a.y - b.y) < a.h + b.h;

  function place() {
    sheet.replaceChildren();
    const size = map.getSize();
    const inView = ({ x, y, w = 0, h = 0 }) => x >= w && y >= h && x + w <= size.x && y + h <= size.y;
    const point = (at, half) => ({ ...map.latLngToContainerPoint(at), w: half, h: half });
    const symbols = places.filter((each) => each.layer !== "closed" && shown(each.layer)).map((each) => point(each.at, 4));
    symbols.push(...towns.filter((town) => town.unmet).map((town) => point(town.at, 4)));
    const taken = [{ x: 25, y: 40, w: 25, h: 40 }, { x: 45, y: size.y - 12, w: 45, h: 12 }]; // the controls
    const put = (text, className, { x, y }) => {
      const label = sheet.appendChild(element("span", text, className));
      const at = map.containerPointToLayerPoint([x, y]);
      Object.assign(label.style, { left: `${at.x}px`, top: `${at.y}px` });
    };
    const halves = (text, font) => {
      ruler.font = `${font} Arial, sans-serif`;
      return { w: ruler.measureText(text).width / 2 + 2, h: 7.5 };
    };

    const named = [];
    let others = 0;
    for (const town of towns) {
      const short = town.unmet && shown("unmet-towns");
      const at = point(town.at, 3);
      if (!inView(at) || !(short || (shown("towns") && others * ROOM_PX < size.x * size.y))) continue;
      if (!short && named.some(({ x, y }) => Math.hypot(x - at.x, y - at.y) < CROWDED_PX)) continue;
      const { w, h } = halves(town.name, "bold 11px");
      const [box] = SIDES.map(([dx, dy]) => ({ x: at.x + dx * (w + CLEAR_PX), y: at.y + dy * (h + CLEAR_PX), w, h }))
        .filter((each) => inView(each) && !taken.some((other) => meet(each, other)))
        .map((each) => ({ ...each, hides: symbols.filter((symbol) => meet(each, symbol)).length }))
        .sort((a, b) => a.hides - b.hides);
      if (!box) continue;
      taken.push(box, at);
      named.push(at);
      put(town.name, short ? "town-name short" : "town-name", box);
      if (short) continue;
      if (!symbols.some((symbol) => meet(at, symbol))) put("", "town-dot", at);
      others += 1;
    }

    const pixelsPerDegree = (256 * 2 ** map.getZoom()) / 360;
    for (const county of shown("counties") ? data.counties : []) {
      const box = { ...map.latLngToContainerPoint(county.middle), ...halves(county.name, "italic 11px") };
      const fits = county.width * pixelsPerDegree > Math.max(60, 2 * box.w + 15);
      // Without towns, counties are all there is to find one's way by, so a few may overhang.
      if (!fits && towns.length) continue;
      const room = fits ? box : { ...box, w: box.w + CROWDED_PX, h: CROWDED_PX };
      if (!inView(box) || taken.some((other) => meet(room, other))) continue;
      taken.push(box);
      put(county.name, "county-name", box);
    }
  }

  map.on("zoomstart", () => sheet.replaceChildren());
  map.on("moveend switched", place);
  place();
}
