import { hash } from 'node:crypto';

/** SHA-256 in lower-case hexadecimal. */
export function sha256(data: string | Uint8Array): string {
  return hash('sha256', data);
}

/** SHA-1 in lower-case hexadecimal: a name for an entity (MDQ, artifacts), never a proof of anything. */
export function sha1(data: string | Uint8Array): string {
  return hash('sha1', data);
}
