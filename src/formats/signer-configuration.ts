import { SettingsFile } from './settings-file.js';

export interface SignerPolicy {
  readonly minValidity?: string;
  readonly maxValidity: string;
  readonly maxAge: string;
  readonly maxRemoved: string;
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
  readonly approvals?: { readonly allowedSigners: string; readonly quorum: number };
  readonly compromisedKeys: readonly string[];
}

type Written = Pick<SignerConfiguration, 'publisher' | 'state' | 'keys' | 'approvals'> & {
  readonly policy?: Partial<SignerPolicy>;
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
  return {
    file: path,
    folder: file.folder,
    publisher,
    state: file.resolve(state),
    keys: keys.map(({ uri, certificate }) => ({ uri, certificate: file.resolve(certificate) })),
    retiredKeys: file.resolveAll(retiredKeys),
    policy: { maxValidity: 'P14D', maxAge: 'P1D', maxRemoved: '5%', ...policy },
    approvals: approvals && {
      ...approvals,
      allowedSigners: file.resolve(approvals.allowedSigners),
    },
    compromisedKeys: file.resolveAll(compromisedKeys),
  };
}
