import { sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { writeFiles } from '../support/scratch.js';

export const REGISTRAR = 'https://other.example.net';

/** The entityID of `sp(label)`. */
export const id = (label) => `https://sp.${label}.example.org/sp`;

/** A federation with one SP of its own, and an import: by default these files, in imports/. */
export async function importing(files, source = {}, options = {}) {
  const sources = [
    { name: 'registry', kind: 'registry', path: 'entities' },
    { name: 'imports', kind: 'import', path: source.url ? undefined : 'imports', ...source },
  ];
  const it = await federation({
    entities: { 'own.xml': sp('own') },
    configuration: { sources },
    ...options,
  });
  writeFiles(it.path('imports'), files);
  return it;
}

/** The sources that the request says an entity came from. */
export const sourcesOf = (it, entityID) =>
  JSON.parse(it.read('request/provenance.json'))
    .sources.filter(({ entities }) => entities.includes(entityID))
    .map(({ name }) => name);

/** The findings of one rule. */
export const named = (findings, rule) => findings.filter((finding) => finding.rule === rule);
