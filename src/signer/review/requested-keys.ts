import { counted } from '../../core/base/text.js';
import { MDQ_FOLDER } from '../../core/formats/release-layout.js';
import { certificateIn, type Request, signingCertificatesOf } from '../../core/formats/request.js';
import {
  aggregateFilesOf,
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

function describeTree({ aggregate: { name, entities }, path }: TreeFolder, count: number): string {
  const which =
    count === entities ? 'each entity' : `${count} of the ${counted(entities, 'entity')}`;
  return `${which} of ${name}${path === MDQ_FOLDER ? '' : ` in ${path}/`}`;
}
