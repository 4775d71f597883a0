import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { writePieces } from '../../core/base/file-writer.js';
import { chunksOf } from '../../core/base/files.js';
import type { Observer } from '../../core/base/observer.js';
import type { SignedFeed } from '../../core/entities/signed-feed.js';
import type { Source } from '../../core/formats/configuration-types.js';
import { evidenceFileOf } from '../../core/formats/provenance.js';
import type { StoredEndorsement } from '../endorse/endorsement-folder.js';

/** A feed that a request carries, as it was read. */
export interface CarriedFeed {
  readonly feed: SignedFeed;
  readonly sha256: string;
}

/** What reading the sources leaves for the request, beside their entities. */
export class SourceLog {
  /** By the name of each source that has `evidence`. */
  readonly feeds = new Map<string, CarriedFeed>();
  /** By the name of each registry whose entities were taken from an endorsement. */
  readonly endorsements = new Map<string, readonly StoredEndorsement[]>();
  /** By the name of each source that could not be read afresh, why not. */
  readonly fallbacks = new Map<string, string>();
  readonly observer: Observer;
  readonly #request: string;

  constructor(request: string, observer: Observer) {
    this.#request = request;
    this.observer = observer;
  }

  /** Copies a source's evidence into the request as it is. */
  carry(source: Source, file: string): { path: string; sha256: string } {
    const path = join(this.#request, evidenceFileOf(source));
    mkdirSync(dirname(path), { recursive: true });
    return { path, sha256: writePieces(path, chunksOf(file, Buffer.allocUnsafe(1024 * 1024))) };
  }

  notFresh({ name }: Source, reason: string): void {
    this.fallbacks.set(name, reason);
    this.observer.warn?.(`The source ${name} is NOT FRESH: ${reason}`);
  }
}
