// Colour bars.

import { block, withText } from "./dom";
import { RAMP } from "./surface_material";

/** From zero to `largest` metres. Without that it is hidden. */
export function showColourBar(id: string, largest: number | undefined, order: "rising" | "falling"): void {
  const bar = block(id);
  bar.hidden = largest === undefined;
  if (largest === undefined) return;
  const stops = RAMP.map((rgb) => `rgb(${rgb.map((level) => Math.round(255 * level)).join(" ")})`);
  bar.style.setProperty("--ramp", `linear-gradient(to ${order === "rising" ? "right" : "left"}, ${stops.join(", ")})`);
  bar.replaceChildren(...[0, 0.5, 1].map((share) => withText("span", `${(share * largest).toFixed(2)} m`)));
}
