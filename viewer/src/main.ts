import { block } from "./dom";
import { embeddedChunks, followServer } from "./source";
import { Viewer } from "./viewer";

if (document.createElement("canvas").getContext("webgl2")) {
  const viewer = new Viewer();
  const chunks = embeddedChunks();
  if (chunks.length > 0) viewer.take(chunks, true);
  else void followServer(viewer);
} else {
  block("name").textContent = "This page needs WebGL 2, which the browser lacks or has turned off.";
}
