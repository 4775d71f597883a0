import type { TrustSettings } from '../core/formats/configuration-types.js';
import { SettingsFile } from '../core/formats/settings-file.js';
import { resolveTrust } from '../core/formats/source-settings.js';

export interface SignerPolicy {
  readonly minValidity?: string;
  readonly maxValidity: string;
  readonly maxAge: string;
  readonly maxRemoved: string;
}

/** What `sign --stdio` takes from a sender. */
export interface PipeLimits {
  readonly requestMiB: number;
  readonly receiveTime: string;
  readonly requestsPerHour: number;
}

/** A publisher whose signed feed vouches for the imports of the source with this name. */
export interface Upstream extends TrustSettings {
  readonly name: string;
  readonly registrars?: readonly string[];
  /** A feed that is older than this is stale. */
  readonly maxAge?: string;
  /** How long the feed that was last used still vouches after it has expired. */
  readonly grace?: string;
  /** Another signer has judged the feed, and this one signs exactly its entities. */
  readonly republish?: boolean;
}

export interface Quorum {
  /** A file in ssh-keygen's allowed-signers format. */
  readonly allowedSigners: string;
  readonly quorum: number;
}

export interface Endorsers extends Quorum {
  /** An endorsement that is older than this is stale. */
  readonly maxAge?: string;
}

/** signer.yaml with its defaults filled in and its paths made absolute. */
export interface SignerConfiguration {
  readonly file: string;
  readonly folder: string;
  readonly publisher: string;
  readonly state: string;
  readonly keys: readonly { readonly uri: string; readonly certificate: string }[];
  readonly retiredKeys: readonly string[];
  readonly policy: SignerPolicy;
  readonly unattended: boolean;
  readonly limits: PipeLimits;
  readonly approvals?: Quorum & { readonly required?: 'always' | 'gates' };
  readonly upstreams: readonly Upstream[];
  readonly endorsers?: Endorsers;
  readonly compromisedKeys: readonly string[];
}

type Written = Pick<SignerConfiguration, 'publisher' | 'state' | 'keys' | 'approvals'> & {
  readonly policy?: Partial<SignerPolicy>;
  readonly unattended?: boolean;
  readonly limits?: Partial<PipeLimits>;
  readonly upstreams?: readonly Upstream[];
  readonly endorsers?: Pick<Endorsers, 'allowedSigners'> & Partial<Endorsers>;
  readonly retiredKeys?: string | string[];
  readonly compromisedKeys?: string | string[];
};

/** Reads signer.yaml. */
export function readSignerConfiguration(path: string): SignerConfiguration {
  const file = new SettingsFile<Written>(path, 'signer');
  const {
    publisher,
    state,
    keys,
    policy,
    approvals,
    retiredKeys = [],
    compromisedKeys = [],
  } = file.value;
  const { upstreams = [], endorsers, unattended = false, limits } = file.value;
  return {
    file: path,
    folder: file.folder,
    publisher,
    state: file.resolve(state),
    keys: keys.map(({ uri, certificate }) => ({ uri, certificate: file.resolve(certificate) })),
    retiredKeys: file.resolveAll(retiredKeys),
    policy: { maxValidity: 'P14D', maxAge: 'P1D', maxRemoved: '5%', ...policy },
    unattended,
    limits: { requestMiB: 4096, receiveTime: 'PT15M', requestsPerHour: 60, ...limits },
    approvals: approvals && {
      ...approvals,
      allowedSigners: file.resolve(approvals.allowedSigners),
    },
    upstreams: upstreams.map((upstream, index) => readUpstream(file, upstream, index)),
    endorsers: endorsers && {
      quorum: 1,
      ...endorsers,
      allowedSigners: file.resolve(endorsers.allowedSigners),
    },
    compromisedKeys: file.resolveAll(compromisedKeys),
  };
}

function readUpstream(file: SettingsFile<Written>, upstream: Upstream, index: number): Upstream {
  const { name, trust, ca, crl, subject } = upstream;
  const fault = (problem: string): Error =>
    file.fault(['upstreams', index], `the upstream "${name}" ${problem}`);
  if (file.value.upstreams?.findIndex((other) => other.name === name) !== index)
    throw fault('is listed twice; give one entry all its keys');
  if (trust ? ca || subject || crl : !ca || !subject)
    throw fault('needs either trust, or ca and subject');
  if (upstream.republish && (file.value.upstreams.length > 1 || file.value.endorsers))
    throw fault('has republish, so there can be no other upstream, and no endorsers');
  if (upstream.republish && (upstream.grace || upstream.registrars))
    throw fault('has republish, which takes neither grace nor registrars');
  return {
    ...upstream,
    trust: trust && resolveTrust(file, trust),
    ca: ca && file.resolveAll(ca),
    crl: crl && file.resolveAll(crl),
  };
}
