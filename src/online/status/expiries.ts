import { mdqTreesOf, type ReleaseManifest } from '../../core/formats/release.js';

/** Something in a release that has a validUntil of its own. */
export interface Expiry {
  /** To begin a sentence with. */
  readonly what: string;
  readonly validUntil: string;
}

/** The release, and each aggregate and MDQ tree that expires before it. The earliest comes first. */
export function expiriesOf(manifest: ReleaseManifest): Expiry[] {
  const parts = [
    ...manifest.aggregates.map(({ name, validUntil }) => ({ what: `${name}.xml`, validUntil })),
    ...mdqTreesOf(manifest).map(({ path, validUntil }) => ({
      what: `A document in ${path}/`,
      validUntil,
    })),
  ];
  const earlier = parts.flatMap(({ what, validUntil = manifest.validUntil }) =>
    Date.parse(validUntil) < Date.parse(manifest.validUntil) ? { what, validUntil } : [],
  );
  return [...earlier, { what: 'The release', validUntil: manifest.validUntil }].sort(
    (a, b) => Date.parse(a.validUntil) - Date.parse(b.validUntil),
  );
}
