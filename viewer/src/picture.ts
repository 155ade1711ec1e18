// The camera's image, with what was matched in it.

import { block, element, freshContext, themeColour } from "./dom";
import { type Pose, parsePoses } from "./poses";
import { POSE_FLOATS, STATES } from "./wire";

const WHOLE_IMAGE = 65535;

export interface Picture {
  pose: Pose | undefined;
  time: number;
  state: string;
  /** From zero to WHOLE_IMAGE. */
  points: Uint16Array;
  lines: Uint16Array;
  jpeg: Blob;
}

export function parsePicture(bytes: Uint8Array<ArrayBuffer>): Picture {
  const [pose] = parsePoses(new Float32Array(bytes.buffer, 0, POSE_FLOATS));
  const [code = 0, pointCount = 0, lineCount = 0] = new Uint32Array(bytes.buffer, 4 * POSE_FLOATS, 3);
  const points = new Uint16Array(bytes.buffer, 4 * POSE_FLOATS + 12, 2 * pointCount);
  const lines = new Uint16Array(bytes.buffer, points.byteOffset + points.byteLength, 4 * lineCount);
  const jpeg = new Blob([bytes.subarray(lines.byteOffset + lines.byteLength)], { type: "image/jpeg" });
  const state = STATES[code] ?? "";
  return {
    pose: state === "lost" || state === "waiting" ? undefined : pose,
    time: pose?.time ?? 0,
    state,
    points,
    lines,
    jpeg,
  };
}

let latest: Picture | undefined;

export async function showPicture(picture: Picture): Promise<void> {
  latest = picture;
  const image = await createImageBitmap(picture.jpeg);
  if (picture !== latest) return;
  block("camera").hidden = false;
  const canvas = element("picture", HTMLCanvasElement);
  const width = canvas.clientWidth;
  if (width === 0) return; // Its sheet is closed.
  const height = (width * image.height) / image.width;
  const context = freshContext(canvas, height);
  context.drawImage(image, 0, 0, width, height);
  const place = (values: Uint16Array, i: number): [number, number] => [
    ((values[i] ?? 0) * width) / WHOLE_IMAGE,
    ((values[i + 1] ?? 0) * height) / WHOLE_IMAGE,
  ];

  const { points, lines, time, state } = picture;
  context.strokeStyle = themeColour("line");
  context.lineWidth = 1.6;
  for (let i = 0; i < lines.length; i += 4) {
    context.moveTo(...place(lines, i));
    context.lineTo(...place(lines, i + 2));
  }
  context.stroke();
  context.fillStyle = themeColour("point");
  for (let i = 0; i < points.length; i += 2) {
    const [x, y] = place(points, i);
    context.fillRect(x - 1.2, y - 1.2, 2.4, 2.4);
  }
  const matches = points.length + lines.length > 0 ? ` · ${points.length / 2} points · ${lines.length / 4} lines` : "";
  block("caption").textContent = `${time.toFixed(1)} s${state === "tracking" ? "" : ` · ${state}`}${matches}`;
}
