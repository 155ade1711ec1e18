// The dense map. Its many small patches are drawn in groups.

import { BufferAttribute, BufferGeometry, Group, Mesh, Points, Vector3 } from "three";
import { SurfaceStyle } from "./surface_material";
import { type Chunk, PATCH_GROUP_BITS, Pages } from "./wire";

/** A position of 3 floats, 3 bytes each of colour and normal, and a label of 16 bits. */
const VERTEX_BYTES = 20;
const UNIT_NORMAL = 127;
const SCATTER = 1_000_003; // A prime above any group's size: its multiples visit all places, far apart.
const FACING_CELL_SPACINGS = 8;
const FACING_SLOTS = 1 << 17;
const MIN_AGREEMENT = 0.5;

const vertexCount = (patch: Uint8Array): number => new DataView(patch.buffer).getUint32(0, true);
const corners = (patch: Uint8Array): Uint16Array =>
  new Uint16Array(patch.buffer, 4 + VERTEX_BYTES * vertexCount(patch));

/**
 * The mean normal of the cell around each point. A point's own is too noisy to say whether a wall faces away, and those
 * that it got wrong would hide the room behind. The two sides of a thin wall may share a cell, and then keep their own.
 */
function facingsOf(positions: Float32Array, normals: Int8Array, cell: number): Int8Array {
  const slots = new Uint32Array(positions.length / 3);
  const sums = new Float32Array(4 * FACING_SLOTS);
  for (let i = 0; i < slots.length; i++) {
    const along = (axis: number): number => Math.floor((positions[3 * i + axis] ?? 0) / cell);
    const hash = Math.imul(along(0), 0x9e3779b1) + Math.imul(along(1), 0x85ebca6b) + Math.imul(along(2), 0xc2b2ae35);
    const slot = 4 * ((hash >>> 15) % FACING_SLOTS);
    slots[i] = slot;
    for (let k = 0; k < 4; k++) sums[slot + k] = (sums[slot + k] ?? 0) + (k < 3 ? (normals[3 * i + k] ?? 0) : 1);
  }
  const facings = normals.slice();
  const mean = new Vector3();
  for (const [i, slot] of slots.entries()) {
    mean.fromArray(sums, slot).divideScalar(sums[slot + 3] ?? 1);
    if (mean.length() > UNIT_NORMAL * MIN_AGREEMENT) mean.setLength(UNIT_NORMAL).toArray(facings, 3 * i);
  }
  return facings;
}

/** A cloud's points are scattered, so that any first part of them is a thinner cloud. */
function joinPatches(patches: Uint8Array[], spacing: number): BufferGeometry {
  const count = patches.reduce((sum, patch) => sum + vertexCount(patch), 0);
  const index = new Uint32Array(patches.reduce((sum, patch) => sum + corners(patch).length, 0));
  const positions = new Float32Array(3 * count);
  const colours = new Uint8Array(3 * count);
  const normals = new Int8Array(3 * count);
  const labels = new Uint16Array(count);
  const step = index.length > 0 ? 1 : SCATTER % count;
  let to = 0;
  let corner = 0;
  for (const patch of patches) {
    for (const own of corners(patch)) index[corner++] = to + own;
    const view = new DataView(patch.buffer);
    for (let from = 4, left = vertexCount(patch); left > 0; left--, from += VERTEX_BYTES, to = (to + step) % count) {
      for (let axis = 0; axis < 3; axis++) {
        positions[3 * to + axis] = view.getFloat32(from + 4 * axis, true);
        colours[3 * to + axis] = view.getUint8(from + 12 + axis);
        normals[3 * to + axis] = view.getInt8(from + 15 + axis);
      }
      labels[to] = view.getUint16(from + 18, true);
    }
  }
  const facings = index.length > 0 ? normals : facingsOf(positions, normals, FACING_CELL_SPACINGS * spacing);
  const geometry = new BufferGeometry()
    .setAttribute("position", new BufferAttribute(positions, 3))
    .setAttribute("rgb", new BufferAttribute(colours, 3, true))
    .setAttribute("normal", new BufferAttribute(normals, 3, true))
    .setAttribute("facing", new BufferAttribute(facings, 3, true))
    .setAttribute("label", new BufferAttribute(labels, 1));
  return index.length > 0 ? geometry.setIndex(new BufferAttribute(index, 1)) : geometry;
}

export interface Vertex {
  position: Vector3;
  normal: Vector3;
  /** The smooth normal, which decides whether it is drawn. */
  facing: Vector3;
  label: number;
}

export class Surface {
  readonly object = new Group();
  readonly style = new SurfaceStyle();
  count = 0;
  spacing = 0.01;

  private readonly patches = new Map<number, Pages>();
  private readonly drawn = new Map<number, Mesh | Points>();
  private readonly stale = new Set<number>();

  put(chunk: Chunk): void {
    const group = chunk.id >> PATCH_GROUP_BITS;
    const pages = this.patches.get(group) ?? new Pages();
    this.patches.set(group, pages);
    pages.put(chunk);
    this.stale.add(group);
  }

  /** After a batch of put(). */
  refresh(): void {
    for (const group of this.stale) {
      this.drawn.get(group)?.removeFromParent().geometry.dispose();
      this.drawn.delete(group);
      const patches = this.patches.get(group)?.inOrder() ?? [];
      if (patches.length === 0) continue;
      const geometry = joinPatches(patches, this.spacing);
      const made = geometry.index ? new Mesh(geometry, this.style.mesh) : new Points(geometry, this.style.points);
      this.drawn.set(group, made);
      this.object.add(made);
    }
    this.stale.clear();
    this.count = [...this.drawn.values()].reduce(
      (sum, { geometry }) => sum + geometry.getAttribute("position").count,
      0,
    );
  }

  /** Draws only this share of a cloud, with larger points. */
  setDetail(share: number): void {
    this.style.uniforms.spacing.value = this.spacing / share ** 0.4;
    for (const { geometry } of this.drawn.values()) {
      if (!geometry.index) geometry.setDrawRange(0, Math.ceil(share * geometry.getAttribute("position").count));
    }
  }

  /** Visits every n-th vertex. The visitor is given the same object each time. */
  forEachVertex(step: number, visit: (vertex: Vertex) => void): void {
    const vertex: Vertex = { position: new Vector3(), normal: new Vector3(), facing: new Vector3(), label: 0 };
    let i = 0;
    for (const { geometry } of this.drawn.values()) {
      const positions = geometry.getAttribute("position");
      const normals = geometry.getAttribute("normal");
      const facings = geometry.getAttribute("facing");
      const labels = geometry.getAttribute("label");
      for (; i < positions.count; i += step) {
        vertex.position.fromBufferAttribute(positions, i);
        vertex.normal.fromBufferAttribute(normals, i);
        vertex.facing.fromBufferAttribute(facings, i);
        vertex.label = this.style.currentLabels[labels.getX(i)] ?? 0;
        visit(vertex);
      }
      i -= positions.count;
    }
  }

  sample(about: number): Vertex[] {
    const vertices: Vertex[] = [];
    this.forEachVertex(Math.ceil((this.count + 1) / about), ({ position, normal, facing, label }) => {
      vertices.push({ position: position.clone(), normal: normal.clone(), facing: facing.clone(), label });
    });
    return vertices;
  }

  countLabel(id: number): number {
    let count = 0;
    this.forEachVertex(1, ({ label }) => {
      if (label === id) count++;
    });
    return count;
  }
}
