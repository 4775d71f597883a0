import { on } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { classify } from '../../core/base/errors.js';
import { createHandler, type Handler, type Reply } from './pool.js';

const port = parentPort as MessagePort;
let handler: Handler<unknown, unknown> | undefined;

for await (const [input] of on(port, 'message')) {
  let reply: Reply<unknown>;
  try {
    handler ??= await createHandler(workerData.module, workerData.setup);
    reply = { output: await handler.handle(input) };
  } catch (error) {
    const { exitCode, code, message, details } = classify(error);
    reply = { error: { exitCode, code, message, details } };
  }
  port.postMessage(reply);
}
