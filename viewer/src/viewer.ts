// Sends each chunk to its layer or panel, and lets the controls act on them.

import { Box3, Vector3 } from "three";
import { block, chosen, element, input } from "./dom";
import { isTracked, lapseAt, listLapses, placeOf } from "./lapses";
import { showColourBar } from "./legend";
import { freeShares, setUpPanels } from "./panels";
import { type Picture, parsePicture, showPicture } from "./picture";
import { Plots } from "./plots";
import { axisOf, guessUp, nearestInTime, type Pose, sceneFromMap } from "./poses";
import { Scan } from "./scan";
import { Slice } from "./slice";
import type { Listener } from "./source";
import { Sparse } from "./sparse";
import { Stage } from "./stage";
import { showSummary, stateOf } from "./summary";
import { Surface } from "./surface";
import { COLOURINGS } from "./surface_material";
import { Tools } from "./tools";
import { type Chunk, hasEnded, Kind, Pages, type Run, type Status } from "./wire";

const SAMPLED_VERTICES = 5000;
const SAMPLED_CAMERAS = 500;
/** The bounds leave out this share of the positions at either end of each axis. */
const STRAY_SHARE = 0.005;

function boundsOf(positions: Vector3[]): Box3 {
  const bounds = new Box3();
  for (let axis = 0; axis < 3; axis++) {
    const sorted = Float32Array.from(positions, (position) => position.getComponent(axis)).sort();
    const strays = Math.floor(STRAY_SHARE * sorted.length);
    bounds.min.setComponent(axis, sorted[strays] ?? 0);
    bounds.max.setComponent(axis, sorted.at(-1 - strays) ?? 0);
  }
  return bounds;
}

const parseJson = <T>(bytes: Uint8Array): T => JSON.parse(new TextDecoder().decode(bytes));

export class Viewer implements Listener {
  private readonly surface = new Surface();
  private readonly sparse = new Sparse();
  private readonly scan = new Scan();
  private readonly slice = new Slice();
  private readonly plots = new Plots((time) => this.showMoment(time));
  private readonly lists = new Map<Kind, Pages>();
  private readonly stage: Stage;
  private readonly tools: Tools;
  private status: Status | undefined;
  private run: Run | undefined;
  private isWhole = true;
  private pictures: Picture[] = [];
  /** The time that the user has chosen. */
  private moment: number | undefined;
  private bounds = new Box3();
  private camera: Pose | undefined;
  /** Until then the view keeps the whole map in sight. */
  private userHasMoved = false;

  constructor() {
    const canvas = element("scene", HTMLCanvasElement);
    this.stage = new Stage(canvas, (detail, pixelsPerMetre) => {
      this.surface.setDetail(detail);
      this.surface.style.uniforms.pointPixels.value = pixelsPerMetre;
    });
    const { surface, sparse, scan } = this;
    this.stage.map.add(surface.object, scan.object, sparse.camera, sparse.losses, ...Object.values(sparse.layers));
    this.stage.scene.add(this.slice.object);
    this.tools = new Tools(canvas, this.stage, { surface, sparse, scan }, () => this.applyControls());
    this.stage.controls.addEventListener("start", () => {
      this.userHasMoved = true;
    });
    setUpPanels(() => this.showMoment(this.moment));
    addEventListener("resize", () => {
      this.showMoment(this.moment);
      this.settle();
    });
    block("controls").addEventListener("input", () => this.applyControls());
    const timeline = input("timeline");
    timeline.addEventListener("input", () => this.showMoment(this.pictures[timeline.valueAsNumber]?.time));
    block("fit").addEventListener("click", () => {
      input("orbit").checked = true;
      this.userHasMoved = false;
      this.settle();
    });
    this.applyControls();
  }

  take(chunks: Chunk[], isWhole: boolean): boolean {
    const kinds = new Set(chunks.map(({ kind }) => kind));
    for (const chunk of chunks) this.put(chunk);
    for (const [kind, pages] of this.lists) {
      if (!kinds.has(kind)) continue;
      if (kind === Kind.Samples) this.plots.set(pages.joined());
      else if (kind === Kind.Picture)
        this.pictures = pages
          .inOrder()
          .map(parsePicture)
          .sort((a, b) => a.time - b.time);
      else this.sparse.set(kind, pages.joined());
    }
    this.isWhole = isWhole;
    const { run, status, sparse, surface } = this;
    if (!run) return false;
    this.setConnected(true);
    if (!status) {
      block("notice").textContent = run.detail;
      return hasEnded(run) && isWhole;
    }
    const timeline = input("timeline");
    timeline.max = String(this.pictures.length - 1);
    timeline.hidden = this.pictures.length < 2;
    const mapHasChanged = [Kind.Status, Kind.Patch, Kind.Run].some((kind) => kinds.has(kind));
    if (mapHasChanged) {
      surface.refresh();
      sparse.drawPath(run.lapses);
      showSummary(run, status, sparse.trajectory.length, surface.count);
      listLapses(run.lapses, sparse.trajectory, (time) => this.showMoment(time));
      this.tools.refresh();
    }
    this.showMoment(undefined);
    if (mapHasChanged) this.settle();
    return hasEnded(run) && isWhole;
  }

  setConnected(isConnected: boolean): void {
    block("state").textContent = !isConnected ? "disconnected" : this.run ? stateOf(this.run, this.isWhole) : "loading";
  }

  private put(chunk: Chunk): void {
    const { kind, bytes } = chunk;
    if (kind === Kind.Status) this.setStatus(parseJson(bytes));
    else if (kind === Kind.Run) this.run = parseJson(bytes);
    else if (kind === Kind.Segments) this.tools.setSegments(parseJson(bytes));
    else if (kind === Kind.Patch) this.surface.put(chunk);
    else if (kind === Kind.Merges) this.surface.style.setMerges(new Uint16Array(bytes.buffer));
    else if (kind === Kind.Distances) this.slice.set(bytes);
    else if (kind === Kind.Scan) this.addScanPart(bytes);
    else {
      const pages = this.lists.get(kind) ?? new Pages();
      this.lists.set(kind, pages);
      pages.put(chunk);
    }
  }

  private addScanPart(bytes: Uint8Array<ArrayBuffer>): void {
    this.stage.waitFor(this.scan.add(bytes));
    block("by-scan-label").hidden = false;
    input("by-scan").checked = true;
    input("dense").disabled = input("backs").disabled = false;
    for (const clutter of ["points", "lines", "keyframes"]) input(clutter).checked = false;
  }

  private setStatus(status: Status): void {
    if (!this.status) {
      this.tools.isSegmented = status.segmented;
      input("by-segment").disabled = !status.segmented;
      if (this.scan.isEmpty) {
        input("by-segment").checked = status.segmented;
        input("dense").disabled = input("backs").disabled = input("points").checked = status.voxel === 0;
      }
    }
    if (status.scanFromMap) this.scan.place(status.scanFromMap);
    this.sparse.layers.places.set(status.largest ? (status.places ?? []) : []);
    // Another map has a world of its own, in which the user's view means nothing.
    if (status.largest !== this.status?.largest) this.userHasMoved = false;
    this.status = status;
    this.surface.spacing = status.spacing;
  }

  /** Adapts all that depends on the map's size and on which way is up. */
  private settle(): void {
    if (!this.status) return;
    const { map } = this.stage;
    const { trajectory, points } = this.sparse;
    const vertices = this.surface.sample(SAMPLED_VERTICES);
    const cameras = trajectory.filter((_, i) => i % Math.ceil(trajectory.length / SAMPLED_CAMERAS) === 0);
    if (!this.userHasMoved || this.status.upright) {
      const normals = vertices.map(({ normal }) => normal);
      const up = this.status.upright ? new Vector3(0, 0, 1) : (this.scan.up ?? guessUp(cameras, normals));
      map.quaternion.copy(sceneFromMap(up, trajectory[0]));
      map.updateMatrixWorld();
    }
    const inScene = (position: Vector3): Vector3 => position.clone().applyQuaternion(map.quaternion);
    const sources = [this.scan.sample(SAMPLED_VERTICES), vertices.map(({ position }) => position), points];
    const outline = (sources.find((positions) => positions.length > 0) ?? []).map(inScene);
    this.bounds = boundsOf(outline);
    this.surface.style.uniforms.heights.value.set(this.bounds.min.y, this.bounds.max.y + 1e-3);
    const path = cameras.map(({ position }) => inScene(position));
    for (const position of path) this.bounds.expandByPoint(position);
    this.stage.radius = Math.max(1, this.bounds.getSize(new Vector3()).length());
    this.sparse.drawKeyframes(this.status.halfView, 0.02 * Math.sqrt(this.stage.radius));
    if (!this.userHasMoved && chosen("view") === "orbit") {
      const near = this.bounds.clone().expandByScalar(0.05 * this.stage.radius);
      this.stage.fit([...outline.filter((position) => near.containsPoint(position)), ...path], freeShares());
    }
    this.applyControls();
  }

  /** Without a time, and while the run goes on, the latest. */
  private showMoment(time: number | undefined): void {
    const isLive = !this.run || !hasEnded(this.run);
    this.moment = isLive ? undefined : time;
    const lapse = this.moment === undefined ? undefined : lapseAt(this.run?.lapses ?? [], this.moment);
    const picture = nearestInTime(this.pictures, lapse?.from ?? this.moment ?? Infinity);
    if (picture) {
      void showPicture(picture);
      input("timeline").value = String(this.pictures.indexOf(picture));
    }
    const shown = this.moment ?? picture?.time ?? Infinity;
    this.plots.draw(this.run, isLive ? undefined : shown);
    const { trajectory } = this.sparse;
    if (lapse && !isTracked(lapse)) this.camera = placeOf(lapse, trajectory);
    else this.camera = isLive && picture ? this.livePose(picture) : this.sparse.poseAt(shown);
    this.sparse.drawCamera(this.camera);
    this.applyControls();
  }

  /** After a loss the camera may be in another map than the one that is shown, so it waits for the path to say. */
  private livePose(picture: Picture): Pose | undefined {
    const shownUntil = this.sparse.trajectory.at(-1)?.time ?? 0;
    return this.plots.hasLossAfter(shownUntil) ? undefined : picture.pose;
  }

  private applyControls(): void {
    const { uniforms } = this.surface.style;
    const showsAll = this.tools.isolated === 0;
    const colouring = chosen("colour") ?? "image";
    uniforms.colouring.value = Math.max(0, COLOURINGS.indexOf(colouring));
    uniforms.backs.value = input("backs").checked;
    this.scan.showBacks(input("backs").checked);
    this.scan.object.visible = input("dense").checked && colouring === "scan" && showsAll;
    this.surface.object.visible = input("dense").checked && !this.scan.object.visible;
    for (const [name, layer] of Object.entries(this.sparse.layers)) layer.visible = input(name).checked && showsAll;
    this.sparse.camera.visible = showsAll;
    this.sparse.losses.visible = this.sparse.layers.trajectory.visible;
    const heights = uniforms.heights.value;
    showColourBar("height-bar", colouring === "height" ? heights.y - heights.x : undefined, "rising");

    const { largest, object } = this.slice;
    input("slice").disabled = largest === 0;
    object.visible = input("slice").checked && largest > 0;
    block("slice-row").hidden = !object.visible;
    const height = this.slice.place(this.stage.map.matrixWorld, this.bounds, input("slice-height").valueAsNumber);
    block("slice-scale").textContent = `Cut ${height.toFixed(2)} m above the lowest surface. Distance to the nearest:`;
    showColourBar("slice-bar", largest, "falling");

    const isFollowing = chosen("view") === "follow";
    this.stage.controls.enabled = !isFollowing;
    if (isFollowing && this.camera) this.follow(this.camera);
    this.stage.invalidate();
  }

  private follow(camera: Pose): void {
    const { quaternion } = this.stage.map;
    const reach = 0.4 * Math.sqrt(this.stage.radius);
    const position = camera.position.clone().applyQuaternion(quaternion);
    const ahead = axisOf(camera, 0, 0, reach).applyQuaternion(quaternion);
    const above = new Vector3(0, 0.35 * reach, 0);
    this.stage.look(position.clone().sub(ahead).add(above), position.add(ahead));
  }
}
