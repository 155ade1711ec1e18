// The times at which the images could not place the camera, or a sensor was not believed.

import { block, withText } from "./dom";
import type { Pose } from "./poses";
import { counted } from "./summary";
import { type Lapse, STATES } from "./wire";

const NAMES: Record<string, string> = {
  waiting: "Waiting to start",
  tracking: "Tracked",
  lost: "Lost",
  "on the IMU alone": "On the IMU alone",
  "on the wheels": "On the wheels",
};
/** Times have been through floats. */
const SLACK_S = 1e-3;
const MAX_PLACE_AGE_S = 1;

export const isLoss = (lapse: Lapse): boolean => STATES[lapse.state] === "lost";

export const isTracked = (lapse: Lapse): boolean => STATES[lapse.state] === "tracking";

export const lapseAt = (lapses: Lapse[], time: number): Lapse | undefined =>
  lapses.findLast(({ from, to }) => time > from - SLACK_S && (time < to - SLACK_S || time < from + SLACK_S));

/** The last pose before it, if that lies in this trajectory. */
export function placeOf(lapse: Lapse, trajectory: Pose[]): Pose | undefined {
  const pose = trajectory.findLast(({ time }) => time < lapse.from + SLACK_S);
  return pose && lapse.from - pose.time < MAX_PLACE_AGE_S ? pose : undefined;
}

export function listLapses(lapses: Lapse[], trajectory: Pose[], choose: (time: number) => void): void {
  const texts = lapses.map((lapse) => {
    const place = placeOf(lapse, trajectory)?.position.toArray();
    const where = place ? `, at (${place.map((metres) => metres.toFixed(2)).join(", ")}) m` : "";
    const when = `${lapse.from.toFixed(1)} to ${lapse.to.toFixed(1)} s`;
    const why = lapse.remark ? `; ${lapse.remark}` : "";
    return `${NAMES[STATES[lapse.state] ?? ""]} from ${when}: ${counted(lapse.frames, "frame")}${where}${why}`;
  });
  const list = block("lapse-list");
  block("lapses").hidden = lapses.length === 0;
  if (list.textContent === texts.join("")) return;
  list.replaceChildren(
    ...lapses.map(({ from }, i) => {
      const button = withText("button", texts[i] ?? "");
      button.addEventListener("click", () => choose(from));
      return button;
    }),
  );
}
