import { describeDuration, formatTime } from '../base/time.js';
import { certificateIn, type Request } from '../formats/request.js';
import type { CeremonyRecord } from '../formats/response.js';
import type { Edition } from '../metadata/documents.js';

/** Where a request departs from the last ceremony in something other than its entities. */
export function settingChanges(
  last: CeremonyRecord | undefined,
  { hash, manifest }: Request,
): string[] {
  const { aggregates, cacheDuration, publisher, mdq, previous } = manifest;
  const notes: string[] = [];
  const noteChange = (what: string, before: string | undefined, after: string): void => {
    if (before !== undefined && before !== after)
      notes.push(`${what} changes from ${before} to ${after}`);
  };
  const keyOf = (holder: { certificate: string }): string =>
    certificateIn(holder).key.fingerprint.slice(0, 16);
  if (last?.request === hash)
    notes.push(
      `this very request was signed at ${formatTime(last.signedAt)}, and its changes were shown then`,
    );
  else if (last && last.request !== previous?.request) {
    notes.push(
      `the request signed at ${formatTime(last.signedAt)} was not the current release when this one was built; changes are counted from it`,
    );
  }
  noteChange('the validity', last && validityOf(last), validityOf(manifest));
  noteChange('cacheDuration', last?.cacheDuration, cacheDuration);
  for (const aggregate of aggregates) {
    const before = last?.aggregates.find(({ name }) => name === aggregate.name);
    noteChange(`the key for ${aggregate.name}`, before?.key.slice(0, 16), keyOf(aggregate));
    // Consumers grant access by the Name of the group that an entity is in.
    noteChange(
      `the group Name of ${aggregate.name}`,
      before?.groupName ?? publisher,
      aggregate.groupName ?? publisher,
    );
  }
  if (mdq) noteChange('the key for each entity', last?.mdq?.key.slice(0, 16), keyOf(mdq));
  return notes;
}

function validityOf({ createdAt, validUntil }: Edition): string {
  return describeDuration(Date.parse(validUntil) - Date.parse(formatTime(createdAt)));
}
