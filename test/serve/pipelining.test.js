import { once } from 'node:events';
import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { serveRelease } from '../../dist/index.js';
import { PLAIN_ID, released } from './releases.js';

const DESCRIPTORS = '/proc/self/fd';

test.skipIf(!existsSync(DESCRIPTORS))(
  'pipelined requests are all answered, hold one file at a time, and none once their client has gone',
  async () => {
    const { releases } = await released([PLAIN_ID], {});
    const server = await serveRelease({ releases, port: 0 });
    onTestFinished(() => server.close());
    const openFiles = () =>
      readdirSync(DESCRIPTORS)
        .map((name) => `${DESCRIPTORS}/${name}`)
        .filter((link) => existsSync(link) && readlinkSync(link).endsWith('all.xml')).length;
    const pipeline = () => {
      const socket = connect(new URL(server.url).port, '127.0.0.1');
      socket.write('GET /all.xml HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(200));
      return socket;
    };

    const leaving = pipeline();
    await once(leaving, 'data');
    expect(openFiles()).toBeLessThanOrEqual(2);
    leaving.destroy();

    let answers = '';
    const staying = pipeline().on('data', (chunk) => (answers += chunk));
    await expect
      .poll(() => answers.split('HTTP/1.1 200').length - 1, { timeout: 20_000 })
      .toBe(200);
    staying.destroy();
    await expect.poll(openFiles).toBe(0);
  },
);
