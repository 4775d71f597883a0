import type { LoggedClient } from '../uptake/report.js';

/** Rounded down, so that 100% means every client. */
export function percentage(part: number, whole: number): string {
  return `${whole === 0 ? 0 : Math.floor((100 * part) / whole)}%`;
}

/** "north (192.0.2.1)", or the address alone. */
export function clientName({ member, address }: LoggedClient): string {
  return member === null ? address : `${member} (${address})`;
}
