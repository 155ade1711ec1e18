// What a click in the scene does: it isolates a segment, or sets an end of the ruler.

import { Matrix4, Quaternion, Raycaster, Vector2, Vector3 } from "three";
import { block, input, themeColour } from "./dom";
import { Dots } from "./dots";
import type { Scan } from "./scan";
import type { Sparse } from "./sparse";
import type { Stage } from "./stage";
import { Strokes } from "./strokes";
import type { Surface } from "./surface";
import { MIN_FACING } from "./surface_material";
import type { Segment } from "./wire";

const CLICK_PIXELS = 4;
const PICK_RADIANS = 0.004;
/** The nearest surface reaches to this multiple of its depth, and this many spacings beyond. */
const SURFACE_DEPTH_RATIO = 1.02;
const SURFACE_SPACINGS = 2;

function boxEdges({ upright_box: box }: Segment): Vector3[] {
  const corner = (bits: number): Vector3 =>
    new Vector3((bits & 1) - 0.5, ((bits >> 1) & 1) - 0.5, (bits >> 2) - 0.5)
      .multiply(new Vector3(...box.size_m))
      .applyQuaternion(new Quaternion(...box.rotation_xyzw))
      .add(new Vector3(...box.centre));
  return [0, 1, 2, 3, 4, 5, 6, 7].flatMap((bits) =>
    [1, 2, 4].filter((axis) => !(bits & axis)).flatMap((axis) => [corner(bits), corner(bits | axis)]),
  );
}

export class Tools {
  isSegmented = false;
  /** The label that is shown alone, or zero. */
  isolated = 0;

  private segments: Segment[] | undefined;
  private ends: Vector3[] = [];
  private readonly ruler = new Strokes("#ffffff", 2, true);
  private readonly box = new Strokes(themeColour("faint"), 1);
  private readonly marks = new Dots("#ffffff", 9, true);

  constructor(
    canvas: HTMLCanvasElement,
    private readonly stage: Stage,
    private readonly layers: { surface: Surface; sparse: Sparse; scan: Scan },
    private readonly onIsolate: () => void,
  ) {
    stage.map.add(this.ruler, this.marks, this.box);
    const pressed = new Vector2();
    canvas.addEventListener("pointerdown", (event) => pressed.set(event.x, event.y));
    canvas.addEventListener("click", ({ x, y }) => {
      if (pressed.distanceTo(new Vector2(x, y)) > CLICK_PIXELS) return;
      this.click(new Vector2((2 * x) / canvas.clientWidth - 1, 1 - (2 * y) / canvas.clientHeight));
    });
    input("measure").addEventListener("change", () => this.measure([]));
    block("show-all").addEventListener("click", () => this.isolate(0));
    addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      this.measure([]);
      this.isolate(0);
    });
  }

  /** Those of the result. While a run goes on, there are none. */
  setSegments(segments: Segment[]): void {
    this.segments = segments;
  }

  /** After the map has changed: a label may have merged, or have got its size. */
  refresh(): void {
    const label = this.layers.surface.style.currentLabels[this.isolated] ?? 0;
    const segment = this.segments?.find(({ id, merged_ids }) => id === label || merged_ids.includes(label));
    this.isolated = this.segments ? (segment?.id ?? 0) : label;
    this.layers.surface.style.uniforms.isolated.value = this.isolated;
    this.box.setEnds(segment ? boxEdges(segment) : []);
    block("show-all").hidden = this.isolated === 0;

    const [start, end] = this.ends;
    const isMeasuring = input("measure").checked;
    const result = start && end ? `${start.distanceTo(end).toFixed(3)} m` : isMeasuring ? "" : this.describe(segment);
    const moving = `Drag to turn, right-drag to move, scroll to zoom${this.isSegmented ? ", click to isolate a segment" : ""}`;
    block("hint").textContent =
      result || (start ? "Click the second point" : isMeasuring ? "Click two points" : moving);
    block("hint").className = result && "result";
    this.stage.invalidate();
  }

  private describe(segment: Segment | undefined): string {
    if (this.isolated === 0) return "";
    const size = segment?.size ?? this.layers.surface.countLabel(this.isolated);
    const points = `${size.toLocaleString("en")} points`;
    if (!segment) return `Segment ${this.isolated}: ${points} so far`;
    const box = segment.upright_box.size_m.map((metres) => metres.toFixed(2)).join(" × ");
    return `Segment ${segment.id}: ${points}, ${segment.kind}, ${box} m`;
  }

  private click(pointer: Vector2): void {
    const caster = new Raycaster();
    caster.setFromCamera(pointer, this.stage.camera);
    if (!input("measure").checked) {
      // A click beside an isolated segment brings back the rest.
      this.isolate(this.isolated > 0 ? 0 : (this.pick(caster)?.label ?? 0));
      return;
    }
    const { scan } = this.layers;
    const onScan = scan.object.visible ? scan.hit(caster) : undefined;
    const position = onScan ? this.stage.map.worldToLocal(onScan) : this.pick(caster)?.position;
    if (position) this.measure([...(this.ends.length === 1 ? this.ends : []), position]);
  }

  /** Of the visible vertices on the nearest surface under the pointer, the one closest to it. */
  private pick(caster: Raycaster): { position: Vector3; label: number } | undefined {
    const ray = caster.ray.clone().applyMatrix4(new Matrix4().copy(this.stage.map.matrixWorld).invert());
    const { surface, sparse, scan } = this.layers;
    const { spacing, style } = surface;
    const hits: { position: Vector3; label: number; depth: number; miss: number }[] = [];
    const offer = (position: Vector3, label: number): void => {
      const depth = position.distanceTo(ray.origin);
      const miss = ray.distanceToPoint(position);
      if (miss < Math.max(spacing, PICK_RADIANS * depth)) hits.push({ position: position.clone(), label, depth, miss });
    };
    const isMeasuring = input("measure").checked;
    if (surface.object.visible || (scan.object.visible && !isMeasuring)) {
      surface.forEachVertex(1, ({ position, facing, label }) => {
        if (
          this.isolated > 0
            ? label === this.isolated
            : style.uniforms.backs.value || -facing.dot(ray.direction) > MIN_FACING
        )
          offer(position, label);
      });
    }
    if (isMeasuring && sparse.layers.points.visible) for (const point of sparse.points) offer(point, 0);
    if (isMeasuring && sparse.layers.lines.visible) for (const end of sparse.lineEnds) offer(end, 0);
    const nearest = hits.reduce((least, { depth }) => Math.min(least, depth), Infinity);
    const farthest = SURFACE_DEPTH_RATIO * nearest + SURFACE_SPACINGS * spacing;
    return hits.filter(({ depth }) => depth < farthest).sort((a, b) => a.miss - b.miss)[0];
  }

  private measure(ends: Vector3[]): void {
    this.ends = ends;
    this.ruler.setEnds(ends.length === 2 ? ends : []);
    this.marks.setPositions(ends);
    this.refresh();
  }

  private isolate(label: number): void {
    this.isolated = label;
    this.refresh();
    this.onIsolate();
  }
}
