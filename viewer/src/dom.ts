export function element<T extends HTMLElement>(id: string, type: new () => T): T {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`The page has no ${type.name} with the id ${id}`);
  return found;
}

export const input = (id: string): HTMLInputElement => element(id, HTMLInputElement);
export const block = (id: string): HTMLElement => element(id, HTMLElement);

export function withText(tag: string, text: string): HTMLElement {
  const made = document.createElement(tag);
  made.textContent = text;
  return made;
}

export function chosen(group: string): string | undefined {
  return document.querySelector<HTMLInputElement>(`input[name=${group}]:checked`)?.value;
}

export function themeColour(name: "accent" | "faint" | "line" | "loss" | "place" | "point"): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

export function contextOf(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  const context = canvas.getContext("2d");
  if (!context) throw new Error("The browser cannot draw on a canvas");
  return context;
}

/** Clears the canvas, gives it the screen's resolution, and returns a context that draws in CSS pixels. */
export function freshContext(canvas: HTMLCanvasElement, height = canvas.clientHeight): CanvasRenderingContext2D {
  const width = canvas.clientWidth;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = contextOf(canvas);
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}
