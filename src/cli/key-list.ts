import type { ListedKey, ListedToken } from '../signer/keys/list.js';
import { defineCommand } from './command.js';
import { TOKEN_OPTIONS, tokenAccess } from './pin-prompt.js';
import type { Line } from './terminal.js';

export const keyList = defineCommand({
  usage: 'key list',
  describe: "Show a module's tokens and keys, each with the URI to paste",
  options: {
    module: {
      type: 'string',
      describe: 'The PKCS#11 library',
      defaultDescription: 'FEDSIGN_PKCS11_MODULE',
    },
    token: { type: 'string', describe: 'Only the token with this label' },
    serial: { type: 'string', describe: 'Only the token with this serial number' },
    login: { type: 'boolean', describe: 'Log in to one token, to see its private keys' },
    ...TOKEN_OPTIONS,
  },
  examples: [
    ['key list', 'Every token, and the keys that show without a PIN'],
    ['key list --token federation --login', 'Every key in one token'],
  ],
  async run(args, context) {
    const { listKeys } = await import('../signer/keys/list.js');
    const { module, token, serial, login } = args;
    const listing = await listKeys({
      module,
      label: token,
      serial,
      login,
      token: tokenAccess(context, args),
    });
    const none = `The module ${listing.module} shows no token. Connect one, or initialise it with the vendor's tool.`;
    return {
      data: listing,
      lines: listing.tokens.length > 0 ? listing.tokens.flatMap(tokenLines) : [none],
    };
  },
});

function tokenLines(token: ListedToken): Line[] {
  const { label, manufacturer, model, serial, uri, notes, keys, needsLogin } = token;
  const lines: Line[] = [
    { text: `Token "${label}" (${manufacturer}, ${model}, serial ${serial})`, tone: 'bold' },
    ...notes.map((note): Line => ({ text: `  Note: ${note}`, tone: 'warn' })),
    ...keys.flatMap(keyLines),
  ];
  if (keys.length === 0)
    lines.push({ text: `  ${uri}`, whole: true }, `    no keys${needsLogin ? ' are visible' : ''}`);
  if (needsLogin) lines.push({ text: '  Private keys show only with --login.', tone: 'dim' });
  return lines;
}

function keyLines({ uri, algorithm, keyFingerprint, privateKey }: ListedKey): Line[] {
  const facts = [
    algorithm ?? 'public key not shown',
    !privateKey && 'only the public half is visible',
    privateKey && (privateKey.extractable ? 'EXTRACTABLE' : 'non-extractable'),
    privateKey?.alwaysAuthenticate && 'demands the PIN for each signature',
  ];
  const fingerprint = keyFingerprint ? [`    key fingerprint ${keyFingerprint}`] : [];
  return [
    { text: `  ${uri}`, whole: true },
    `    ${facts.filter(Boolean).join(', ')}`,
    ...fingerprint,
  ];
}
