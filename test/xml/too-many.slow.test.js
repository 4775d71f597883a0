import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkMetadata } from '../../dist/index.js';
import { group } from '../support/entities.js';
import { scratch } from '../support/scratch.js';

test('a file with too many entities gets one finding, and none of them is checked', async () => {
  const folder = scratch({ 'all.xml': group(['<md:EntityDescriptor/>'.repeat(500_001)]) });
  expect(await checkMetadata([join(folder, 'all.xml')])).toMatchObject({
    entities: 0,
    findings: [{ message: expect.stringContaining('limit of 500,000 entities') }],
  });
}, 120_000);
