import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from './scratch.js';

export const MAIN = join(ROOT, 'dist/cli/main.js');

/** Runs a program to its end. `env` is added to this process's; a value of undefined removes a variable. */
export function execute(program, args, { cwd, env = {}, input = '', timeout = 170_000 } = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, timeout });
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
    child.stdin.on('error', () => {}).end(input);
    child
      .on('error', reject)
      .on('close', (status, signal) => resolve({ status, signal, ...output }));
  });
}

/** Runs the command. With --json among `args`, the result has the parsed object as `json`. */
export async function fedsign(args, options) {
  const result = await execute(process.execPath, [MAIN, ...args], options);
  return args.includes('--json') ? { ...result, json: JSON.parse(result.stdout) } : result;
}

/** The error that a promise rejects with, or that a function throws. */
export async function failureOf(work) {
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (error) {
    return error;
  }
  throw new Error('expected a failure, but it succeeded');
}
