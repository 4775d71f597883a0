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
const MALFORMED =
  'Malformed path. Give a percent-encoded entityID, or {sha1} and its lower-case hash.';
const BRIEF_SECONDS = 60;
const HEAD_BYTES = 8192;

function respond(r) {
  if (r.method !== 'GET' && r.method !== 'HEAD') {
    r.headersOut.Allow = 'GET, HEAD';
    return refuse(r, 405, 'This server is read-only. Use GET.');
  }
  const path = pathOf(r.variables.request_uri);
  if (!path) return refuse(r, 400, MALFORMED);
  let found;
  try {
    found = find(`${r.variables.fedsign_releases}/current`, path, r.headersIn['If-Modified-Since']);
  } catch (error) {
    r.error(`fedsign cannot read the release in ${r.variables.fedsign_releases}: ${error.message}`);
    r.variables.fedsign_cache = 'no-store';
    return refuse(r, 503, 'There is no release to serve. Try again later.');
  }
  if (found.route.malformed) return refuse(r, 400, MALFORMED);
  if (found.route.query && Number(r.httpVersion) < 1.1)
    return refuse(r, 505, 'Metadata queries need HTTP/1.1 or later.');
  if (found.route.query && !acceptsMetadata(r.headersIn.Accept))
    return refuse(r, 406, `Ask for ${METADATA}.`);
  if (found.file && failsPrecondition(r, found.manifest)) {
    r.variables.fedsign_cache = 'no-store';
    return refuse(r, 412, 'The current release is not the one that the request names.');
  }
  if (found.file) return send(r, found.folder, found.file, found.manifest);
  r.variables.fedsign_cache = `max-age=${Math.min(secondsToKeep(found.manifest, ''), BRIEF_SECONDS)}`;
  refuse(r, 404, 'Not in the current release. Check the entityID or the path.');
}

function refuse(r, status, message) {
  r.headersOut['Content-Type'] = TEXT;
  r.return(status, `${message}\n`);
}

// Reads the URI as it was sent: nginx's own form has lost the doubled slashes and dots of an entityID.
function pathOf(uri) {
  try {
    return decodeURIComponent(uri.split('?')[0]);
  } catch (_notUtf8) {
    return undefined;
  }
}

function routeOf(path, manifest) {
  if (path === '/') return { file: '/index.html' };
  const tree = servedTrees(manifest).find((each) => below(each.folder, path) !== undefined);
  if (!tree) return /\/[./]|\/$|\\/.test(path) ? {} : { file: path };
  const rest = below(tree.folder, path);
  if (rest === '') return { query: true, all: tree };
  if (/^\/[0-9a-f]{40}\.xml$/.test(rest)) return { file: tree.folder + rest };
  const hash = rest.startsWith('/{sha1}')
    ? rest.slice('/{sha1}'.length)
    : crypto.createHash('sha1').update(rest.slice(1)).digest('hex');
  return /^[0-9a-f]{40}$/.test(hash)
    ? { query: true, file: `${tree.folder}/${hash}.xml` }
    : { malformed: true };
}

// SimpleSAMLphp appends /entities/ to a base URL that may end in a slash, so slashes may be doubled.
function below(folder, path) {
  const pattern = folder.replace(/[^\w/]/g, '\\$&').replace(/\//g, '/+');
  const match = new RegExp(`^${pattern}(?=/|$)`).exec(path);
  return match ? path.slice(match[0].length) : undefined;
}

function treesOf(manifest) {
  const first = manifest.mdq ? [{ aggregate: manifest.mdq.aggregate, path: 'entities' }] : [];
  return manifest.mdqTrees || first;
}

// /entities takes queries even without a tree, and answers 404.
function servedTrees(manifest) {
  const under = (prefix) =>
    treesOf(manifest).map((tree) => ({
      folder: prefix + tree.path,
      aggregateFile: `${prefix}${tree.aggregate}.xml`,
      aggregate: manifest.aggregates.find((each) => each.name === tree.aggregate),
    }));
  return under('/').concat(manifest.parallel ? under('/next/') : [], { folder: '/entities' });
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
function find(link, path, needsHistory) {
  const target = () => attempt(() => fs.realpathSync(link)) || fs.realpathSync(link);
  for (;;) {
    const folder = target();
    try {
      const manifest = (!needsHistory && manifestHead(folder)) || wholeManifest(folder);
      const route = routeOf(path, manifest);
      const file = route.all ? allEntities(folder, route.all) : route.file;
      if (file && isPlainFile(folder + file)) return { folder, manifest, route, file };
      if (target() === folder) return { folder, manifest, route };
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

// njs keeps nothing between requests, and release.json grows with its history. What stands before the record is enough.
function manifestHead(folder) {
  const bytes = Buffer.alloc(HEAD_BYTES);
  const descriptor = fs.openSync(`${folder}/release.json`, 'r');
  try {
    fs.readSync(descriptor, bytes, 0, HEAD_BYTES, 0);
  } finally {
    fs.closeSync(descriptor);
  }
  const text = bytes.toString();
  const end = text.indexOf(',\n  "record":');
  return end > 0 && JSON.parse(`${text.slice(0, end)}}`);
}

function allEntities(folder, tree) {
  // The SAML profile wants a lone entity bare.
  return tree.aggregate && tree.aggregate.entities === 1
    ? `${tree.folder}/${fs.readdirSync(folder + tree.folder)[0]}`
    : tree.aggregateFile;
}

function validUntilOf(manifest, file) {
  const path = file.replace(/^(\/next)?\/|\.gz$/g, '');
  const tree = treesOf(manifest).find((each) => path.startsWith(`${each.path}/`)) || {};
  const aggregate = manifest.aggregates.find(
    (each) => each.name === tree.aggregate || path === `${each.name}.xml`,
  );
  return tree.validUntil || (aggregate && aggregate.validUntil) || manifest.validUntil;
}

function secondsToKeep(manifest, file) {
  const parts = /^P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?$/.exec(manifest.cacheDuration);
  const duration = [86400, 3600, 60, 1].reduce(
    (sum, unit, index) => sum + unit * Number(parts[index + 1] || 0),
    0,
  );
  return Math.max(
    0,
    Math.min(duration, Math.floor((Date.parse(validUntilOf(manifest, file)) - Date.now()) / 1000)),
  );
}

function httpDate(release) {
  return new Date(release.releasedAt).toUTCString();
}

// The tag of either encoding matches, the weak one too: no ranges are sent, so bytes are never joined.
function failsPrecondition(r, manifest) {
  const wanted = r.headersIn['If-Match'];
  if (wanted) return wanted !== '*' && !wanted.replace(/-gzip"/g, '"').includes(`"${manifest.id}"`);
  return Date.parse(httpDate(manifest)) > Date.parse(r.headersIn['If-Unmodified-Since'] || '');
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
  const metadata = /^\/(?!trust\/).+\.xml(\.gz)?$/.test(file);
  const gzip = extension !== 'gz' && weight(r.headersIn['Accept-Encoding'], 'gzip') > 0;
  const tag = `"${manifest.id}${gzip ? '-gzip' : ''}"`;
  r.variables.fedsign_etag = gzip ? `W/${tag}` : tag;
  r.variables.fedsign_modified = httpDate(manifest);
  r.variables.fedsign_cache = `max-age=${Math.min(secondsToKeep(manifest, file), metadata ? Infinity : BRIEF_SECONDS)}`;
  r.variables.fedsign_vary = 'Accept-Encoding';
  if (isUnchanged(r, manifest, tag)) return r.return(304);
  r.variables.fedsign_type = OTHER_TYPES[extension] || (metadata ? METADATA : TEXT);
  r.variables.fedsign_policy =
    extension === 'html' ? "frame-ancestors 'none'" : "default-src 'none'";
  r.variables.fedsign_folder = folder;
  r.variables.fedsign_file = file;
  r.variables.fedsign_location = gzip ? '@gzip' : '@plain';
  // fedsign.conf says why these take another way.
  if (r.headersIn['If-Match'] || r.headersIn['If-Unmodified-Since']) return r.return(418);
  r.internalRedirect(r.variables.fedsign_location);
}

function restoreStatus(r) {
  if (r.status === 203) r.status = 200;
}

export default { respond, restoreStatus };
