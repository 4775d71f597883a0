export const GATES = [
  'mass-removal',
  'abrupt-key-change',
  'compromised-key',
  'takeover',
  'unvouched',
  'stale-evidence',
] as const;
export type GateName = (typeof GATES)[number];

/** A change that is sometimes right and usually a mistake. It is signed only if the operator accepts it by name. */
export interface TrippedGate {
  readonly gate: GateName;
  readonly message: string;
  /** The way out that needs no acceptance, if there is one. */
  readonly advice?: string;
  /** That is the right way out, so accepting the gate is not advised. */
  readonly notToAccept?: true;
}
