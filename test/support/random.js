import fc from 'fast-check';

export const SEED = 20_260_101;

/** How many cases a seeded test tries. */
export function runs(usual) {
  return Number(process.env.FEDSIGN_FUZZ_RUNS ?? usual);
}

/** `count` whole numbers below `bound`, the same each time. */
export function seededNumbers(count, bound, seed = SEED) {
  return fc.sample(fc.nat(bound - 1), { seed, numRuns: count, unbiased: true });
}

export function shuffled(items, seed = SEED) {
  return fc.sample(fc.shuffledSubarray(items, { minLength: items.length }), {
    seed,
    numRuns: 1,
    unbiased: true,
  })[0];
}
