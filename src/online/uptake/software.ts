import { shortened } from '../../core/base/text.js';

export interface Software {
  /** Without the version, so that a client stays the same client when it is upgraded. */
  readonly name: string;
  readonly description: string;
}

const KNOWN: readonly (readonly [pattern: RegExp, name: string, remark?: string])[] = [
  [/^ShibbolethIdp\/(\S+)/i, 'Shibboleth IdP'],
  [/^shibboleth\/(\S+)/i, 'Shibboleth SP'],
  [/^SimpleSAMLphp metarefresh/, 'SimpleSAMLphp metarefresh'],
  // pysaml2 sends the name of the library that it downloads with.
  [/^python-requests\/(\S+)/, 'python-requests', 'probably pysaml2'],
  [/^ADFSToolkit(?:-v(\S+))?/, 'ADFSToolkit'],
  [/^Mozilla\//, 'browser or crawler'],
];

export function softwareOf(userAgent: string): Software {
  for (const [pattern, name, remark] of KNOWN) {
    const match = pattern.exec(userAgent);
    if (match) return described(name, match[1], remark);
  }
  const [, name = '-', version] = /^([^/]+)(?:\/(\S+))?/.exec(userAgent) ?? [];
  return described(name === '-' ? 'unnamed software' : shortened(name), version);
}

function described(name: string, version?: string, remark?: string): Software {
  const words = [name, version && shortened(version, 20), remark && `(${remark})`];
  return { name, description: words.filter(Boolean).join(' ') };
}
