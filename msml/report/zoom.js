// Swap a figure for a view of its spectra that can be zoomed. _zoom.py packs the data. The page reads well without this.

const MARGIN = { left: 64, right: 12, top: 24, bottom: 40 };
const INK = "#1c2430";
const HELP = "Drag to zoom; shift-drag or ← → to move; + and − zoom too; double-click for all.";

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const view = await new Response(stream).json();
  const values = ({ start, step, changes }) => {
    let count = 0;
    return Float64Array.from(changes, (change) => start + step * (count += change));
  };
  view.traces = view.traces.map((trace) => ({ ...trace, x: values(trace.x), y: values(trace.y) }));
  view.traces = view.traces.filter((trace) => trace.x.length);
  return view;
}

// The index of the first value that is not below x.
function indexAt(values, x) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < x) low = middle + 1;
    else high = middle;
  }
  return low;
}

function extent(trace, low, high) {
  let [least, most] = [0, 0];
  for (const y of trace.y.subarray(indexAt(trace.x, low), indexAt(trace.x, high) + 1)) {
    [least, most] = [Math.min(least, y), Math.max(most, y)];
  }
  return [least, most];
}

function ticks(low, high, count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power * count >= high - low);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => Number(((first + at) * step).toPrecision(12)));
}

const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

class Viewer {
  constructor(view, status) {
    Object.assign(this, view, { status, drag: null });
    this.whole = [Math.min(...view.traces.map(({ x }) => x[0])), Math.max(...view.traces.map(({ x }) => x.at(-1)))];
    this.range = this.whole;
    this.rows = view.stacked ? view.traces.map((trace) => [trace]) : [view.traces];
    this.height = Math.max(400, MARGIN.top + MARGIN.bottom + 45 * this.rows.length);
    this.canvas = element("canvas", { tabIndex: 0, role: "img", ariaLabel: `Spectrum against ${view.label}. ${HELP}` });
    this.canvas.style.height = `${this.height}px`;
    this.pen = this.canvas.getContext("2d");
    this.listen();
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  get plotWidth() {
    return this.canvas.clientWidth - MARGIN.left - MARGIN.right;
  }

  toPixel(x) {
    return MARGIN.left + (this.plotWidth * (x - this.range[0])) / (this.range[1] - this.range[0]);
  }

  toValue(pixel) {
    return this.range[0] + ((pixel - MARGIN.left) * (this.range[1] - this.range[0])) / this.plotWidth;
  }

  show(low, high) {
    const [first, last] = this.whole;
    const span = Math.min(Math.max(high - low, 1e-5 * (last - first)), last - first);
    const start = Math.min(Math.max(low, first), last - span);
    this.range = [start, start + span];
    this.draw();
  }

  scale(factor, centre = (this.range[0] + this.range[1]) / 2) {
    this.show(...this.range.map((end) => centre + factor * (end - centre)));
  }

  move(share) {
    this.show(...this.range.map((end) => end + share * (this.range[1] - this.range[0])));
  }

  listen() {
    const on = (name, handle) => this.canvas.addEventListener(name, handle);
    on("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      this.drag = { from: event.offsetX, to: event.offsetX, moves: event.shiftKey };
    });
    on("pointermove", ({ offsetX }) => {
      if (this.drag?.moves) this.move((this.drag.to - offsetX) / this.plotWidth);
      if (this.drag) this.drag.to = offsetX;
      this.draw(offsetX);
    });
    on("pointerup", () => {
      const { from, to, moves } = this.drag ?? {};
      this.drag = null;
      if (!moves && Math.abs(to - from) > 4) this.show(this.toValue(Math.min(from, to)), this.toValue(Math.max(from, to)));
    });
    on("pointercancel", () => (this.drag = null));
    on("pointerleave", () => this.draw());
    on("dblclick", () => this.show(...this.whole));
    on("wheel", (event) => {
      if (document.activeElement !== this.canvas) return; // until it is clicked, the page scrolls
      event.preventDefault();
      this.scale(event.deltaY > 0 ? 1.25 : 0.8, this.toValue(event.offsetX));
    });
    const closer = () => this.scale(0.5);
    const keys = { "+": closer, "=": closer, "-": () => this.scale(2), ArrowLeft: () => this.move(-0.2), ArrowRight: () => this.move(0.2) };
    on("keydown", (event) => {
      if (!(event.key in keys) || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      keys[event.key]();
    });
  }

  line(color, points) {
    this.pen.strokeStyle = color;
    this.pen.beginPath();
    points.forEach(([x, y]) => this.pen.lineTo(x, y));
    this.pen.stroke();
  }

  text(text, x, y, align, color = INK) {
    Object.assign(this.pen, { textAlign: align, fillStyle: color }).fillText(text, x, y);
  }

  draw(pointer) {
    const { canvas, pen } = this;
    if (this.plotWidth <= 0) return;
    [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, this.height * devicePixelRatio];
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
    const bottom = this.height - MARGIN.bottom;
    const rowHeight = (bottom - MARGIN.top) / this.rows.length;
    this.rows.forEach((traces, row) => this.drawRow(traces, MARGIN.top + (row + 1) * rowHeight, rowHeight));
    if (this.stacked) this.drawMarks(() => MARGIN.top - 2, bottom);
    this.line(INK, [[MARGIN.left, bottom], [MARGIN.left + this.plotWidth, bottom]]);
    for (const tick of ticks(...this.range, Math.max(this.plotWidth / 90, 2))) {
      this.line(INK, [[this.toPixel(tick), bottom], [this.toPixel(tick), bottom + 4]]);
      this.text(tick, this.toPixel(tick), bottom + 13, "center");
    }
    this.text(this.label, MARGIN.left + this.plotWidth / 2, bottom + 31, "center");
    if (this.drag && !this.drag.moves) {
      pen.fillStyle = "#0072b230";
      pen.fillRect(this.drag.from, MARGIN.top, this.drag.to - this.drag.from, bottom - MARGIN.top);
    }
    const digits = Math.min(Math.max(3 - Math.floor(Math.log10(this.range[1] - this.range[0])), 0), 6);
    const [low, high] = this.range.map((end) => end.toFixed(digits));
    this.status.textContent = `${this.label} ${low} to ${high}`;
    if (pointer > MARGIN.left) this.text(this.toValue(pointer).toFixed(digits), MARGIN.left + this.plotWidth, bottom + 31, "right");
  }

  drawRow(traces, bottom, height) {
    const { pen } = this;
    const extents = traces.flatMap((trace) => extent(trace, ...this.range));
    const [least, most] = [Math.min(...extents), 1.1 * Math.max(...extents) || 1];
    const toY = (y) => bottom - (height * (y - least)) / (most - least);
    pen.save();
    pen.beginPath();
    pen.rect(MARGIN.left, 0, this.plotWidth, this.height);
    pen.clip();
    for (const { x, y, color, sticks } of traces) {
      Object.assign(pen, { strokeStyle: color, globalAlpha: x === traces[0].x ? 1 : 0.7 });
      pen.beginPath();
      const end = Math.min(indexAt(x, this.range[1]) + 1, x.length);
      for (let at = Math.max(indexAt(x, this.range[0]) - 1, 0); at < end; at++) {
        if (sticks) pen.moveTo(this.toPixel(x[at]), toY(0));
        pen.lineTo(this.toPixel(x[at]), toY(y[at]));
      }
      pen.stroke();
    }
    pen.restore();
    let right = MARGIN.left + this.plotWidth;
    for (const { name, color } of [...traces].reverse()) {
      this.text(name, right, this.stacked ? bottom - height + 10 : 8, "right", color);
      right -= pen.measureText(name).width + 14;
    }
    if (this.stacked) return;
    for (const tick of ticks(least, most, 6)) {
      this.text(Math.abs(tick) >= 1e6 ? tick.toExponential().replace("e+", "e") : tick, MARGIN.left - 6, toY(tick), "right");
    }
    const top = (from, to) => Math.max(...traces.map((trace) => extent(trace, this.toValue(from), this.toValue(to))[1]));
    this.drawMarks((from, to) => toY(top(from, to)) - 4);
  }

  // A label stands above topOf(pixel, pixel), if no taller peak or other label is in its way. It has a line down to
  // lineEnd if that is given.
  drawMarks(topOf, lineEnd) {
    const placed = [];
    for (const [value, text, color] of this.marks) {
      if (value < this.range[0] || value > this.range[1]) continue;
      const [at, half] = [this.toPixel(value), this.pen.measureText(text).width / 2 + 2];
      const x = Math.min(Math.max(at, MARGIN.left + half), MARGIN.left + this.plotWidth - half);
      const y = topOf(at - 2, at + 2);
      if (lineEnd) this.line("#8886", [[at, y], [at, lineEnd]]);
      if (placed.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 14)) continue;
      if (topOf(x - half, x + half) < y - 5) continue;
      placed.push({ x, y, half });
      this.text(text, x, y - 6, "center", color ?? INK);
    }
  }
}

function offerZoom(figure) {
  const toggle = element("button", { textContent: "Zoom" });
  const reset = element("button", { textContent: "Show all", className: "when-zoomed" });
  const status = element("output", { className: "when-zoomed" });
  const help = element("span", { className: "quiet when-zoomed", textContent: HELP });
  const bar = element("div", { className: "zoom-bar" });
  bar.append(toggle, reset, status, help);
  figure.prepend(bar);
  let viewer;
  const start = async () => {
    const made = new Viewer(await unpack(figure.dataset.zoom), status);
    if (made.traces.some((trace) => trace.thinned)) help.append(" Points are thinned out; the tables have all.");
    bar.after(made.canvas);
    reset.addEventListener("click", () => made.show(...made.whole));
    return made;
  };
  toggle.addEventListener("click", async () => {
    const { canvas } = await (viewer ??= start());
    toggle.textContent = figure.classList.toggle("zoomed") ? "Back to the figure" : "Zoom";
    canvas.focus({ preventScroll: true });
  });
}

if ("DecompressionStream" in window) document.querySelectorAll("figure[data-zoom]").forEach(offerZoom);
