import { expect, test } from 'vitest';
import { fedsign } from '../support/cli.js';
import { scratch } from '../support/scratch.js';
import { softToken } from '../support/softhsm.js';

test('key generate advises listing only what signer.yaml lacks', async () => {
  const token = softToken();
  const keys = ['a', 'b'].map((name) => ({ uri: token.uri(name), certificate: `${name}.pem` }));
  const settings = {
    version: 1,
    publisher: 'https://federation.example.org/',
    state: 'state',
    keys,
  };
  const cwd = scratch({ 'signer.yaml': JSON.stringify(settings) });
  const advice = async (name, out) => {
    const args = ['key', 'generate', '--key', token.uri(name), '--algorithm', 'ec-p256'];
    const result = await fedsign([...args, '--subject', 'CN=Signer', '--out', out], {
      cwd,
      env: token.env,
    });
    expect(result.status, result.stderr).toBe(0);
    return result.stdout;
  };
  expect(await advice('a', 'a.pem')).toContain('already lists this key and its certificate.');
  expect(await advice('b', 'other.pem')).toContain('Next, name other.pem as its certificate');
  expect(await advice('c', 'c.pem')).toContain('Next, list the URI');
});
