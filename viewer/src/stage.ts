// The camera, and when and how the scene is drawn.

import {
  Box3,
  ColorManagement,
  DepthTexture,
  Group,
  LinearSRGBColorSpace,
  MathUtils,
  PerspectiveCamera,
  Scene,
  ShaderMaterial,
  Vector2,
  Vector3,
  WebGLRenderer,
  WebGLRenderTarget,
} from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { FullScreenQuad } from "three/addons/postprocessing/Pass.js";

ColorManagement.enabled = false;

const SLOW_FRAME_MS = 50;
const FAST_FRAME_MS = 25;
const MIN_DETAIL = 0.02;
/** After a slow frame the detail aims this far below what would just do, and after a fast one it grows. */
const DETAIL_MARGIN = 1.5;
const DETAIL_GROWTH = 1.3;
const MAX_PIXEL_RATIO = 2;
const REST_MS = 300;
const MIN_FIT_DISTANCE = 0.5;

// Eye-dome lighting (Boucheny, 2009): a pixel darkens by how much nearer its neighbours are, which outlines a cloud.
const SHADING = `
uniform sampler2D colours, depths;
uniform vec2 reach, planes;
varying vec2 at;

float logDepth(vec2 place) {
  return log2(planes.x * planes.y / (planes.y - texture2D(depths, place).r * (planes.y - planes.x)));
}

void main() {
  float own = logDepth(at), shadow = 0.;
  for (int i = 0; i < 4; i++) {
    shadow += min(.1, max(0., own - logDepth(at + reach * vec2(i == 0 ? 1 : i == 1 ? -1 : 0, i == 2 ? 1 : i == 3 ? -1 : 0)) - .004));
  }
  vec4 colour = texture2D(colours, at);
  vec3 backdrop = mix(vec3(.115, .14, .19), vec3(.04, .05, .07), smoothstep(0., .8, length(at - .5)));
  gl_FragColor = vec4(colour.rgb * exp(-3.5 * shadow) + backdrop * (1. - colour.a), 1.);
}`;

export class Stage {
  readonly scene = new Scene();
  /** Holds all that is in the map's frame. The scene's y is up. */
  readonly map = new Group();
  readonly camera = new PerspectiveCamera(45);
  readonly controls: OrbitControls;
  /** How far the scene reaches. */
  radius = 1;

  private readonly renderer: WebGLRenderer;
  private readonly target = new WebGLRenderTarget(1, 1, { depthTexture: new DepthTexture(1, 1) });
  private readonly uniforms = {
    colours: { value: this.target.texture },
    depths: { value: this.target.depthTexture },
    reach: { value: new Vector2() },
    planes: { value: new Vector2() },
  };
  private readonly shading = new FullScreenQuad(
    new ShaderMaterial({
      uniforms: this.uniforms,
      vertexShader: "varying vec2 at; void main() { at = uv; gl_Position = vec4(position.xy, 0., 1.); }",
      fragmentShader: SHADING,
    }),
  );
  private isStale = true;
  private awaited = 0;
  private isMoving = false;
  private movingDetail = 1;
  private drawnDetail = 1;
  private drawnAt = 0;
  private movedAt = 0;
  private drawing: WebGLSync | null = null;

  /** `prepare` is told the share of the points to draw, and the pixels per metre at a distance of one. */
  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly prepare: (detail: number, pixelsPerMetre: number) => void,
  ) {
    this.renderer = new WebGLRenderer({ canvas, powerPreference: "high-performance" });
    this.renderer.outputColorSpace = LinearSRGBColorSpace;
    this.renderer.setClearColor(0, 0);
    this.scene.add(this.map);
    this.camera.position.set(0, 1, 2);
    this.controls = new OrbitControls(this.camera, canvas);
    this.controls.zoomToCursor = true;
    this.controls.addEventListener("change", () => {
      this.isMoving = true;
      this.invalidate();
    });
    addEventListener("resize", () => this.resize());
    this.resize();
    this.renderer.setAnimationLoop(() => this.tick());
  }

  invalidate(): void {
    this.isStale = true;
    this.canvas.ariaBusy = "true";
  }

  /** The scene is not whole before this has happened. */
  waitFor(work: Promise<void>): void {
    this.awaited++;
    void work.finally(() => {
      this.awaited--;
      this.invalidate();
    });
  }

  look(from: Vector3, at: Vector3): void {
    this.camera.position.copy(from);
    this.controls.target.copy(at);
    this.controls.update();
  }

  /** From above and behind, so that the positions fill these shares of the window's width and height. */
  fit(positions: Vector3[], [widthShare, heightShare]: [number, number]): void {
    const away = new Vector3(0.3, 0.85, 0.8).normalize();
    const right = new Vector3(0, 1, 0).cross(away).normalize();
    const up = away.clone().cross(right);
    const centre = new Box3().setFromPoints(positions).getCenter(new Vector3());
    const tangent = Math.tan(MathUtils.degToRad(this.camera.fov / 2));
    let distance = MIN_FIT_DISTANCE;
    for (const position of positions) {
      const offset = position.clone().sub(centre);
      const across = Math.abs(offset.dot(right)) / (widthShare * this.camera.aspect);
      const reach = Math.max(across, Math.abs(offset.dot(up)) / heightShare);
      distance = Math.max(distance, offset.dot(away) + reach / tangent);
    }
    this.look(centre.clone().addScaledVector(away, distance), centre);
  }

  private resize(): void {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const ratio = Math.min(devicePixelRatio, MAX_PIXEL_RATIO);
    this.renderer.setDrawingBufferSize(width, height, ratio);
    this.target.setSize(Math.floor(width * ratio), Math.floor(height * ratio));
    this.uniforms.reach.value.set(1 / width, 1 / height);
    this.camera.aspect = width / height;
    this.invalidate();
  }

  // While the view moves, the detail follows what the graphics card can do. At rest all is drawn, once.
  private tick(): void {
    const gl = this.renderer.getContext() as WebGL2RenderingContext;
    const now = performance.now();
    if (this.drawing) {
      if (gl.getSyncParameter(this.drawing, gl.SYNC_STATUS) === gl.UNSIGNALED) return;
      gl.deleteSync(this.drawing);
      this.drawing = null;
      const ms = now - this.drawnAt;
      if (ms > SLOW_FRAME_MS)
        this.movingDetail = Math.max(MIN_DETAIL, (this.drawnDetail * SLOW_FRAME_MS) / ms / DETAIL_MARGIN);
      if (ms < FAST_FRAME_MS) this.movingDetail = Math.min(1, this.drawnDetail * DETAIL_GROWTH);
    }
    if (this.isMoving) this.movedAt = now;
    const detail = now - this.movedAt < REST_MS ? this.movingDetail : 1;
    if (!this.isStale && (detail < 1 || this.drawnDetail === 1)) {
      this.canvas.ariaBusy = String(this.drawnDetail < 1 || this.awaited > 0);
      return;
    }
    this.isStale = this.isMoving = false;
    this.drawnAt = now;
    this.draw(detail);
    this.drawing = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
  }

  private draw(detail: number): void {
    const { camera, renderer } = this;
    const distance = camera.position.distanceTo(this.controls.target);
    camera.near = Math.max(0.01, distance / 100);
    camera.far = 4 * (distance + this.radius);
    camera.updateProjectionMatrix();
    this.uniforms.planes.value.set(camera.near, camera.far);
    this.drawnDetail = detail;
    this.prepare(detail, this.target.height / 2 / Math.tan(MathUtils.degToRad(camera.fov / 2)));
    renderer.setRenderTarget(this.target);
    renderer.render(this.scene, camera);
    renderer.setRenderTarget(null);
    this.shading.render(renderer);
  }
}
