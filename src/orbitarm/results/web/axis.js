// A linear or logarithmic axis: its range, its ticks, and the map to pixels.

const MOST_DECADES = 8; // Rounding errors would otherwise stretch a logarithmic axis.

/** The least and greatest of the `values` that an axis can show, or null if there are none. */
function extent(values, log) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (!Number.isFinite(value) || (log && value <= 0)) continue;
    [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low <= high ? [low, high] : null;
}

class Axis {
  /** Shows `range`, with a share of `margin` at each end, between the pixels `from` and `to`. */
  constructor(range, log, from, to, margin = 0) {
    let [low, high] = range ? range.map((v) => (log ? Math.log10(v) : v)) : [0, 0];
    if (log && margin) low = Math.max(low, high - MOST_DECADES);
    const size = Math.max(Math.abs(low), Math.abs(high));
    const flat = high - low <= 1e-5 * size; // Single precision resolves no more.
    const room = flat ? (log ? 1 : 0.01 * size || 1) : margin * (high - low);
    Object.assign(this, { low: low - room, high: high + room, log, from, to });
  }

  pixel(value) {
    const place = this.log ? Math.max(Math.log10(value), this.low - 100) : value;
    return this.from + ((place - this.low) / (this.high - this.low)) * (this.to - this.from);
  }

  value(pixel) {
    const share = clamp((pixel - this.from) / (this.to - this.from), 0, 1);
    const place = this.low + share * (this.high - this.low);
    return this.log ? 10 ** place : place;
  }

  /** Round values that are about `spacing` pixels apart. */
  ticks(spacing) {
    const count = Math.max(2, Math.abs(this.to - this.from) / spacing);
    const { low, high } = this;
    if (!this.log) return multiples(low, high, roundStep((high - low) / count));
    if (high - low < 0.7) return multiples(10 ** low, 10 ** high, roundStep((10 ** high - 10 ** low) / count));
    if (high - low < 2) {
      const factors = count / (high - low) < 2.5 ? [1, 3] : [1, 2, 5];
      const values = multiples(Math.floor(low), high, 1).flatMap((power) => factors.map((f) => f * 10 ** power));
      return values.filter((value) => value >= 10 ** low && value <= 10 ** high);
    }
    return multiples(low, high, Math.ceil((high - low) / count)).map((power) => 10 ** power);
  }
}

function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= 0.999 * least);
}

function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, i) => (first + i) * step);
}
