// Matches and time per frame, over the whole run.

import { block, element, freshContext, themeColour } from "./dom";
import { type Run, STATES } from "./wire";

/** The floats of a FrameSample. */
enum Column {
  Time,
  Milliseconds,
  Points,
  Lines,
  State,
}

const SAMPLE_FLOATS = 5;
/** A plot is high enough for this share of its values, so that a few spikes do not flatten it. */
const SHOWN_SHARE = 0.995;
const AXIS_PX = 14;
const MIN_TICK_PX = 45;
/** For each of STATES. A lapse that was tracked is one in which a sensor was not believed. */
const BAND_NAMES = ["waiting", "doubt", "lost", "IMU", "wheels"];

interface Series {
  values: Float32Array;
  colour: string;
}

const quantile = (values: Float32Array, share: number): number =>
  values.toSorted()[Math.floor(share * (values.length - 1))] ?? 0;

function roundUp(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1))) / 2;
  return Math.max(1, Math.ceil(value / unit) * unit);
}

/** 1, 2 or 5 times a power of ten. */
function tickStep(least: number): number {
  const unit = 10 ** Math.floor(Math.log10(least));
  return unit * ([1, 2, 5].find((factor) => factor * unit >= least) ?? 10);
}

export class Plots {
  private samples: Float32Array = new Float32Array();

  constructor(choose: (time: number) => void) {
    for (const canvas of [block("matches"), block("times")])
      canvas.addEventListener("click", ({ offsetX }) => choose((this.duration * offsetX) / canvas.clientWidth));
  }

  private get duration(): number {
    return this.samples.at(-SAMPLE_FLOATS) || 1;
  }

  hasLossAfter(time: number): boolean {
    for (let at = this.samples.length - SAMPLE_FLOATS; (this.samples[at] ?? time) > time; at -= SAMPLE_FLOATS) {
      if (STATES[this.samples[at + Column.State] ?? 0] === "lost") return true;
    }
    return false;
  }

  set(bytes: ArrayBuffer): void {
    this.samples = new Float32Array(bytes);
  }

  draw(run: Run | undefined, cursor: number | undefined): void {
    block("plots").hidden = this.samples.length < 2 * SAMPLE_FLOATS;
    if (block("plots").offsetWidth === 0) return;
    const milliseconds = this.column(Column.Milliseconds);
    block("median").textContent = run?.medianMs ? `median ${run.medianMs.toFixed(1)} ms` : "";
    this.plot("times", [{ values: milliseconds, colour: themeColour("accent") }], run, cursor);
    const points = { values: this.column(Column.Points), colour: themeColour("point") };
    const lines = { values: this.column(Column.Lines), colour: themeColour("line") };
    this.plot("matches", [points, lines], run, cursor);
  }

  private column(column: Column): Float32Array {
    return this.samples.filter((_, i) => i % SAMPLE_FLOATS === column);
  }

  private plot(id: string, series: Series[], run: Run | undefined, cursor: number | undefined): void {
    const canvas = element(id, HTMLCanvasElement);
    const context = freshContext(canvas);
    const width = canvas.clientWidth;
    const height = canvas.clientHeight - AXIS_PX;
    const times = this.column(Column.Time);
    const top = roundUp(Math.max(...series.map(({ values }) => quantile(values, SHOWN_SHARE))));
    const x = (time = 0): number => (width * time) / this.duration;
    const y = (value: number): number => height * Math.max(0, 1 - value / top);

    context.fillStyle = "#ffffff08";
    context.fillRect(0, 0, width, height);
    for (const { state, from, to } of run?.lapses ?? []) {
      context.fillStyle = STATES[state] === "tracking" ? "#5a4a1e" : "#5a2330";
      context.fillRect(x(from), 0, Math.max(2, x(to) - x(from)), height);
      const name = BAND_NAMES[state] ?? "";
      context.fillStyle = "#ffffff";
      if (x(to) - x(from) > context.measureText(name).width) context.fillText(name, x(from) + 1, height / 2);
    }
    for (const { values, colour } of series) {
      context.beginPath();
      for (const [i, value] of values.entries()) context.lineTo(x(times[i]), y(value));
      context.strokeStyle = colour;
      context.lineJoin = "round";
      context.stroke();
    }
    context.fillStyle = themeColour("faint");
    context.fillText(String(top), 3, 11);
    const step = tickStep((this.duration * MIN_TICK_PX) / width);
    for (let time = 0; x(time) < width - MIN_TICK_PX / 2; time += step) {
      context.fillRect(x(time), height, 1, AXIS_PX / 2);
      context.fillText(`${Number(time.toPrecision(6))} s`, x(time) + 3, height + AXIS_PX - 2);
    }
    context.fillStyle = "#ffffff";
    if (cursor !== undefined) context.fillRect(Math.min(x(cursor), width - 1), 0, 1, height);
  }
}
