import { expect, test } from 'vitest';
import { runPipeline } from '../../dist/index.js';
import { federation } from '../support/federation.js';

test('run replaces whatever a power cut has left of its last request', async () => {
  const it = await federation();
  it.write({ 'cache/run/request/request.json': '', 'cache/run/request/all.xml': '' });
  await runPipeline({ ...it.options, token: it.access, first: true });
  expect(it.published()).toContain('north');
});
