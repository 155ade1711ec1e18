import { BufferGeometry, Points, PointsMaterial, type Vector3 } from "three";

/** Points whose size is in pixels. */
export class Dots extends Points {
  constructor(color: string, size: number, onTop = false) {
    super(new BufferGeometry(), new PointsMaterial({ color, size, sizeAttenuation: false, depthTest: !onTop }));
    this.renderOrder = onTop ? 1 : 0;
  }

  setPositions(positions: Vector3[]): void {
    this.geometry.dispose();
    this.geometry = new BufferGeometry().setFromPoints(positions);
  }
}
