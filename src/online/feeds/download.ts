import { setTimeout as sleep } from 'node:timers/promises';
import { EnvironmentError } from '../../core/base/errors.js';
import { FileWriter } from '../../core/base/file-writer.js';
import { flushToDisk, remove } from '../../core/base/files.js';
import type { Observer } from '../../core/base/observer.js';
import { describeDuration, MINUTE, SECOND } from '../../core/base/time.js';
import { LIMITS } from '../../core/xml/limits.js';
import { decompressed, documentTooLarge } from '../../core/xml/reader.js';
import { resourceId, shownUrl } from './address.js';
import { HttpExchange, HttpFault, type HttpResponse } from './http.js';

const FIRST_PAUSE = SECOND / 2;
const LONGEST_PAUSE = 30 * SECOND;
/** A server that asks for a longer wait than this is left alone until the next run. */
const LONGEST_RETRY_AFTER = 2 * MINUTE;
const HEADERS = {
  accept: 'application/samlmetadata+xml, application/xml;q=0.9, */*;q=0.8',
  'accept-encoding': 'gzip',
  'user-agent': 'fedsign',
};

/** What a server said of a copy, to be said back to it in a conditional request. */
export interface Validators {
  /** The `resourceId` of the URL that answered, after any redirects. They mean nothing at another. */
  readonly resource?: string;
  readonly etag?: string;
  readonly lastModified?: string;
}

export interface Download extends Validators {
  /** Of the decompressed bytes. */
  readonly sha256: string;
}

export interface Transfer {
  readonly url: URL;
  /** A path that is free. */
  readonly to: string;
  readonly env: NodeJS.ProcessEnv;
  /** Milliseconds for each attempt. */
  readonly timeout: number;
  readonly retries: number;
  readonly observer?: Observer;
}

/** Saves a URL's content, decompressed and not yet verified. Undefined if the server says that `held` is current. */
export async function download(
  transfer: Transfer,
  held: Validators = {},
): Promise<Download | undefined> {
  const name = shownUrl(transfer.url);
  for (let attempt = 1; ; attempt++) {
    transfer.observer?.progress?.(
      `Downloading ${name}${attempt > 1 ? ` (attempt ${attempt})` : ''}`,
    );
    try {
      return await attemptDownload(transfer, held, name);
    } catch (error) {
      remove(transfer.to);
      if (!(error instanceof HttpFault)) throw error;
      const { transient, retryAfter = 0 } = error;
      if (!transient || attempt > transfer.retries || retryAfter > LONGEST_RETRY_AFTER)
        throw failure(name, attempt, error);
      await sleep(Math.max(retryAfter, Math.min(FIRST_PAUSE * 2 ** (attempt - 1), LONGEST_PAUSE)));
    }
  }
}

function failure(name: string, attempts: number, fault: HttpFault): EnvironmentError {
  const problem = `Could not download ${name}${attempts > 1 ? ` in ${attempts} attempts` : ''}: ${fault.message}`;
  const advice = fault.retryAfter
    ? `Try again in ${describeDuration(fault.retryAfter)}, as it asks`
    : fault.advice;
  return new EnvironmentError('download-failed', `${problem}. ${advice}.`, { cause: fault });
}

async function attemptDownload(
  transfer: Transfer,
  held: Validators,
  name: string,
): Promise<Download | undefined> {
  const exchange = new HttpExchange(transfer.env, transfer.timeout);
  const conditionsAt = (url: URL) =>
    resourceId(url) === held.resource
      ? { 'if-none-match': held.etag && tagsFor(held.etag), 'if-modified-since': held.lastModified }
      : {};
  try {
    const response = await exchange.get(transfer.url, (url) => ({
      ...HEADERS,
      ...conditionsAt(url),
    }));
    if (response.status === 304) {
      if (Object.values(conditionsAt(response.url)).some(Boolean)) return undefined;
      throw new HttpFault(
        'the server answered 304 Not Modified to a request that named no copy',
        false,
      );
    }
    const sha256 = await save(contentOf(response, name), transfer.to, name);
    return {
      sha256,
      resource: resourceId(response.url),
      etag: response.header('etag'),
      lastModified: response.header('last-modified'),
    };
  } finally {
    exchange.close();
  }
}

/** Apache adds a suffix to the ETag of what it compresses, and then recognises only the tag without it. */
function tagsFor(etag: string): string {
  const plain = etag.replace(/-gzip"$/, '"');
  return plain === etag ? etag : `${etag}, ${plain}`;
}

function contentOf(response: HttpResponse, name: string): AsyncIterable<Buffer> {
  if (Number(response.header('content-length')) > LIMITS.documentBytes)
    throw documentTooLarge(name);
  const encoding = response.header('content-encoding')?.toLowerCase() ?? '';
  const content = decompressed(response.body, name);
  // A server may compress a .gz file once more, or only label it so.
  return encoding.includes('gzip') ? decompressed(content, name) : content;
}

/** Writes chunks to a new file and returns their SHA-256. Nothing past `most` bytes reaches the disk. */
export async function save(
  chunks: AsyncIterable<Buffer>,
  path: string,
  name: string,
  most: number = LIMITS.documentBytes,
): Promise<string> {
  const writer = new FileWriter(path);
  try {
    let size = 0;
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > most) throw documentTooLarge(name);
      writer.write(chunk);
    }
    const hash = writer.finish();
    flushToDisk(path);
    return hash;
  } finally {
    writer.close();
  }
}
