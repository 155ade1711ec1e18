import { DataTexture, DoubleSide, FloatType, RedFormat, ShaderMaterial, Vector2 } from "three";

export const COLOURINGS = ["image", "normal", "height", "segment"];

/** A point is drawn if the cosine between the way that its surface faces and the way to the eye is above this. */
export const MIN_FACING = -0.03;

/** From cold to warm. */
export const RAMP = [
  [0.17, 0.16, 0.48],
  [0.12, 0.52, 0.78],
  [0.25, 0.8, 0.62],
  [0.98, 0.84, 0.33],
  [0.96, 0.38, 0.27],
];

/** For t from 0 to 1. */
export const RAMP_GLSL = `
vec3 ramp(float t) {
  vec3 stops[5] = vec3[](${RAMP.map((rgb) => `vec3(${rgb.join(", ")})`).join(", ")});
  float at = clamp(t, 0., .999) * 4.;
  return mix(stops[int(at)], stops[int(at) + 1], fract(at));
}`;

const VERTEX = `
attribute vec3 rgb, facing;
attribute float label;
uniform sampler2D currentLabels;
uniform int colouring;
uniform float isolated, pointPixels, spacing;
uniform bool backs;
uniform vec2 heights;
varying vec3 colour;
${RAMP_GLSL}

vec3 segmentColour(float id) {
  vec3 hue = .5 + .5 * cos(6.2832 * (fract(id * .618034) + vec3(0., .333, .667)));
  return id == 0. ? vec3(.3) : mix(vec3(.9), hue, .55 + .35 * fract(id * .377)) * (.78 + .22 * fract(id * .271));
}

void main() {
  vec4 seen = modelViewMatrix * vec4(position, 1.);
  vec3 turned = normalize(mat3(modelMatrix) * normal);
  float toward = dot(normalize(normalMatrix * normal), normalize(-seen.xyz));
  float id = texelFetch(currentLabels, ivec2(int(label) & 255, int(label) >> 8), 0).r;
  float light = .62 + .2 * abs(toward) + .2 * dot(turned, vec3(.3, .9, .3));
  float height = ((modelMatrix * vec4(position, 1.)).y - heights.x) / (heights.y - heights.x);
  if (colouring == 0) colour = rgb * (.55 + .55 * light);
  if (colouring == 1) colour = .52 + .45 * turned.xzy;
  if (colouring == 2) colour = ramp(height) * light;
  if (colouring == 3) colour = segmentColour(id) * light;
  bool isAside = isolated > 0. && id != isolated;
  gl_Position = projectionMatrix * seen;
#ifdef POINTS
  gl_PointSize = clamp(1.7 * spacing * pointPixels / -seen.z, 1.5, 48.);
  bool facesAway = dot(normalize(normalMatrix * facing), normalize(-seen.xyz)) < ${MIN_FACING};
  if (isAside || (facesAway && !backs && isolated == 0.)) gl_Position = vec4(2., 2., 2., 1.);
#endif
}`;

const FRAGMENT = `
uniform bool backs;
varying vec3 colour;

void main() {
  gl_FragColor = vec4(colour, 1.);
#ifdef POINTS
  if (length(gl_PointCoord - .5) > .55) discard;
#else
  if (!gl_FrontFacing && !backs) discard;
  if (!gl_FrontFacing) gl_FragColor.rgb *= .55;
#endif
}`;

/** How clouds and meshes are coloured. */
export class SurfaceStyle {
  /** For each label, the one that it has become. */
  readonly currentLabels = Float32Array.from({ length: 1 << 16 }, (_, label) => label);

  readonly uniforms = {
    currentLabels: { value: new DataTexture(this.currentLabels, 256, 256, RedFormat, FloatType) },
    colouring: { value: 0 },
    isolated: { value: 0 },
    pointPixels: { value: 1000 },
    spacing: { value: 0.01 },
    backs: { value: false },
    heights: { value: new Vector2(0, 1) },
  };

  readonly points = this.material({ POINTS: 1 });
  readonly mesh = this.material({});

  constructor() {
    this.setMerges(new Uint16Array());
  }

  setMerges(pairs: Uint16Array): void {
    for (let label = 0; label < this.currentLabels.length; label++) this.currentLabels[label] = label;
    for (let i = 0; i < pairs.length; i += 2) this.currentLabels[pairs[i] ?? 0] = pairs[i + 1] ?? 0;
    this.uniforms.currentLabels.value.needsUpdate = true;
  }

  private material(defines: Record<string, number>): ShaderMaterial {
    const { uniforms } = this;
    return new ShaderMaterial({ uniforms, defines, vertexShader: VERTEX, fragmentShader: FRAGMENT, side: DoubleSide });
  }
}
