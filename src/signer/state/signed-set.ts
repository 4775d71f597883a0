import { Refusal } from '../../core/base/errors.js';
import { EntitySet } from '../../core/entity-set.js';
import { mdqTreesOf } from '../../core/formats/release-layout.js';
import type { SignedTexts } from './last-signed-entities.js';
import type { SignerState } from './state.js';

// This is apart from the state, so that the commands that only add to the journal load no XML parser.

/** What was last signed. */
export function signedSetOf(state: SignerState, texts: SignedTexts): EntitySet | undefined {
  if (!state.last) return undefined;
  const { details, seal } = state.last;
  const hash = String(details.index);
  const path = state.indexPath(hash);
  const message = `${path} is missing or damaged. Run fedsign journal restore with the last release.`;
  const set = EntitySet.read(
    path,
    hash,
    mdqTreesOf(seal.record),
    () => new Refusal('bad-state', message),
  );
  return set.withTexts(({ digest }) => [texts.textWith(digest)]);
}
