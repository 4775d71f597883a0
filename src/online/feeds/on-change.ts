import { spawn } from 'node:child_process';
import { closeSync, fstatSync, openSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { EnvironmentError } from '../../core/base/errors.js';
import { remove, temporaryBeside, unlessMissing, writeAtomically } from '../../core/base/files.js';
import { ExtentReader } from '../../core/base/spool.js';
import { MINUTE } from '../../core/base/time.js';
import { stateFolder } from './feed-state.js';

const LONGEST_RUN = 15 * MINUTE;
const SHOWN_BYTES = 2000;

/**
 * Runs the operator's command unless it has already succeeded for this very copy, and says whether it ran. Success is
 * what gets recorded, so neither a failure nor a crash can lose a change.
 */
export async function announceChange(
  command: string,
  file: string,
  sha256: string,
  env: NodeJS.ProcessEnv,
): Promise<boolean> {
  const record = join(stateFolder(file), 'announced');
  if (unlessMissing(() => readFileSync(record, 'utf8')) === sha256) return false;
  remove(record);
  // A file and not a pipe, which a daemon that the command starts would hold open for ever.
  const log = temporaryBeside(record);
  const output = openSync(log, 'ax+', 0o600);
  try {
    remove(log);
    const failure = await run(command, { ...env, FEDSIGN_FILE: resolve(file) }, output);
    if (failure) {
      const message = `${file} is in place, but the --on-change command ${failure}. Correct it; the next refresh runs it again.`;
      throw new EnvironmentError('command-failed', message, { details: lastLines(output) });
    }
  } finally {
    closeSync(output);
  }
  writeAtomically(record, sha256);
  return true;
}

/** How the command failed, if it did. */
function run(command: string, env: NodeJS.ProcessEnv, output: number): Promise<string | undefined> {
  return new Promise((settle) => {
    spawn(command, {
      shell: true,
      env,
      stdio: ['ignore', output, output],
      timeout: LONGEST_RUN,
      killSignal: 'SIGKILL',
    })
      .on('error', (error) => settle(`did not start (${error.message})`))
      .on('exit', (status, signal) => {
        if (status === 0) settle(undefined);
        else settle(signal ? `was ended by ${signal}` : `exited with status ${status}`);
      });
  });
}

function lastLines(descriptor: number): string[] {
  const { size } = fstatSync(descriptor);
  const length = Math.min(size, SHOWN_BYTES);
  return new ExtentReader(descriptor)
    .read({ offset: size - length, length })
    .toString()
    .split(/\r?\n/)
    .filter(Boolean);
}
