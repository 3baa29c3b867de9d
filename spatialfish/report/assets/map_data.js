// Decodes the map data that interactive.py packs into the page.
"use strict";

const NO_VALUE = -1;

async function unpack({ columns, width, data }) {
  const text = atob(data);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const numbers = new Int32Array(planes.length / width);
  for (let i = 0; i < numbers.length; i++) {
    let zigzag = 0;
    for (let byte = 0; byte < width; byte++) zigzag |= planes[byte * numbers.length + i] << (8 * byte);
    numbers[i] = ((zigzag >>> 1) ^ -(zigzag & 1)) + (i < columns ? 0 : numbers[i - columns]);
  }
  return numbers;
}

// Each part is a point, a line or a ring: its segment, its range within xy, and its bounding box.
async function unpackOutlines(packed) {
  const [xy, rows] = await Promise.all([unpack(packed.xy), unpack(packed.parts)]);
  const parts = [];
  for (let row = 0, start = 0; row < rows.length; row += 2) {
    const end = 2 * rows[row];
    let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
    for (let i = start; i < end; i += 2) {
      left = Math.min(left, xy[i]);
      right = Math.max(right, xy[i]);
      bottom = Math.min(bottom, xy[i + 1]);
      top = Math.max(top, xy[i + 1]);
    }
    parts.push({ segment: rows[row + 1], start, end, left, bottom, right, top });
    start = end;
  }
  return { xy, parts };
}

// The inverse of rounded_codes in interactive.py.
function numberOf(code) {
  if (code === NO_VALUE) return NaN;
  const size = Math.abs(code);
  return Math.sign(code) * Number(`${(size % 180) + 20}e${Math.floor(size / 180) - 30}`);
}

// A position in the scale's colours, or -1 for grey.
function shadeOf(scale, code) {
  if (scale.names || code === NO_VALUE) return code;
  if (code === 0 && scale.zero) return -1;
  const [low, high] = scale.limits;
  const step = Math.floor(((numberOf(code) - low) / (high - low)) * scale.colours.length);
  return Math.max(0, Math.min(scale.colours.length - 1, step));
}

function wordsOf(scale, code) {
  if (code === NO_VALUE) return scale.missing;
  if (scale.names) return scale.names[code];
  if (code === 0 && scale.zero) return scale.zero;
  const number = numberOf(code);
  if (number && Math.abs(number) < 1e-6) return number.toExponential();
  return number.toLocaleString("en", { maximumSignificantDigits: 3 });
}
