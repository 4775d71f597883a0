import { NS } from '../xml/namespaces.js';
import type { AttributePattern } from './findings.js';

/** What is left out of the entities in one aggregate. */
export interface Strip {
  readonly attributes?: readonly AttributePattern[];
  /** Namespaces. */
  readonly extensions?: readonly string[];
}

/**
 * These hold keys, scopes, endpoints, the registrar or SAML itself. The signer reviews the whole
 * entity, so a copy without them would be another entity than the one that was reviewed.
 */
const ESSENTIAL_NAMESPACES: ReadonlySet<string> = new Set([
  ...[NS.md, NS.saml, NS.mdrpi, NS.xml, NS.xs, NS.xsi],
  ...[NS.ds, NS.dsig11, NS.xenc, NS.xenc11],
  ...[NS.shibmd, NS.idpdisc, NS.init, NS.hoksso],
]);

/** Why a strip is not allowed, if it is not. */
export function stripProblem(strip: Strip | undefined): string | undefined {
  const namespace = strip?.extensions?.find((uri) => ESSENTIAL_NAMESPACES.has(uri));
  return (
    namespace &&
    `cannot strip ${namespace}: keys, scopes, endpoints, the registrar and SAML's own elements must be the same in every aggregate`
  );
}
