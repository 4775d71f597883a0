import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { answerRequest, signWaitingRequest } from '../../dist/index.js';

export const part = (bytes) =>
  Buffer.concat([Buffer.from(`${Buffer.byteLength(bytes)}\n`), Buffer.from(bytes)]);

/** The request of the federation `it`, framed as the manual says. */
export function streamOf(it) {
  const json = (name) => JSON.parse(it.read('request', name));
  const names = [
    'request.json',
    'provenance.json',
    ...json('request.json').aggregates.map(({ name }) => `${name}.xml`),
    ...json('provenance.json').sources.flatMap(({ name, evidence }) =>
      evidence ? `evidence/${name}.xml` : [],
    ),
  ];
  const parts = names.map((name) => part(readFileSync(join(it.request, name))));
  return Buffer.concat([Buffer.from('fedsign-request 1\n'), ...parts]);
}

export function parseReply(bytes) {
  const opening = 'fedsign-reply 1\n';
  if (bytes.toString('latin1', 0, opening.length) !== opening)
    throw new Error(`no reply: ${bytes}`);
  const parts = [];
  for (let at = opening.length; at < bytes.length; ) {
    const start = bytes.indexOf('\n', at) + 1;
    at = start + Number(bytes.toString('latin1', at, start));
    parts.push(bytes.toString('utf8', start, at));
  }
  return { ...JSON.parse(parts[0]), response: parts[1] };
}

/** Gives bytes or a stream to the signer's end in this process, under the federation's clock. */
export async function send(it, sent = streamOf(it), options = {}) {
  const input = sent instanceof Readable ? sent : Readable.from([Buffer.from(sent)]);
  const output = new PassThrough();
  await answerRequest({ ...it.options, ...it.access, input, output, ...options });
  return parseReply(await buffer(output.end()));
}

/** A minute later: builds, sends, and releases if there is a response. */
export async function runThroughPipe(it) {
  it.now += 60_000;
  await it.build();
  const reply = await send(it);
  if (reply.response) {
    it.write({ 'response.json': reply.response });
    await it.release();
  }
  return reply;
}

export function signWaiting(it, options) {
  return signWaitingRequest({ ...it.options, token: it.access, confirm: true, ...options });
}
