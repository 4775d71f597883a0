import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { serve } from '../support/http.js';
import { ROOT } from '../support/scratch.js';

/** An npm registry on loopback with the packages of our lock file, as `npm ci` left them in npm's cache. */
export async function lockedRegistry() {
  const cache = execFileSync('npm', ['config', 'get', 'cache'], { encoding: 'utf8' }).trim();
  const locked = Object.entries(
    JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8')).packages,
  )
    .filter(([path]) => path !== '')
    .map(([path, entry]) => ({ name: path.split('node_modules/').at(-1), ...entry }));
  const site = await serve(({ url }, response) => {
    const [name, file] = decodeURIComponent(url.slice(1)).split('/-/');
    const entries = locked.filter((entry) => entry.name === name);
    if (file === undefined) {
      const versions = entries.map(
        ({ integrity, dev, optional, devOptional, peer, ...manifest }) => {
          const dist = { integrity, tarball: `${site.origin}/${name}/-/${manifest.version}.tgz` };
          return [manifest.version, { ...manifest, dist }];
        },
      );
      const body = {
        name,
        'dist-tags': { latest: entries.at(-1)?.version },
        versions: Object.fromEntries(versions),
      };
      return response
        .writeHead(entries.length > 0 ? 200 : 404, { 'content-type': 'application/json' })
        .end(JSON.stringify(body));
    }
    const [algorithm, digest] = entries
      .find(({ version }) => file.endsWith(`${version}.tgz`))
      .integrity.split('-');
    const hex = Buffer.from(digest, 'base64').toString('hex');
    const path = join(
      cache,
      '_cacache/content-v2',
      algorithm,
      hex.slice(0, 2),
      hex.slice(2, 4),
      hex.slice(4),
    );
    return existsSync(path)
      ? response.end(readFileSync(path))
      : response.writeHead(404, 'Not in the npm cache; run npm ci').end();
  });
  return site.origin;
}
