// The textured mesh.

import {
  BufferAttribute,
  BufferGeometry,
  DoubleSide,
  FrontSide,
  Group,
  LinearFilter,
  Matrix4,
  Mesh,
  MeshBasicMaterial,
  Quaternion,
  type Raycaster,
  Texture,
  Vector3,
} from "three";
import type { Status } from "./wire";

const HEADER_BYTES = 8;

export class Scan {
  readonly object = new Group();
  /** In the map's frame, once there is a scan. */
  up: Vector3 | undefined;

  private readonly parts: Mesh<BufferGeometry, MeshBasicMaterial>[] = [];

  get isEmpty(): boolean {
    return this.parts.length === 0;
  }

  /** Resolves once the part has its texture. */
  async add(bytes: Uint8Array<ArrayBuffer>): Promise<void> {
    const [vertices = 0, triangles = 0] = new Uint32Array(bytes.buffer, 0, 2);
    const positions = new Float32Array(bytes.buffer, HEADER_BYTES, 3 * vertices);
    const places = new Float32Array(bytes.buffer, positions.byteOffset + positions.byteLength, 2 * vertices);
    const corners = new Uint32Array(bytes.buffer, places.byteOffset + places.byteLength, 3 * triangles);
    const geometry = new BufferGeometry()
      .setAttribute("position", new BufferAttribute(positions, 3))
      .setAttribute("uv", new BufferAttribute(places, 2))
      .setIndex(new BufferAttribute(corners, 1));
    const map = new Texture();
    const part = new Mesh(geometry, new MeshBasicMaterial({ map }));
    this.parts.push(part);

    const jpeg = new Blob([bytes.subarray(corners.byteOffset + corners.byteLength)], { type: "image/jpeg" });
    map.image = await createImageBitmap(jpeg);
    map.flipY = map.generateMipmaps = false;
    map.minFilter = LinearFilter;
    map.needsUpdate = true;
    this.object.add(part);
  }

  place(pose: NonNullable<Status["scanFromMap"]>): void {
    const { position, quaternion, scale } = this.object;
    new Matrix4()
      .compose(new Vector3(...pose.translation), new Quaternion(...pose.rotation), scale)
      .invert()
      .decompose(position, quaternion, scale);
    this.object.updateMatrix();
    this.up = new Vector3(0, 1, 0).applyQuaternion(quaternion);
  }

  showBacks(shown: boolean): void {
    for (const { material } of this.parts) {
      const side = shown ? DoubleSide : FrontSide;
      if (material.side !== side) material.needsUpdate = true;
      material.side = side;
    }
  }

  /** In the map's frame. */
  sample(about: number): Vector3[] {
    const lists = this.parts.map(({ geometry }) => geometry.getAttribute("position"));
    const step = Math.ceil(lists.reduce((sum, list) => sum + list.count, 1) / about);
    return lists.flatMap((list) =>
      Array.from({ length: Math.floor(list.count / step) }, (_, i) =>
        new Vector3().fromBufferAttribute(list, i * step).applyMatrix4(this.object.matrix),
      ),
    );
  }

  /** In the scene's frame. */
  hit(caster: Raycaster): Vector3 | undefined {
    return caster.intersectObject(this.object)[0]?.point;
  }
}
