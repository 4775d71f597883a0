import { beforeAll, expect, test, vi } from 'vitest';
import { testKey } from '../../dist/index.js';
import { withTokens } from '../../dist/signer/token/tokens.js';
import { execute, failureOf, fedsign } from '../support/cli.js';
import { softToken } from '../support/softhsm.js';
import { accessTo, DATA, installedWithout, newKey, quirky, vendorKey } from './fixtures.js';

const [USER, CONTEXT_SPECIFIC] = [1, 2];

let token, key;
beforeAll(async () => {
  token = softToken();
  key = await newKey(token, 'signing');
});

/** QUIRK_PIN is what the imitated operator types on the pad. */
const withPad = (quirks = '', env = {}) =>
  quirky(token, `pin-pad ${quirks}`, { FEDSIGN_PIN: undefined, ...env });
const sign = (access, { uri, publicKey } = key) =>
  withTokens(access, async (tokens) => (await tokens.key(uri, publicKey)).sign(DATA));

test('a pad is given a null PIN, and the keyboard is not asked', async () => {
  const device = withPad();
  const access = accessTo(device, { askPin: vi.fn(), onPinPad: vi.fn() });
  expect(await sign(access)).toHaveLength(64);
  expect([device.calls('pad'), device.calls('C_Logout')]).toEqual([[USER], [0]]);
  expect([access.askPin.mock.calls, access.onPinPad.mock.calls]).toEqual([[], [['federation']]]);
});

test('the command says to use the pad, also without a terminal', async () => {
  const { json, stderr } = await fedsign(['key', 'list', '--login', '--json'], withPad());
  expect(json.tokens).toMatchObject([{ notes: ['it has a PIN pad'], keys: [{ privateKey: {} }] }]);
  expect(stderr).toBe('Enter the PIN on the pad of the token "federation".\n');
});

test('a key that wants the PIN for each signature gets it from the pad, and is tested once', async () => {
  const { uri } = vendorKey(token, 'each-time', '0a', '--always-auth');
  const device = withPad();
  expect((await testKey({ key: uri, token: accessTo(device) })).signing.signatures).toBe(1);
  expect(device.calls('pad')).toEqual([USER, CONTEXT_SPECIFIC]);
});

test.each([
  ['', { QUIRK_PIN: 'mistyped' }, 'wrong-pin', 'The PIN from the PIN pad is wrong'],
  ['cancelled', {}, 'token-failed', 'cancelled on the device'],
])('a failure at the pad is explained and not repeated: %s %j', async (quirk, env, code, text) => {
  const device = withPad(quirk, env);
  await withTokens(accessTo(device), async (tokens) => {
    for (let round = 0; round < 2; round++) {
      const error = await failureOf(tokens.key(key.uri, key.publicKey));
      expect(error).toMatchObject({ code, message: expect.stringContaining(text) });
    }
  });
  expect(device.calls('C_Login')).toEqual([USER]);
});

test('the final try is not spent on a pad either', async () => {
  const device = withPad('final-try');
  expect((await failureOf(sign(accessTo(device)))).code).toBe('final-pin-try');
  expect(device.calls('C_Login')).toEqual([]);
});

test('a PIN that was configured is sent in place of the pad, unless it is empty', async () => {
  const partition = withPad('', { FEDSIGN_PIN: token.pin });
  const access = accessTo(partition);
  await sign(access);
  expect([partition.calls('pad'), access.warnings]).toEqual([
    [],
    expect.arrayContaining([expect.stringContaining('but is sent the PIN from FEDSIGN_PIN')]),
  ]);
  const reader = withPad('', { FEDSIGN_PIN: '' });
  await sign(accessTo(reader));
  expect(reader.calls('pad')).toEqual([USER]);
});

test('only a token with a pad needs koffi', async () => {
  const args = [installedWithout(/koffi/), 'key', 'list', '--login', '--json'];
  const run = async (device) => JSON.parse((await execute(process.execPath, args, device)).stdout);
  expect((await run(token)).ok).toBe(true);
  expect((await run(withPad())).error).toMatchObject({
    code: 'addon-missing',
    message: expect.stringContaining('koffi'),
  });
});
