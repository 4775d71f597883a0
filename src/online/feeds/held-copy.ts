import { chmodSync, chownSync, statSync } from 'node:fs';
import { Refusal, systemCode } from '../../core/base/errors.js';
import { chunksOf, renameDurably } from '../../core/base/files.js';
import type { EditionDates } from '../../core/entities/editions.js';
import { creationInstantIn } from '../../core/signature/signed-document.js';
import { NS } from '../../core/xml/namespaces.js';
import { readXml } from '../../core/xml/reader.js';
import { attributeOf, childNamed, isElement, isNamed } from '../../core/xml/tree.js';

/** The dates that a file claims, read from its first elements and not verified. */
export async function claimedEdition(file: string): Promise<EditionDates> {
  let validUntil: string | undefined;
  try {
    for await (const { kind, node, depth } of readXml(chunksOf(file), { name: file })) {
      if (!isElement(node) || isNamed(node, NS.ds, 'Signature')) continue;
      if (depth > 0 || kind === 'close') return { validUntil, createdAt: creationInstantIn(node) };
      validUntil = attributeOf(node, 'validUntil');
      if (kind === 'node')
        return { validUntil, createdAt: creationInstantIn(childNamed(node, NS.md, 'Extensions')) };
    }
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
  return {};
}

/** Puts `download` in the place of `file` in one step, for the same readers as before. */
export function replaceHeld(download: string, file: string): void {
  const before = statSync(file, { throwIfNoEntry: false });
  if (before) {
    // Only root may give a file away, but its owner may still hand it to a group of theirs.
    if (!tryToChown(download, before.uid, before.gid)) tryToChown(download, -1, before.gid);
    chmodSync(download, before.mode & 0o777);
  }
  renameDurably(download, file);
}

function tryToChown(path: string, uid: number, gid: number): boolean {
  try {
    chownSync(path, uid, gid);
    return true;
  } catch (error) {
    if (systemCode(error) === 'EPERM' || systemCode(error) === 'EINVAL') return false;
    throw error;
  }
}
