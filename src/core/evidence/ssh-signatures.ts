import { spawnSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { mkdtempSync, writeFileSync } from 'node:fs';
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
  readonly name: string;
  /** The key's fingerprint, as ssh-keygen prints it. */
  readonly key: string;
  /** An earlier signature was by the same person or the same key. */
  readonly repeated: boolean;
}

function sshKeygen(args: readonly string[], input: string, stderr: 'inherit' | 'pipe' = 'pipe') {
  const { FEDSIGN_PIN: _, ...env } = process.env;
  const result = spawnSync('ssh-keygen', args, {
    input,
    env,
    encoding: 'utf8',
    stdio: ['pipe', 'pipe', stderr],
  });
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
  const { status, stdout, stderr } = sshKeygen(
    ['-Y', 'sign', '-n', namespace, '-f', identity],
    message,
    interactive ? 'inherit' : 'pipe',
  );
  if (status !== 0) throw unusable(identity, stderr);
  return stdout;
}

export function fingerprintOfIdentity(identity: string): string {
  const { stdout, stderr } = sshKeygen(['-l', '-E', 'sha256', '-f', identity], '');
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
  signature: string,
): string | undefined {
  return withScratch((write) =>
    keyIn(
      sshKeygen(
        ['-Y', 'check-novalidate', '-n', namespace, '-s', write('signature', signature)],
        message,
      ),
    ),
  );
}

export function readAllowedSigners(path: string): string {
  const list = readNamedFile(path, 'allowed-signers file');
  return decodeText(list) ?? list.toString('latin1');
}

/** Who made each signature, if an allowed signer did. One person with two keys is one, and so is one key under two names. */
export function distinctSigners(
  message: string,
  namespace: string,
  signatures: readonly (string | Buffer)[],
  allowedSigners: string,
): (SshSigner | undefined)[] {
  const met = new Set<string>();
  return withScratch((write) => {
    const allowed = write('allowed', readAllowedSigners(allowedSigners));
    return signatures.map((signature) => {
      const common = ['-s', write('signature', signature), '-f', allowed];
      const names = sshKeygen(['-Y', 'find-principals', ...common], '')
        .stdout.split('\n')
        .filter(Boolean);
      const key =
        names[0] &&
        keyIn(sshKeygen(['-Y', 'verify', ...common, '-n', namespace, '-I', names[0]], message));
      if (!key) return undefined;
      const repeated = [key, ...names].some((mark) => met.has(mark));
      for (const mark of [key, ...names]) met.add(mark);
      return { name: names.join(','), key, repeated };
    });
  });
}

function keyIn({ status, stdout }: { status: number | null; stdout: string }): string | undefined {
  return status === 0 ? / key (SHA256:\S+)\s*$/.exec(stdout)?.[1] : undefined;
}

/** ssh-keygen reads a file more than once, so it is given copies that nobody can swap in between. */
function withScratch<T>(work: (write: (name: string, content: string | Buffer) => string) => T): T {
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
