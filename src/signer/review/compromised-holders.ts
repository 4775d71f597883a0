import { field } from '../../core/entities/places.js';
import type { CompromisedKeys } from '../../core/formats/compromised-keys.js';
import { listedKeysIn } from '../../core/formats/entity-index.js';
import { signingCertificatesOf } from '../../core/formats/request.js';
import type { TrippedGate } from '../../core/gates/gate-names.js';
import type { CheckResult, Situation } from './policy.js';

/**
 * Looks for compromised keys in every entity. One on the signer's own lists fails a check. One that a request has
 * declared trips a gate, since the declaration may have been a mistake: accepting the gate takes it back.
 */
export class CompromisedHolders {
  /** By this request, or by any that was signed before. */
  readonly declared: CompromisedKeys;
  readonly #listed: CompromisedKeys;
  #failure: string | undefined;
  /** Who holds each declared key. */
  readonly #holders = new Map<string, Set<string>>();

  constructor(
    { request: { manifest }, compromised }: Situation,
    remembered: readonly string[] = [],
  ) {
    this.#listed = compromised;
    this.declared = new Set([...remembered, ...manifest.compromised]);
    for (const { key } of signingCertificatesOf(manifest))
      this.#note(key.fingerprint, 'the request is to be signed with');
  }

  /** `line` is the entity's line of the index. */
  see(entityID: string, line: Buffer | string): void {
    const [listed] = this.#listed.size > 0 ? listedKeysIn(line, this.#listed) : [];
    if (listed)
      this.#failure ??= `${field(entityID)} holds the compromised key ${listed.fingerprint}. Declare it on the online side, and build again`;
    for (const { fingerprint, certificate } of this.declared.size > 0
      ? listedKeysIn(line, this.declared)
      : []) {
      for (const name of [fingerprint, certificate]) this.#note(name, `${field(entityID)} holds`);
    }
  }

  check(): CheckResult {
    const check = 'entity-keys';
    if (this.#failure) return { check, result: 'fail', message: this.#failure };
    if (this.#listed.size === 0)
      return { check, result: 'skipped', message: 'no compromised keys are listed' };
    return { check, result: 'pass', message: 'none is listed as compromised' };
  }

  gates(): TrippedGate[] {
    return [...this.#holders].flatMap(([key, holders]) =>
      [...holders].map(
        (holder): TrippedGate => ({
          gate: 'compromised-key',
          message: `${holder} the key ${key}, which was declared compromised`,
        }),
      ),
    );
  }

  /** The declarations that stand once the request is signed. */
  standing(): string[] {
    return [...this.declared].filter((key) => !this.#holders.has(key));
  }

  #note(key: string | undefined, holder: string): void {
    if (key !== undefined && this.declared.has(key))
      this.#holders.set(key, (this.#holders.get(key) ?? new Set<string>()).add(holder));
  }
}
