import type { CertificatePolicies, PolicyConstraints, PolicyMappings } from 'pkijs';
import { extensionOf, isSelfIssued, type PkixCertificate } from './pkix-certificate.js';

const POLICIES = '2.5.29.32';
const MAPPINGS = '2.5.29.33';
const CONSTRAINTS = '2.5.29.36';
const INHIBIT_ANY = '2.5.29.54';
export const POLICY_EXTENSIONS = [POLICIES, MAPPINGS, CONSTRAINTS, INHIBIT_ANY];

const ANY_POLICY = '2.5.29.32.0';

/**
 * Whether a chain, from below the anchor down to the signer, has a policy if one of its CAs requires that (RFC 5280,
 * 6.1). Any policy will do, so the set of those that are still valid stands in for the specification's tree.
 */
export function meetsPolicyConstraints(chain: readonly PkixCertificate[]): boolean {
  let valid = new Set([ANY_POLICY]);
  // How many more certificates may go without a policy, map policies, and assert anyPolicy.
  let [withoutPolicy, mapping, anyPolicy] = [Infinity, Infinity, Infinity];
  for (const [index, certificate] of chain.entries()) {
    const isSigner = index === chain.length - 1;
    const step = isSigner || !isSelfIssued(certificate) ? 1 : 0;
    valid = asserted(certificate, valid, anyPolicy > 0 || step === 0);
    if (!isSigner) valid = mapped(certificate, valid, mapping > 0);
    const own: PolicyConstraints | undefined = extensionOf(certificate, CONSTRAINTS)?.parsedValue;
    const inhibitAny = extensionOf(certificate, INHIBIT_ANY)?.parsedValue?.valueBlock?.valueDec;
    withoutPolicy = Math.min(withoutPolicy - step, own?.requireExplicitPolicy ?? Infinity);
    mapping = Math.min(mapping - step, own?.inhibitPolicyMapping ?? Infinity);
    anyPolicy = Math.min(anyPolicy - step, inhibitAny ?? Infinity);
  }
  return withoutPolicy > 0 || valid.size > 0;
}

function asserted(
  certificate: PkixCertificate,
  valid: Set<string>,
  anyCounts: boolean,
): Set<string> {
  const own: CertificatePolicies | undefined = extensionOf(certificate, POLICIES)?.parsedValue;
  return new Set(
    own?.certificatePolicies.flatMap(({ policyIdentifier: policy }) => {
      if (policy === ANY_POLICY) return anyCounts ? [...valid] : [];
      return valid.has(policy) || valid.has(ANY_POLICY) ? [policy] : [];
    }),
  );
}

function mapped(authority: PkixCertificate, valid: Set<string>, mayMap: boolean): Set<string> {
  const own: PolicyMappings | undefined = extensionOf(authority, MAPPINGS)?.parsedValue;
  const next = new Set(valid);
  for (const { issuerDomainPolicy } of own?.mappings ?? []) next.delete(issuerDomainPolicy);
  for (const { issuerDomainPolicy: from, subjectDomainPolicy: to } of own?.mappings ?? []) {
    if (from === ANY_POLICY || to === ANY_POLICY) return new Set();
    if (mayMap && (valid.has(from) || valid.has(ANY_POLICY))) next.add(to);
  }
  return next;
}
