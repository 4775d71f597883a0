import type { EntityAttribute, Role } from '../entities/entity.js';
import type { Allowance } from '../signature/signer-check.js';
import type { AttributePattern, Profile, RuleOverrides, Waiver } from './findings.js';
import type { Strip } from './strip-settings.js';

/** Matches an entity that meets every key given, by any one of that key's values. */
export interface Selector {
  readonly sources?: readonly string[];
  readonly roles?: readonly Role[];
  readonly registrars?: readonly string[];
  readonly entityIDs?: readonly string[];
  readonly attributes?: readonly AttributePattern[];
}

/** The entities that match any of `select` (all, without it) and none of `exclude`. */
export interface Selection {
  readonly select?: Selector | readonly Selector[];
  readonly exclude?: Selector | readonly Selector[];
}

/** Whom to believe, as an operator writes it. `trust`, `ca` and `crl` are paths of files. */
export interface TrustSettings {
  /** Certificates whose keys are pinned. */
  readonly trust?: readonly string[];
  /** PKIX, in place of `trust`: the trust anchors. */
  readonly ca?: readonly string[];
  /** PKIX: the name that the signer's certificate must have. */
  readonly subject?: string;
  readonly crl?: readonly string[];
  readonly allow?: readonly Allowance[];
  /** The furthest that `validUntil` may lie in the future, such as P30D. */
  readonly maxValidity?: string;
}

export interface Source extends Selection, TrustSettings {
  readonly name: string;
  readonly kind: 'registry' | 'import';
  /** It is written as `kind: republish`: an import with evidence, whose entities are neither repaired nor judged. */
  readonly republish?: true;
  /** Files and folders. */
  readonly path?: readonly string[];
  readonly url?: string;
  /** A registry's export is taken over HTTPS without a signature. */
  readonly unsigned?: boolean;
  /** The request carries this import's signed feed. */
  readonly evidence?: boolean;
  /** The folder that `endorse` writes for this registry. */
  readonly endorsement?: string;
  /** Whether an error in a registry stops the build, or costs one entity. */
  readonly onError?: 'stop' | 'hold';
  /** How long the feed that was last used still serves after it has expired. */
  readonly grace?: string;
  readonly timeout?: string;
  readonly retries?: number;
  readonly registrars?: readonly string[];
  readonly denyAttributes?: readonly AttributePattern[];
  readonly profile?: Profile;
  readonly rules?: RuleOverrides;
}

export interface Aggregate extends Selection {
  readonly name: string;
  readonly profile?: Profile;
  readonly certificate?: string;
  readonly groupName?: string;
  /** At most the federation's. */
  readonly validity?: string;
  readonly strip?: Strip;
}

/** A folder that holds each entity of an aggregate as its own signed document. */
export interface MdqTree {
  readonly aggregate: string;
  readonly certificate?: string;
  readonly path: string;
  /** An unchanged document is kept until it has less than this left. */
  readonly renewBefore?: string;
}

export interface DiscoveryFeed {
  /** Without it, the feed lists the IdPs of every aggregate. */
  readonly aggregate?: string;
  readonly format: 'shibboleth' | 'pyff';
  readonly file: string;
}

export interface Edit extends Selection {
  readonly add?: readonly EntityAttribute[];
  readonly remove?: readonly AttributePattern[];
}

/** A signer at the other end of a pipe. */
export interface RemoteSigner {
  /** The program and its arguments. */
  readonly command: readonly string[];
  readonly timeout: string;
}

/** fedsign.yaml with its defaults filled in and its paths made absolute. */
export interface Configuration {
  /** The file that it was read from, as it was named. */
  readonly file: string;
  readonly folder: string;
  readonly publisher: string;
  readonly certificate: string;
  /** A re-wrapped certificate that is announced and not yet used. */
  readonly nextCertificate?: string;
  readonly signer?: RemoteSigner;
  readonly releases: string;
  /** Ends in a slash. */
  readonly url: string;
  readonly sources: readonly Source[];
  readonly aggregates: readonly Aggregate[];
  readonly validity: string;
  readonly cacheDuration: string;
  readonly rollover?: {
    readonly certificate: string;
    readonly flagDay: string;
    readonly parallel?: boolean;
  };
  /** compromised.txt beside the configuration is read as well, if it exists. */
  readonly compromisedKeys?: readonly string[];
  readonly gzip: boolean;
  /** Whether there is any discovery feed. */
  readonly discovery: boolean;
  readonly discoveryFeeds: readonly DiscoveryFeed[];
  /** The first of `mdqTrees`. */
  readonly mdq?: MdqTree;
  readonly mdqTrees: readonly MdqTree[];
  readonly profile: Profile;
  readonly rules: RuleOverrides;
  readonly waivers: readonly Waiver[];
  readonly extensions: readonly string[];
  readonly registration?: {
    readonly add?: boolean;
    readonly policy?: Readonly<Record<string, string>>;
  };
  readonly maxLogoLength?: number;
  readonly publicSuffixScopes?: readonly string[];
  readonly edits: readonly Edit[];
  readonly module?: string;
  readonly cache: string;
  readonly maxRemoved: string;
  readonly keepReleases?: number;
}
