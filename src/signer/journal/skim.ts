import { piecesOf } from '../../core/base/files.js';
import { hashOfWholeLine, NEWLINE, needsRecord, type Position, withoutLineEnd } from './entry.js';

/** Where a line stands in the chain, and at which byte it starts. */
export interface Place extends Position {
  readonly offset: number;
}

export const BEGINNING: Place = { sequence: 1, previous: null, offset: 0 };

const OPENING =
  /^\{"version":1,"sequence":(\d+),"time":"([^"]+)","event":"([a-z-]+)","previous":(?:null|"(\w+)"),/;
const MOST_OPENING_BYTES = 200;

/**
 * Finds where a journal's recent entries start: at the last signed entry that is more than `recent`
 * milliseconds older than the newest signed one. Every line before that place is hashed and follows
 * the one before it, but none is parsed. This refuses nothing: it stops at a line that is in doubt,
 * and whoever reads on says what is wrong there.
 */
export function startOfRecent(path: string, recent: number): Place {
  const signed: { place: Place; time: number }[] = [];
  let place = BEGINNING;
  for (const piece of piecesOf(path, NEWLINE)) {
    const hash = hashOfWholeLine(withoutLineEnd(piece));
    const [, sequence, time = '', event = '', previous = null] =
      OPENING.exec(piece.toString('latin1', 0, MOST_OPENING_BYTES)) ?? [];
    if (!hash || Number(sequence) !== place.sequence || previous !== place.previous) break;
    if (needsRecord(event)) signed.push({ place, time: Date.parse(time) });
    place = { sequence: place.sequence + 1, previous: hash, offset: place.offset + piece.length };
  }
  const since = (signed.at(-1)?.time ?? 0) - recent;
  return signed.findLast(({ time }) => time < since)?.place ?? BEGINNING;
}
