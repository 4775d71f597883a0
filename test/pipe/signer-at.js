// The signer's end of the pipe, at the time given as its argument. `sign --stdio` takes no clock.
import { answerRequest } from '../../dist/index.js';

const [input, output] = [process.stdin, process.stdout];
const clock = () => new Date(Number(process.argv[2]));
const { failure } = await answerRequest({ signer: 'signer.yaml', input, output, clock });
process.exitCode = failure?.exitCode ?? 0;
input.destroy();
