import { sha1, sha256 } from '../support/hash.js';

export const PUBLISHER = 'https://federation.example.org';
export const PARTNER = 'https://partner.example.net';

export function entity(label, more = {}) {
  return {
    entityID: `https://${label}.example.org/sp`,
    name: label,
    registrar: PARTNER,
    roles: ['sp'],
    ...more,
  };
}

export function change(
  label,
  kind,
  { subject = 'other', text = 'details changed', own = false, ...more } = {},
) {
  const differences = kind === 'removed' ? [] : [{ subject, change: 'added', value: '', text }];
  return {
    ...entity(label, own ? { registrar: PUBLISHER } : {}),
    change: kind,
    own,
    differences,
    ...more,
  };
}

export function finding(label, more = {}) {
  const { entityID, registrar } = entity(label);
  const message = 'The entity names no technical contact. Add one.';
  return {
    rule: 'contact',
    severity: 'warning',
    entityID,
    registrar,
    file: `${label}.xml`,
    line: 3,
    message,
    ...more,
  };
}

export function migration(label, more = {}) {
  return {
    entityID: entity(label).entityID,
    own: true,
    roles: ['idp'],
    use: 'signing',
    oldKeys: [sha256(`old ${label}`)],
    newKeys: [sha256(`new ${label}`)],
    stage: 'new-key-propagating',
    nextStep: 'Keep signing with the old key until consumers have the new one.',
    changedAt: '2027-03-01T09:30:00Z',
    probably: '2027-03-01T15:30:00Z',
    certainly: '2027-03-14T09:00:00Z',
    ...more,
  };
}

export function history(length, entitiesAt = (index) => 10 + index) {
  return Array.from({ length }, (_, index) => {
    const releasedAt = new Date(Date.UTC(2027, 2, 2 - length + index, 9, 30)).toISOString();
    const entities = entitiesAt(index);
    const idps = Math.round(entities * 0.4);
    return {
      id: `release-${index}`,
      releasedAt,
      validUntil: releasedAt,
      entities,
      idps,
      sps: entities - idps,
    };
  });
}

export const CERTIFICATE = {
  subject: 'CN=Example Federation Metadata Signing',
  issuer: 'CN=Example Federation Metadata Signing',
  notBefore: '2026-01-01T00:00:00Z',
  notAfter: '2046-01-01T00:00:00Z',
  algorithm: 'rsa-3072',
  keyFingerprint: sha256('key'),
  certificateFingerprint: sha256('certificate'),
  certificateSha1: sha1('certificate'),
  purpose: 'signs all',
};

/** A model that suits both pages. */
export function model(more = {}) {
  return {
    publisher: PUBLISHER,
    createdAt: '2027-03-01T09:00:00Z',
    validUntil: '2027-03-15T09:00:00Z',
    cacheDuration: 'PT6H',
    requestHash: sha256('request'),
    aggregates: [
      {
        name: 'all',
        entities: 2,
        added: 1,
        removed: 0,
        keyFingerprint: CERTIFICATE.keyFingerprint,
      },
    ],
    certificates: [CERTIFICATE],
    first: false,
    changes: [],
    migrations: [],
    history: history(2),
    entities: [entity('library'), entity('wiki')],
    findings: [],
    sources: [{ name: 'registry', kind: 'registry', entities: 2, dropped: 0 }],
    warnings: [],
    id: '20270301T090000.000Z-1f58b914',
    releasedAt: '2027-03-01T09:30:00Z',
    gzip: true,
    discovery: true,
    mdq: true,
    ...more,
  };
}
