// The second process of the synchronous `reviewRequest`: it replaces the options in a file with the review.
import { readFileSync, writeFileSync } from 'node:fs';
import { classify } from '../../core/base/errors.js';
import { reviewRequestAsync } from './review-request.js';

const [path = ''] = process.argv.slice(2);
const { now, ...options } = JSON.parse(readFileSync(path, 'utf8'));
const reply = await reviewRequestAsync({ ...options, clock: () => new Date(now) }).then(
  ({ review }) => ({ review }),
  (thrown) => {
    const { exitCode, code, message, details, line } = classify(thrown);
    return { error: { exitCode, code, message, details, line } };
  },
);
writeFileSync(path, JSON.stringify(reply));
