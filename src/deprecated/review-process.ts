import { readFileSync, writeFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { classify, type FedsignError } from '../core/base/errors.js';
import type { Review } from '../signer/review/review.js';
import { reviewRequestAsync } from '../signer/review/reviewed-request.js';

// The second process of `reviewRequest`: it replaces the options in a file with the review.

export type ReviewReply = { readonly progress: readonly string[] } & (
  | { readonly review: Review }
  | { readonly error: Pick<FedsignError, 'exitCode' | 'code' | 'message' | 'details' | 'line'> }
);

const [path = ''] = process.argv.slice(2);
const { now, ...options } = deserialize(readFileSync(path));
const progress: string[] = [];
const observer = { progress: (message: string) => progress.push(message) };
const reply: ReviewReply = await reviewRequestAsync({
  ...options,
  clock: () => now,
  observer,
}).then(
  ({ review }) => ({ progress, review }),
  (thrown) => {
    const { exitCode, code, message, details, line } = classify(thrown);
    return { progress, error: { exitCode, code, message, details, line } };
  },
);
writeFileSync(path, serialize(reply));
