// Draws each plot on a canvas, with a legend that reads the values at the cursor.

const MARGIN = { left: 54, right: 10, top: 20, bottom: 22 };
const LEAST_DRAG = 5; // Pixels. Anything shorter is a click.
const DARK = matchMedia("(prefers-color-scheme: dark)");

function themed(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

class Plot {
  constructor(figure, spec) {
    this.spec = spec;
    this.clock = spec.timed ? CLOCK : newClock();
    this.frame = append(figure, "div", { className: "frame" });
    this.canvas = append(this.frame, "canvas");
    for (const name of ["cursor", "hover", "selection"]) {
      this[name] = append(this.frame, "div", { className: name, hidden: true });
    }
    const legend = append(figure, "div", { className: "legend" });
    this.series = spec.series.map((series, index) => this.#addSeries(legend, series, index));
    append(legend, "span", { textContent: spec.x_label });
    this.whole = extent(this.series.flatMap((s) => extent(s.x, spec.log_x) ?? []), spec.log_x);

    this.#listen();
    this.clock.cursor.watch(() => this.#read());
    this.clock.hover.watch(() => this.#read());
    this.clock.zoom.watch(() => this.draw());
    DARK.addEventListener("change", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(this.frame);
  }

  #addSeries(legend, { label, style, colour, ...arrays }, index) {
    const [x, y] = [ARRAYS[arrays.x], ARRAYS[arrays.y]];
    const button = append(legend, "button");
    const swatch = append(button, "i", { className: style });
    button.append(label);
    const output = append(button, "output");
    const rising = x.every((value, i) => !i || value >= x[i - 1]);
    const series = { x, y, style, colour: colour ?? index, swatch, output, rising, shown: true };
    button.onclick = () => {
      series.shown = !series.shown;
      button.setAttribute("aria-pressed", series.shown);
      this.draw();
    };
    return series;
  }

  #listen() {
    const { frame, selection, clock } = this;
    let start = null;
    frame.onpointerdown = (event) => {
      if (event.button) return;
      start = event.offsetX;
      frame.setPointerCapture(event.pointerId);
    };
    frame.onpointermove = ({ offsetX }) => {
      clock.hover.set(this.x.value(offsetX));
      selection.hidden = start === null;
      selection.style.left = `${Math.min(start, offsetX)}px`;
      selection.style.width = `${Math.abs(offsetX - start)}px`;
    };
    frame.onpointerup = ({ offsetX }) => {
      if (start === null) return;
      const [low, high] = [start, offsetX].map((at) => this.x.value(at)).sort((a, b) => a - b);
      if (Math.abs(offsetX - start) < LEAST_DRAG) clock.cursor.set(high);
      else if (low < high) clock.zoom.set([low, high]);
      frame.onpointerleave();
    };
    frame.onpointerleave = () => {
      [start, selection.hidden] = [null, true];
      clock.hover.set(null);
    };
    frame.ondblclick = () => clock.zoom.set(null);
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.frame;
    if (!width) return;
    const { spec, canvas } = this;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
    const range = this.clock.zoom.value ?? this.whole;
    const sides = [MARGIN.left, width - MARGIN.right];
    this.x = new Axis(range, spec.log_x, ...sides, spec.timed ? 0 : 0.02);
    this.y = new Axis(this.#heights(range), spec.log_y, height - MARGIN.bottom, MARGIN.top, 0.06);

    if (spec.timed && this.whole) this.#drawPhases(pen);
    this.#drawGrid(pen);
    pen.beginPath();
    pen.rect(this.x.from, this.y.to, this.x.to - this.x.from, this.y.from - this.y.to);
    pen.clip();
    const colours = themed("colours").split(/\s+/);
    for (const series of this.series) {
      series.swatch.style.color = colours[series.colour % colours.length];
      if (series.shown) this.#drawSeries(pen, series);
    }
    this.#drawMarks(pen);
    this.#read();
  }

  /** The range of y that holds the limits and what is shown within `range` of x. */
  #heights(range) {
    const { limits, log_y } = this.spec;
    const shown = this.series.filter((series) => series.shown && range);
    const ends = shown.flatMap(({ x, y }) => {
      const within = (_, i) => (x[i + 1] ?? x[i]) >= range[0] && (x[i - 1] ?? x[i]) <= range[1];
      return extent(y.filter(within), log_y) ?? [];
    });
    return extent([...ends, ...limits.map(([, value]) => value)], log_y);
  }

  #drawPhases(pen) {
    const { x, y } = this;
    const [band, faint] = [themed("band"), themed("faint")];
    pen.textAlign = "center";
    phasesUntil(this.whole[1]).forEach(({ name, start, end }, index) => {
      const [left, right] = [start, end].map((time) => clamp(x.pixel(time), x.from, x.to));
      pen.fillStyle = band;
      if (index % 2) pen.fillRect(left, 4, right - left, y.from - 4);
      pen.fillStyle = faint;
      if (pen.measureText(name).width < right - left) pen.fillText(name, (left + right) / 2, 15);
    });
  }

  #drawGrid(pen) {
    const { x, y } = this;
    [pen.strokeStyle, pen.fillStyle] = [themed("line"), themed("faint")];
    pen.textAlign = "right";
    for (const tick of y.ticks(28)) {
      const level = Math.round(y.pixel(tick)) + 0.5;
      stroke(pen, x.from, level, x.to, level);
      pen.fillText(formatted(tick, 7), x.from - 7, level + 4);
    }
    pen.textAlign = "center";
    stroke(pen, x.from, y.from + 0.5, x.to, y.from + 0.5);
    for (const tick of x.ticks(60)) {
      const place = Math.round(x.pixel(tick)) + 0.5;
      stroke(pen, place, y.from, place, y.from + 4);
      pen.fillText(formatted(tick, 7), place, y.from + 16);
    }
  }

  #drawSeries(pen, { x, y, style, swatch }) {
    pen.save();
    pen.strokeStyle = swatch.style.color;
    pen.lineWidth = { line: 1.5, dashed: 3, points: 6 }[style];
    pen.lineJoin = "round";
    if (style === "dashed") pen.setLineDash([3, 6]);
    else pen.lineCap = "round";
    pen.beginPath();
    let joined = false;
    for (let i = 0; i < x.length; i++) {
      const [across, up] = [this.x.pixel(x[i]), this.y.pixel(y[i])];
      const visible = Number.isFinite(across + up);
      if (visible && !joined) pen.moveTo(across - 0.01, up);
      if (visible) pen.lineTo(across, up);
      joined = visible && style !== "points";
    }
    pen.stroke();
    pen.restore();
  }

  #drawMarks(pen) {
    const { x, y, spec } = this;
    pen.setLineDash([4, 3]);
    pen.textAlign = "right";
    pen.strokeStyle = pen.fillStyle = themed("bad");
    for (const [label, value] of spec.limits) {
      const level = Math.round(y.pixel(value)) + 0.5;
      stroke(pen, x.from, level, x.to, level);
      pen.fillText(label, x.to - 3, level + (level < y.to + 20 ? 13 : -5));
    }
    pen.strokeStyle = pen.fillStyle = themed("faint");
    for (const [label, time] of spec.timed ? DATA.marks : []) {
      const place = Math.round(x.pixel(time)) + 0.5;
      stroke(pen, place, y.from, place, y.to);
      pen.fillText(label, place - 5, y.to + 11);
    }
  }

  /** Place the cursors, and show in the legend the values under the pointer or the cursor. */
  #read() {
    if (!this.x) return;
    for (const name of ["cursor", "hover"]) {
      const { value } = this.clock[name];
      const place = value === null ? NaN : this.x.pixel(value);
      this[name].hidden = !(place > this.x.from - 1 && place < this.x.to + 1);
      this[name].style.left = `${place}px`;
    }
    const at = this.clock.hover.value ?? this.clock.cursor.value;
    for (const { x, y, output, rising } of this.series) {
      const known = at !== null && rising && at >= x[0] && Math.fround(at) <= x.at(-1);
      output.textContent = known ? formatted(y[locate(x, Math.fround(at))]) : "";
    }
  }
}

function stroke(pen, x1, y1, x2, y2) {
  pen.beginPath();
  pen.moveTo(x1, y1);
  pen.lineTo(x2, y2);
  pen.stroke();
}

document.querySelectorAll(".plot").forEach((figure, i) => new Plot(figure, DATA.plots[i]));
