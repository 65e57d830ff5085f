// The page's data, and what every other script needs to read and show it.

const DATA = JSON.parse(document.getElementById("data").textContent);

/** The array behind what `packed` in page.py gives. */
function unpack(text, Type = Float32Array) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Type(bytes.buffer);
}

const ARRAYS = DATA.arrays.map((text) => unpack(text));

/** A new last child of `parent`. Names reach the page through `textContent` alone. */
function append(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/** The index of the last of the rising `values` that is at most `value`, or 0. */
function locate(values, value) {
  let [low, high] = [0, values.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (values[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

function formatted(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6);
  return (plain ? String(rounded) : rounded.toExponential()).replace("e+", "e").replaceAll("-", "−");
}

/** Each phase's name, start and end, given when the last one ends. */
function phasesUntil(last) {
  return DATA.phases.map(([name, start], i) => ({
    name: name.replaceAll("_", " "),
    start,
    end: DATA.phases[i + 1]?.[1] ?? last,
  }));
}
