import { Matrix4, Quaternion, Vector3 } from "three";
import { POSE_FLOATS } from "./wire";

const LEVELLING_STEPS = 100;
/** Towards how the camera was held. That settles what its x axes leave open if it never turned. */
const HELD_PULL = 0.005;
/** Normals within ever narrower cones around the guess refine it. */
const CONE_COSINES = [0.6, 0.75, 0.85, 0.93, 0.97, 0.97];
/** The guess so far counts as one in so many normals. */
const NORMALS_PER_GUESS = 200;

/** A camera, with x right, y down and z forward. */
export interface Pose {
  time: number;
  position: Vector3;
  rotation: Quaternion;
}

export function parsePoses(floats: Float32Array): Pose[] {
  return Array.from({ length: floats.length / POSE_FLOATS }, (_, i) => ({
    time: floats[POSE_FLOATS * i] ?? 0,
    position: new Vector3().fromArray(floats, POSE_FLOATS * i + 1),
    rotation: new Quaternion().fromArray(floats, POSE_FLOATS * i + 4),
  }));
}

export function nearestInTime<T extends { time: number }>(items: T[], time: number): T | undefined {
  const before = items.findLast((item) => item.time <= time);
  const after = items.find((item) => item.time > time);
  return before && after ? (time - before.time < after.time - time ? before : after) : (before ?? after);
}

export const axisOf = (pose: Pose, x: number, y: number, z: number): Vector3 =>
  new Vector3(x, y, z).applyQuaternion(pose.rotation);

export const inWorld = (pose: Pose, x: number, y: number, z: number): Vector3 =>
  axisOf(pose, x, y, z).add(pose.position);

/**
 * Without an IMU. People tilt a camera but hardly roll it, so up is at right angles to its x axes. The floors and table
 * tops that face about that way then settle it.
 */
export function guessUp(cameras: Pose[], normals: Vector3[]): Vector3 {
  const up = new Vector3();
  for (const camera of cameras) up.add(axisOf(camera, 0, -1, 0));
  if (up.lengthSq() < 1e-6) return new Vector3(0, -1, 0);
  up.normalize();
  const held = up.clone();
  const rights = cameras.map((camera) => axisOf(camera, 1, 0, 0));
  for (let step = 0; step < LEVELLING_STEPS; step++) {
    const lean = new Vector3();
    for (const right of rights) lean.addScaledVector(right, right.dot(up) / rights.length);
    up.sub(lean).addScaledVector(held, HELD_PULL).normalize();
  }
  for (const cone of CONE_COSINES) {
    const sum = up.clone().multiplyScalar(1 + normals.length / NORMALS_PER_GUESS);
    for (const normal of normals) if (normal.dot(up) > cone) sum.add(normal);
    up.copy(sum.normalize());
  }
  return up;
}

/** Turns the map so that `up` is y, and the camera looks along -z. */
export function sceneFromMap(up: Vector3, camera: Pose | undefined): Quaternion {
  const right = camera ? axisOf(camera, 1, 0, 0).projectOnPlane(up) : new Vector3();
  if (right.lengthSq() < 0.01) return new Quaternion().setFromUnitVectors(up, new Vector3(0, 1, 0));
  right.normalize();
  const mapFromScene = new Matrix4().makeBasis(right, up, right.clone().cross(up));
  return new Quaternion().setFromRotationMatrix(mapFromScene).invert();
}
