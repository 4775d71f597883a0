export const GATES = ['mass-removal', 'abrupt-key-change'] as const;
export type GateName = (typeof GATES)[number];
