// The two panels. In a small window they are sheets, of which one at most is open.

import { block } from "./dom";

const PANELS = ["controls", "frames"];
const MARGIN_PX = 12;
const MIN_FREE_SHARE = 0.2;

export function setUpPanels(onChange: () => void): void {
  for (const id of PANELS) {
    const panel = block(id);
    const cue = (): void => {
      panel.classList.toggle("continues", panel.scrollHeight - panel.scrollTop - panel.clientHeight > 4);
    };
    panel.addEventListener("scroll", cue);
    const observer = new ResizeObserver(cue);
    for (const part of [panel, ...panel.children]) observer.observe(part);
    block(`open-${id}`).addEventListener("click", () => {
      const opened = document.body.dataset.open === id ? "" : id;
      document.body.dataset.open = opened;
      for (const other of PANELS) block(`open-${other}`).ariaExpanded = String(other === opened);
      onChange();
    });
  }
}

/** The shares of the window's width and height that are free, around its middle. A sheet does not count. */
export function freeShares(): [number, number] {
  const hasSheets = block("tabs").offsetHeight > 0;
  const [left, right] = PANELS.map((id) => block(id).getBoundingClientRect());
  const side = hasSheets ? 0 : Math.max(left?.right ?? 0, right?.width ? innerWidth - right.left : 0);
  const top = hasSheets ? block("heading").getBoundingClientRect().bottom : 0;
  const end = Math.max(top, innerHeight - block("footer").getBoundingClientRect().top);
  const share = (taken: number, size: number): number => Math.max(MIN_FREE_SHARE, 1 - (2 * (taken + MARGIN_PX)) / size);
  return [share(side, innerWidth), share(end, innerHeight)];
}
