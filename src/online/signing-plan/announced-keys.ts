import { MDQ_FOLDER } from '../../core/formats/release.js';
import type { Request } from '../../core/formats/request.js';
import { aggregateFilesOf, treeFoldersOf } from '../../core/formats/requested-documents.js';
import type { Certificate } from '../../core/trust/certificates.js';
import {
  certificateFileOf,
  isSameKey,
  rewrapFileOf,
  type Signing,
  type SigningPlan,
} from './signing-plan.js';

export { consumerWarnings } from './consumer-warnings.js';

export interface AnnouncedKey {
  readonly certificate: Certificate;
  /** Its name in trust/. It goes by the key, so it stays the same after a re-wrap. */
  readonly file: string;
  readonly purpose: string;
}

/** Each key that a release asks anyone to trust, and what for; then `rewrap`, if it is new and wraps one of them. */
export function announcedKeys(
  request: Request,
  plan: SigningPlan,
  rewrap?: Certificate,
): AnnouncedKey[] {
  const signings = signingsOf(request, plan);
  const keys = [
    ...signings.map(({ certificate }) => certificate),
    ...signings.flatMap(({ trusted }) => trusted),
  ]
    .filter((one, index, all) => all.findIndex((other) => isSameKey(one, other)) === index)
    .map((certificate) => {
      const signs = signings
        .filter((signing) => isSameKey(certificate, signing.certificate))
        .map(({ what }) => what);
      const purposes = [
        ...(signs.length > 0 ? [`Signs ${signs.join(', ')}`] : []),
        ...(isSameKey(certificate, plan.rollover?.certificate)
          ? [`Takes over at ${plan.rollover?.flagDay}`]
          : []),
      ];
      return {
        certificate,
        file: certificateFileOf(certificate),
        purpose: purposes.join('. ') || 'Retired on Flag Day',
      };
    });
  const replaced = keys.find(({ certificate }) => isSameKey(certificate, rewrap));
  if (!rewrap || !replaced || replaced.certificate.fingerprint === rewrap.fingerprint) return keys;
  const purpose = `Will replace ${replaced.file}, around the same key. mod_auth_mellon needs it beforehand`;
  return [...keys, { certificate: rewrap, file: rewrapFileOf(rewrap), purpose }];
}

function signingsOf({ manifest }: Request, plan: SigningPlan): (Signing & { what: string })[] {
  const parallel = plan.parallel ?? plan.federation;
  return [
    ...aggregateFilesOf(manifest).map(({ aggregate, path, next }) => ({
      what: path,
      ...(next ? parallel : plan.forAggregate(aggregate.name)),
    })),
    ...treeFoldersOf(manifest).map(({ path, next }) => ({
      what: path === MDQ_FOLDER ? 'each entity (MDQ)' : `each entity in ${path}/ (MDQ)`,
      ...(next ? parallel : plan.forMdq(path)),
    })),
  ];
}
