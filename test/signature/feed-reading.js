import { Spool } from '../../dist/core/base/spool.js';
import { readSignedFeed } from '../../dist/core/entities/signed-feed.js';
import { pinnedCertificates } from '../../dist/core/trust/trust.js';
import { inScope } from '../../dist/core/xml/namespaces.js';
import { DECLARATIONS } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { signatureTemplate, signWithXmlsec } from '../support/signed-feed.js';
import { cut } from '../xml/reading.js';

export const key = softwareKey();
export const NOW = '2030-01-01T00:00:00Z';
export const policy = {
  trust: pinnedCertificates([key.certificateFile]),
  clock: () => new Date(NOW),
};
const spoolFolder = scratch();

/** The least that is an entity. It takes its namespaces from the groups around it. */
export function entity(label, inner = '', attributes = '') {
  return `<md:EntityDescriptor entityID="urn:${label}"${attributes}>\n<mdui:A b='é'/>${inner}\n</md:EntityDescriptor>`;
}

export function subgroup(members, attributes = '') {
  return `<md:EntitiesDescriptor${attributes}>${members.join('\n')}</md:EntitiesDescriptor>`;
}

/** Signed by xmlsec1. */
export function feed(members, { id = 'feed', attributes = '', ...template } = {}) {
  const root = `<md:EntitiesDescriptor ${DECLARATIONS} ID="${id}" validUntil="2040-01-01T00:00:00Z"${attributes}>`;
  const signature = signatureTemplate({ uris: [`#${id}`], ...template });
  const xml = `<?xml version="1.0" encoding="UTF-8"?>\n${root}${signature}\n${members.join('\n')}\n</md:EntitiesDescriptor>`;
  return signWithXmlsec(xml, key);
}

/**
 * All that a caller can learn from reading a feed, as `outcome`, and the entities that had to be
 * parsed.
 */
export async function read(content, { sizes = [Infinity], open, ...options } = {}) {
  const spool = new Spool(spoolFolder);
  const parsed = [];
  try {
    const { entities, ...rest } = await readSignedFeed(
      open ?? (() => cut(Buffer.from(content), sizes)),
      'feed.xml',
      policy,
      { spool, onParsed: ({ entityID }) => parsed.push(entityID), ...options },
    );
    const plain = entities.map((one) => ({
      ...one,
      scope: [...inScope(one.scope)],
      text: one.text(),
    }));
    return { parsed, outcome: { ...rest, entities: plain } };
  } catch ({ code, message, line }) {
    return { parsed, outcome: { code, message, line } };
  } finally {
    spool.close();
  }
}
