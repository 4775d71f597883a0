import { isFingerprintPin } from '../trust/trust.js';
import type { Source } from './configuration-types.js';
import type { SettingsFile } from './settings-file.js';

export type WrittenSource = Omit<Source, 'kind'> & { readonly kind: Source['kind'] | 'republish' };

/** They say where a feed is and who signs it. Any other key would judge or alter its entities. */
const KEYS_TO_REPUBLISH = [
  ...['name', 'kind', 'path', 'url', 'timeout', 'retries', 'evidence'],
  ...['trust', 'ca', 'subject', 'crl', 'allow', 'maxValidity'],
];

/** Checks one of the `sources` of fedsign.yaml, and makes its paths absolute. */
export function readSource(
  file: SettingsFile<unknown>,
  written: WrittenSource,
  index: number,
): Source {
  const fault = (problem: string): Error =>
    file.fault(['sources', index], `the source "${written.name}" ${problem}`);
  const { kind } = written;
  const source: Source =
    kind === 'republish'
      ? { ...written, kind: 'import', evidence: true, republish: true }
      : { ...written, kind };
  if (source.republish) {
    const other = Object.keys(written).find((key) => !KEYS_TO_REPUBLISH.includes(key));
    if (other) throw fault(`is republished as it is, so it takes no ${other}`);
    if (!source.trust && !source.ca) throw fault('is republished, so it needs trust');
  }
  const { path, url, trust, ca, crl, subject, unsigned } = source;
  if ((path === undefined) === (url === undefined)) throw fault('needs either a path or a url');
  if (trust && ca) throw fault('has both trust and ca; choose explicit keys or PKIX');
  if (unsigned && source.kind === 'import')
    throw fault('is an import, which is never taken unsigned; give it trust');
  if (unsigned && (trust || ca)) throw fault('has both unsigned and trust; choose one');
  if (unsigned && !/^https:/i.test(url ?? ''))
    throw fault('is unsigned, so it needs an https url: nothing else protects it');
  if (url && !trust && !ca && !unsigned) {
    const choice = source.kind === 'registry' ? ', or unsigned: true to rely on HTTPS alone' : '';
    throw fault(`is downloaded, so it needs trust (or ca and subject)${choice}`);
  }
  if (ca ? !subject : subject || crl) throw fault('needs both ca and subject for PKIX');
  if (!trust && !ca && (source.allow || source.maxValidity))
    throw fault('has allow or maxValidity, but no trust to verify it with');
  if (!trust && !ca && source.grace)
    throw fault('has grace, which is for a signed feed; give it trust, or remove grace');
  if (source.kind === 'registry' && source.denyAttributes)
    throw fault('is a registry, and denyAttributes is for imports; use edits');
  if (source.evidence && (source.kind !== 'import' || (!trust && !ca)))
    throw fault('has evidence, which is for a signed import; a registry takes endorsement');
  if (source.endorsement && source.kind !== 'registry')
    throw fault('has an endorsement, which is for a registry; a signed import takes evidence');
  if (source.onError && source.kind !== 'registry')
    throw fault('has onError, which is for a registry; a faulty import is always left out');
  return {
    ...source,
    path: path && file.resolveAll(path),
    endorsement: source.endorsement && file.resolve(source.endorsement),
    trust: trust && resolveTrust(file, trust),
    ca: ca && file.resolveAll(ca),
    crl: crl && file.resolveAll(crl),
  };
}

/** An entry of `trust` is the path of a certificate, or a fingerprint. */
export function resolveTrust(
  file: SettingsFile<unknown>,
  trust: string | readonly string[],
): string[] {
  return [trust].flat().map((entry) => (isFingerprintPin(entry) ? entry : file.resolve(entry)));
}
