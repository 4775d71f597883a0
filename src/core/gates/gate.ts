export const GATES = [
  'mass-removal',
  'abrupt-key-change',
  'compromised-key',
  'takeover',
  'unvouched',
] as const;
export type GateName = (typeof GATES)[number];

/** A change that is sometimes right and usually a mistake. It is signed only if the operator accepts it by name. */
export interface TrippedGate {
  readonly gate: GateName;
  readonly message: string;
}
