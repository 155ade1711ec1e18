// The named places of the map: a pin, the way that it faces, and its name.

import { CanvasTexture, Group, LinearFilter, Quaternion, Sprite, SpriteMaterial, Vector3 } from "three";
import { block, contextOf, themeColour } from "./dom";
import { Strokes } from "./strokes";
import type { Place } from "./wire";

const TAG_PIXELS = 56;
const MAX_TAG_WIDTH = 12 * TAG_PIXELS;
/** At a distance of one, where the view is about 0.8 high. */
const TAG_HEIGHT = 0.026;
const HEADING_METRES = 0.3;

function tagOf({ name, translation }: Place): Sprite {
  const canvas = document.createElement("canvas");
  const context = contextOf(canvas);
  const font = `600 ${0.55 * TAG_PIXELS}px system-ui, sans-serif`;
  const half = TAG_PIXELS / 2;
  context.font = font;
  const width = Math.min(context.measureText(name).width, MAX_TAG_WIDTH);
  canvas.width = Math.ceil(width + 3 * half);
  canvas.height = TAG_PIXELS;
  context.fillStyle = "#131923";
  context.roundRect(0, 0, canvas.width, canvas.height, half);
  context.fill();
  context.font = font;
  context.textBaseline = "middle";
  context.fillStyle = "#ffffff";
  context.fillText(name, TAG_PIXELS, half, MAX_TAG_WIDTH);
  context.fillStyle = themeColour("place");
  context.beginPath();
  context.arc(half, half, half / 2, 0, 2 * Math.PI);
  context.fill();

  const map = new CanvasTexture(canvas);
  map.minFilter = LinearFilter;
  const tag = new Sprite(new SpriteMaterial({ map, sizeAttenuation: false, depthTest: false }));
  tag.center.set(half / canvas.width, 0.5);
  tag.scale.set((TAG_HEIGHT * canvas.width) / canvas.height, TAG_HEIGHT, 1);
  tag.position.fromArray(translation);
  tag.renderOrder = 2;
  return tag;
}

export class Places extends Group {
  private readonly headings = new Strokes(themeColour("place"), 3, true);
  private tags: Sprite[] = [];
  private shown = "[]";

  set(places: Place[]): void {
    if (JSON.stringify(places) === this.shown) return;
    this.shown = JSON.stringify(places);
    for (const { material } of this.tags) {
      material.map?.dispose();
      material.dispose();
    }
    this.tags = places.map(tagOf);
    this.clear().add(this.headings, ...this.tags);
    this.headings.setEnds(
      places.flatMap(({ translation, rotation }) => {
        const start = new Vector3(...translation);
        return [start, new Vector3(0, 0, HEADING_METRES).applyQuaternion(new Quaternion(...rotation)).add(start)];
      }),
    );
    block("places-label").hidden = places.length === 0;
    block("places-label").title = places.map(({ name }) => name).join("\n");
  }
}
