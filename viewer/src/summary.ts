// The run's name, state, counts and warnings. They are the user's text, and are only ever set as text.

import { block, withText } from "./dom";
import { hasEnded, type Run, type Status } from "./wire";

const short = (count: number): string =>
  count.toLocaleString("en", count < 100_000 ? {} : { notation: "compact", maximumSignificantDigits: 3 });

export const counted = (count: number, noun: string): string => `${short(count)} ${noun}${count === 1 ? "" : "s"}`;

export function stateOf(run: Run, isWhole: boolean): string {
  if (hasEnded(run) && !isWhole) return "receiving the result";
  if (run.state === "running") return `frame ${run.frames}${run.listedFrames > 0 ? ` of ${run.listedFrames}` : ""}`;
  if (run.state === "finishing") return run.detail;
  if (run.state === "finished" && run.dropped > 0) return `finished, ${counted(run.dropped, "frame")} dropped`;
  return run.state === "saved" ? "finished" : run.state;
}

function noticeOf(run: Run, status: Status): string {
  if (run.state === "failed") return `The run failed: ${run.detail}`;
  if (run.state === "interrupted") {
    const share = run.listedFrames > 0 ? `${short(run.frames + run.dropped)} of ` : "";
    return `Interrupted after ${share}${counted(run.listedFrames || run.frames, "frame")}.`;
  }
  if (!status.largest) return "The camera is in a new map, which this shows until it meets the largest.";
  return status.maps > 1 ? `This is the largest of ${status.maps} maps that have not met.` : "";
}

/** `placed` frames have a pose in the map that is shown. */
export function showSummary(run: Run, status: Status, placed: number, vertices: number): void {
  const { name, frames, tracked, dropped } = run;
  document.title = `${name} · plumbline`;
  block("name").textContent = name;
  block("notice").textContent = noticeOf(run, status);
  block("notice").className = run.state;

  const counts: Record<string, string> = {};
  // An atlas keeps no lost frame, so alone it knows no share.
  if (run.state === "saved") counts["frames placed"] = short(placed);
  else counts.tracked = `${frames > 0 ? Math.floor((100 * Math.min(tracked, frames)) / (frames + dropped)) : 0} %`;
  counts.keyframes = short(status.keyframes);
  counts.loops = short(status.loops);
  if (status.largest) counts.points = short(status.points);
  if (status.largest) counts.lines = short(status.lines);
  counts[status.spacing > status.voxel ? "dense, thinned" : "dense"] = short(vertices);
  if (dropped > 0) counts.dropped = short(dropped);
  block("counts").replaceChildren(
    ...Object.entries(counts).map(([label, value]) => {
      const pair = document.createElement("div");
      pair.append(withText("dt", label), withText("dd", value));
      return pair;
    }),
  );
  const warnings = [...new Set([...run.warnings, ...status.warnings])];
  block("warnings").hidden = warnings.length === 0;
  block("warning-list").replaceChildren(...warnings.map((warning) => withText("li", warning)));
}
