import { appendFileSync } from 'node:fs';
import { ifNamedFileOpens } from '../../core/base/named-files.js';
import type { Clock } from '../../core/base/time.js';
import { requireOutsideReleases } from '../uptake/private-path.js';
import type { Answer } from './respond.js';

/** The owner's group may read it, as with nginx's logs, so that `uptake` can run as another user. */
const MODE = 0o640;

/** Writes the lines that examples/nginx/fedsign.conf makes nginx write. */
export class AccessLog {
  readonly #path: string;

  constructor(path: string, releases: string) {
    requireOutsideReleases('--access-log', path, releases);
    this.#path = path;
    ifNamedFileOpens(path, 'access log', () => this.#append(''));
  }

  /** Writes the answer's line when it ends, however it ends. A log that fails must not stop the server. */
  follow(answer: Answer, clock: Clock, onFailure: (error: unknown) => void): void {
    // A closed socket has no address.
    const address = answer.response.req.socket.remoteAddress ?? '-';
    answer.response.once('close', () => {
      try {
        this.#write(address, answer, clock());
      } catch (error) {
        onFailure(error);
      }
    });
  }

  #write(address: string, { response, bodyBytes }: Answer, now: Date): void {
    // A client that has counted the last byte may hang up before the file's end has been read.
    const completed =
      response.writableFinished || bodyBytes === response.getHeader('Content-Length');
    const { method, url, httpVersion, headers } = response.req;
    const [, day, month, year, time] = now.toUTCString().split(' ');
    const fields = [
      address.replace(/^::ffff:(?=\d+\.)/, ''),
      `- - [${day}/${month}/${year}:${time} +0000]`,
      quoted(`${method} ${url} HTTP/${httpVersion}`),
      response.statusCode,
      bodyBytes,
      quoted(headers.referer),
      quoted(headers['user-agent']),
      `etag=${quoted(response.getHeader('ETag')?.toString())}`,
      `completed=${completed ? 'OK' : ''}`,
    ];
    this.#append(`${fields.join(' ')}\n`);
  }

  /** The file is opened for each line, so that it can be rotated without a signal. */
  #append(text: string): void {
    appendFileSync(this.#path, text, { mode: MODE });
  }
}

/** Node gives each byte of a header as one character. */
function quoted(text = '-'): string {
  const escaped = text.replace(
    /[^ -~]|["\\]/g,
    (byte) => `\\x${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
  return `"${escaped}"`;
}
