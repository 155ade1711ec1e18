// Reads the chunks that src/viewer/chunk.h describes.

export enum Kind {
  Status,
  Trajectory,
  Keyframes,
  Loops,
  Points,
  Lines,
  Patch,
  Merges,
  Samples,
  Picture,
  Distances,
  Run,
  Segments,
  Scan,
}

/** It replaces the earlier one of its kind and id. Without bytes it only removes that. */
export interface Chunk {
  kind: Kind;
  id: number;
  bytes: Uint8Array<ArrayBuffer>;
}

type Triple = [number, number, number];

export interface Place {
  name: string;
  translation: Triple;
  rotation: [...Triple, number];
}

export interface Status {
  /** The tangents of half the camera's angles of view. */
  halfView: [number, number];
  keyframes: number;
  points: number;
  lines: number;
  loops: number;
  maps: number;
  /** Whether the map that is shown is the largest. */
  largest: boolean;
  upright: boolean;
  segmented: boolean;
  voxel: number;
  /** Between the vertices that are shown, in metres. */
  spacing: number;
  warnings: string[];
  places?: Place[];
  scanFromMap?: { translation: Triple; rotation: [...Triple, number] };
}

/** Frames in a row that have this one of STATES. */
export interface Lapse {
  state: number;
  from: number;
  to: number;
  frames: number;
  /** What was not believed, if anything. */
  remark: string;
}

export interface Run {
  name: string;
  state: "running" | "finishing" | "finished" | "interrupted" | "failed" | "saved";
  /** The work in hand, or why it failed. */
  detail: string;
  listedFrames: number;
  frames: number;
  tracked: number;
  dropped: number;
  medianMs: number;
  warnings: string[];
  lapses: Lapse[];
}

export const hasEnded = ({ state }: Run): boolean => state !== "running" && state !== "finishing";

/** As in segments.json. */
export interface Segment {
  id: number;
  kind: string;
  size: number;
  upright_box: { centre: Triple; rotation_xyzw: [...Triple, number]; size_m: Triple };
  merged_ids: number[];
}

export const STATES = ["waiting", "tracking", "lost", "on the IMU alone", "on the wheels"] as const;
export const POSE_FLOATS = 8;
export const PATCH_GROUP_BITS = 8;

const HEADER_BYTES = 12;

export function parseChunks(stream: ArrayBuffer): Chunk[] {
  const chunks: Chunk[] = [];
  const view = new DataView(stream);
  for (let at = 0; at + HEADER_BYTES <= stream.byteLength; ) {
    const size = view.getUint32(at + 8, true);
    const start = at + HEADER_BYTES;
    const bytes = new Uint8Array(stream.slice(start, start + size));
    chunks.push({ kind: view.getUint32(at, true), id: view.getInt32(at + 4, true), bytes });
    at = start + 4 * Math.ceil(size / 4);
  }
  return chunks;
}

/** The chunks of one kind. */
export class Pages {
  private readonly pages = new Map<number, Uint8Array<ArrayBuffer>>();

  put({ id, bytes }: Chunk): void {
    if (bytes.length === 0) this.pages.delete(id);
    else this.pages.set(id, bytes);
  }

  inOrder(): Uint8Array<ArrayBuffer>[] {
    return [...this.pages].sort(([a], [b]) => a - b).map(([, bytes]) => bytes);
  }

  joined(): ArrayBuffer {
    const pages = this.inOrder();
    const all = new Uint8Array(pages.reduce((sum, page) => sum + page.length, 0));
    let at = 0;
    for (const page of pages) {
      all.set(page, at);
      at += page.length;
    }
    return all.buffer;
  }
}
