import { runProgram } from '../../dist/cli/program.js';

/** Runs the command in this process, for a test that runs it too often to start Node each time. */
export async function fedsignInProcess(args) {
  const output = { stdout: '', stderr: '' };
  const { stdout, stderr } = process;
  const writers = [stdout.write, stderr.write];
  for (const name of ['stdout', 'stderr']) process[name].write = (text) => (output[name] += text);
  try {
    const status = await runProgram(args, process.env);
    return { status, ...output };
  } finally {
    [stdout.write, stderr.write] = writers;
  }
}

/** What `fedsign review` shows of the request of the federation `it`, above the line with its code. */
export async function reviewScreen(it, ...flags) {
  const where = [it.request, '--signer', it.signer, '--now', it.clock().toISOString()];
  const { stdout } = await fedsignInProcess(['review', ...where, ...flags]);
  return stdout.replace(/\nCode .*\n$/, '');
}
