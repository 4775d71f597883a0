// For nginx's njs module, 0.7.9 or later, which has no destructuring, for-of, optional chaining or "node:" names.
// biome-ignore-all lint/style/useNodejsImportProtocol: njs
// biome-ignore-all lint/complexity/useOptionalChain: njs
import crypto from 'crypto';
import fs from 'fs';

const METADATA = 'application/samlmetadata+xml';
const TEXT = 'text/plain; charset=utf-8';
const OTHER_TYPES = {
  gz: 'application/gzip',
  json: 'application/json',
  html: 'text/html; charset=utf-8',
};
const BRIEF_SECONDS = 60;
const HEAD_BYTES = 8192;

function respond(r) {
  if (r.method !== 'GET' && r.method !== 'HEAD') {
    r.headersOut.Allow = 'GET, HEAD';
    return refuse(r, 405, 'This server is read-only. Use GET.');
  }
  const route = routeOf(r.variables.request_uri);
  if (!route)
    return refuse(
      r,
      400,
      'Malformed path. Give a percent-encoded entityID, or {sha1} and its lower-case hash.',
    );
  if (route.query && Number(r.httpVersion) < 1.1)
    return refuse(r, 505, 'Metadata queries need HTTP/1.1 or later.');
  if (route.query && !acceptsMetadata(r.headersIn.Accept))
    return refuse(r, 406, `Ask for ${METADATA}.`);
  let found;
  try {
    found = find(
      `${r.variables.fedsign_releases}/current`,
      route,
      r.headersIn['If-Modified-Since'],
    );
  } catch (error) {
    r.error(`fedsign cannot read the release in ${r.variables.fedsign_releases}: ${error.message}`);
    r.variables.fedsign_cache = 'no-store';
    return refuse(r, 503, 'There is no release to serve. Try again later.');
  }
  if (found.file) return send(r, found.folder, found.file, found.manifest);
  r.variables.fedsign_cache = `max-age=${Math.min(secondsToKeep(found.manifest), BRIEF_SECONDS)}`;
  refuse(r, 404, 'Not in the current release. Check the entityID or the path.');
}

function refuse(r, status, message) {
  r.headersOut['Content-Type'] = TEXT;
  r.return(status, `${message}\n`);
}

// Reads the URI as it was sent: nginx's own form has lost the doubled slashes and dots of an entityID.
function routeOf(uri) {
  let path;
  try {
    path = decodeURIComponent(uri.split('?')[0]);
  } catch (_notUtf8) {
    return undefined;
  }
  if (path === '/') return { file: '/index.html' };
  if (path === '/entities') return { query: true, all: true };
  if (/^\/entities\/[0-9a-f]{40}\.xml$/.test(path)) return { file: path };
  if (!path.startsWith('/entities/')) return /\/[./]|\/$|\\/.test(path) ? {} : { file: path };
  const id = path.slice('/entities/'.length);
  const hash = id.startsWith('{sha1}')
    ? id.slice(6)
    : crypto.createHash('sha1').update(id).digest('hex');
  return /^[0-9a-f]{40}$/.test(hash) ? { query: true, file: `/entities/${hash}.xml` } : undefined;
}

function acceptsMetadata(accept) {
  return (
    !accept ||
    (weight(accept, METADATA) ?? weight(accept, 'application/*') ?? weight(accept, '*/*')) > 0
  );
}

function weight(header, name) {
  const item = (header || '')
    .toLowerCase()
    .split(',')
    .find((text) => text.split(';')[0].trim() === name);
  return item && Number((/;\s*q=([\d.]+)/.exec(item) || [0, 1])[1]);
}

// A miss or a failure while the link moves may come from the old release being removed, so look again.
function find(link, route, needsHistory) {
  const target = () => attempt(() => fs.realpathSync(link)) || fs.realpathSync(link);
  for (;;) {
    const folder = target();
    try {
      const manifest =
        (!route.all && !needsHistory && manifestHead(folder)) || wholeManifest(folder);
      const file = route.all ? allEntities(folder, manifest) : route.file;
      if (file && isPlainFile(folder + file)) return { folder, manifest, file };
      if (target() === folder) return { folder, manifest };
    } catch (error) {
      if (target() === folder) throw error;
    }
  }
}

// What `read` returns, or undefined if its path leads to nothing.
function attempt(read) {
  try {
    return read();
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP'].includes(error.code)) return undefined;
    throw error;
  }
}

// Throws if nginx may not read the file, which is our fault and no reason for a 404.
function isPlainFile(path) {
  if (!attempt(() => fs.realpathSync(path) === path && fs.statSync(path).isFile())) return false;
  fs.accessSync(path, fs.constants.R_OK);
  return true;
}

function wholeManifest(folder) {
  return JSON.parse(fs.readFileSync(`${folder}/release.json`, 'utf8'));
}

// njs keeps nothing between requests, and release.json grows with its history. Its top-level strings are enough.
function manifestHead(folder) {
  const bytes = Buffer.alloc(HEAD_BYTES);
  const descriptor = fs.openSync(`${folder}/release.json`, 'r');
  try {
    fs.readSync(descriptor, bytes, 0, HEAD_BYTES, 0);
  } finally {
    fs.closeSync(descriptor);
  }
  const members =
    bytes.toString().match(/^ {2}"(id|releasedAt|validUntil|cacheDuration)": "[^"]*"/gm) || [];
  return members.length === 4 && JSON.parse(`{${members.join()}}`);
}

function allEntities(folder, manifest) {
  const aggregate =
    manifest.mdq && manifest.aggregates.find((each) => each.name === manifest.mdq.aggregate);
  if (!aggregate) return undefined;
  // The SAML profile wants a lone entity bare.
  return aggregate.entities === 1
    ? `/entities/${fs.readdirSync(`${folder}/entities`)[0]}`
    : `/${aggregate.name}.xml`;
}

function secondsToKeep(manifest) {
  const parts = /^P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?$/.exec(manifest.cacheDuration);
  const duration = [86400, 3600, 60, 1].reduce(
    (sum, unit, index) => sum + unit * Number(parts[index + 1] || 0),
    0,
  );
  return Math.max(
    0,
    Math.min(duration, Math.floor((Date.parse(manifest.validUntil) - Date.now()) / 1000)),
  );
}

function httpDate(release) {
  return new Date(release.releasedAt).toUTCString();
}

function isUnchanged(r, manifest, tag) {
  const held = r.headersIn['If-None-Match'];
  if (held) return held === '*' || held.includes(tag);
  const since = r.headersIn['If-Modified-Since'];
  const sharesSecond = (past) => past.id !== manifest.id && httpDate(past) === since;
  return since === httpDate(manifest) && !manifest.history.some(sharesSecond);
}

function send(r, folder, file, manifest) {
  const extension = file.split('.').pop();
  const metadata = /^(\/entities)?\/[^/]+\.xml(\.gz)?$/.test(file);
  const gzip = extension !== 'gz' && weight(r.headersIn['Accept-Encoding'], 'gzip') > 0;
  const tag = `"${manifest.id}${gzip ? '-gzip' : ''}"`;
  r.variables.fedsign_etag = gzip ? `W/${tag}` : tag;
  r.variables.fedsign_modified = httpDate(manifest);
  r.variables.fedsign_cache = `max-age=${Math.min(secondsToKeep(manifest), metadata ? Infinity : BRIEF_SECONDS)}`;
  r.variables.fedsign_vary = 'Accept-Encoding';
  if (isUnchanged(r, manifest, tag)) return r.return(304);
  r.variables.fedsign_type = OTHER_TYPES[extension] || (metadata ? METADATA : TEXT);
  r.variables.fedsign_policy =
    extension === 'html' ? "frame-ancestors 'none'" : "default-src 'none'";
  r.variables.fedsign_folder = folder;
  r.variables.fedsign_file = file;
  r.internalRedirect(gzip ? '@gzip' : '@plain');
}

export default { respond };
