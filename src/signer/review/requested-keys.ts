import { counted } from '../../core/base/text.js';
import { formatTime, lengthOf } from '../../core/base/time.js';
import { MDQ_FOLDER } from '../../core/formats/release-layout.js';
import { certificateIn, type Request, signingCertificatesOf } from '../../core/formats/request.js';
import {
  aggregateFilesOf,
  expiryRangeOf,
  signaturesFor,
  type TreeFolder,
  treeFoldersOf,
} from '../../core/formats/requested-documents.js';
import { describeKey } from '../../core/trust/keys.js';

export interface RequestedKey {
  readonly fingerprint: string;
  readonly algorithm: string;
  /** The names of what it signs. */
  readonly signs: readonly string[];
  /** How many documents it signs. MDQ documents that are carried over are not among them. */
  readonly documents: number;
}

export function requestedKeysOf({ manifest }: Request): RequestedKey[] {
  const signed = [
    ...aggregateFilesOf(manifest).map((file) => ({
      ...file,
      name: file.path.replace(/\.xml$/, ''),
      documents: 1,
    })),
    ...treeFoldersOf(manifest).map((tree) => {
      const documents = signaturesFor(tree);
      return { ...tree, name: describeTree(tree, documents), documents };
    }),
  ];
  return signingCertificatesOf(manifest).map(({ key }) => {
    const own = signed.filter((one) => certificateIn(one).key.fingerprint === key.fingerprint);
    return {
      fingerprint: key.fingerprint,
      algorithm: describeKey(key).algorithm,
      signs: own.map(({ name }) => name),
      documents: own.reduce((sum, { documents }) => sum + documents, 0),
    };
  });
}

/** The signer does not see the MDQ documents that are carried over. `build` keeps none with less than `renewBefore` left. */
export function earliestExpiryOf({ manifest }: Request): string {
  const ofAggregates = manifest.aggregates.map(({ validUntil = manifest.validUntil }) =>
    Date.parse(validUntil),
  );
  const ofTrees = treeFoldersOf(manifest).map((tree) =>
    tree.renewBefore && signaturesFor(tree) < tree.aggregate.entities
      ? Date.parse(manifest.createdAt) + lengthOf(tree.renewBefore)
      : expiryRangeOf(manifest, tree).earliest,
  );
  return formatTime(Math.min(...ofAggregates, ...ofTrees));
}

function describeTree({ aggregate: { name, entities }, path }: TreeFolder, count: number): string {
  const which =
    count === entities ? 'each entity' : `${count} of the ${counted(entities, 'entity')}`;
  return `${which} of ${name}${path === MDQ_FOLDER ? '' : ` in ${path}/`}`;
}
