const MIB = 1024 * 1024;

export const LIMITS = {
  depth: 64,
  attributes: 256,
  entityBytes: 10 * MIB,
  /** Ten MiB of empty elements would make a tree of gigabytes. */
  entityNodes: 250_000,
  documentBytes: 2048 * MIB,
  entities: 500_000,
} as const;
