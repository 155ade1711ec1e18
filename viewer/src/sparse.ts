// The trajectory, the keyframes and the landmarks.

import { Vector3 } from "three";
import { themeColour } from "./dom";
import { Dots } from "./dots";
import { isLoss, placeOf } from "./lapses";
import { Places } from "./places";
import { inWorld, nearestInTime, type Pose, parsePoses } from "./poses";
import { Strokes } from "./strokes";
import { Kind, type Lapse } from "./wire";

/** A step this many times as long as the usual one is a gap, whatever the reason. */
const GAP_STEPS = 10;
/** From this many on a frame is missing, which is a gap if tracking was lost. */
const SKIP_STEPS = 1.5;
const MAX_POSE_OFFSET_S = 0.25;

function positionsIn(bytes: ArrayBuffer, floatsEach: number): Vector3[] {
  const floats = new Float32Array(bytes);
  return Array.from({ length: floats.length / floatsEach }, (_, i) => new Vector3().fromArray(floats, floatsEach * i));
}

export class Sparse {
  readonly layers = {
    trajectory: new Strokes(themeColour("accent"), 2.5),
    keyframes: new Strokes("#cfd8e6", 1),
    loops: new Strokes("#ff5c8a", 3.5),
    places: new Places(),
    lines: new Strokes(themeColour("line"), 1.5),
    points: new Dots(themeColour("point"), 2.5),
  };
  readonly camera = new Strokes("#ffffff", 2.5, true);
  /** Where the camera was last seen before each loss. */
  readonly losses = new Dots(themeColour("loss"), 11, true);

  trajectory: Pose[] = [];
  points: Vector3[] = [];
  lineEnds: Vector3[] = [];
  private keyframes: Pose[] = [];
  private halfView: [number, number] = [0.6, 0.45];
  private frustumDepth = 0.05;

  /** Takes the whole list of one kind. */
  set(kind: Kind, bytes: ArrayBuffer): void {
    const { loops, lines, points } = this.layers;
    if (kind === Kind.Trajectory) {
      this.trajectory = parsePoses(new Float32Array(bytes));
    } else if (kind === Kind.Keyframes) {
      this.keyframes = parsePoses(new Float32Array(bytes));
    } else if (kind === Kind.Loops) {
      loops.setEnds(positionsIn(bytes, 3));
    } else if (kind === Kind.Lines) {
      this.lineEnds = positionsIn(bytes, 4);
      lines.setEnds(this.lineEnds);
    } else if (kind === Kind.Points) {
      this.points = positionsIn(bytes, 4);
      points.setPositions(this.points);
    }
  }

  /** It bridges no gap. */
  drawPath(lapses: Lapse[]): void {
    const losses = lapses.filter(isLoss);
    const steps = this.trajectory.slice(1).map((to, i) => ({ from: this.trajectory[i] ?? to, to }));
    const usual = Float32Array.from(steps, ({ from, to }) => to.time - from.time).sort()[steps.length >> 1] ?? 0;
    const tracked = steps.filter(
      ({ from, to }) =>
        to.time - from.time <= GAP_STEPS * usual &&
        (to.time - from.time < SKIP_STEPS * usual ||
          !losses.some((loss) => loss.from < to.time && loss.to > from.time)),
    );
    this.layers.trajectory.setEnds(tracked.flatMap(({ from, to }) => [from.position, to.position]));
    this.losses.setPositions(losses.flatMap((loss) => placeOf(loss, this.trajectory)?.position ?? []));
  }

  drawKeyframes(halfView: [number, number], frustumDepth: number): void {
    this.halfView = halfView;
    this.frustumDepth = frustumDepth;
    this.layers.keyframes.setEnds(this.keyframes.flatMap((pose) => this.frustum(pose, frustumDepth)));
  }

  drawCamera(pose: Pose | undefined): void {
    this.camera.setEnds(pose ? this.frustum(pose, 3.5 * this.frustumDepth) : []);
  }

  /** The pose after all corrections, unless the camera was not in this map at that time. */
  poseAt(time: number): Pose | undefined {
    const pose = nearestInTime(this.trajectory, time);
    return pose && (time === Infinity || Math.abs(pose.time - time) < MAX_POSE_OFFSET_S) ? pose : undefined;
  }

  private frustum(pose: Pose, depth: number): Vector3[] {
    const [x, y] = this.halfView;
    const corner = (i: number): Vector3 =>
      inWorld(pose, ((i + 1) & 2 ? x : -x) * depth, (i & 2 ? y : -y) * depth, depth);
    return [0, 1, 2, 3].flatMap((i) => [pose.position, corner(i), corner(i), corner(i + 1)]);
  }
}
