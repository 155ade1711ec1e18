// Where chunks come from: the page's own file, or its server.

import { type Chunk, parseChunks } from "./wire";

const POLL_MS = 80;
const RETRY_MS = 1000;
/** On a slow link, what has come so far is shown this often. */
const PARTIAL_MS = 2000;

export function embeddedChunks(): Chunk[] {
  return [...document.querySelectorAll("script.chunk")].flatMap((element) => {
    const text = atob(element.textContent);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    element.remove();
    return parseChunks(bytes.buffer);
  });
}

export interface Listener {
  /** `isWhole`: the server has no more for now. Returns whether these were the last. */
  take(chunks: Chunk[], isWhole: boolean): boolean;
  setConnected(isConnected: boolean): void;
}

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Asks again only when it has dealt with the last answer, so a slow page gets fewer and larger steps. It gives itself
 * a name, and a run that has ended waits until the page of that name leaves.
 */
export async function followServer(listener: Listener): Promise<void> {
  const address = `changes?page=${crypto.getRandomValues(new Uint32Array(2)).join("-")}`;
  const leave = (): void => void fetch(`${address}&leave=1`, { keepalive: true }).catch(() => {});
  addEventListener("pagehide", leave);
  let revision = "0";
  let run: string | null = null;
  let chunks: Chunk[] = [];
  let takenAt = performance.now();
  for (;;) {
    let response: Response;
    let stream: ArrayBuffer;
    try {
      response = await fetch(`${address}&since=${revision}`);
      if (!response.ok) throw new Error(response.statusText);
      stream = await response.arrayBuffer();
    } catch {
      listener.setConnected(false);
      await sleep(RETRY_MS);
      continue;
    }
    listener.setConnected(true);
    run ??= response.headers.get("Run");
    if (run !== response.headers.get("Run")) return location.reload();
    revision = response.headers.get("Revision") ?? revision;
    chunks = chunks.concat(parseChunks(stream));
    const isWhole = response.headers.get("Complete") === "1";
    if (!isWhole && performance.now() - takenAt < PARTIAL_MS) continue;
    if (chunks.length > 0 && listener.take(chunks.splice(0), isWhole)) break;
    takenAt = performance.now();
    if (isWhole) await sleep(POLL_MS);
  }
  removeEventListener("pagehide", leave);
  leave();
}
