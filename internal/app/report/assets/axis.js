// Axis maps the values along one side of a chart to shares of its length, and chooses ticks.
class Axis {
  low = Infinity; // of the logarithm, if the axis is logarithmic
  high = -Infinity;

  constructor(spec) {
    Object.assign(this, spec, { names: list(spec.names) });
    this.at = spec.at ? list(spec.at) : this.names.map((_, i) => i + 1);
  }

  holds(value) { return typeof value === "number" && (!this.log || value > 1e-100); }
  #warp(value) { return this.log ? Math.log10(value) : value; }
  share(value) { return (this.#warp(value) - this.low) / (this.high - this.low); }

  // span sets the ends to hold what each(include) includes, with a margin, and reports whether that was anything.
  span(each, margin) {
    let low = Infinity, high = -Infinity;
    const include = (value) => {
      if (!this.holds(value)) return;
      if (value < low) low = value;
      if (value > high) high = value;
    };
    each(include);
    if (low > high) return false;
    this.spans?.forEach(include);
    [low, high] = [this.#warp(low), this.#warp(high)];
    const least = this.log ? (0.4 - (high - low)) / 2 : 1e-6 * Math.abs(high); // so that there are ticks to tell apart
    const pad = high - low < 1e-100 && !this.log ? Math.max(0.1 * Math.abs(high), 0.5) : Math.max(margin * (high - low), least);
    [this.low, this.high] = [low - pad, high + pad];
    return true;
  }

  // name returns what stands for a value, on an axis of names.
  name(value) { return this.names[this.at.findLastIndex((at) => at <= value)]; }

  // ticks returns [value, label] pairs between two shares of the axis, which lie so many pixels apart.
  ticks(from, to, pixels, upright) {
    const [low, high] = [from, to].map((share) => this.low + share * (this.high - this.low));
    if (this.names.length) return this.#namedTicks(low, high, pixels);
    const most = clamp(pixels / (upright ? 36 : 62), 2, 10);
    if (!this.log) return this.#linearTicks(low, high, most);
    return high - low < 0.39 ? this.#linearTicks(10 ** low, 10 ** high, most) : this.#logTicks(low, high, most);
  }

  #namedTicks(low, high, pixels) {
    const shown = indices(this.names.length).filter((i) => this.at[i] >= low && this.at[i] <= high), longest = 20;
    const room = letterWidth * Math.min(shown.reduce((most, i) => Math.max(most, this.names[i].length), 0), longest) + 14;
    const ticks = [];
    for (const i of shown) {
      if (!ticks.length || ((this.at[i] - ticks.at(-1)[0]) / (high - low)) * pixels >= room) ticks.push([this.at[i], shortened(this.names[i], longest)]);
    }
    return ticks;
  }

  // Multiples of 1, 2 or 5 times a power of ten.
  #linearTicks(low, high, most) {
    const rough = (high - low) / most, power = 10 ** Math.floor(Math.log10(rough));
    const step = Math.max([1, 2, 5, 10].find((multiple) => multiple * power >= rough) * power, this.whole ? 1 : 0);
    const decimals = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0), first = Math.ceil(low / step);
    return indices(clamp(Math.floor(high / step) - first + 1, 0, 12)).map((k) => {
      const value = (first + k) * step + 0;
      if (decimals > 7 || Math.abs(value) >= 1e10) return [value, value ? Number(value.toPrecision(9)).toExponential() : "0"];
      return [value, value.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals })];
    });
  }

  // Powers of ten, with their doubles and fivefolds if there is room.
  #logTicks(low, high, most) {
    const multiples = 3 * (high - low) <= Math.max(most, 4) ? [1, 2, 5] : [1], stride = Math.ceil((high - low) / most), ticks = [];
    for (let power = Math.floor(low); power <= high; power++) {
      for (const multiple of power % stride ? [] : multiples) {
        const value = multiple * 10 ** power, at = Math.log10(value);
        if (at >= low && at <= high) ticks.push([value, power >= -3 && power <= 5 ? digits(value, 1) : `${multiple}e${power}`]);
      }
    }
    return ticks;
  }
}
