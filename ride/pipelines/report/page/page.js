const section = document.querySelector("#lookup");
if (section) await offerLookup(JSON.parse(section.querySelector("script").textContent));
keepFlagsWhole();
addEventListener("beforeprint", unfoldForPrint);
document.body.dataset.drawn = "all";

// Paper cannot be unfolded. The papers' own models are left off it.
function unfoldForPrint() {
  const folded = document.querySelectorAll(":not(#steady, #prices) > details:not([open])");
  for (const details of folded) details.open = true;
  addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)), { once: true });
}

// A browser would break a line after the dashes of a flag.
function keepFlagsWhole() {
  for (const element of document.querySelectorAll("p:not(:has(*)), dd, td, pre")) {
    const parts = element.textContent.split(/(--[a-z][a-z0-9-]*)/);
    const flag = (textContent) => Object.assign(document.createElement("span"), { className: "flag", textContent });
    if (parts.length > 1) element.replaceChildren(...parts.map((part, at) => (at % 2 ? flag(part) : part)));
  }
}

async function offerLookup({ names, pairs, slots, days, day, prices, label }) {
  const packed = new Blob([Uint8Array.from(atob(prices), (letter) => letter.charCodeAt(0))]);
  const unpacked = new Response(packed.stream().pipeThrough(new DecompressionStream("deflate")));
  const bytes = new Uint8Array(await unpacked.arrayBuffer());
  const form = section.querySelector("form");
  const fields = form.elements;

  function price(side, pair, hour) {
    const at = (side * pairs.length + pair) * slots.length + hour;
    return [3, 2, 1, 0].reduce((sum, plane) => 256 * sum + bytes[(plane * bytes.length) / 4 + at], 0) / 100;
  }

  function offerZones(field, zones, wanted) {
    const sorted = [...new Set(zones)].sort((a, b) => names[a].localeCompare(names[b], "en", { numeric: true }));
    field.replaceChildren(...sorted.map((zone) => new Option(names[zone], zone)));
    field.value = zones.includes(wanted) ? wanted : zones[0];
  }

  function show() {
    const own = pairs.filter(([origin]) => origin === Number(fields.origin.value));
    const before = fields.destination.value === "" ? pairs[0][1] : Number(fields.destination.value);
    offerZones(fields.destination, own.map(([, destination]) => destination), before);
    const pair = pairs.indexOf(own.find(([, destination]) => destination === Number(fields.destination.value)));
    const rows = slots.flatMap((slot, hour) =>
      Math.floor(slot / 24) === Number(fields.day.value) ? [row(slot, price(0, pair, hour), price(1, pair, hour))] : [],
    );
    const parts = [0, 8, 16].map((first) => rows.slice(first, first + 8)).filter((part) => part.length);
    section.querySelector("output").replaceChildren(...parts.map((part) => table(part, label)));
  }

  offerZones(fields.origin, pairs.map(([origin]) => origin), pairs[0][0]);
  fields.day.replaceChildren(...[...new Set(slots.map((slot) => Math.floor(slot / 24)))].map((one) => new Option(days[one], one)));
  fields.day.value = day;
  form.addEventListener("change", show);
  show();
}

function row(slot, today, other) {
  const money = (value) => value.toLocaleString("en", { minimumFractionDigits: 2 });
  const change = (other / today - 1).toLocaleString("en", { style: "percent", signDisplay: "exceptZero" });
  return [`${String(slot % 24).padStart(2, "0")}:00`, money(today), money(other), today ? change : "-"];
}

function table(rows, label) {
  const made = document.createElement("table");
  for (const [number, cells] of [["Hour", "Today", label, "Change"], ...rows].entries()) {
    const tag = number ? "td" : "th";
    made.insertRow().append(...cells.map((textContent) => Object.assign(document.createElement(tag), { textContent })));
  }
  return made;
}
