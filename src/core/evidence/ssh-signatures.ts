import { type SpawnSyncOptions, spawnSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { fstatSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EnvironmentError, UsageError } from '../base/errors.js';
import { remove } from '../base/files.js';
import { readNamedFile } from '../base/named-files.js';
import { decodeText } from '../base/text.js';

export interface SshIdentity {
  /** Whatever `ssh-keygen -Y sign -f` takes, so keys in an agent or on a hardware token work. */
  readonly identity: string;
  /** Lets ssh-keygen speak to the key's holder, to ask for a touch of the key. */
  readonly interactive?: boolean;
}

export interface SshSigner {
  /** As on the first line that allows the signature. */
  readonly name: string;
  /** The key's fingerprint, as ssh-keygen prints it. */
  readonly key: string;
  /** Equal for the signatures of one person, among those that were checked together. */
  readonly person: string;
}

/** A line of an allowed-signers file. */
interface AllowedSigner {
  readonly line: string;
  readonly names: readonly string[];
  /** The key's fingerprint. An authority's key is no person's, and is left out. */
  readonly key: string | undefined;
}

type Write = (name: string, content: string | Buffer) => string;

/** The names, which may be quoted; the options, if any; and the key (ssh-keygen(1), ALLOWED SIGNERS). */
const ALLOWED_SIGNER =
  /^[ \t\r]*(?![# \t\r])([^ \t"]*"[^"]*"|[^ \t"]+[ \t])[ \t]*(?:((?:[^ \t"]|"(?:\\"|[^"])*")+)[ \t]+)?([\w@.-]+[ \t]+AAAA\S+)/;

function sshKeygen(
  args: readonly string[],
  streams: Pick<SpawnSyncOptions, 'input' | 'stdio'> = {},
) {
  const { FEDSIGN_PIN: _, ...env } = process.env;
  const result = spawnSync('ssh-keygen', args, { ...streams, env, encoding: 'utf8' });
  if (result.status !== null) return result;
  throw new EnvironmentError(
    'command-failed',
    'ssh-keygen could not be run. Install OpenSSH 8.2 or later (openssh-client).',
    { cause: result.error },
  );
}

function unusable(identity: string, stderr: string | null): UsageError {
  const details = stderr?.trim().split(/\r?\n/) ?? [];
  return new UsageError(
    'usage',
    `ssh-keygen could not sign with ${identity}. Give an SSH key that you can use.`,
    { details },
  );
}

/** The namespace keeps a signature that was made for one purpose from passing for another. */
export function signWithSsh(
  message: string,
  namespace: string,
  { identity, interactive }: SshIdentity,
): string {
  return withScratch((write) => {
    // ssh-keygen asks for a passphrase at the terminal only if that is its standard input, and
    // otherwise looks for an askpass program. So the message goes in a file.
    const file = write('message', message);
    const stdin = fstatSync(0).isCharacterDevice() ? 'inherit' : 'ignore';
    const { status, stderr } = sshKeygen(
      ['-q', '-Y', 'sign', '-n', namespace, '-f', identity, file],
      {
        stdio: [stdin, 'pipe', interactive ? 'inherit' : 'pipe'],
      },
    );
    if (status !== 0) throw unusable(identity, stderr);
    return readFileSync(`${file}.sig`, 'utf8');
  });
}

export function fingerprintOfIdentity(identity: string): string {
  const { stdout, stderr } = sshKeygen(['-l', '-E', 'sha256', '-f', identity]);
  const key = /SHA256:\S+/.exec(stdout)?.[0];
  if (!key) throw unusable(identity, stderr);
  return key;
}

/** The fingerprint of the key that a signature names (OpenSSH's PROTOCOL.sshsig). It proves nothing. */
export function keyNamedIn(signature: string): string {
  const blob = Buffer.from(signature.replace(/-----[^-]*-----/g, ''), 'base64');
  const key = blob.length > 14 ? blob.subarray(14, 14 + blob.readUInt32BE(10)) : blob;
  return `SHA256:${hash('sha256', key, 'base64').replace(/=+$/, '')}`;
}

/** The fingerprint of the key that has made this signature, whoever holds it. */
export function keyThatSigned(
  message: string,
  namespace: string,
  signature: string | Buffer,
): string | undefined {
  return withScratch((write) =>
    keyIn(
      sshKeygen(['-Y', 'check-novalidate', '-n', namespace, '-s', write('signature', signature)], {
        input: message,
      }),
    ),
  );
}

export function readAllowedSigners(path: string): string {
  const list = readNamedFile(path, 'allowed-signers file');
  return decodeText(list) ?? list.toString('latin1');
}

/**
 * Who made each signature, if an allowed signer did. Names and keys that a line of the file or a
 * certificate links, directly or through others, are one person.
 */
export function signersOf(
  namespace: string,
  signatures: readonly { message: string; signature: string | Buffer }[],
  allowedSigners: string,
): (SshSigner | undefined)[] {
  return withScratch((write) => {
    const allowed = linesOf(readAllowedSigners(allowedSigners), write);
    const signers = signatures.map(({ message, signature }) => {
      const key = keyThatSigned(message, namespace, signature);
      if (!key) return undefined;
      const file = write('signature', signature);
      const byLine = allowed
        .filter((one) => one.key === undefined || one.key === key)
        .map((one) => namesAllowedBy(write('allowed', one.line), file, namespace, message));
      const name = byLine.find((names) => names.length > 0)?.join(',');
      return name === undefined ? undefined : { name, key, names: byLine.flat() };
    });
    const links = [...allowed, ...signers].flatMap((one) =>
      one?.key ? [[one.key, ...one.names]] : [],
    );
    return signers.map(
      (one) => one && { name: one.name, key: one.key, person: personOf(one.key, links) },
    );
  });
}

/** As `signersOf`, for one message. `repeated` says that an earlier signature was by that person. */
export function distinctSigners(
  message: string,
  namespace: string,
  signatures: readonly (string | Buffer)[],
  allowedSigners: string,
): ((SshSigner & { readonly repeated: boolean }) | undefined)[] {
  const signed = signatures.map((signature) => ({ message, signature }));
  return signersOf(namespace, signed, allowedSigners).map(
    (one, index, all) =>
      one && { ...one, repeated: all.findIndex((other) => other?.person === one.person) < index },
  );
}

function linesOf(text: string, write: Write): AllowedSigner[] {
  const lines = text.split('\n').flatMap((line) => {
    const [, principals, options = '', publicKey] = ALLOWED_SIGNER.exec(line) ?? [];
    if (!principals) return [];
    const names = principals.replace(/"|[ \t]$/g, '').split(',');
    const isAuthority = /(?:^|,)cert-authority(?:,|$)/i.test(
      options.replace(/"(?:\\"|[^"])*"/g, ''),
    );
    return { line, names: names.filter((name) => /^[^!]/.test(name)), isAuthority, publicKey };
  });
  // One key can be written in several ways, but ssh-keygen gives it one fingerprint.
  const keys = lines.map(({ publicKey }, index) => `${publicKey} ${index}\n`).join('');
  const { stdout } = sshKeygen(['-l', '-E', 'sha256', '-f', write('keys', keys)]);
  return [...stdout.matchAll(/^\d+ (SHA256:\S+) (\d+) /gm)].flatMap(([, key, index]) => {
    const one = lines[Number(index)];
    return one ? { line: one.line, names: one.names, key: one.isAuthority ? undefined : key } : [];
  });
}

/**
 * The names under which a file of one line allows a signature. ssh-keygen judges the options and
 * certificates, but is given each line alone, because it looks for names only until one has the key.
 */
function namesAllowedBy(
  lineFile: string,
  signatureFile: string,
  namespace: string,
  message: string,
): string[] {
  const files = ['-s', signatureFile, '-f', lineFile];
  const verifies = (name: string) =>
    sshKeygen(['-Y', 'verify', ...files, '-n', namespace, '-I', name], { input: message })
      .status === 0;
  return sshKeygen(['-Y', 'find-principals', ...files])
    .stdout.split('\n')
    .filter((name) => /^[^!]/.test(name) && verifies(name));
}

/** The first in alphabetical order of all the names and keys that are linked to a key. */
function personOf(key: string, links: readonly (readonly string[])[]): string {
  const linked = new Set([key]);
  for (const mark of linked)
    for (const link of links) if (link.includes(mark)) for (const other of link) linked.add(other);
  return [...linked].sort()[0] ?? key;
}

function keyIn({ status, stdout }: { status: number | null; stdout: string }): string | undefined {
  return status === 0 ? / key (SHA256:\S+)\s*$/.exec(stdout)?.[1] : undefined;
}

/** ssh-keygen reads a file more than once, so it is given copies that nobody can swap in between. */
function withScratch<T>(work: (write: Write) => T): T {
  const folder = mkdtempSync(join(tmpdir(), 'fedsign-'));
  try {
    return work((name, content) => {
      writeFileSync(join(folder, name), content);
      return join(folder, name);
    });
  } finally {
    remove(folder);
  }
}
