import { Refusal } from '../core/base/errors.js';
import type { Approving } from '../signer/review/approvals.js';
import type { Review } from '../signer/review/review.js';
import { defineCommand } from './command.js';
import { ALL_CHANGES, REQUEST, SIGNER, WAITING } from './options.js';
import { codeLine, labelled, reviewLines } from './review-lines.js';

export const approveCommand = defineCommand({
  usage: 'approve <request>',
  describe: "Add one officer's approval to a request",
  options: {
    ...REQUEST,
    identity: { type: 'string', demandOption: true, describe: "The officer's SSH key" },
    ...WAITING,
    ...SIGNER,
    ...ALL_CHANGES,
  },
  examples: [['approve request --identity ~/.ssh/id_ed25519_sk', 'Approve with a hardware key']],
  async run({ request, waiting, signer, all, identity, json }, { terminal, clock, observer }) {
    const { approveRequest } = await import('../signer/review/approvals.js');
    const { approveWaitingRequest } = await import('../signer/pipe/waiting.js');
    // The officer sees what they approve before the key asks for its passphrase or a touch.
    const onRequest = ({ publisher, createdAt, aggregates, code }: Approving): void => {
      const counts = aggregates.map(({ name, entities }) => `${name} ${entities}`).join(', ');
      if (!json)
        terminal.out([
          labelled('Request', `${publisher}, made ${createdAt}`),
          labelled('Entities', counts),
          codeLine(code),
        ]);
    };
    // The sender chose what waits, and a key in an agent asks for nothing.
    const onReview = async (review: Review): Promise<void> => {
      const lines = [...reviewLines(review, all), codeLine(review.code)];
      if (!terminal.interactive) return terminal.out(json ? [] : lines);
      terminal.err(lines);
      if ((await terminal.ask('To approve this request, type yes: ')).trim() !== 'yes')
        throw new Refusal(
          'not-confirmed',
          'The request was not confirmed, so nothing was approved.',
        );
    };
    const options = { identity, interactive: terminal.interactive };
    const approval = waiting
      ? await approveWaitingRequest({ ...options, signer, onReview, clock, observer })
      : approveRequest({ ...options, request, onRequest });
    return { data: approval, lines: [{ text: `Approved, in ${approval.file}`, tone: 'good' }] };
  },
});
